//! What ties a unit's reactive output to its active output, as linear limits.

use crate::network::Generator;
use crate::region::OutputLimit;

/// The limits of a valid generator, beyond its box of P and Q.
pub(super) fn output_limits(unit: &Generator) -> Vec<OutputLimit> {
    let sides = unit.capability.iter().flat_map(|curve| {
        [
            curve_side(unit, curve.p_mw, curve.qmax_mvar, unit.qmax_mvar, 1.0),
            curve_side(unit, curve.p_mw, curve.qmin_mvar, unit.qmin_mvar, -1.0),
        ]
    });
    let power_factor = unit.power_factor.map(|output| {
        let [p, q] = unit_length([output.q_mvar, -output.p_mw]);
        OutputLimit {
            p,
            q,
            lower: 0.0,
            upper: 0.0,
        }
    });
    sides.chain([power_factor]).flatten().collect()
}

/// The upper (`sign` 1) or lower (-1) side of a capability curve, which runs through two points, if
/// it cuts the box's side at `q_box`.
fn curve_side(
    unit: &Generator,
    [p1, p2]: [f64; 2],
    [q1, q2]: [f64; 2],
    q_box: f64,
    sign: f64,
) -> Option<OutputLimit> {
    let cuts_at = |p: f64| {
        let rise = if q1 == q2 { 0.0 } else { (p - p1) * (q2 - q1) };
        sign * (q1 + rise / (p2 - p1)) < sign * q_box
    };
    (p1 < p2 && (cuts_at(unit.pmin_mw) || cuts_at(unit.pmax_mw))).then(|| {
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
