//! A whole system as one case.

mod numbering;
mod rows;

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::case::Case;
use crate::error::{Diagnostic, Diagnostics, InputError, quote};
use crate::matpower::{Draft, identifier};
use crate::output::{WriteError, failed, publish, spare_inputs};
use crate::region::{FlowLimit, Region};
use crate::system::System;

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
    draft: Draft,
    inputs: Vec<PathBuf>,
}

impl Merged {
    /// Reads every region's case and joins them, on the system's base.
    pub fn new(system: &System) -> Result<Self, InputError> {
        let regions = system.load_regions()?;
        let (mut by_path, mut readings) = (HashMap::new(), Vec::new());
        for spec in &system.regions {
            let reading = match by_path.get(&spec.case) {
                Some(reading) => Arc::clone(reading),
                None => system.read_case(spec)?,
            };
            by_path.insert(&spec.case, Arc::clone(&reading));
            readings.push(reading);
        }
        let cases: Vec<&Case> = readings.iter().map(|reading| &reading.case).collect();
        let numbering = Numbering::new(&cases);
        let mut draft = rows::join(system, &cases, &regions, &numbering);
        draft.comment = comment(system, &cases, &numbering);

        let mut seen = HashSet::new();
        let files: Vec<_> = cases
            .iter()
            .filter(|case| seen.insert(&case.path))
            .collect();
        let mut warnings = inexpressible(system, &regions);
        warnings.extend(files.iter().filter_map(|case| case.unwritten_fields()));
        warnings.extend(files.iter().filter_map(|case| unwritten_dclines(case)));
        let inputs = files.iter().map(|case| &case.path).chain([&system.path]);
        Ok(Self {
            buses: regions.iter().map(|region| region.buses.len()).sum(),
            is_renumbered: numbering.is_new(),
            warnings,
            draft,
            inputs: inputs.cloned().collect(),
        })
    }

    /// The text of a case file with this stem.
    pub fn text(&self, stem: &str) -> String {
        let name = identifier(stem);
        Draft {
            name,
            ..self.draft.clone()
        }
        .to_string()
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
fn comment(system: &System, cases: &[&Case], numbering: &Numbering) -> Vec<String> {
    let file_name = |path: &Path| path.file_name().unwrap_or_default().display().to_string();
    let mut lines = vec![format!(
        " {} as one case, by `tieline merge`.",
        file_name(&system.path)
    )];
    lines.extend(numbering.explanation());
    let mut credited = HashSet::new();
    for case in cases {
        if !case.credit.is_empty() && credited.insert(&case.credit) {
            lines.extend([String::new(), format!(" From {}:", file_name(&case.path))]);
            lines.extend(case.credit.iter().cloned());
        }
    }
    lines
}

/// One warning for each setting that bears on the optimum and that a case has no place for.
fn inexpressible(system: &System, regions: &[Region]) -> Vec<Diagnostic> {
    let mut warnings = Diagnostics::new(&system.path);
    let mut warn = |applies: fn(&Region) -> bool, key: &str, effect: &str| {
        let mut specs = system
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
                first.source_line,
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
    warn(
        limits_current,
        "current limits (`flow_limit`)",
        "the ratings bound apparent power",
    );
    warnings.into_vec()
}

fn limits_current(region: &Region) -> bool {
    let own_ties = region
        .terminals
        .iter()
        .filter(|terminal| terminal.is_to_end);
    let branches = region.branches.iter().map(|branch| &branch.line);
    let mut lines = branches.chain(own_ties.map(|terminal| &terminal.line));
    region.flow_limit == FlowLimit::Current && lines.any(|line| line.rate_mva.is_some())
}

fn unwritten_dclines(case: &Case) -> Option<Diagnostic> {
    let row = case.dclines.rows().find(|row| case.ends(row).is_none())?;
    let cause = "rows of `dcline` that name a missing bus are left out, from here on";
    let remedy = "name buses from the first column of `bus`";
    Some(Diagnostic::new(&case.path, row.line, cause, remedy))
}
