//! Warnings for the fields of a case that are not read and may bear on its optimum.

use std::collections::BTreeMap;

use tieline_model::{Diagnostics, quote};

use super::columns::{BRANCH, BUS, DC_LINE, GENERATOR, STORAGE, SWITCH};
use super::fields::{Fields, Value};

/// Fields that change the optimum in the tools that write them, with what they hold.
const NOT_MODELLED: [(&str, &str); 11] = [
    ("A", "user constraints"),
    ("N H Cw", "user costs"),
    ("user_constraints", "user constraints"),
    ("userfcn", "callback functions"),
    ("reserves", "reserve requirements"),
    ("softlims", "soft limits"),
    ("if", "interface flow limits"),
    ("svc ssc tcsc", "FACTS devices"),
    (
        "bus_dc branch_dc source_dc vsc busdc branchdc convdc dcbus dcbranch dcconv",
        "parts of a DC grid",
    ),
    ("branch_r_asym branch_x_asym", "asymmetric impedances"),
    ("ne_branch", "candidate branches"),
];

/// Labels, the results and working data of a run, and what is only part of [`NOT_MODELLED`].
const WITHOUT_BEARING: &str = "version areas gentype genfuel success et f x mu var lin nle nli nln \
    qdc nlc cost om raw order iterations internal l u fparm z0 zl zu time_elapsed dcpol";

/// The most fields that one warning names.
const MAX_NAMED: usize = 20;

pub(super) fn warn(fields: &Fields, warnings: &mut Diagnostics) {
    warn_of_names(fields, warnings);
    let mut first_lines = BTreeMap::new();
    for (name, field) in fields {
        let root = name.split('.').next().unwrap_or_default();
        let is_empty = match &field.value {
            Value::Numbers(matrix) => matrix.is_empty(),
            Value::Cells(cells, _) => cells.is_empty(),
            Value::Text(_) => content(root).is_none(),
            Value::Other(_) => false,
        };
        if !is_empty && !is_among(WITHOUT_BEARING, root) && !root.ends_with("_name") {
            let line = first_lines.entry(root).or_insert(field.line);
            *line = field.line.min(*line);
        }
    }
    let mut unknown = Vec::new();
    for (name, line) in first_lines {
        match content(name) {
            None if name == STORAGE.field => warnings.add(
                line,
                format!(
                    "`storage` is ignored, as it is no matrix of {} columns",
                    STORAGE.required
                ),
                "give each unit the columns of PowerModels.jl, or remove the field",
            ),
            Some(content) => warnings.add(
                line,
                format!("the {content} in {} are ignored", quote(name)),
                "expect the optimum of the grid without them, or remove the field",
            ),
            None => unknown.push((line, name)),
        }
    }
    unknown.sort_unstable();
    if let Some(&(line, _)) = unknown.first() {
        let mut names = Vec::from_iter(unknown.iter().take(MAX_NAMED).map(|(_, n)| quote(n)));
        if unknown.len() > MAX_NAMED {
            names.push(format!("and {} more", unknown.len() - MAX_NAMED));
        }
        warnings.add(
            line,
            format!("these fields are ignored: {}", names.join(", ")),
            "if they hold equipment, limits or costs, expect the optimum of the grid without those",
        );
    }
}

/// Names that are still there did not fit their matrix.
fn warn_of_names(fields: &Fields, warnings: &mut Diagnostics) {
    for owner in [BUS, GENERATOR, BRANCH, DC_LINE, SWITCH, STORAGE].map(|own| own.field) {
        if let Some(field) = fields.get(&format!("{owner}_name"))
            && matches!(&field.value, Value::Cells(cells, _) if !cells.is_empty())
        {
            warnings.add(
                field.line,
                format!("`{owner}_name` is ignored, as its rows are not those of `{owner}`"),
                format!("give one name for each row of `{owner}`, in the same order"),
            );
        }
    }
}

fn is_among(names: &str, name: &str) -> bool {
    names.split(' ').any(|known| known == name)
}

fn content(name: &str) -> Option<&'static str> {
    let known = NOT_MODELLED.iter().find(|(names, _)| is_among(names, name));
    known.map(|&(_, content)| content)
}
