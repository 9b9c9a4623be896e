//! A system with all its grids: read from files, or made in memory.

mod builder;
mod interconnection;
mod listed;
pub(crate) mod memory;
mod region;
mod samples;
#[cfg(test)]
mod tests;
mod window;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use tieline_io::{Digests, SolvedCase, SystemFile};
use tieline_model::{
    CheckedNetwork, Diagnostic, Horizon, InputError, MultiPeriod, Network, Region, Risk, Series,
};

use crate::error::Error;
use crate::{Solution, stale};

pub use builder::SystemBuilder;
pub(crate) use interconnection::{Interconnection, inexact_model};
pub(crate) use listed::listed_cases;
pub(crate) use region::{RegionData, Tables};
pub(crate) use samples::check_samples;
pub(crate) use window::{Window, align};

/// A valid system: its regions with their networks, and the ties between them.
///
/// The [`network`](crate::network) module shows how to make one in memory.
#[derive(Clone, Debug)]
pub struct System {
    pub(crate) interconnection: Interconnection,
    pub(crate) regions: Vec<RegionData>,
    /// The hash of the files that it was read from, until it is changed.
    pub(crate) input_hash: Option<String>,
}

impl System {
    /// Reads a system file (`.toml`) with all its cases and series, or one case as a system of one
    /// region.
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

    /// The names of the regions, in their order.
    pub fn region_names(&self) -> impl Iterator<Item = &str> {
        self.regions
            .iter()
            .map(|region| region.first().name.as_str())
    }

    /// The network of the region with this name, as it was given: its settings are not applied.
    pub fn network(&self, region: &str) -> Option<&Network> {
        let index = self.interconnection.spec().region_index(region)?;
        Some(&self.regions[index].network)
    }

    /// What the networks or their files hold that is left out or simplified: each once, in the
    /// order of files and lines.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let of_samples = self.check_whole().unwrap_or_default();
        let spec = self.interconnection.spec();
        let of_regions = self.regions.iter().flat_map(|region| {
            let old = region.old_readings(spec).map(|own| own.warning);
            region.first().warnings.iter().cloned().chain(old)
        });
        Vec::from_iter(BTreeSet::from_iter(of_regions.chain(of_samples)))
    }

    /// Notes in a solution of this system which regions had old readings.
    pub(crate) fn mark_stale(&self, solution: &mut Solution) {
        for (result, data) in solution.regions.iter_mut().zip(&self.regions) {
            if let Some(old) = data.old_readings(self.interconnection.spec()) {
                stale::mark(result, &[old]);
                solution.summary.stale.push(result.name.clone());
            }
        }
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
        let mut network = Network::clone(&self.regions[index].network);
        change(&mut network);
        let (spec, checked) = (self.interconnection.spec(), CheckedNetwork::new(network));
        let changed = self.regions[index].with_network(spec, index, &checked);
        self.regions[index] = changed.map_err(|mut error| {
            // An element's file may be that of other regions too.
            for diagnostic in error.diagnostics.iter_mut().filter(|d| d.element.is_some()) {
                diagnostic.region = Some(region.into());
            }
            error
        })?;
        self.input_hash = None;
        Ok(())
    }

    /// The periods that it is dispatched over, if it has a horizon. That has a start if one was
    /// given, or if a region has a series.
    pub fn horizon(&self) -> Option<Horizon> {
        self.interconnection.spec().horizon
    }

    /// Dispatches the system over other periods, or over periods at all.
    ///
    /// # Errors
    /// A series does not cover them, or they do not fit in memory. The system is then as it was
    /// before.
    pub fn set_horizon(&mut self, horizon: Horizon) -> Result<(), InputError> {
        let mut spec = self.interconnection.spec().clone();
        spec.set_horizon(horizon)?;
        align(
            &mut spec,
            self.regions.iter().filter_map(|own| own.series.as_deref()),
        )?;
        memory::require(
            &spec,
            self.regions.iter().map(|own| &*own.network),
            memory::Role::Any,
        )?;
        let regions = self.regions.iter().enumerate();
        self.regions = gather(regions.map(|(index, own)| own.again(&spec, index)))?;
        *self.interconnection.spec_mut() = spec;
        Ok(())
    }

    /// Gives one region a series in place of any that it has. The horizon keeps its start, or takes
    /// that of the series if it has none.
    ///
    /// # Errors
    /// There is no such region or no horizon, or the series does not fit them. The system is then
    /// as it was before.
    pub fn set_series(
        &mut self,
        region: &str,
        series: impl Into<Arc<Series>>,
    ) -> Result<(), InputError> {
        let (series, errors) = (Some(series.into()), None);
        self.replace(region, None, Tables { series, errors })
    }

    /// The risk that it is dispatched under, if it has one.
    pub fn risk(&self) -> Option<Risk> {
        self.interconnection.spec().risk
    }

    /// Dispatches the system under another risk, or with `None` as if its forecasts were right.
    ///
    /// # Errors
    /// The risk's figures are out of range, or the regions' errors are too few for it. The system is
    /// then as it was before.
    pub fn set_risk(&mut self, risk: Option<Risk>) -> Result<(), InputError> {
        let mut changed = self.clone();
        changed.interconnection.spec_mut().set_risk(risk)?;
        changed.check_whole()?;
        let (spec, regions) = (changed.interconnection.spec(), self.regions.iter());
        changed.regions = gather(
            regions
                .enumerate()
                .map(|(index, own)| own.again(spec, index)),
        )?;
        (*self, self.input_hash) = (changed, None);
        Ok(())
    }

    /// The history of one region's forecast errors, if it has one.
    pub fn errors(&self, region: &str) -> Option<&Series> {
        let index = self.interconnection.spec().region_index(region)?;
        self.regions[index].errors.as_deref()
    }

    /// Gives one region a history of forecast errors in place of any that it has. It counts under a
    /// [risk](Self::set_risk).
    ///
    /// # Errors
    /// There is no such region, or the history does not fit its network, or leaves too few samples
    /// for the risk. The system is then as it was before.
    pub fn set_errors(
        &mut self,
        region: &str,
        errors: impl Into<Arc<Series>>,
    ) -> Result<(), InputError> {
        let (series, errors) = (None, Some(errors.into()));
        self.replace(region, None, Tables { series, errors })
    }

    /// Gives a region whichever of these are there, and judges them together.
    pub(crate) fn replace(
        &mut self,
        region: &str,
        network: Option<CheckedNetwork>,
        tables: Tables,
    ) -> Result<(), InputError> {
        let (index, mut changed) = (self.interconnection.index_of(region)?, self.clone());
        if tables.series.is_some() {
            self.horizon().ok_or_else(no_horizon)?;
        }
        let own = &mut changed.regions[index];
        own.series = tables.series.or(own.series.take());
        own.errors = tables.errors.or(own.errors.take());
        if let Some(network) = network {
            own.network = network.into_valid()?;
        }
        match self.horizon().filter(|horizon| horizon.start.is_none()) {
            Some(horizon) => changed.set_horizon(horizon)?,
            None => *own = own.again(self.interconnection.spec(), index)?,
        }
        changed.check_whole()?;
        (*self, self.input_hash) = (changed, None);
        Ok(())
    }

    /// Checks what takes several regions to judge, and returns the warnings about it.
    fn check_whole(&self) -> Result<Vec<Diagnostic>, InputError> {
        let firsts = self.regions.iter().map(|own| own.periods.first());
        self.interconnection.spec().check_levels(firsts)?;
        let histories = Vec::from_iter(self.regions.iter().map(|own| own.errors.as_deref()));
        check_samples(self.interconnection.spec(), &histories)
    }

    /// As [`Self::load`], over another part of the series.
    pub(crate) fn load_window(path: &Path, window: Window) -> Result<Self, Error> {
        let mut file = SystemFile::load(path).map_err(Error::input)?;
        window.apply(&mut file.spec)?;
        Self::of_file(file).map_err(Error::input)
    }

    /// Each region's first period, so that its result can be written as a case.
    pub(crate) fn solved_cases(&self) -> Vec<SolvedCase<'_>> {
        self.regions.iter().map(RegionData::solved_case).collect()
    }

    /// Each region's input to a solver.
    pub(crate) fn periods(&self) -> Vec<MultiPeriod> {
        self.regions.iter().map(|own| own.periods.clone()).collect()
    }

    pub(crate) fn of_file(file: SystemFile) -> Result<Self, InputError> {
        let count = file.spec.regions.len();
        let all = (
            file.load_networks(),
            gather(file.read_all_series().into_iter()),
            gather((0..count).map(|index| file.read_errors(index))),
        );
        let (Ok((networks, regions)), Ok(series), Ok(errors)) = all else {
            let errors = [all.0.err(), all.1.err(), all.2.err()]
                .into_iter()
                .flatten();
            return Err(InputError::of(
                errors.flat_map(|own| own.diagnostics).collect(),
            ));
        };
        let readings = gather((0..count).map(|index| file.read_state(index)))?;
        let input_hash = Digests::hash_of([&file.take_digests()]);
        let tables = series.into_iter().zip(errors);
        let tables = Vec::from_iter(tables.map(|(series, errors)| Tables { series, errors }));
        let mut system = Self::of(
            Interconnection::File(Box::new(file)),
            networks,
            regions,
            tables,
        )?;
        let (spec, regions) = (system.interconnection.spec(), system.regions.iter_mut());
        gather(
            regions
                .zip(readings)
                .map(|(own, readings)| own.start_from(spec, readings, None)),
        )?;
        system.input_hash = input_hash;
        Ok(system)
    }

    /// The system of valid `networks`, which have been assembled into `regions`.
    fn of(
        mut interconnection: Interconnection,
        networks: Vec<Arc<Network>>,
        regions: Vec<Region>,
        tables: Vec<Tables>,
    ) -> Result<Self, InputError> {
        let spec = interconnection.spec_mut();
        memory::require(spec, networks.iter().map(|own| &**own), memory::Role::Any)?;
        align(spec, tables.iter().filter_map(|own| own.series.as_deref()))?;
        let all = networks.into_iter().zip(regions).zip(tables).enumerate();
        let regions = gather(all.map(|(index, ((network, region), tables))| {
            RegionData::of(spec, index, network, region, tables)
        }))?;
        let system = Self {
            interconnection,
            regions,
            input_hash: None,
        };
        system.check_whole().map(|_| system)
    }
}

/// The error of a series in a system without a horizon.
fn no_horizon() -> InputError {
    let cause = "a series goes with a horizon, and the system has none";
    Diagnostic::at(None, None, cause, "give the system a horizon").into()
}

/// All results, or the errors of all.
fn gather<T>(results: impl Iterator<Item = Result<T, InputError>>) -> Result<Vec<T>, InputError> {
    let mut errors = Vec::new();
    let kept = results.filter_map(|own| own.map_err(|error| errors.extend(error.diagnostics)).ok());
    let kept = kept.collect();
    InputError::unless_empty(errors).map(|()| kept)
}
