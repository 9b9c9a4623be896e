//! A whole system as one case.

mod join;
mod numbering;

use std::collections::{BTreeSet, HashSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tieline_model::{Diagnostic, Diagnostics, FlowLimit, InputError, Network, Region, quote};

use crate::connectivity::Connectivity;
use crate::format::unwritten_fields;
use crate::matpower::{beyond_plain, case_text, identifier};
use crate::output::{WriteError, failed, publish, spare_inputs};
use crate::system_file::SystemFile;

use numbering::Numbering;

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
    comment: Vec<String>,
    inputs: Vec<PathBuf>,
}

impl Merged {
    /// Reads every region's case and joins them, on the system's base.
    pub fn new(system: &SystemFile) -> Result<Self, InputError> {
        let (networks, regions) = system.load_networks()?;
        let mut seen = HashSet::new();
        let distinct = networks
            .iter()
            .filter(|network| seen.insert(Arc::as_ptr(network)));
        let distinct: Vec<&Network> = distinct.map(|network| &**network).collect();
        let of_regions = regions.iter().flat_map(|region| &region.warnings);
        let mut warnings = Vec::from_iter(BTreeSet::from_iter(of_regions.cloned()));
        warnings.extend(inexpressible(system, &regions));
        warnings.extend(distinct.iter().copied().filter_map(unwritten_fields));
        warnings.extend(distinct.iter().copied().filter_map(unwritten_dc_lines));

        let numbering = Numbering::new(&networks);
        let mut network = join::join(&system.spec, &networks, &regions, &numbering);
        if limit_current_alone(&regions) {
            network.flow_limit = FlowLimit::Current;
        }
        network.provenance.file = Some(system.path.clone());
        warnings.extend(beyond_plain(&network));
        let cases = distinct.iter().flat_map(|network| &network.provenance.file);
        Ok(Self {
            buses: regions.iter().map(|region| region.buses.len()).sum(),
            is_renumbered: numbering.is_new(),
            warnings,
            network,
            comment: comment(system, &distinct, &numbering),
            inputs: cases.chain([&system.path]).cloned().collect(),
        })
    }

    /// The text of a case file with this stem.
    pub fn text(&self, stem: &str) -> String {
        case_text(&self.network, &identifier(stem), &self.comment)
    }

    /// Writes the case file, unless `path` is one of the inputs.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), WriteError> {
        let path = path.as_ref();
        spare_inputs(path, &self.inputs)?;
        let is_case = path
            .extension()
            .is_some_and(|e| e.eq_ignore_ascii_case("m"));
        if !is_case || path.is_dir() {
            let cause = "this is not the path of a case file";
            let remedy = "name a file that ends in .m, such as whole.m";
            return Err(InputError::new(path, None, cause, remedy).into());
        }
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder).map_err(failed(folder))?;
            // A path such as `new/../case.m` leads nowhere until its folder is there.
            spare_inputs(path, &self.inputs)?;
        }
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        publish(path, &self.text(&stem))
    }
}

/// Where the case comes from, how its buses are numbered, and each source's credit once.
fn comment(system: &SystemFile, networks: &[&Network], numbering: &Numbering) -> Vec<String> {
    let file_name = |path: &Path| path.file_name().unwrap_or_default().display().to_string();
    let mut lines = vec![format!(
        " {} as one case, by `tieline merge`.",
        file_name(&system.path)
    )];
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

/// One warning for each setting that bears on the optimum and that a case has no place for.
fn inexpressible(system: &SystemFile, regions: &[Region]) -> Vec<Diagnostic> {
    let mut warnings = Diagnostics::new(&system.path);
    let mut warn = |applies: fn(&Region) -> bool, key: &str, effect: &str| {
        let mut specs = system
            .spec
            .regions
            .iter()
            .zip(regions)
            .filter(|(_, r)| applies(r));
        if let Some((first, _)) = specs.next() {
            let others = match specs.count() {
                0 => String::new(),
                count => format!(" and {count} more"),
            };
            let name = quote(&first.name);
            warnings.add(
                first.lines.entry,
                format!("a case cannot hold the {key} of region {name}{others}, so {effect}"),
                "expect another optimum from the merged case; `--method central` solves the system",
            );
        }
    };
    warn(
        |region| region.loss_weight > 0.0,
        "`loss_weight`",
        "losses have no cost of their own",
    );
    if !limit_current_alone(regions) {
        warn(
            |region| rated_by(region) == Some(FlowLimit::Current),
            "current limits (`flow_limit`)",
            "all ratings bound apparent power, as the other regions' do",
        );
    }
    warnings.into_vec()
}

/// Whether there are ratings, and all bound the current.
fn limit_current_alone(regions: &[Region]) -> bool {
    let mut kinds = regions.iter().filter_map(rated_by).peekable();
    kinds.peek().is_some() && kinds.all(|kind| kind == FlowLimit::Current)
}

/// What a region's ratings bound, if it has any.
fn rated_by(region: &Region) -> Option<FlowLimit> {
    let own_ties = region
        .terminals
        .iter()
        .filter(|terminal| terminal.is_to_end);
    let branches = region.branches.iter().map(|branch| &branch.line);
    let mut lines = branches.chain(own_ties.map(|terminal| &terminal.line));
    (lines.any(|line| line.rate_mva.is_some())).then_some(region.flow_limit)
}

fn unwritten_dc_lines(network: &Network) -> Option<Diagnostic> {
    let grid = Connectivity::new(network);
    let line = network
        .dc_lines
        .iter()
        .find(|line| grid.dc_ends(line).is_none())?;
    Some(Diagnostic::at(
        network.provenance.file.as_deref(),
        line.origin.line,
        "rows of `dcline` that name a missing bus are left out, from here on",
        "name buses from the first column of `bus`",
    ))
}
