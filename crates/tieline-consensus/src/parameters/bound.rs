//! The constants of the lower bound.

pub(crate) struct BoundParameters {
    /// The bound is taken again after this many steps of ADMM.
    pub steps: usize,
    /// It is taken so often at most.
    pub stages: usize,
    /// The weights of `u`, `p` and `q`, in the price scale and the smaller region's power scale.
    pub weights: [f64; 3],
    /// The over-relaxation of a step.
    pub over_relaxation: f64,
    /// Values this close to the last consensus, in those scales, leave nothing to gain.
    pub tolerance: f64,
}

pub(crate) const BOUND: BoundParameters = BoundParameters {
    steps: 10,
    stages: 6,
    weights: [10.0, 2.0, 0.5],
    over_relaxation: 1.6,
    tolerance: 1e-5,
};
