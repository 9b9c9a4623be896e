//! Inertia correction: the regularisation that makes a part of the coupled QP convex.
//!
//! Negative curvature mostly comes from a few regions in a few periods, where losses earn money. A
//! shift of the whole diagonal would hold back all the others. So each variable is shifted in
//! proportion to the negative curvature that its two regions have along it.

use std::collections::HashMap;

use tieline_nlp::{Regularisation, triangle};

use super::Pair;
use super::factors::Factors;
use crate::parameters::REGULARISATION;

/// What all parts are factorised from.
pub(super) struct Values<'a> {
    pub sensitivities: &'a [Vec<f64>],
    pub damping: &'a [Regularisation],
    pub partners: &'a [usize],
}

impl Factors {
    /// Factorises with the damping and what more it takes, and writes that to its own `pairs`.
    /// Returns whether the QP was convex as it is, or `None` if nothing makes it so.
    pub(super) fn factor_convex(&mut self, values: &Values, pairs: &mut [Pair]) -> Option<bool> {
        let mut concavity = HashMap::new();
        let (mut share, mut extra) = (0.0, Regularisation::default());
        // Just enough would leave the matrix nearly singular, and the step without bound.
        let mut has_margin = true;
        while extra.primal < REGULARISATION.largest {
            for &variable in self.blocks.iter().flat_map(|block| &block.variables) {
                let Regularisation { primal, dual } = values.damping[variable];
                pairs[variable] = Pair::new(Regularisation {
                    primal: primal
                        + extra.primal
                        + share * concavity.get(&variable).unwrap_or(&0.0),
                    dual: dual + extra.dual,
                });
            }
            match self.factor(values.sensitivities, pairs) {
                Some(0) if has_margin => return Some(share == 0.0),
                Some(0) => (share, has_margin) = (REGULARISATION.margin * share, true),
                Some(1..) if share < REGULARISATION.largest_share => {
                    if concavity.is_empty() {
                        concavity = self.concavity(values);
                    }
                    (share, has_margin) = (REGULARISATION.share.after(share), false);
                }
                Some(1..) => extra.primal = REGULARISATION.for_convexity.after(extra.primal),
                _ => {
                    [extra.primal, extra.dual] =
                        [extra.primal, extra.dual].map(|part| REGULARISATION.for_rank.after(part));
                }
            }
        }
        None
    }

    /// For each variable, the diagonal of the negative part of its two regions' reduced Hessians. A
    /// sensitivity's eigenvalue `c` stands for the curvature `1 / c − 1`.
    fn concavity(&self, values: &Values) -> HashMap<usize, f64> {
        let mut sums = HashMap::new();
        for block in &self.blocks {
            let own = Vec::from_iter(block.sensitivity(values.sensitivities));
            let diagonal =
                triangle::diagonal_of(block.variables.len(), &own, |c| 1.0 - 1.0 / c.max(1.0));
            for (&variable, value) in block.variables.iter().zip(diagonal) {
                for at in [variable, values.partners[variable]] {
                    *sums.entry(at).or_default() += value;
                }
            }
        }
        sums
    }
}
