//! Forms that are valid MATPOWER but that [`Region`](crate::Region) cannot express.

use crate::case::columns::{cost, dcline, generator};
use crate::case::{Case, Row};
use crate::error::Findings;
use crate::region::Line;

/// A dispatchable load whose reactive range is at most this share of its active range has a power
/// factor above 0.9999 at full load. PGLib's case240_pserc has three, meant as plain generators.
const NEGLIGIBLE_REACTIVE_SHARE: f64 = 0.01;

/// Refuses a closed switch. `what` names the branch or the tie.
pub(crate) fn check_line(
    line: &Line,
    what: impl FnOnce() -> String,
    source_line: usize,
    faults: &mut Findings,
) {
    if line.r == 0.0 && line.x == 0.0 {
        faults.add(
            source_line,
            format!(
                "{}: r = x = 0, and closed switches are not modelled",
                what()
            ),
            "give it a small reactance, such as 1e-4 p.u., or join its two buses into one",
        );
    }
}

pub(crate) fn check_dclines(case: &Case, faults: &mut Findings) {
    for row in case.dclines.rows() {
        if row.get(dcline::STATUS) > 0.0 {
            faults.add(
                row.line,
                format!("`dcline` row {}: DC lines are not modelled", row.number),
                "set its status to 0, and enter its flow as a load at each end",
            );
        }
    }
}

/// Checks the costs and the capability curve of a generator in service.
pub(crate) fn check_generator(case: &Case, unit: &Row, faults: &mut Findings) {
    if let Some(row) = case.costs.row(unit.number - 1)
        && row.get(cost::MODEL) == cost::MODEL_PIECEWISE
    {
        faults.add(
            row.line,
            format!(
                "`gencost` row {}: piecewise-linear costs are not modelled",
                row.number
            ),
            "give a polynomial (model 2), or one generator for each segment",
        );
    }
    if let Some(row) = case.costs.row(case.generators.len() + unit.number - 1)
        && row.cells.iter().skip(cost::FIRST_TERM).any(|&c| c != 0.0)
    {
        faults.add(
            row.line,
            format!(
                "`gencost` row {}: costs of reactive power are not modelled",
                row.number
            ),
            "remove the second half of `gencost` to solve without them",
        );
    }
    if curve_cuts_limits(unit) {
        faults.add(
            unit.line,
            format!(
                "`gen` row {}: its capability curve cuts its limits, and curves are not modelled",
                unit.number
            ),
            "set Pc1 and Pc2 to 0, and narrow Qmin and Qmax to what the curve allows",
        );
    }
}

/// Whether a sloped side of the capability curve passes through the box of P and Q limits.
fn curve_cuts_limits(unit: &Row) -> bool {
    let (p1, p2) = (unit.get(generator::PC1), unit.get(generator::PC2));
    let side = |column1, column2, p: f64| {
        let (q1, q2) = (unit.get(column1), unit.get(column2));
        if q1 == q2 {
            q1
        } else {
            q1 + (p - p1) * (q2 - q1) / (p2 - p1)
        }
    };
    let ends = [unit.get(generator::PMIN), unit.get(generator::PMAX)];
    p1 != p2
        && ends.into_iter().any(|p| {
            side(generator::QC1MAX, generator::QC2MAX, p) < unit.get(generator::QMAX)
                || side(generator::QC1MIN, generator::QC2MIN, p) > unit.get(generator::QMIN)
        })
}

/// MATPOWER takes a unit with Pmin < 0 = Pmax for a load of constant power factor, which the one
/// reactive limit that is not 0 sets. If neither is 0, the unit can only be meant as a generator.
pub(crate) fn check_dispatchable_load(unit: &Row, faults: &mut Findings, warnings: &mut Findings) {
    let (pmin, pmax) = (unit.get(generator::PMIN), unit.get(generator::PMAX));
    let (qmin, qmax) = (unit.get(generator::QMIN), unit.get(generator::QMAX));
    let sets_power_factor = (qmin == 0.0) != (qmax == 0.0);
    if !(pmin < 0.0 && pmax == 0.0 && sets_power_factor) {
        return;
    }
    let what = format!("`gen` row {}: a dispatchable load", unit.number);
    if (qmax - qmin) / -pmin <= NEGLIGIBLE_REACTIVE_SHARE {
        warnings.add(
            unit.line,
            format!("{what}, whose Q is left free from {qmin} to {qmax} Mvar and not tied to P"),
            "set Qmin and Qmax to 0 for a power factor of exactly 1",
        );
    } else {
        faults.add(
            unit.line,
            format!("{what} with reactive limits; its constant power factor is not modelled"),
            "set Qmin and Qmax to 0, or Pmax just above 0 to leave Q free within its limits",
        );
    }
}
