//! The Newton system `[H + D, Jᵀ; J, −E]` with diagonal `D` and `E`.
//!
//! The fast path condenses the inequality rows into `H`, regularises a little, factorises in a
//! fixed order and refines against the true system. Where that fails its residual check, the whole
//! system goes to a factorisation that pivots.

mod condensed;
mod inverse;

use crate::linalg::{PivotingLdl, Refiner};
use crate::problem::{Derivatives, Structure};
use condensed::Condensed;
pub(crate) use inverse::Inverse;

/// A relative residual above this discredits the factors.
const ACCEPTABLE_RESIDUAL: f64 = 1e-7;

/// Factors whose first solve had a residual below this serve predictions without refinement.
const TRUSTED_RESIDUAL: f64 = 1e-7;

/// The values of the Newton matrix.
pub(crate) struct Matrix {
    /// `J` and `H`, with the columns of fixed variables zeroed.
    pub derivatives: Derivatives,
    /// `D`, then `E`.
    pub diagonal: Vec<f64>,
}

impl Matrix {
    fn multiply(&self, structure: &Structure, vector: &[f64], out: &mut [f64]) {
        let (x, y) = vector.split_at(structure.variables.len());
        let (out_x, out_y) = out.split_at_mut(x.len());
        let (primal, dual) = self.diagonal.split_at(x.len());
        for ((out, x), diagonal) in out_x.iter_mut().zip(x).zip(primal) {
            *out = diagonal * x;
        }
        self.derivatives.add_hessian_times(structure, x, out_x);
        for (row, out) in out_y.iter_mut().enumerate() {
            let entries = structure.entries(row);
            let columns = &structure.columns[entries.clone()];
            let mut sum = -dual[row] * y[row];
            for (&column, &value) in columns.iter().zip(&self.derivatives.jacobian[entries]) {
                sum += value * x[column];
                out_x[column] += value * y[row];
            }
            *out = sum;
        }
    }
}

/// The Newton system of one problem, analysed once.
pub(crate) struct Kkt {
    pub matrix: Matrix,
    /// Each variable's steepest Jacobian entry at the start, at least 1.
    pub steepness: Vec<f64>,

    condensed: Option<Condensed>,
    pivoting: Option<PivotingLdl>,
    /// Whether the current factors are those of `pivoting`.
    pivots: bool,
    refiner: Refiner,
    /// Whether the first solve on the current static factors was good even before refinement.
    trusted: Option<bool>,
    /// Whether they have given blocks of the inverse that need no refinement.
    gives_inverse: bool,
}

impl Kkt {
    pub fn new(structure: &Structure) -> Self {
        Self {
            matrix: Matrix {
                derivatives: Derivatives::new(structure),
                diagonal: vec![0.0; structure.variables.len() + structure.rows.len()],
            },
            steepness: vec![1.0; structure.variables.len()],
            condensed: Condensed::new(structure),
            pivoting: None,
            pivots: false,
            refiner: Refiner::default(),
            trusted: None,
            gives_inverse: false,
        }
    }

    /// Factorises [`Self::matrix`]. Returns its number of negative eigenvalues, or `None` if it
    /// is singular.
    pub fn factor(&mut self, structure: &Structure) -> Option<usize> {
        (self.pivots, self.trusted, self.gives_inverse) = (false, None, false);
        let condensed = self.condensed.as_mut();
        condensed
            .and_then(|condensed| condensed.factor(structure, &self.matrix, &self.steepness))
            .or_else(|| self.factor_with_pivoting(structure))
    }

    /// Whether the current factors are the best to be had.
    pub fn pivots(&self) -> bool {
        self.pivots
    }

    pub fn factor_with_pivoting(&mut self, structure: &Structure) -> Option<usize> {
        tracing::trace!("static pivots failed");
        let (n, size) = (structure.variables.len(), self.matrix.diagonal.len());
        (self.pivots, self.trusted, self.gives_inverse) = (true, Some(false), false);
        let pivoting = self.pivoting.get_or_insert_with(|| {
            let jacobian = (0..size - n).flat_map(|row| {
                let columns = &structure.columns[structure.entries(row)];
                columns.iter().map(move |&column| (n + row, column))
            });
            let diagonal = (0..size).map(|node| (node, node));
            PivotingLdl::new(
                size,
                diagonal
                    .chain(structure.hessian.iter().copied())
                    .chain(jacobian),
            )
        });
        let (primal, dual) = self.matrix.diagonal.split_at(n);
        let Derivatives {
            hessian, jacobian, ..
        } = &self.matrix.derivatives;
        let diagonal = primal
            .iter()
            .copied()
            .chain(dual.iter().map(|value| -value));
        pivoting.factor(diagonal.chain(hessian.iter().chain(jacobian).copied()))
    }

    /// Solves on the current factors, and returns whether the solution is accurate.
    pub fn solve(&mut self, structure: &Structure, rhs: &[f64], solution: &mut [f64]) -> bool {
        let matrix = &self.matrix;
        let approximate = |vector: &mut [f64]| match (&self.pivoting, &mut self.condensed) {
            (Some(pivoting), _) if self.pivots => pivoting.solve(vector),
            (_, Some(condensed)) => condensed.solve(structure, matrix, vector),
            _ => vector.fill(f64::NAN),
        };
        let multiply = |vector: &[f64], out: &mut [f64]| matrix.multiply(structure, vector, out);
        let error = self.refiner.solve(multiply, approximate, rhs, solution);
        self.trusted
            .get_or_insert(self.refiner.first_error <= TRUSTED_RESIDUAL);
        error <= ACCEPTABLE_RESIDUAL
    }

    /// Solves for a prediction, which needs few digits: without refinement, if the factors are
    /// trusted.
    pub fn solve_roughly(
        &mut self,
        structure: &Structure,
        rhs: &[f64],
        solution: &mut [f64],
    ) -> bool {
        let (Some(true), Some(condensed)) = (self.trusted, &mut self.condensed) else {
            return self.solve(structure, rhs, solution);
        };
        solution.copy_from_slice(rhs);
        condensed.solve(structure, &self.matrix, solution);
        true
    }
}
