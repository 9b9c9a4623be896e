//! How the coupled system is regularised until its QP is convex.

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
    /// Against negative curvature. It grows slowly, since any excess shortens the step.
    pub for_convexity: Growth,
    /// Against a singular matrix. It starts just above rounding.
    pub for_rank: Growth,
    /// Past this, there is no step.
    pub largest: f64,
}

pub(crate) const REGULARISATION: RegularisationParameters = RegularisationParameters {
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
