//! What a system holds and one case cannot.

use std::sync::Arc;

use tieline_model::{
    Diagnostic, Diagnostics, FlowLimit, Network, Region, RegionSpec, StorageEnd, quote,
};

use crate::connectivity::Connectivity;
use crate::system_file::SystemFile;

/// One warning for each setting that bears on the optimum and that a case has no place for.
pub(super) fn inexpressible(
    system: &SystemFile,
    regions: &[Region],
    ratings: &[Option<FlowLimit>],
) -> Vec<Diagnostic> {
    let mut warnings = Diagnostics::new(&system.path);
    let mut warn = |applies: &dyn Fn(usize) -> bool, key: &str, effect: &str| {
        let mut specs = (system.spec.regions.iter().zip(0..)).filter(|&(_, index)| applies(index));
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
        &|index| regions[index].loss_weight > 0.0,
        "`loss_weight`",
        "losses have no cost of their own",
    );
    if !limit_current_alone(ratings) {
        warn(
            &|index| ratings[index] == Some(FlowLimit::Current),
            "current limits (`flow_limit`)",
            "all ratings bound apparent power, as the other regions' do",
        );
    }
    warnings.into_vec()
}

/// Whether there are ratings, and all bound the current.
pub(super) fn limit_current_alone(ratings: &[Option<FlowLimit>]) -> bool {
    let mut kinds = ratings.iter().flatten().peekable();
    kinds.peek().is_some() && kinds.all(|&kind| kind == FlowLimit::Current)
}

/// What a region's ratings bound, if its case, its ties or its series give it any.
pub(super) fn rated_by(region: &Region, has_rating_column: bool) -> Option<FlowLimit> {
    let own_ties = region
        .terminals
        .iter()
        .filter(|terminal| terminal.is_to_end);
    let branches = region.branches.iter().map(|branch| &branch.line);
    let mut lines = branches.chain(own_ties.map(|terminal| &terminal.line));
    (has_rating_column || lines.any(|line| line.rate_mva.is_some())).then_some(region.flow_limit)
}

pub(super) fn unwritten_dc_lines(network: &Network) -> Option<Diagnostic> {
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

/// The `storage_end` of the first region with storage, and a warning if another's differs.
pub(super) fn storage_end(
    system: &SystemFile,
    regions: &[Region],
    warnings: &mut Vec<Diagnostic>,
) -> StorageEnd {
    let specs = system.spec.regions.iter().zip(regions);
    let owners = specs.filter(|(_, region)| !region.storage.is_empty());
    let ends = owners.map(|(spec, _)| (spec, spec.settings.storage_end));
    first_of(system, "storage_end", ends, warnings).unwrap_or_default()
}

/// The same for the `time_elapsed` of their cases.
pub(super) fn period_hours(
    system: &SystemFile,
    networks: &[Arc<Network>],
    warnings: &mut Vec<Diagnostic>,
) -> Option<f64> {
    let specs = system.spec.regions.iter().zip(networks);
    let owners = specs.filter(|(_, network)| network.storage.iter().any(|unit| unit.in_service));
    let hours = owners.map(|(spec, network)| (spec, network.period_hours));
    first_of(system, "time_elapsed", hours, warnings)
}

fn first_of<'a, T: PartialEq>(
    system: &SystemFile,
    key: &str,
    mut values: impl Iterator<Item = (&'a RegionSpec, T)>,
    warnings: &mut Vec<Diagnostic>,
) -> Option<T> {
    let (first, value) = values.next()?;
    if let Some((other, _)) = values.find(|(_, own)| *own != value) {
        let [kept, lost] = [first, other].map(|spec| quote(&spec.name));
        warnings.push(Diagnostic::new(
            &system.path,
            other.lines.of(key),
            format!(
                "regions {kept} and {lost} differ in `{key}`, so all storage gets that of {kept}"
            ),
            "give them the same, or expect another optimum where it counts",
        ));
    }
    Some(value)
}
