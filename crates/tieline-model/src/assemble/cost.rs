//! A cost in the form that the solver takes.

use crate::network::{Cost, CostCurve, segments};

/// Neighbouring segments whose slopes agree to this share are one. Twice the same line would make
/// the solver's constraints dependent.
const SAME_SLOPE_SHARE: f64 = 1e-10;

/// A cost in $/h: a polynomial, constant first, plus the greatest of some lines.
#[derive(Default)]
pub(super) struct WeightedCost {
    pub polynomial: Vec<f64>,
    /// Each line's value at 0 and its slope.
    pub lines: Vec<[f64; 2]>,
}

impl WeightedCost {
    /// A valid cost, times `weight`.
    pub fn of(cost: &Cost, weight: f64) -> Self {
        let mut weighted = Self::default();
        match &cost.curve {
            CostCurve::Polynomial(terms) => {
                weighted.polynomial = terms.iter().map(|term| term * weight).collect();
            }
            CostCurve::PiecewiseLinear(points) => {
                let mut lines = segments(points);
                for line in &mut lines {
                    *line = line.map(|figure| figure * weight);
                }
                lines.dedup_by(|[_, next], [_, slope]| {
                    (*next - *slope).abs() <= SAME_SLOPE_SHARE * slope.abs() && slope.is_finite()
                });
                match lines[..] {
                    [only] => weighted.polynomial = only.to_vec(),
                    _ => weighted.lines = lines,
                }
            }
        }
        weighted
    }

    /// The same cost as a function of minus the output.
    pub fn mirrored(mut self) -> Self {
        let odd_terms = self.polynomial.iter_mut().skip(1).step_by(2);
        for term in odd_terms.chain(self.lines.iter_mut().map(|[_, slope]| slope)) {
            *term = -*term;
        }
        self
    }

    pub fn figures(&self) -> impl Iterator<Item = f64> {
        let lines = self.lines.as_flattened();
        self.polynomial.iter().chain(lines).copied()
    }
}
