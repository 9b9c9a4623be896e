//! How the coupled system is solved, and regularised until its QP is convex.

pub(crate) struct CoupledParameters {
    /// The regions send their whole sensitivities if none has more coupling variables than this. Up
    /// to there, a message of 4 MB costs about as much as the round trips that it spares.
    pub largest_whole: usize,
    /// Otherwise only those with at most so many do, for which it costs no more than blocks.
    pub largest_small: usize,
    /// A component with more coupling variables than this may be cut into blocks.
    pub largest_block: usize,
    /// A larger component is cut into blocks only if that makes its matrix so many times smaller.
    pub least_saving: usize,
    /// The most products that one solve asks for.
    pub most_products: usize,
    /// The most passes of a solve that needs no product, and so has only rounding to mend.
    pub most_refinements: usize,
    /// After so many steps against negative curvature, the interior-point method drops the blocks,
    pub most_regularised_steps: usize,
    /// unless the regions' square matrices have more entries than this, which take about a second
    /// to factorise.
    pub most_whole_entries: usize,
}

pub(crate) const COUPLED: CoupledParameters = CoupledParameters {
    largest_whole: 1_000,
    largest_small: 100,
    largest_block: 450,
    least_saving: 4,
    most_products: 100,
    most_refinements: 3,
    most_regularised_steps: 20,
    most_whole_entries: 5_000_000,
};

/// A regularisation that is tried again and again, each time larger.
pub(crate) struct Growth {
    first: f64,
    factor: f64,
}

impl Growth {
    pub fn after(&self, last: f64) -> f64 {
        (self.factor * last).max(self.first)
    }
}

pub(crate) struct RegularisationParameters {
    /// Against negative curvature: the share of each variable's own that is made up for. It grows
    /// slowly, since any excess shortens the step,
    pub share: Growth,
    /// up to this.
    pub largest_share: f64,
    /// The factor on the first share that is enough.
    pub margin: f64,
    /// Where none is, the same for all variables.
    pub for_convexity: Growth,
    /// Against a singular matrix. It starts just above rounding.
    pub for_rank: Growth,
    /// Past this, there is no step.
    pub largest: f64,
}

pub(crate) const REGULARISATION: RegularisationParameters = RegularisationParameters {
    share: Growth {
        first: 0.1,
        factor: 2.0,
    },
    largest_share: 6.0,
    margin: 1.5,
    for_convexity: Growth {
        first: 1e-5,
        factor: 4.0,
    },
    for_rank: Growth {
        first: 1e-11,
        factor: 10.0,
    },
    largest: 1e6,
};
