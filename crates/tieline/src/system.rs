//! A system with all its grids: read from files, or made in memory.

mod interconnection;
mod listed;
#[cfg(test)]
mod tests;

use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::Arc;

use tieline_io::{SolvedCase, SystemFile};
use tieline_model::{
    CheckedNetwork, Diagnostic, Diagnostics, InputError, KeyLines, Network, Region, RegionSettings,
    RegionSpec, SystemSpec, TieSpec, assemble,
};

use crate::error::Error;

pub(crate) use interconnection::{Interconnection, inexact_model};
pub(crate) use listed::listed_cases;

/// A valid system: its regions with their networks, and the ties between them.
///
/// The [`network`](crate::network) module shows how to make one in memory.
#[derive(Clone, Debug)]
pub struct System {
    pub(crate) interconnection: Interconnection,
    pub(crate) regions: Vec<Region>,
    /// The network from which each region was assembled.
    pub(crate) networks: Vec<Arc<Network>>,
}

impl System {
    /// Reads a system file (`.toml`) with all its cases, or one case as a system of one region.
    ///
    /// # Errors
    /// Everything that is wrong with the files, as far as one error does not hide another.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, InputError> {
        Self::of_file(SystemFile::load(path)?)
    }

    /// As [`Self::read`], with the diagnostics as the text of an [`Error::Input`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(path).map_err(Error::input)
    }

    /// The built-in example: a 39-bus transmission grid `tso`, and the 15-bus feeders `dso-1`,
    /// `dso-2` and `dso-3`.
    pub fn example() -> Result<Self, Error> {
        Ok(Self::of_file(interconnection::example_file()?)?)
    }

    /// Starts a system in memory. The ties' impedances are per unit on `base_mva`; each network
    /// keeps its own base.
    pub fn builder(base_mva: f64) -> SystemBuilder {
        SystemBuilder {
            base_mva,
            regions: Vec::new(),
            networks: Vec::new(),
            ties: Vec::new(),
        }
    }

    /// The names of the regions, in their order.
    pub fn region_names(&self) -> impl Iterator<Item = &str> {
        self.regions.iter().map(|region| region.name.as_str())
    }

    /// The network of the region with this name, as it was given: its settings are not applied.
    pub fn network(&self, region: &str) -> Option<&Network> {
        let index = self.interconnection.spec().region_index(region)?;
        Some(&self.networks[index])
    }

    /// What the networks or their files hold that is left out or simplified: each once, in the
    /// order of files and lines.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let all = self.regions.iter().flat_map(|region| &region.warnings);
        BTreeSet::from_iter(all).into_iter().cloned().collect()
    }

    /// Changes the network of one region. Other regions that had the same network keep it as it
    /// was.
    ///
    /// # Errors
    /// There is no such region, or the changed network is not valid in it. The system is then as
    /// it was before.
    pub fn update(
        &mut self,
        region: &str,
        change: impl FnOnce(&mut Network),
    ) -> Result<(), InputError> {
        let index = self.interconnection.index_of(region)?;
        let mut network = Network::clone(&self.networks[index]);
        change(&mut network);
        let checked = CheckedNetwork::new(network);
        let assembled = assemble(self.interconnection.spec(), index, &checked);
        self.regions[index] = assembled.map_err(|mut error| {
            // An element's file may be that of other regions too.
            for diagnostic in error.diagnostics.iter_mut().filter(|d| d.element.is_some()) {
                diagnostic.region = Some(region.into());
            }
            error
        })?;
        self.networks[index] = Arc::clone(checked.network());
        Ok(())
    }

    /// Each region with its network, so that its result can be written as a case.
    pub(crate) fn solved_cases(&self) -> Vec<SolvedCase<'_>> {
        let pairs = self.networks.iter().cloned().zip(&self.regions);
        pairs
            .map(|(network, region)| SolvedCase::new(network, region))
            .collect()
    }

    fn of_file(file: SystemFile) -> Result<Self, InputError> {
        let (networks, regions) = file.load_networks()?;
        Ok(Self {
            interconnection: Interconnection::File(Box::new(file)),
            regions,
            networks,
        })
    }
}

/// A system in the making, from [`System::builder`]. Regions and ties keep the order in which they
/// are added.
#[derive(Clone, Debug)]
#[must_use]
pub struct SystemBuilder {
    base_mva: f64,
    regions: Vec<RegionSpec>,
    networks: Vec<Arc<Network>>,
    ties: Vec<TieSpec>,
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

    /// Validates the system by the rules of a system file.
    ///
    /// # Errors
    /// All errors of the names, settings and ties; or if there are none, all of the networks.
    pub fn build(self) -> Result<System, InputError> {
        let (base, errors) = ((self.base_mva, None), Diagnostics::at(None));
        let spec = SystemSpec::new(None, base, self.regions, self.ties, errors)?;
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
        Ok(System {
            interconnection: Interconnection::Memory(spec),
            regions,
            networks: self.networks,
        })
    }
}
