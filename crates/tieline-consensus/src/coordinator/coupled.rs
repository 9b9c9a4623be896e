//! The optimality system of the coupled QP.
//!
//! In normalised targets it is `(I − 2C + S) Δt = −r`: `C` has one dense block a region, and `S`
//! swaps each copy with its partner. The QP is convex exactly when half the eigenvalues are
//! negative.

use tieline_nlp::{PivotingLdl, Shifts};

use super::coupling::Coupling;

/// Keeps the system regular where both copies of a quantity are pinned, or both are free. It is
/// the paper's `1/μ`.
const LEAST_SHIFT: f64 = 1e-13;

pub(super) struct CoupledSystem {
    size: usize,
    factors: PivotingLdl,
}

impl CoupledSystem {
    pub fn new(coupling: &Coupling) -> Self {
        let size = coupling.copies.len();
        let blocks = coupling.ranges().flat_map(|range| {
            let first = range.start;
            range.flat_map(move |row| (first..=row).map(move |column| (row, column)))
        });
        let swaps =
            (coupling.copies.iter().enumerate()).flat_map(|(i, copy)| [(i, i), (i, copy.partner)]);
        Self {
            size,
            factors: PivotingLdl::new(size, blocks.chain(swaps)),
        }
    }

    /// Factorises with each region's compliance, and with shifts for each copy: the primal shift
    /// damps the step in `z`, the dual shift that in `λ`. Returns the number of negative
    /// eigenvalues beyond half, or `None` if the system is singular.
    pub fn factor<'a>(
        &mut self,
        compliances: impl Iterator<Item = &'a Vec<f64>>,
        shifts: &[Shifts],
    ) -> Option<i64> {
        let blocks = compliances.flatten().map(|entry| -2.0 * entry);
        let pairs = shifts.iter().flat_map(|shifts| {
            let (primal, dual) = (shifts.primal + LEAST_SHIFT, shifts.dual + LEAST_SHIFT);
            // Each pair's entry is listed from both sides, so each side gives half.
            [1.0 + primal - dual, 0.5 * (1.0 + primal + dual)]
        });
        let negative = self.factors.factor(blocks.chain(pairs))?;
        Some(negative as i64 - (self.size / 2) as i64)
    }

    /// Factorises with `damping` and the least further shift that makes the QP convex. Returns
    /// whether there is one.
    pub fn factor_convex<'a, I: Iterator<Item = &'a Vec<f64>>>(
        &mut self,
        compliances: impl Fn() -> I,
        damping: &[Shifts],
    ) -> bool {
        let mut extra = Shifts::default();
        while extra.primal < 1e6 {
            let add = |own: &Shifts| Shifts {
                primal: own.primal + extra.primal,
                dual: own.dual + extra.dual,
            };
            match self.factor(compliances(), &damping.iter().map(add).collect::<Vec<_>>()) {
                Some(0) => return true,
                Some(1..) => extra.primal = (4.0 * extra.primal).max(1e-5),
                _ => {
                    [extra.primal, extra.dual] =
                        [extra.primal, extra.dual].map(|shift| (10.0 * shift).max(1e-11))
                }
            }
        }
        false
    }

    /// The step that removes `residual`.
    pub fn step(&self, residual: &[f64]) -> Vec<f64> {
        let mut step: Vec<f64> = residual.iter().map(|value| -value).collect();
        if !step.is_empty() {
            self.factors.solve_refined(&mut step);
        }
        step
    }
}
