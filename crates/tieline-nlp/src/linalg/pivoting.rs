//! LDLᵀ with numerical pivoting, from the `feral` crate.

use feral::{CscMatrix, FactorStatus, Solver};

use super::SymmetricPattern;

/// A stable factorisation of any symmetric matrix of a fixed pattern.
pub struct PivotingLdl {
    matrix: CscMatrix,
    slots: Vec<usize>,
    solver: Solver,
}

impl PivotingLdl {
    /// Prepares for matrices with these entries, which may repeat and lie in either triangle.
    pub fn new(size: usize, entries: impl Iterator<Item = (usize, usize)>) -> Self {
        let lower: Vec<_> = entries.map(|(a, b)| (a.max(b), a.min(b))).collect();
        let (pattern, slots) = SymmetricPattern::compress(size, &lower);
        let matrix = CscMatrix {
            n: size,
            values: vec![0.0; pattern.rows.len()],
            col_ptr: pattern.starts,
            row_idx: pattern.rows,
        };
        Self {
            matrix,
            slots,
            solver: Solver::new().with_parallel(false),
        }
    }

    /// Factorises the matrix with these values, one an entry; repeated entries add up.
    ///
    /// Returns the number of negative eigenvalues, or `None` if the matrix is singular.
    pub fn factor(&mut self, values: impl IntoIterator<Item = f64>) -> Option<usize> {
        if self.matrix.n == 0 {
            return Some(0);
        }
        self.matrix.values.fill(0.0);
        for (&slot, value) in self.slots.iter().zip(values) {
            self.matrix.values[slot] += value;
        }
        if !self.matrix.values.iter().all(|value| value.is_finite()) {
            return None;
        }
        match self.solver.factor(&self.matrix, None) {
            FactorStatus::Success => {
                let inertia = self.solver.inertia()?;
                (inertia.zero == 0).then_some(inertia.negative)
            }
            _ => None,
        }
    }

    /// Solves in place, with iterative refinement. Without factors, the result is NaN.
    pub fn solve_refined(&self, vector: &mut [f64]) {
        Self::store(self.solver.solve_refined(&self.matrix, vector), vector);
    }

    /// The same without refinement.
    pub fn solve(&self, vector: &mut [f64]) {
        Self::store(self.solver.solve(vector), vector);
    }

    fn store(solution: Result<Vec<f64>, feral::FeralError>, vector: &mut [f64]) {
        match solution {
            Ok(solution) => vector.copy_from_slice(&solution),
            Err(_) => vector.fill(f64::NAN),
        }
    }
}
