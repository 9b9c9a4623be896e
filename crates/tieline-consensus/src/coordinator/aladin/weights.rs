//! Raises the proximal weights where the first guess of them turns out too light.

use nalgebra::DVector;
use tieline_nlp::triangle;

use super::rounds::{Step, Trial};
use crate::coordinator::coupling::{Coupling, combine};
use crate::parameters::ALADIN;

/// Changes the weights, and with them the normalised centres and step.
pub(super) fn adapt(coupling: &mut Coupling, current: &mut Trial, step: &mut Step) {
    let offsets = coupling.offsets(&combine(&current.centres, 1.0, &step.centres));
    let mut factors: Vec<f64> = offsets
        .iter()
        .map(|offset| (offset / ALADIN.largest_offset).clamp(1.0, ALADIN.weight_growth))
        .collect();
    for (range, solution) in coupling.ranges().zip(&current.solutions) {
        if largest_eigenvalue(range.len(), &solution.sensitivity) > ALADIN.largest_sensitivity {
            factors[range].fill(ALADIN.weight_growth);
        }
    }
    coupling.reweigh(&factors, [&mut current.centres, &mut step.centres]);
}

/// An estimate from below by the power method, for a packed lower triangle.
fn largest_eigenvalue(size: usize, matrix: &[f64]) -> f64 {
    const PASSES: usize = 8;
    let mut vector = DVector::from_fn(size, |index, _| triangle::row(matrix, index)[index]);
    for _ in 0..PASSES {
        let Some(unit) = vector.try_normalize(0.0) else {
            return 0.0;
        };
        vector.fill(0.0);
        triangle::add_product(matrix, unit.as_slice(), vector.as_mut_slice());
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
