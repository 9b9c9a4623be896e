//! The part of the coupled system that belongs to one feeder.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use tieline_nlp::{Regularisation, triangle};

use super::pair_entries;

/// A leaf's block is a pivot, so its eigenvalues are kept this far from 0.
const LEAST_PIVOT: f64 = 1e-8;

/// A small region tied to one other alone. It is eliminated first, which fills in nothing.
pub(super) struct Leaf {
    pub variables: Range<usize>,
    /// Where the variables' partners are in the core.
    pub partners: Vec<usize>,
    /// The inverse of its block, and its entries towards the partners.
    pub inverse: DMatrix<f64>,
    pub links: Vec<f64>,
}

impl Leaf {
    /// Inverts the leaf's block, and returns its number of negative eigenvalues.
    pub fn invert(
        &mut self,
        sensitivity: &[f64],
        regularisation: &[Regularisation],
    ) -> Option<usize> {
        let (own, links): (Vec<f64>, Vec<f64>) =
            regularisation.iter().copied().map(pair_entries).unzip();
        let mut block = DMatrix::from_diagonal(&DVector::from_vec(own));
        triangle::positions(regularisation.len())
            .zip(sensitivity)
            .for_each(|(index, entry)| block[index] -= 2.0 * entry);
        // It reads the lower triangle alone.
        let mut eigen = block.try_symmetric_eigen(f64::EPSILON, 1000)?;
        eigen
            .eigenvalues
            .apply(|value| *value = value.abs().max(LEAST_PIVOT).recip().copysign(*value));
        (self.inverse, self.links) = (eigen.recompose(), links);
        Some(
            eigen
                .eigenvalues
                .iter()
                .filter(|&&value| value < 0.0)
                .count(),
        )
    }
}
