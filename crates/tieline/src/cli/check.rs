//! `tieline check`: every diagnostic at once, and what a valid system consists of. Solves nothing.

mod supply;

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use comfy_table::{Table, presets};
use tieline_io::{SystemFile, read_case};
use tieline_model::{CheckedNetwork, Diagnostic, ModelChoice, MultiPeriod, Series, SystemSpec};
use tieline_opf::CentralModel;

use super::console::{self, count};
use super::tuning::WindowArgs;
use crate::system::{
    RegionData, Tables, align, check_samples, inexact_model, listed_cases, memory,
};
use crate::{Error, InputError, Model};

#[derive(Args)]
pub(super) struct CheckArgs {
    /// A system file (.toml), a party's copy of one, or one case file
    system: PathBuf,
    #[command(flatten)]
    window: WindowArgs,
}

/// In the order of files and lines, and each once, though regions may share a case.
#[derive(Default)]
struct Found {
    errors: BTreeSet<Diagnostic>,
    warnings: BTreeSet<Diagnostic>,
}

pub(super) fn run(args: &CheckArgs) -> Result<(), Error> {
    let mut found = Found::default();
    let overview = match SystemFile::load(&args.system) {
        Ok(mut system) => {
            args.window.window().apply(&mut system.spec)?;
            found.in_system(&mut system)
        }
        Err(error) => {
            found.errors.extend(error.diagnostics);
            for case in BTreeSet::from_iter(listed_cases(&args.system)) {
                found.in_case(&case);
            }
            String::new()
        }
    };
    console::warn(&found.warnings);
    for error in &found.errors {
        console::error(&Error::Input(error.to_string()));
    }
    let tally = format!(
        "{}: {}, {}",
        args.system.display(),
        count(found.errors.len(), "error"),
        count(found.warnings.len(), "warning"),
    );
    if !found.errors.is_empty() {
        return Err(Error::Input(tally));
    }
    console::print(format!("{overview}{tally}\n").as_bytes())
}

impl Found {
    /// What shows in a case without a system file.
    fn in_case(&mut self, path: &Path) {
        match read_case(path) {
            Ok(network) => self.warnings.extend(network.provenance.warnings),
            Err(error) => self.errors.extend(error.diagnostics),
        }
    }

    /// Checks all that this copy of the system holds, and returns its overview.
    fn in_system(&mut self, file: &mut SystemFile) -> String {
        let (networks, series) = (self.networks(file), self.series(file));
        let known = networks.iter().flatten().map(|own| &**own.network());
        let fits = memory::require(&file.spec, known, memory::Role::Any);
        let aligned = align(&mut file.spec, series.iter().flat_map(Option::as_deref));
        if let Err(error) = fits.and(aligned) {
            self.errors.extend(error.diagnostics);
            return String::new();
        }
        let system = &file.spec;
        let region = |(index, (network, series)): (_, (&Option<_>, _))| {
            self.region(file, index, network.as_ref()?, series)
        };
        let regions: Vec<_> = networks
            .iter()
            .zip(series)
            .enumerate()
            .map(region)
            .collect();
        self.errors
            .extend(supply::unsupplied(system, &regions, &networks));
        drop(networks);
        self.across_regions(system, &regions);
        self.in_certificates(file);

        let mut models = vec![None; regions.len()];
        match CentralModel::models(&tieline_opf::topology(system), &regions) {
            Ok(choices) => {
                for (index, choice) in choices {
                    match choice {
                        Ok(model) => models[index] = Some(model),
                        Err(refusal) => self.errors.extend([inexact_model(system, index, refusal)]),
                    }
                }
            }
            Err(error) => self.errors.extend([Diagnostic::new(
                &file.path,
                system.regions[error.region].lines.entry,
                format!("no model can be built for this region: {}", error.cause),
                "check its loads, limits and phase shifts for numbers far out of range",
            )]),
        }
        overview(system, &regions, &models)
    }

    /// Each region's network, unless this copy leaves out its case or that cannot be read.
    fn networks(&mut self, file: &SystemFile) -> Vec<Option<CheckedNetwork>> {
        let mut by_case = HashMap::new();
        let mut networks = Vec::new();
        for (index, files) in file.files.iter().enumerate() {
            let Some(case) = &files.case else {
                networks.push(None);
                continue;
            };
            if !by_case.contains_key(case) {
                match file.read_network(index) {
                    Ok(network) => _ = by_case.insert(case, network),
                    Err(error) => {
                        self.errors.extend(error.diagnostics);
                        // An error in a cost table hides no warning of its case.
                        let alone = read_case(case).into_iter();
                        self.warnings
                            .extend(alone.flat_map(|n| n.provenance.warnings));
                    }
                }
            }
            networks.push(by_case.get(case).cloned());
        }
        networks
    }

    /// Each region's series, unless it has none or that cannot be read.
    fn series(&mut self, file: &SystemFile) -> Vec<Option<Arc<Series>>> {
        let note = |reading: Result<_, InputError>| {
            reading
                .map_err(|error| self.errors.extend(error.diagnostics))
                .ok()?
        };
        file.read_all_series().into_iter().map(note).collect()
    }

    /// A region, unless it has errors.
    fn region(
        &mut self,
        file: &SystemFile,
        index: usize,
        checked: &CheckedNetwork,
        series: Option<Arc<Series>>,
    ) -> Option<MultiPeriod> {
        let system = &file.spec;
        let errors = file.read_errors(index);
        let errors = errors
            .map_err(|error| self.errors.extend(error.diagnostics))
            .ok()?;
        match RegionData::new(system, index, checked, Tables { series, errors }) {
            Ok(mut region) => {
                let readings = file.read_state(index);
                match readings.and_then(|readings| region.start_from(system, readings, None)) {
                    Ok(()) => {
                        (self.warnings).extend(region.old_readings(system).map(|own| own.warning))
                    }
                    Err(error) => self.errors.extend(error.diagnostics),
                }
                self.warnings
                    .extend(region.first().warnings.iter().cloned());
                Some(region.periods)
            }
            Err(error) => {
                self.errors.extend(error.diagnostics);
                let provenance = &checked.network().provenance;
                (self.warnings).extend(provenance.all_warnings(system.horizon.is_some()));
                None
            }
        }
    }

    /// The histories that this copy holds must have enough times in common, and the ties must fit
    /// their buses.
    fn across_regions(&mut self, system: &SystemSpec, regions: &[Option<MultiPeriod>]) {
        if let Err(error) = system.check_levels(regions.iter().flatten().map(MultiPeriod::first)) {
            self.errors.extend(error.diagnostics);
        }
        let histories = Vec::from_iter(regions.iter().flatten().map(MultiPeriod::errors));
        if histories.len() == regions.len() || histories.iter().any(Option::is_some) {
            match check_samples(system, &histories) {
                Ok(warnings) => self.warnings.extend(warnings),
                Err(error) => self.errors.extend(error.diagnostics),
            }
        }
    }

    fn in_certificates(&mut self, system: &SystemFile) {
        let regions = system.files.iter().zip(&system.spec.regions);
        let listed = regions.map(|(files, spec)| (&files.certificates, spec.lines.entry));
        for (paths, line) in listed.chain([(&system.coordinator_certificates, None)]) {
            for path in paths.iter().filter(|path| !path.is_file()) {
                self.warnings.insert(Diagnostic::new(
                    &system.path,
                    line,
                    format!("the certificate {} is not there", path.display()),
                    "the coordinator needs every certificate, an agent its own and the coordinator's",
                ));
            }
        }
    }
}

fn overview(
    system: &SystemSpec,
    regions: &[Option<MultiPeriod>],
    models: &[Option<Model>],
) -> String {
    let absent = regions.iter().filter(|region| region.is_none()).count();
    let has_storage = regions
        .iter()
        .flatten()
        .any(|own| !own.first().storage.is_empty());
    let mut rows = Vec::new();
    for ((spec, region), model) in system.regions.iter().zip(regions).zip(models) {
        let mut row = vec![spec.name.clone()];
        let (Some(region), Some(model)) = (region.as_ref().map(MultiPeriod::first), model) else {
            rows.push([row, vec!["not checked".into()]].concat());
            continue;
        };
        let may_be_on_loop = absent > 0 && region.terminals.len() > 1;
        row.push(String::from(match (model, region.model) {
            (Model::BranchFlow, ModelChoice::Auto) if may_be_on_loop => {
                "branch-flow, or bus-injection on a loop of ties"
            }
            (Model::BranchFlow, _) if may_be_on_loop => "branch-flow, an error on a loop of ties",
            (Model::BranchFlow, _) => "branch-flow",
            _ => "bus-injection",
        }));
        let sizes = [
            region.buses.len(),
            region.generators.len(),
            region.branches.len(),
            region.terminals.len(),
        ];
        row.extend(sizes.map(|size| size.to_string()));
        let load_mw: f64 = region.buses.iter().map(|bus| bus.pd_mw).sum();
        row.push(format!("{load_mw:.3}"));
        row.extend(has_storage.then(|| region.storage.len().to_string()));
        rows.push(row);
    }
    let header = "region,model,buses,generators,branches,ties,load MW";
    let mut text = table(
        &[header, if has_storage { ",storage" } else { "" }].concat(),
        rows,
    );
    if let Some(horizon) = system.horizon {
        let start = horizon
            .start
            .map_or_else(String::new, |start| format!(" from {start}"));
        text += &format!(
            "The horizon has {} of {} min{start}. The table shows the first.\n\n",
            count(horizon.periods, "period"),
            horizon.minutes
        );
    }

    let ties = system
        .ties
        .iter()
        .zip(1..)
        .map(|(tie, number): (_, usize)| {
            let rating = tie.circuit.rate_mva.filter(|mva| mva.is_finite());
            let rating = rating.map_or("-".into(), |mva| mva.to_string());
            let (r, x) = (tie.circuit.r.to_string(), tie.circuit.x.to_string());
            vec![
                number.to_string(),
                system.label(&tie.from),
                system.label(&tie.to),
                r,
                x,
                rating,
            ]
        });
    if !system.ties.is_empty() {
        text += &table("tie,from,to,r,x,rating MVA", ties.collect());
    }
    if absent > 0 {
        text += &format!(
            "This copy has no `case` for {}. Not checked: those grids, the ties' buses in them, and\n\
             any loop or supply through them.\n",
            count(absent, "region"),
        );
    }
    text
}

fn table(header: &str, rows: Vec<Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_preset(presets::NOTHING);
    table.set_header(header.split(',')).add_rows(rows);
    table.trim_fmt() + "\n\n"
}
