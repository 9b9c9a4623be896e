//! A system in the making.

use std::collections::HashMap;
use std::sync::Arc;

use tieline_model::{
    CheckedNetwork, Diagnostics, Horizon, InputError, KeyLines, Network, RegionSettings,
    RegionSpec, Risk, Series, SystemSpec, TieSpec, assemble,
};

use super::{Interconnection, System, Tables, no_horizon};

/// A system in the making, from [`System::builder`]. Regions and ties keep the order in which they
/// are added.
#[derive(Clone, Debug)]
#[must_use]
pub struct SystemBuilder {
    base_mva: f64,
    regions: Vec<RegionSpec>,
    networks: Vec<Arc<Network>>,
    ties: Vec<TieSpec>,
    horizon: Option<Horizon>,
    series: Vec<(String, Arc<Series>)>,
    risk: Option<Risk>,
    errors: Vec<(String, Arc<Series>)>,
}

impl System {
    /// Starts a system in memory. The ties' impedances are per unit on `base_mva`; each network
    /// keeps its own base.
    pub fn builder(base_mva: f64) -> SystemBuilder {
        SystemBuilder {
            base_mva,
            regions: Vec::new(),
            networks: Vec::new(),
            ties: Vec::new(),
            horizon: None,
            series: Vec::new(),
            risk: None,
            errors: Vec::new(),
        }
    }
}

impl SystemBuilder {
    /// Adds a region with the default settings. Regions may share a network through an [`Arc`].
    pub fn region(self, name: impl Into<String>, network: impl Into<Arc<Network>>) -> Self {
        self.region_with(name, network, RegionSettings::default())
    }

    /// Adds a region with these settings.
    pub fn region_with(
        mut self,
        name: impl Into<String>,
        network: impl Into<Arc<Network>>,
        settings: RegionSettings,
    ) -> Self {
        self.regions.push(RegionSpec {
            name: name.into(),
            settings,
            lines: KeyLines::default(),
        });
        self.networks.push(network.into());
        self
    }

    /// Adds a tie.
    pub fn tie(mut self, tie: TieSpec) -> Self {
        self.ties.push(tie);
        self
    }

    /// Dispatches the system over these periods.
    pub fn horizon(mut self, horizon: Horizon) -> Self {
        self.horizon = Some(horizon);
        self
    }

    /// Gives the region with this name a series over the horizon, in place of any earlier one.
    pub fn series(mut self, region: impl Into<String>, series: impl Into<Arc<Series>>) -> Self {
        self.series.push((region.into(), series.into()));
        self
    }

    /// Dispatches the system under this risk.
    pub fn risk(mut self, risk: Risk) -> Self {
        self.risk = Some(risk);
        self
    }

    /// Gives the region with this name a history of forecast errors, in place of any earlier one.
    pub fn errors(mut self, region: impl Into<String>, errors: impl Into<Arc<Series>>) -> Self {
        self.errors.push((region.into(), errors.into()));
        self
    }

    /// Validates the system by the rules of a system file.
    ///
    /// # Errors
    /// All errors of the names, settings and ties; or if there are none, all of the networks; or
    /// else all of the series and histories.
    pub fn build(self) -> Result<System, InputError> {
        let (base, errors) = ((self.base_mva, None), Diagnostics::at(None));
        let horizon = self.horizon.map(|horizon| (horizon, KeyLines::default()));
        let mut spec = SystemSpec::new(None, base, horizon, self.regions, self.ties, errors)?;
        spec.set_risk(self.risk)?;
        let (mut checked, mut regions, mut errors) = (HashMap::new(), Vec::new(), Vec::new());
        for (index, network) in self.networks.iter().enumerate() {
            let checked = checked.entry(Arc::as_ptr(network));
            let checked = checked.or_insert_with(|| CheckedNetwork::new(Arc::clone(network)));
            match assemble(&spec, index, checked) {
                Ok(region) => regions.push(region),
                Err(error) => errors.extend(error.diagnostics),
            }
        }
        InputError::unless_empty(errors)?;
        let (interconnection, mut all) = (
            Interconnection::Memory(spec.into()),
            vec![Tables::default(); regions.len()],
        );
        for (region, series) in self.series {
            self.horizon.ok_or_else(no_horizon)?;
            all[interconnection.index_of(&region)?].series = Some(series);
        }
        for (region, errors) in self.errors {
            all[interconnection.index_of(&region)?].errors = Some(errors);
        }
        System::of(interconnection, self.networks, regions, all)
    }
}
