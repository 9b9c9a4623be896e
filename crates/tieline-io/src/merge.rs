//! A whole system as one case.

mod files;
mod horizon;
mod join;
mod numbering;
mod warnings;

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tieline_model::{Diagnostic, FlowLimit, InputError, Network};

use crate::format::unwritten_fields;
use crate::matpower::{beyond_plain, case_text, identifier, settle_ids};
use crate::output::WriteError;
use crate::system_file::SystemFile;

use files::file_name;
use horizon::{Forecasts, MergedHorizon};
use numbering::Numbering;
use warnings::{
    inexpressible, limit_current_alone, period_hours, rated_by, storage_end, unwritten_dc_lines,
};

/// A system as one case, ready to be written. It has the system's optimum unless a warning says
/// otherwise.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Merged {
    /// The number of buses in service.
    pub buses: usize,
    /// Whether the buses have new ids, because regions shared some. Each bus's `bus_name` then
    /// starts with `REGION:ID`.
    pub is_renumbered: bool,
    /// What the system holds and one case cannot.
    pub warnings: Vec<Diagnostic>,
    network: Network,
    horizon: Option<MergedHorizon>,
    comment: Vec<String>,
    inputs: Vec<PathBuf>,
}

impl Merged {
    /// Reads every region's case and joins them, on the system's base.
    pub fn new(system: &SystemFile) -> Result<Self, InputError> {
        let (given, mut regions) = system.load_networks()?;
        let series = system.read_all_series().into_iter();
        let series = series.collect::<Result<Vec<_>, _>>()?;
        let forecasts = Forecasts::new(system, &given, &series)?;
        let mut networks = given.clone();
        if let Some(forecasts) = &forecasts {
            forecasts.lift_outages(&mut networks, &mut regions)?;
        }
        let mut seen = HashSet::new();
        let distinct = given
            .iter()
            .filter(|network| seen.insert(Arc::as_ptr(network)));
        let distinct: Vec<&Network> = distinct.map(|network| &**network).collect();
        let of_regions = regions.iter().flat_map(|region| &region.warnings);
        let mut warnings = Vec::from_iter(BTreeSet::from_iter(of_regions.cloned()));
        let has_ratings = |index| forecasts.as_ref().is_some_and(|all| all.has_ratings(index));
        let ratings = (regions.iter().zip(0..)).map(|(own, at)| rated_by(own, has_ratings(at)));
        let ratings = Vec::from_iter(ratings);
        warnings.extend(inexpressible(system, &regions, &ratings));
        warnings.extend(system.unwritten_keys());
        warnings.extend(distinct.iter().copied().filter_map(unwritten_fields));
        warnings.extend(distinct.iter().copied().filter_map(unwritten_dc_lines));

        let numbering = Numbering::new(&networks);
        let needs_reference = (forecasts.as_ref())
            .is_some_and(|all| all.needs_reference(&networks, &regions, &mut warnings));
        let spec = &system.spec;
        let mut network = join::join(spec, &networks, &regions, &numbering, needs_reference);
        if limit_current_alone(&ratings) {
            network.flow_limit = FlowLimit::Current;
        }
        network.provenance.file = Some(system.path.clone());
        if let Some(hours) = period_hours(system, &networks, &mut warnings) {
            network.period_hours = hours;
        }
        let horizon = forecasts.map(|forecasts| {
            settle_ids(&mut network);
            let end = storage_end(system, &regions, &mut warnings);
            forecasts.merged(&networks, &network, end)
        });
        warnings.extend(beyond_plain(&network));
        Ok(Self {
            buses: regions.iter().map(|region| region.buses.len()).sum(),
            is_renumbered: numbering.is_new(),
            warnings,
            network,
            horizon: horizon.transpose()?,
            comment: comment(system, &distinct, &numbering),
            inputs: system.inputs(),
        })
    }

    /// The text of a case file with this stem.
    pub fn text(&self, stem: &str) -> String {
        case_text(&self.network, &identifier(stem), &self.comment)
    }

    /// Writes the case file at `path` and, for a system with a horizon, a system file and a series
    /// beside it. Returns their paths. It replaces no input, and with a horizon no file that a merge
    /// did not write.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Vec<PathBuf>, WriteError> {
        files::write(self, path.as_ref())
    }
}

/// Where the case comes from, how its buses are numbered, and each source's credit once.
fn comment(system: &SystemFile, networks: &[&Network], numbering: &Numbering) -> Vec<String> {
    let mut lines = vec![format!(" {}{}", file_name(&system.path), files::CASE_MARK)];
    lines.extend(numbering.explanation());
    let mut credited = HashSet::new();
    for provenance in networks.iter().map(|network| &network.provenance) {
        if let Some(file) = &provenance.file
            && !provenance.credit.is_empty()
            && credited.insert(&provenance.credit)
        {
            lines.extend([String::new(), format!(" From {}:", file_name(file))]);
            lines.extend(provenance.credit.iter().cloned());
        }
    }
    lines
}
