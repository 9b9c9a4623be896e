//! From the fields of a case to a network.

use std::path::Path;

use tieline_model::{BusIndex, Diagnostic, Diagnostics, InputError, Network, quote};

use super::columns::{BRANCH, BUS, COST, DC_LINE, DC_LINE_COST, GENERATOR};
use super::credit::leading_comment;
use super::elements;
use super::fields::{Field, Fields, Value};
use super::matrix::Matrix;
use super::parser::parse;
use super::shape::entries;
use crate::conventions::mark_dispatchable_loads;
use crate::output::SPLIT_MARK;

/// Fields that change the optimum in MATPOWER or PowerModels.jl and are not modelled, with what
/// they hold.
const IGNORED_FIELDS: [(&str, &str); 10] = [
    ("A", "user constraints"),
    ("N", "user costs"),
    ("H", "user costs"),
    ("Cw", "user costs"),
    ("user_constraints", "user constraints"),
    ("userfcn", "callback functions"),
    ("reserves", "reserve requirements"),
    ("softlims", "soft limits"),
    ("if", "interface flow limits"),
    ("storage", "storage units"),
];

/// The network in the text of a case, not yet validated. A row that cannot be read is left out, and
/// gets an error in `row_errors`.
pub(crate) fn read(
    path: &Path,
    text: String,
    row_errors: &mut Diagnostics,
) -> Result<Network, InputError> {
    let mut errors = Diagnostics::new(path);
    let mut fields = parse(&text, &mut errors);
    let ending = path.extension().unwrap_or_default();
    if fields.is_empty() && (errors.is_empty() || !ending.eq_ignore_ascii_case("m")) {
        return Err(InputError::new(
            path,
            None,
            "this is not a MATPOWER case: it assigns no field such as `mpc.bus`",
            "give a MATPOWER case (.m), a PSS/E case (.raw), or a system file whose name ends in .toml",
        ));
    }
    // A refused statement may have been meant to change any number, so none is judged.
    errors.into_result()?;
    let mut credit = leading_comment(&text);
    credit.retain(|line| !line.ends_with(SPLIT_MARK));
    drop(text);

    let mut errors = Diagnostics::new(path);
    check_required(&fields, &mut errors);
    let mut network = Network::new(base_mva(&mut fields, &mut errors));
    let [buses, generators, costs, branches, dc_lines, dc_line_costs] =
        [BUS, GENERATOR, COST, BRANCH, DC_LINE, DC_LINE_COST].map(|columns| {
            let taken = take_matrix(&mut fields, columns.field, &mut errors);
            taken.map(|(_, matrix)| matrix).unwrap_or_default()
        });
    errors.into_result()?;
    network.provenance.file = Some(path.to_owned());
    network.provenance.credit = credit;
    network.provenance.warnings = ignored_fields(path, &fields);
    network.provenance.missing_costs = generators.rows().next().map(|first| {
        Diagnostic::new(
            path,
            first.line,
            "the generators have no costs: the case has no `gencost`",
            "add `gencost`, or minimise losses with a `loss_weight` above 0 in a system file",
        )
    });
    let mut filler = Filler {
        network,
        fields,
        errors: row_errors,
    };
    filler.add_buses(buses);
    let index = BusIndex::new(&filler.network);
    filler.add_generators(generators, costs, &index);
    filler.add_branches(branches);
    filler.add_dc_lines(dc_lines, dc_line_costs, &index);
    Ok(filler.finish())
}

/// A network that is being filled, with the fields that are not yet read.
struct Filler<'a> {
    network: Network,
    fields: Fields,
    errors: &'a mut Diagnostics,
}

impl Filler<'_> {
    fn add_buses(&mut self, matrix: Matrix) {
        let mut names = self.take_names("bus_name", matrix.len()).into_iter();
        self.network.buses.reserve_exact(matrix.len());
        for entry in entries(&matrix, &BUS, self.errors) {
            elements::add_bus(&mut self.network, &entry, names.next(), self.errors);
        }
    }

    fn add_generators(&mut self, matrix: Matrix, costs: Matrix, buses: &BusIndex) {
        let count = matrix.len();
        let mut names = self.take_names("gen_name", count).into_iter();
        let units = entries(&matrix, &GENERATOR, self.errors);
        let costs = entries(&costs, &COST, self.errors);
        if ![0, count, 2 * count].contains(&costs.len()) {
            self.errors.add(
                costs[0].row.line,
                format!("`gencost` has {} rows, but `gen` has {count}", costs.len()),
                "give each generator one row of costs, those out of service too",
            );
        }
        let is_live = |bus| buses.live_position(bus).is_some();
        for (index, entry) in units.iter().enumerate() {
            let name = names.next().filter(|name| !name.is_empty());
            let read = entry
                .is_whole
                .then(|| elements::generator(entry, is_live, self.errors));
            let Some(mut unit) = read.flatten() else {
                continue;
            };
            unit.name = name;
            let runs = unit.in_service && is_live(unit.bus);
            // The costs of reactive power are a second block in the same order.
            [unit.cost, unit.reactive_cost] = [0, count].map(|start| {
                let is_given = costs.len() > start;
                is_given.then(|| elements::cost(costs.get(start + index), runs, self.errors))
            });
            self.network.generators.push(unit);
        }
    }

    fn add_branches(&mut self, matrix: Matrix) {
        let mut names = self.take_names("branch_name", matrix.len()).into_iter();
        self.network.branches.reserve_exact(matrix.len());
        for entry in entries(&matrix, &BRANCH, self.errors) {
            let name = names.next().filter(|name| !name.is_empty());
            let read = entry
                .is_whole
                .then(|| elements::branch(&entry, self.errors));
            if let Some(mut branch) = read.flatten() {
                branch.name = name;
                self.network.branches.push(branch);
            }
        }
    }

    fn add_dc_lines(&mut self, matrix: Matrix, costs: Matrix, buses: &BusIndex) {
        let lines = entries(&matrix, &DC_LINE, self.errors);
        let costs = entries(&costs, &DC_LINE_COST, self.errors);
        if ![0, lines.len()].contains(&costs.len()) {
            let (costs_count, count) = (costs.len(), lines.len());
            self.errors.add(
                costs[0].row.line,
                format!("`dclinecost` has {costs_count} rows, but `dcline` has {count}"),
                "give each DC line one row of costs, those out of service too",
            );
        }
        for (index, entry) in lines.iter().enumerate().filter(|(_, entry)| entry.is_whole) {
            let Some(mut line) = elements::dc_line(entry, self.errors) else {
                continue;
            };
            let runs = line.in_service && buses.live_ends([line.from.bus, line.to.bus]).is_some();
            let is_given = !costs.is_empty();
            line.cost = is_given.then(|| elements::cost(costs.get(index), runs, self.errors));
            self.network.dc_lines.push(line);
        }
    }

    /// A name for each of `count` rows, or none. If the field has further columns, as RTS-GMLC's
    /// `gen_name` has, the first holds the names and the field counts as unread.
    fn take_names(&mut self, field: &str, count: usize) -> Vec<String> {
        let Some(Value::Cells(cells)) = self.fields.get_mut(field).map(|field| &mut field.value)
        else {
            return Vec::new();
        };
        if cells.len() == count {
            let names = std::mem::take(cells);
            self.fields.remove(field);
            return names;
        }
        match cells.len().checked_div(count) {
            Some(width @ 2..) if width * count == cells.len() && field != "bus_name" => {
                cells.iter().step_by(width).cloned().collect()
            }
            _ => Vec::new(),
        }
    }

    fn finish(mut self) -> Network {
        mark_dispatchable_loads(&mut self.network);
        let others = self
            .fields
            .into_iter()
            .filter(|(name, _)| name != "version");
        let unread = &mut self.network.provenance.unread;
        unread.extend(others.map(|(name, field)| (field.line, name)));
        self.network
    }
}

fn check_required(fields: &Fields, errors: &mut Diagnostics) {
    for name in ["baseMVA", "bus", "gen", "branch"] {
        if !fields.contains_key(name) {
            errors.add(
                None,
                format!("the case has no `{name}`"),
                "add it (`[]` is a matrix with no rows), or check that the file is whole",
            );
        }
    }
    if let Some(Field { line, value }) = fields.get("version") {
        let is_two = match value {
            Value::Text(text) => text.trim() == "2",
            Value::Numbers(matrix) => matrix.scalar() == Some(2.0),
            Value::Cells(_) => false,
        };
        if !is_two {
            errors.add(
                *line,
                "only version 2 of MATPOWER's case format is read",
                "convert it with MATPOWER: `savecase('new.m', loadcase('FILE.m'))`",
            );
        }
    }
}

fn base_mva(fields: &mut Fields, errors: &mut Diagnostics) -> f64 {
    let Some((line, matrix)) = take_matrix(fields, "baseMVA", errors) else {
        return f64::NAN;
    };
    let base_mva = matrix.scalar().unwrap_or(f64::NAN);
    if !(base_mva.is_finite() && base_mva > 0.0) {
        errors.add(
            line,
            "`baseMVA` is not one number above 0",
            "give the base of the per-unit impedances, such as 100",
        );
    }
    base_mva
}

fn take_matrix(
    fields: &mut Fields,
    name: &str,
    errors: &mut Diagnostics,
) -> Option<(usize, Matrix)> {
    let is_part = |key: &str| key.split_once('.').is_some_and(|(root, _)| root == name);
    let part = fields.iter().find(|(key, _)| is_part(key));
    let line = match (part.map(|(_, field)| field.line), fields.remove(name)) {
        (Some(line), _) => line,
        (None, None) => return None,
        (None, Some(Field { line, value })) => match value {
            Value::Numbers(matrix) => return Some((line, matrix)),
            _ => line,
        },
    };
    errors.add(
        line,
        format!("`{name}` does not hold numbers"),
        "write numbers without quotes, and a matrix in square brackets",
    );
    None
}

/// One warning for each of [`IGNORED_FIELDS`] that holds something.
fn ignored_fields(path: &Path, fields: &Fields) -> Vec<Diagnostic> {
    let mut warnings = Diagnostics::new(path);
    for (name, content) in IGNORED_FIELDS {
        let lines = fields
            .iter()
            .filter(|(key, _)| key.split('.').next() == Some(name))
            .filter(|(_, field)| !matches!(&field.value, Value::Numbers(m) if m.is_empty()))
            .map(|(_, field)| field.line);
        if let Some(line) = lines.min() {
            warnings.add(
                line,
                format!("the {content} in {} are ignored", quote(name)),
                "expect the optimum of the grid without them, or remove the field",
            );
        }
    }
    warnings.into_vec()
}
