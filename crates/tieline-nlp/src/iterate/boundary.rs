//! The variables that a problem shares with others, and the proximal term on them.

use super::Iterate;
use crate::kkt::Inverse;
use crate::linalg::Blocks;
use crate::problem::Problem;

/// The term `½ Σ weight · (x[variable] − centre)²`.
#[derive(Default)]
pub(super) struct Boundary {
    pub variables: Vec<usize>,
    pub weights: Vec<f64>,
    pub centres: Vec<f64>,
    /// Whether the term only carries the multipliers `weight · (x − centre)` of constraints that
    /// the caller enforces. It then stays out of the merit, and stays on during restoration.
    pub constrained: bool,
    /// How the centres move along the direction.
    pub centre_step: Vec<f64>,
}

impl Boundary {
    /// Each variable with its weight and its distance from the centre.
    pub fn terms<'a>(&'a self, w: &'a [f64]) -> impl Iterator<Item = (usize, f64, f64)> + 'a {
        (self.variables.iter().zip(&self.weights).zip(&self.centres))
            .map(|((&variable, &weight), centre)| (variable, weight, w[variable] - centre))
    }

    pub fn pick(&self, w: &[f64]) -> Vec<f64> {
        self.variables.iter().map(|&variable| w[variable]).collect()
    }

    /// Adds to a right-hand side what a move of the centres by `step` does.
    pub fn add_pull(&self, step: &[f64], rhs: &mut [f64]) {
        for ((&variable, weight), step) in self.variables.iter().zip(&self.weights).zip(step) {
            rhs[variable] += weight * step;
        }
    }
}

impl<P: Problem> Iterate<P> {
    /// Adds `½ Σ weight · (x[variable] − centre)²` to the objective, in place of an earlier term.
    ///
    /// With `constrained`, the caller ties these variables to others by linear constraints whose
    /// multipliers are `weight · (x − centre)`, and moves the centres through [`Self::aim`].
    pub fn set_boundary(
        &mut self,
        variables: &[usize],
        weights: &[f64],
        centres: &[f64],
        constrained: bool,
    ) {
        // Nothing pulls a fixed variable.
        let is_free = |variable| self.form.fixed.binary_search(variable).is_err();
        let weights = variables
            .iter()
            .zip(weights)
            .map(|(v, &weight)| if is_free(v) { weight } else { 0.0 });
        self.form.boundary = Boundary {
            variables: variables.to_vec(),
            weights: weights.collect(),
            centres: centres.to_vec(),
            constrained,
            centre_step: Vec::new(),
        };
    }

    /// The boundary variables at the current point.
    pub fn boundary_values(&self) -> Vec<f64> {
        self.form.boundary.pick(&self.point.w)
    }

    /// The change of the boundary variables along the direction.
    pub fn boundary_step(&self) -> Vec<f64> {
        self.form.boundary.pick(&self.direction.w)
    }

    /// Blocks of `√R (dy/dt) √R⁻¹` on the last factors, where `y` is the boundary, `t` its centres
    /// and `R` its weights.
    pub fn sensitivity(&mut self, blocks: &Blocks) -> Vec<f64> {
        self.inverse().blocks(blocks)
    }

    /// That whole matrix times `vector`.
    pub fn sensitivity_times(&mut self, vector: &[f64]) -> Vec<f64> {
        self.inverse().times(vector)
    }

    fn inverse(&mut self) -> Inverse<'_> {
        let boundary = &self.form.boundary;
        Inverse {
            kkt: &mut self.kkt,
            structure: self.form.problem.structure(),
            variables: &boundary.variables,
            scales: Vec::from_iter(boundary.weights.iter().map(|weight| weight.sqrt())),
        }
    }
}
