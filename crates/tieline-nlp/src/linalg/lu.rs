//! Sparse LU with Markowitz's pivoting, from the `feral` crate.

use feral::{LuParams, SparseColMatrix};

/// The factors of a square matrix that need not be symmetric.
pub struct SparseLu(Option<feral::SparseLu>);

impl SparseLu {
    /// Factorises the matrix with these columns, each a list of rows and values. Repeated entries
    /// add up. Returns `None` if it is singular.
    pub fn factor(columns: &[Vec<(usize, f64)>]) -> Option<Self> {
        if columns.is_empty() {
            return Some(Self(None));
        }
        let mut values = columns.iter().flatten();
        values.all(|(_, value)| value.is_finite()).then_some(())?;
        let matrix = SparseColMatrix::from_sparse_columns(columns.len(), columns).ok()?;
        let parameters = LuParams {
            // The right-hand sides are dense.
            hyper_sparse_max_density: 0.0,
            ..LuParams::default()
        };
        let factors = feral::SparseLu::factor_markowitz(&matrix, parameters).ok()?;
        Some(Self(Some(factors)))
    }

    /// Solves in place. If that fails, the result is NaN.
    pub fn solve(&mut self, vector: &mut [f64]) {
        if (self.0.as_mut()).is_some_and(|factors| factors.ftran(vector).is_err()) {
            vector.fill(f64::NAN);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::SparseLu;

    #[test]
    fn a_zero_diagonal_is_solved_and_a_singular_matrix_is_refused() {
        let columns = [vec![(1, 1.0), (1, 1.0)], vec![(0, 4.0), (1, 1.0)]];
        let mut vector = [8.0, 8.0];
        SparseLu::factor(&columns).unwrap().solve(&mut vector);
        assert_eq!(vector, [3.0, 2.0]);
        assert!(SparseLu::factor(&[vec![(0, 1.0)], vec![(0, 2.0)]]).is_none());
    }
}
