//! Iterative refinement by generalised conjugate residuals.

use super::{add_scaled, dot, largest};

/// The residual, relative to solution and right-hand side, at which refinement stops.
const GOAL: f64 = 1e-8;
/// A factorisation that needs more passes than this is not worth keeping.
const MOST_PASSES: usize = 8;

/// Turns an approximate solver into an accurate one. Unlike plain refinement it also converges
/// where the factors are far off in a few directions, as tiny static pivots make them.
#[derive(Default)]
pub(crate) struct Refiner {
    /// The relative residual of the last solve before it was refined.
    pub first_error: f64,
    residual: Vec<f64>,
    /// Corrections, and their orthonormal images under the matrix.
    basis: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Refiner {
    /// Solves `K solution = rhs`, and returns the relative residual.
    pub fn solve(
        &mut self,
        multiply: impl Fn(&[f64], &mut [f64]),
        mut approximate: impl FnMut(&mut [f64]),
        rhs: &[f64],
        solution: &mut [f64],
    ) -> f64 {
        solution.copy_from_slice(rhs);
        let rhs_size = largest(rhs.iter().copied());
        if rhs_size == 0.0 {
            self.first_error = f64::INFINITY;
            return 0.0;
        }
        approximate(solution);
        self.residual.resize(rhs.len(), 0.0);
        multiply(solution, &mut self.residual);
        for (residual, rhs) in self.residual.iter_mut().zip(rhs) {
            *residual = rhs - *residual;
        }
        let relative = |residual: &[f64], solution: &[f64]| {
            let scale = rhs_size + largest(solution.iter().copied()).min(1e6 * rhs_size);
            largest(residual.iter().copied()) / scale
        };
        let mut error = relative(&self.residual, solution);
        self.first_error = error;
        for pass in 0..MOST_PASSES {
            if error <= GOAL || !error.is_finite() {
                break;
            }
            if self.basis.len() == pass {
                self.basis
                    .push((vec![0.0; rhs.len()], vec![0.0; rhs.len()]));
            }
            let (earlier, rest) = self.basis.split_at_mut(pass);
            let (correction, image) = &mut rest[0];
            correction.copy_from_slice(&self.residual);
            approximate(correction);
            multiply(correction, image);
            for (old_correction, old_image) in earlier.iter() {
                let overlap = dot(image, old_image);
                add_scaled(image, -overlap, old_image);
                add_scaled(correction, -overlap, old_correction);
            }
            let inverse_length = dot(image, image).sqrt().recip();
            if !inverse_length.is_normal() {
                break;
            }
            for value in image.iter_mut().chain(correction.iter_mut()) {
                *value *= inverse_length;
            }
            let share = dot(&self.residual, image);
            add_scaled(solution, share, correction);
            add_scaled(&mut self.residual, -share, image);
            error = relative(&self.residual, solution);
        }
        error
    }
}
