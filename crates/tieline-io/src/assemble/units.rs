//! A region's generators and DC lines, with their costs.

use super::Assembly;
use crate::capability;
use crate::case::Row;
use crate::case::columns::{dcline, generator};
use crate::cost::Cost;
use crate::region::{DcLine, Generator};

impl Assembly<'_> {
    pub(super) fn generators(&mut self) -> Vec<Generator> {
        let case = self.case;
        let (mut generators, mut loose_loads) = (Vec::new(), Vec::new());
        for (index, row) in case.generators.rows().enumerate() {
            let id = row.get(generator::BUS) as u64;
            let in_service = row.get(generator::STATUS) > 0.0 && !self.replaced.contains(&id);
            let Some(&bus) = self.index.get(&id).filter(|_| in_service) else {
                continue;
            };
            if capability::lacks_power_factor(&row) {
                loose_loads.push(row);
            }
            let active = self.cost(case.costs.row(index));
            let mut reactive = self.cost(case.costs.row(case.generators.len() + index));
            if reactive.figures().all(|figure| figure == 0.0) {
                reactive = Cost::default();
            }
            generators.push(Generator {
                row: row.number,
                bus,
                pmin_mw: row.get(generator::PMIN),
                pmax_mw: row.get(generator::PMAX),
                qmin_mvar: row.get(generator::QMIN),
                qmax_mvar: row.get(generator::QMAX),
                cost: active.polynomial,
                cost_lines: active.lines,
                reactive_cost: reactive.polynomial,
                reactive_cost_lines: reactive.lines,
                output_limits: capability::output_limits(&row),
            });
        }
        self.warn_of_loose_loads(&loose_loads);
        if case.costs.is_empty() && !generators.is_empty() {
            self.warnings.add(
                None,
                "the case has no `gencost`, so its generators are free and only losses count",
                "add `gencost` if that is not meant",
            );
        }
        generators
    }

    /// MATPOWER refuses these units. PGLib-OPF has them, and means plain generators.
    fn warn_of_loose_loads(&mut self, rows: &[Row]) {
        let (first, others) = match rows {
            [] => return,
            [only] => (only, String::new()),
            [first, rest @ ..] => (first, format!(" and {} more", rest.len())),
        };
        self.warnings.add(
            first.line,
            format!(
                "`gen` row {}{others}: Pmin < 0 = Pmax as for a dispatchable load, but neither \
                 reactive limit is 0, so Q is free within them",
                first.number
            ),
            "for a constant power factor, set Qmin or Qmax to 0",
        );
    }

    /// As MATPOWER's `toggle_dcline` has them: a limit on the flow holds at the end that sends.
    pub(super) fn dc_lines(&mut self) -> Vec<DcLine> {
        let case = self.case;
        let mut lines = Vec::new();
        for (index, row) in case.dclines.rows().enumerate() {
            let (true, Some(buses)) = (row.get(dcline::STATUS) > 0.0, self.ends(&row)) else {
                continue;
            };
            let [mut from, mut to] = [0, 1].map(|end| Generator {
                row: row.number,
                bus: buses[end],
                pmin_mw: f64::NEG_INFINITY,
                pmax_mw: f64::INFINITY,
                qmin_mvar: row.get(dcline::QMIN[end]),
                qmax_mvar: row.get(dcline::QMAX[end]),
                ..Generator::default()
            });
            match row.get(dcline::PMIN) {
                least if least >= 0.0 => from.pmax_mw = -least,
                least => to.pmin_mw = least,
            }
            match row.get(dcline::PMAX) {
                most if most >= 0.0 => from.pmin_mw = -most,
                most => to.pmax_mw = most,
            }
            let cost = self.cost(case.dcline_costs.row(index)).mirrored();
            (from.cost, from.cost_lines) = (cost.polynomial, cost.lines);
            lines.push(DcLine {
                ends: [from, to],
                loss_mw: row.get(dcline::LOSS0),
                loss_share: row.get(dcline::LOSS1),
            });
        }
        lines
    }

    fn cost(&mut self, row: Option<Row>) -> Cost {
        let Some(row) = row else {
            return Cost::default();
        };
        let cost = Cost::of(&row, self.spec.generation_weight);
        let figures: Vec<_> = cost.figures().collect();
        self.check_range(&row, &figures, "generation_weight");
        cost
    }
}
