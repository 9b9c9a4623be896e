//! Dense LDLᵀ with Bunch and Kaufman's pivoting, from the `faer` crate.

use faer::linalg::solvers::{Lblt, Solve};
use faer::{MatMut, MatRef, Side};

use crate::cores::side_by_side;

/// So many columns keep a core busy for longer than it takes to wake.
const COLUMNS_AT_ONCE: usize = 128;

/// A stable factorisation of a dense symmetric matrix.
pub struct DenseLdl(Lblt<f64>);

impl DenseLdl {
    /// Factorises the lower triangle of a square matrix that is stored column by column.
    ///
    /// Returns the factors and the number of negative eigenvalues, or `None` if it is singular or
    /// has a pivot below `least_pivot`.
    pub fn factor(size: usize, columns: &[f64], least_pivot: f64) -> Option<(Self, usize)> {
        let factors = Lblt::new(
            MatRef::from_column_major_slice(columns, size, size),
            Side::Lower,
        );
        let (diagonal, below) = (factors.B_diag(), factors.B_subdiag());
        let (mut index, mut negative) = (0, 0);
        while index < size {
            // A pivot of two rows is chosen for its large coupling, so it has one eigenvalue of
            // each sign.
            let is_pair = below[index] != 0.0;
            let pivot = if is_pair {
                below[index]
            } else {
                diagonal[index]
            };
            (pivot.is_normal() && pivot.abs() >= least_pivot).then_some(())?;
            negative += usize::from(is_pair || pivot < 0.0);
            index += 1 + usize::from(is_pair);
        }
        Some((Self(factors), negative))
    }

    /// Solves in place, for any number of columns.
    pub fn solve(&self, columns: &mut [f64]) {
        let size = self.0.L().nrows().max(1);
        let shares = columns.chunks_mut(COLUMNS_AT_ONCE * size);
        side_by_side(true, shares, |columns| {
            let count = columns.len() / size;
            (self.0).solve_in_place(MatMut::from_column_major_slice_mut(
                columns,
                self.0.L().nrows(),
                count,
            ));
        });
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_zero_diagonal_is_solved_with_its_inertia() {
        // The eigenvalues are 2, −2 and −3.
        let columns = [0.0, 2.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -3.0];
        let (factors, negative) = super::DenseLdl::factor(3, &columns, 0.0).unwrap();
        let mut vector = [4.0, 2.0, 3.0];
        factors.solve(&mut vector);
        assert_eq!((negative, vector), (2, [1.0, 2.0, -1.0]));
        assert!(super::DenseLdl::factor(2, &[1.0, 1.0, 0.0, 1.0], 0.0).is_none());
        assert!(super::DenseLdl::factor(3, &columns, 2.5).is_none());
    }
}
