//! Faults in a case's numbers, whatever system it is part of.

mod units;

use std::collections::{BTreeMap, HashMap};

use super::columns::{Layout, branch, bus, cost, dcline, generator};
use super::{Case, Matrix, Row};
use crate::error::Diagnostics;
use crate::line::LineFigures;

/// From here on, neighbouring whole numbers share one `f64`.
const FIRST_INEXACT_ID: f64 = (1_u64 << 53) as f64;

pub(super) fn bus_id(cell: f64) -> Option<u64> {
    ((0.0..FIRST_INEXACT_ID).contains(&cell) && cell.fract() == 0.0).then_some(cell as u64)
}

/// The row of each bus id. Rows with other faults count, so that they cause no further diagnostics.
pub(super) fn index_buses(buses: &Matrix, faults: &mut Diagnostics) -> HashMap<u64, usize> {
    let mut rows = HashMap::with_capacity(buses.len());
    for (index, row) in buses.rows().enumerate() {
        let cell = row.get(bus::ID);
        let Some(id) = bus_id(cell) else {
            if !cell.is_nan() {
                faults.add(
                    row.line,
                    format!("the bus id {cell:?} is not a whole number from 0 to 2^53 - 1"),
                    "renumber the bus",
                );
            }
            continue;
        };
        let first = *rows.entry(id).or_insert(index);
        if let Some(first) = buses.row(first).filter(|_| first != index) {
            faults.add(
                row.line,
                format!("duplicate bus id {id}, first used at line {}", first.line),
                "give each bus an id of its own",
            );
        }
    }
    rows
}

pub(super) fn check(case: &Case, faults: &mut Diagnostics) {
    let is_isolated = |row: Row| row.get(bus::TYPE) == bus::TYPE_ISOLATED;
    if case.buses.rows().all(is_isolated) {
        faults.add(
            case.buses.row(0).map(|row| row.line),
            "the case has no bus in service",
            "give `bus` a row whose type is not 4",
        );
    }
    let mut each = |matrix, layout, check: fn(&mut RowCheck)| {
        let width = usual_width(matrix);
        for row in matrix.rows() {
            let mut this = RowCheck {
                case,
                layout,
                row,
                faults,
            };
            if this.is_whole(width) {
                check(&mut this);
            }
        }
    };
    each(&case.buses, &bus::LAYOUT, check_bus);
    each(&case.generators, &generator::LAYOUT, units::check_generator);
    each(&case.branches, &branch::LAYOUT, check_branch);
    each(&case.costs, &cost::LAYOUT, units::check_generator_cost);
    each(&case.dclines, &dcline::LAYOUT, units::check_dcline);
    each(
        &case.dcline_costs,
        &dcline::COST_LAYOUT,
        units::check_dcline_cost,
    );

    let (costs, generators) = (case.costs.len(), case.generators.len());
    if ![0, generators, 2 * generators].contains(&costs) {
        faults.add(
            case.costs.row(0).map(|row| row.line),
            format!("`gencost` has {costs} rows, but `gen` has {generators}"),
            "give each generator one row of costs, those out of service too",
        );
    }
    let (costs, lines) = (case.dcline_costs.len(), case.dclines.len());
    if ![0, lines].contains(&costs) {
        faults.add(
            case.dcline_costs.row(0).map(|row| row.line),
            format!("`dclinecost` has {costs} rows, but `dcline` has {lines}"),
            "give each DC line one row of costs, those out of service too",
        );
    }
}

/// The commonest length of a row, so that the odd row is blamed and not its neighbours.
fn usual_width(matrix: &Matrix) -> usize {
    let mut counts = BTreeMap::<usize, usize>::new();
    for row in matrix.rows() {
        *counts.entry(row.cells.len()).or_default() += 1;
    }
    let commonest = counts.into_iter().max_by_key(|&(_, count)| count);
    commonest.map_or(0, |(width, _)| width)
}

struct RowCheck<'a, 'f> {
    case: &'a Case,
    layout: &'a Layout,
    row: Row<'a>,
    faults: &'a mut Diagnostics<'f>,
}

impl RowCheck<'_, '_> {
    fn fault(&mut self, cause: &str, remedy: &str) {
        let cause = format!("`{}` row {}: {cause}", self.layout.field, self.row.number);
        self.faults.add(self.row.line, cause, remedy);
    }

    fn has_columns(&mut self, required: usize) -> bool {
        let width = self.row.cells.len();
        if width < required {
            let titles: Vec<_> = (0..required).map(|c| self.layout.title(c)).collect();
            self.fault(
                &format!("too short, with {width} of the {required} columns needed"),
                &format!("give {}", titles.join(", ")),
            );
        }
        width >= required
    }

    /// Whether the row has all its columns, and a number in each.
    fn is_whole(&mut self, usual_width: usize) -> bool {
        let (width, required) = (self.row.cells.len(), self.layout.required);
        if !self.has_columns(required) {
            return false;
        }
        if width != usual_width && usual_width >= required {
            self.fault(
                &format!("{width} columns, where other rows have {usual_width}"),
                "give all rows the same columns; look for a missing cell or a decimal comma",
            );
        } else if let Some(column) = self.row.cells.iter().position(|cell| cell.is_nan()) {
            let title = self.layout.title(column);
            self.fault(&format!("{title} is NaN"), "give a number");
        } else {
            return true;
        }
        false
    }

    fn finite(&mut self, columns: impl IntoIterator<Item = usize>) {
        for column in columns {
            if self.row.get(column).is_infinite() {
                let title = self.layout.title(column);
                self.fault(&format!("{title} is infinite"), "give a finite number");
            }
        }
    }

    /// Checks that some finite value lies between two limits.
    fn ordered(&mut self, low_column: usize, high_column: usize) {
        let (low, high) = (self.row.get(low_column), self.row.get(high_column));
        if low > high || (low == high && low.is_infinite()) {
            let [low_title, high_title] = [low_column, high_column].map(|c| self.layout.title(c));
            let relation = if low > high { "is above" } else { "equals" };
            let [first, second] = if low_column < high_column {
                [&low_title, &high_title]
            } else {
                [&high_title, &low_title]
            };
            self.fault(
                &format!("{low_title} {low} {relation} {high_title} {high}"),
                &format!("mend the limits; {first} comes before {second} in the row"),
            );
        }
    }

    /// Checks the buses in the first two columns, and says whether both are in service.
    fn joins_live_buses(&mut self) -> bool {
        let ends = [branch::FROM, branch::TO].map(|end| self.bus_is_live(end));
        let from = self.row.get(branch::FROM);
        if ends == [true; 2] && from == self.row.get(branch::TO) {
            self.fault(
                &format!("both ends are at bus {from}"),
                "mend one end, or set the status to 0",
            );
        }
        ends == [true; 2]
    }

    /// Checks that the bus named in `column` exists, and says whether it is in service.
    fn bus_is_live(&mut self, column: usize) -> bool {
        let cell = self.row.get(column);
        match bus_id(cell).and_then(|id| self.case.bus(id)) {
            Some(row) => row.get(bus::TYPE) != bus::TYPE_ISOLATED,
            None => {
                self.fault(
                    &format!("there is no bus {cell}"),
                    "name a bus from the first column of `bus`",
                );
                false
            }
        }
    }
}

fn check_bus(this: &mut RowCheck) {
    let kind = this.row.get(bus::TYPE);
    if ![1.0, 2.0, bus::TYPE_REFERENCE, bus::TYPE_ISOLATED].contains(&kind) {
        this.fault(
            &format!("{kind} is not a bus type"),
            "give 1 (load), 2 (generator), 3 (reference) or 4 (isolated)",
        );
    }
    if kind == bus::TYPE_ISOLATED {
        return;
    }
    this.finite([bus::PD, bus::QD, bus::GS, bus::BS, bus::VMAX, bus::VMIN]);
    this.ordered(bus::VMIN, bus::VMAX);
    let (vmin, vmax) = (this.row.get(bus::VMIN), this.row.get(bus::VMAX));
    if vmin <= vmax && (vmin < 0.0 || vmax == 0.0) {
        this.fault(
            &format!("{vmin} to {vmax} is not a band of voltage magnitudes"),
            "give Vmax and Vmin in per unit, such as 1.1 and 0.9",
        );
    }
}

fn check_branch(this: &mut RowCheck) {
    let row = this.row;
    if row.cells.len() == branch::ANGMAX {
        this.fault(
            "angmin is there without angmax",
            "give both angle limits or neither",
        );
        return;
    }
    if row.get(branch::STATUS) <= 0.0 {
        this.bus_is_live(branch::FROM);
        this.bus_is_live(branch::TO);
        return;
    }
    if !this.joins_live_buses() {
        return;
    }
    this.finite([
        branch::R,
        branch::X,
        branch::B,
        branch::RATIO,
        branch::SHIFT,
    ]);
    let figures = LineFigures::of_branch(&row);
    for (cause, remedy) in figures.faults() {
        this.fault(&cause, remedy);
    }
    let what = || format!("`branch` row {}", row.number);
    crate::line::check_switch(&figures.to_line(1.0), what, row.line, this.faults);
}
