//! What ties a unit's reactive output to its active output, as in MATPOWER's `makeApq` and
//! `makeAvl`.

use crate::case::Row;
use crate::case::columns::generator::{
    PC1, PC2, PMAX, PMIN, QC1MAX, QC1MIN, QC2MAX, QC2MIN, QMAX, QMIN,
};
use crate::region::OutputLimit;

/// The limits of a sound row of `gen`, beyond its box of P and Q.
pub(crate) fn output_limits(unit: &Row) -> Vec<OutputLimit> {
    let upper = curve_side(unit, [QC1MAX, QC2MAX, QMAX], 1.0);
    let lower = curve_side(unit, [QC1MIN, QC2MIN, QMIN], -1.0);
    let power_factor = full_load_mvar(unit).map(|mvar| {
        let [p, q] = unit_length([mvar, -unit.get(PMIN)]);
        OutputLimit {
            p,
            q,
            lower: 0.0,
            upper: 0.0,
        }
    });
    [upper, lower, power_factor].into_iter().flatten().collect()
}

/// The reactive output at Pmin of a dispatchable load, if that is not 0. It sets the power factor.
pub(crate) fn full_load_mvar(unit: &Row) -> Option<f64> {
    let (qmin, qmax) = (unit.get(QMIN), unit.get(QMAX));
    (only_draws(unit) && (qmin == 0.0) != (qmax == 0.0)).then_some(qmin + qmax)
}

/// Whether a unit has a load's active limits, and reactive limits that give no power factor.
pub(crate) fn lacks_power_factor(unit: &Row) -> bool {
    only_draws(unit) && unit.get(QMIN) != 0.0 && unit.get(QMAX) != 0.0
}

fn only_draws(unit: &Row) -> bool {
    unit.get(PMIN) < 0.0 && unit.get(PMAX) == 0.0
}

/// The upper (`sign` 1) or lower (-1) side of the capability curve, if it cuts the box. The columns
/// hold the side's Q at Pc1 and at Pc2, and the box's.
fn curve_side(unit: &Row, columns: [usize; 3], sign: f64) -> Option<OutputLimit> {
    let (p1, p2) = (unit.get(PC1), unit.get(PC2));
    let [q1, q2, q_box] = columns.map(|column| unit.get(column));
    let cuts_at = |p: f64| {
        let rise = if q1 == q2 { 0.0 } else { (p - p1) * (q2 - q1) };
        sign * (q1 + rise / (p2 - p1)) < sign * q_box
    };
    (p1 < p2 && (cuts_at(unit.get(PMIN)) || cuts_at(unit.get(PMAX)))).then(|| {
        let [p, q] = unit_length([sign * (q1 - q2), sign * (p2 - p1)]);
        OutputLimit {
            p,
            q,
            lower: f64::NEG_INFINITY,
            upper: p * p1 + q * q1,
        }
    })
}

fn unit_length([p, q]: [f64; 2]) -> [f64; 2] {
    let length = p.hypot(q);
    [p / length, q / length]
}
