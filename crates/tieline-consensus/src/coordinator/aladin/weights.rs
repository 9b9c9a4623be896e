//! Raises the proximal weights where the first guess of them turns out too light.

use nalgebra::{DMatrixView, DVector};

use super::rounds::{Stride, Trial};
use crate::coordinator::coupling::{Coupling, combine};

/// A convex region's sensitivity has no eigenvalue above 1. Above this, its negative curvature
/// takes more than half of the proximal term, and its local problem is about to lose its minimum.
const LARGEST_SENSITIVITY: f64 = 2.0;
/// A weight grows until its multiplier would move the quantity by at most this many of its scales.
const LARGEST_PULL: f64 = 1.5;
/// The most that a weight grows in one iteration.
const GROWTH: f64 = 3.0;

/// Changes the weights, and with them the normalised centres and step.
pub(super) fn adapt(coupling: &mut Coupling, current: &mut Trial, stride: &mut Stride) {
    let pulls = coupling.pulls(&combine(&current.centres, 1.0, &stride.step));
    let mut factors: Vec<f64> = pulls
        .iter()
        .map(|pull| (pull / LARGEST_PULL).clamp(1.0, GROWTH))
        .collect();
    for (range, solution) in coupling.ranges().zip(&current.solutions) {
        if largest_eigenvalue(range.len(), &solution.sensitivity) > LARGEST_SENSITIVITY {
            factors[range].fill(GROWTH);
        }
    }
    coupling.reweigh(&factors, [&mut current.centres, &mut stride.step]);
}

/// An estimate from below by the power method, for a lower triangle given row by row.
fn largest_eigenvalue(size: usize, triangle: &[f64]) -> f64 {
    const PASSES: usize = 8;
    let row = |index: usize| &triangle[index * (index + 1) / 2..][..=index];
    let mut vector = DVector::from_fn(size, |index, _| row(index)[index]);
    for _ in 0..PASSES {
        let Some(unit) = vector.try_normalize(0.0) else {
            return 0.0;
        };
        for index in 0..size {
            let entries = DMatrixView::from_slice(&row(index)[..index], index, 1);
            vector[index] =
                entries.column(0).dot(&unit.rows(0, index)) + row(index)[index] * unit[index];
            vector
                .rows_mut(0, index)
                .axpy(unit[index], &entries.column(0), 1.0);
        }
    }
    vector.norm()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_power_method_finds_the_largest_eigenvalue() {
        // [[2, 1, 0], [1, 2, 0], [0, 0, 0.5]] has the eigenvalues 3, 1 and 0.5.
        let found = super::largest_eigenvalue(3, &[2.0, 1.0, 2.0, 0.0, 0.0, 0.5]);
        assert!((found - 3.0).abs() < 1e-9, "{found}");
        assert_eq!(super::largest_eigenvalue(0, &[]), 0.0);
    }
}
