//! What holds for the product `W = V_from · conj(V_to)` of two buses, whatever branches join them.
//!
//! The cuts are those of Coffrin, Hijazi and Van Hentenryck, "Strengthening the SDP Relaxation of
//! AC Power Flows with Convex Envelopes, Bound Tightening, and Valid Inequalities" (2017).

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

use num_complex::Complex64;
use tieline_nlp::{ConicProgram, Expression};

use super::node::ConicBus;

/// `W` as a sum of variables with complex factors.
type Product = [(usize, Complex64); 3];

struct Pair {
    ends: [ConicBus; 2],
    product: Product,
    angles: [f64; 2],
}

#[derive(Default)]
pub(super) struct Pairs(BTreeMap<[usize; 2], Pair>);

/// The part of `W` in the direction `angle`.
fn along(product: &Product, angle: f64, scale: f64) -> Expression {
    let turn = Complex64::from_polar(scale, -angle);
    Expression::sum(&product.map(|(variable, factor)| (variable, (factor * turn).re)))
}

impl Pairs {
    /// Adds a branch's `W`. Parallel branches must agree on it, in rows times `scale`.
    pub fn add(
        &mut self,
        program: &mut ConicProgram,
        mut ends: [ConicBus; 2],
        mut product: Product,
        mut angles: [f64; 2],
        scale: f64,
    ) {
        if ends[0].squared > ends[1].squared {
            ends.reverse();
            product = product.map(|(variable, factor)| (variable, factor.conj()));
            angles = [-angles[1], -angles[0]];
        }
        match self.0.entry(ends.map(|node| node.squared)) {
            Entry::Vacant(entry) => {
                entry.insert(Pair {
                    ends,
                    product,
                    angles,
                });
            }
            Entry::Occupied(entry) => {
                let pair = entry.into_mut();
                pair.angles = [pair.angles[0].max(angles[0]), pair.angles[1].min(angles[1])];
                for angle in [0.0, FRAC_PI_2] {
                    let mut row = along(&product, angle, scale);
                    row.terms.extend(along(&pair.product, angle, -scale).terms);
                    program.rows.push((row, 0.0, 0.0));
                }
            }
        }
    }

    /// Adds what follows from the voltage and angle limits. Angles that span more than half a turn
    /// are no convex set, and are left out.
    pub fn limit(&self, program: &mut ConicProgram) {
        for Pair {
            ends,
            product,
            angles: [low, high],
        } in self.0.values()
        {
            if !(0.0..=PI).contains(&(high - low)) {
                continue;
            }
            let mut at_least = |row, level| program.rows.push((row, level, f64::INFINITY));
            at_least(along(product, low + FRAC_PI_2, 1.0), 0.0);
            at_least(along(product, high - FRAC_PI_2, 1.0), 0.0);

            let [from, to] = ends.map(|node| node.band);
            let lengths = [from[0] * to[0], from[1] * to[1]];
            if !lengths[1].is_finite() {
                continue;
            }
            let (middle, spread) = (0.5 * (low + high), 0.5 * (high - low));
            // The box around the sector.
            for side in [0.0, FRAC_PI_2, PI, -FRAC_PI_2] {
                let away = ((middle - side + PI).rem_euclid(TAU) - PI).abs();
                let cosine = (away + spread).min(PI).cos();
                let level = cosine * lengths[usize::from(cosine < 0.0)];
                at_least(along(product, side, 1.0), level);
            }
            // The lifted nonlinear cuts, through the lowest and the highest voltages.
            let (sums, cosine) = ([from[0] + from[1], to[0] + to[1]], spread.cos());
            for k in [0, 1] {
                let mut row = along(product, middle, sums[0] * sums[1]);
                row.terms.extend([
                    (ends[0].squared, -cosine * to[k] * sums[1]),
                    (ends[1].squared, -cosine * from[k] * sums[0]),
                ]);
                at_least(row, cosine * lengths[k] * (lengths[1 - k] - lengths[k]));
            }
        }
    }
}
