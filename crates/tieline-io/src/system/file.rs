//! The system file: its keys, their defaults, and the faults that show without a case.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use toml::de::DeTable;

use super::table::{Lines, Range, Table};
use super::{MAX_REGIONS, RegionSpec, System, Tie, TieEnd, name};
use crate::error::{Diagnostics, InputError, quote};
use crate::line::LineFigures;
use crate::psse;
use crate::region::{FlowLimit, ModelChoice};
use crate::source::{Source, tidy};

const DEFAULT_BASE_MVA: f64 = 100.0;

const TOP_KEYS: &[&str] = &["base_mva", "coordinator", "region", "tie"];
const REGION_KEYS: &[&str] = &[
    "name",
    "case",
    "costs",
    "certificate",
    "load_scale",
    "generation_weight",
    "loss_weight",
    "flow_limit",
    "model",
];
const TIE_KEYS: &[&str] = &[
    "from",
    "to",
    "r",
    "x",
    "b",
    "ratio",
    "shift_deg",
    "rate_mva",
    "angmin_deg",
    "angmax_deg",
    "replaces_slack",
];
pub(super) const FLOW_LIMITS: &[(&str, FlowLimit)] = &[
    ("apparent", FlowLimit::Apparent),
    ("current", FlowLimit::Current),
];
pub(super) const MODELS: &[(&str, ModelChoice)] = &[
    ("auto", ModelChoice::Auto),
    ("bus-injection", ModelChoice::BusInjection),
    ("branch-flow", ModelChoice::BranchFlow),
];

pub(super) fn parse(path: &Path, text: &str, source: Source) -> Result<System, InputError> {
    let lines = Lines::new(text);
    let document =
        DeTable::parse(text).map_err(|error| syntax_error(path, text, &lines, &error))?;
    let root = Table::root(document.get_ref(), &lines);
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut diagnostics = Diagnostics::new(path);
    let faults = &mut diagnostics;

    root.check_keys(TOP_KEYS, &[], faults);
    let base_mva = root.number("base_mva", Range::Positive, faults);
    let coordinator = root.table("coordinator", "[coordinator]", faults);
    let coordinator_certificate = coordinator.and_then(|table| {
        table.check_keys(&["certificate"], &[], faults);
        file_path(&table, "certificate", folder, faults)
    });
    let regions = regions(&root, folder, faults);
    let indices = index_names(&regions, faults);
    let regions: Vec<_> = regions.into_iter().map(|(spec, _)| spec).collect();
    check_costs(&regions, faults);
    let ties = root.tables("tie", "[[tie]]", faults);
    let ties = ties.iter().filter_map(|t| tie(t, &indices, faults));
    let ties = ties.collect();

    InputError::unless_empty(diagnostics.into_vec())?;
    Ok(System {
        path: path.to_owned(),
        base_mva: base_mva.unwrap_or(DEFAULT_BASE_MVA),
        coordinator_certificate,
        regions,
        ties,
        source,
        only_case: None,
    })
}

fn syntax_error(path: &Path, text: &str, lines: &Lines, error: &toml::de::Error) -> InputError {
    let line = error.span().map(|span| lines.at(span.start));
    let written = line.and_then(|line| text.lines().nth(line - 1));
    let (place, remedy) = match written.map(str::trim).filter(|text| !text.is_empty()) {
        Some(text) if text.contains('\\') => (quote(text), FORWARD_SLASHES),
        Some(text) => (quote(text), TOML_IN_BRIEF),
        None => ("this".into(), TOML_IN_BRIEF),
    };
    let cause = format!("{place} is not valid TOML: {}", error.message());
    InputError::new(path, line, cause, remedy)
}

const FORWARD_SLASHES: &str = "write paths with forward slashes, such as \"grids/feeder.m\"";
const TOML_IN_BRIEF: &str =
    "write `key = value` once a key, text in straight quotes, and numbers such as 0.05";

/// Each region that has a name, with the line of that name.
fn regions(root: &Table, folder: &Path, faults: &mut Diagnostics) -> Vec<(RegionSpec, usize)> {
    let tables = root.tables("region", "[[region]]", faults);
    if let Some(excess) = tables.get(MAX_REGIONS) {
        faults.add(
            excess.line,
            format!("the system is over the limit of {MAX_REGIONS} regions"),
            "join small regions into larger ones",
        );
    } else if tables.is_empty() && faults.is_empty() {
        faults.add(
            None,
            "the system has no region",
            "add a [[region]] with a `name` and a `case`",
        );
    }
    let entry = |table: &Table| Some((region(table, folder, faults)?, table.line_of("name")));
    tables.iter().take(MAX_REGIONS).filter_map(entry).collect()
}

fn region(table: &Table, folder: &Path, faults: &mut Diagnostics) -> Option<RegionSpec> {
    table.check_keys(REGION_KEYS, &["name"], faults);
    let name = table.text("name", faults);
    let default = RegionSpec::new(name.unwrap_or_default().to_owned(), table.line);
    let mut weight = |key| table.number(key, Range::NotNegative, faults);
    let spec = RegionSpec {
        load_scale: weight("load_scale").unwrap_or(default.load_scale),
        generation_weight: weight("generation_weight").unwrap_or(default.generation_weight),
        loss_weight: weight("loss_weight").unwrap_or(default.loss_weight),
        case: file_path(table, "case", folder, faults),
        costs: file_path(table, "costs", folder, faults),
        certificate: file_path(table, "certificate", folder, faults),
        flow_limit: table
            .choice("flow_limit", FLOW_LIMITS, faults)
            .unwrap_or_default(),
        model: table.choice("model", MODELS, faults).unwrap_or_default(),
        model_line: table.line_of("model"),
        case_line: table.line_of("case"),
        costs_line: table.line_of("costs"),
        ..default
    };
    name.map(|_| spec)
}

/// Costs go with a RAW file, and are the same for all regions that share it.
fn check_costs(regions: &[RegionSpec], faults: &mut Diagnostics) {
    let mut first_users = HashMap::new();
    for spec in regions {
        let Some(case) = &spec.case else { continue };
        let first = *first_users.entry(case).or_insert(spec);
        if !psse::is_raw(case) {
            if spec.costs.is_some() {
                faults.add(
                    spec.costs_line,
                    "`costs` goes with a PSS/E case, and this `case` does not end in .raw",
                    "remove the key; a MATPOWER case has its costs in `gencost`",
                );
            }
        } else if first.costs != spec.costs {
            faults.add(
                spec.costs_line,
                format!(
                    "region {} has the same `case` with other `costs`",
                    quote(&first.name)
                ),
                "name the same costs and scale them by `generation_weight`, or copy the case",
            );
        }
    }
}

fn file_path(table: &Table, key: &str, folder: &Path, faults: &mut Diagnostics) -> Option<PathBuf> {
    let text = table.text(key, faults)?;
    // In "grids\feeder.m", TOML reads `\f` as a control character.
    if tidy(Path::new(text)).as_os_str().is_empty() || text.contains(char::is_control) {
        let cause = format!("`{key}` is {}, which is not a file's path", quote(text));
        faults.add(table.line_of(key), cause, FORWARD_SLASHES);
        return None;
    }
    Some(tidy(&folder.join(text.replace('\\', "/"))))
}

/// Checks the names, and returns the index of each.
fn index_names(
    regions: &[(RegionSpec, usize)],
    faults: &mut Diagnostics,
) -> BTreeMap<String, usize> {
    let mut folded = HashMap::new();
    let mut indices = BTreeMap::new();
    for (index, (RegionSpec { name, .. }, line)) in regions.iter().enumerate() {
        if let Some(cause) = name::fault(name) {
            faults.add(*line, cause, "use letters, digits, `-` and `_`");
        }
        if let Some((other, other_line)) = folded.insert(name.to_lowercase(), (name, *line)) {
            let clash = if other == name {
                "also used".to_owned()
            } else {
                format!("which differs only by case from {}", quote(other))
            };
            faults.add(
                *line,
                format!(
                    "duplicate region name {}, {clash} at line {other_line}",
                    quote(name)
                ),
                "give each region a name of its own, since it names the region's files",
            );
        }
        indices.entry(name.clone()).or_insert(index);
    }
    indices
}

fn tie(table: &Table, regions: &BTreeMap<String, usize>, faults: &mut Diagnostics) -> Option<Tie> {
    table.check_keys(TIE_KEYS, &["from", "to", "r", "x"], faults);
    let [from, to] = ["from", "to"].map(|key| tie_end(table, key, regions, faults));
    let mut number = |key, range| table.number(key, range, faults);
    let (r, x) = (number("r", Range::Finite), number("x", Range::Finite));
    let figures = LineFigures {
        r: r.unwrap_or_default(),
        x: x.unwrap_or_default(),
        b: number("b", Range::Finite).unwrap_or_default(),
        ratio: number("ratio", Range::NotNegative).unwrap_or_default(),
        shift_deg: number("shift_deg", Range::Finite).unwrap_or_default(),
        rate_mva: number("rate_mva", Range::Limit).unwrap_or_default(),
        angmin_deg: number("angmin_deg", Range::Limit).unwrap_or_default(),
        angmax_deg: number("angmax_deg", Range::Limit).unwrap_or_default(),
    };
    for (cause, remedy) in figures.faults() {
        faults.add(table.line, format!("this tie: {cause}"), remedy);
    }
    let line = figures.to_line(1.0);
    if r.is_some() && x.is_some() {
        crate::line::check_switch(&line, || "this tie".into(), table.line_of("x"), faults);
    }
    let replaces_slack = table.flag("replaces_slack", faults).unwrap_or(false);
    let (from, to) = (from?, to?);
    if from.region == to.region {
        faults.add(
            table.line_of("to"),
            "both ends of this tie are in the same region",
            "mend one end, or make it a branch in that region's case",
        );
    }
    Some(Tie {
        from,
        to,
        line,
        figures,
        replaces_slack,
        source_line: table.line,
        end_lines: ["from", "to"].map(|key| table.line_of(key)),
    })
}

fn tie_end(
    table: &Table,
    key: &str,
    regions: &BTreeMap<String, usize>,
    faults: &mut Diagnostics,
) -> Option<TieEnd> {
    let text = table.text(key, faults)?;
    let parts = text.rsplit_once(':');
    let parts = parts.and_then(|(name, bus)| Some((name.trim(), bus.trim().parse().ok()?)));
    let Some((name, bus)) = parts else {
        faults.add(
            table.line_of(key),
            format!("`{key}` is {}, not a region and a bus id", quote(text)),
            "write REGION:BUS, such as \"tso:4\"",
        );
        return None;
    };
    let region = regions.get(name).copied();
    if region.is_none() && !faults.skips_next() {
        let remedy = match name::nearest(name, regions.keys().map(String::as_str)) {
            Some(meant) => format!("the nearest region name is {}", quote(meant)),
            None => "add a [[region]] of that name".into(),
        };
        let cause = format!("there is no region {}", quote(name));
        faults.add(table.line_of(key), cause, remedy);
    }
    region.map(|region| TieEnd { region, bus })
}
