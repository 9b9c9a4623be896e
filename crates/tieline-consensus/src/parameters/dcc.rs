//! The constants of the distribution-cost correction.

pub(crate) struct DccParameters {
    /// The cap on the iterations, unless the options give one.
    pub most_iterations: usize,
    /// The first L1 penalty, as a share of a quantity's price scale.
    pub penalty_share: f64,
    /// A penalty grows by this factor when its mismatch costs so many times the gap.
    pub penalty_growth: f64,
    /// Each time that so many iterations have not halved the gap, the planes lead one step.
    pub stall_iterations: usize,
    /// In such a step the quadratic models keep this share of their curvature.
    pub curvature_share: f64,
    /// The run ends when the bounds have met so often without the physics holding.
    pub most_failed_checks: usize,

    /// The hub keeps so many of a feeder's latest planes.
    pub most_planes: usize,
    /// The first barrier weight of each attempt at a solve.
    pub first_barriers: [f64; 2],
    /// Newton steps that an attempt gets.
    pub most_newton_steps: usize,

    /// The conic solver's tolerances, in the order in which they are tried.
    pub conic_tolerances: [f64; 2],
    /// The curvature is measured over this share of each quantity's scale.
    pub difference_step: f64,
    /// The least curvature of a model, in penalties per scale.
    pub least_curvature: f64,
    /// The largest, which a kink gets.
    pub largest_curvature: f64,
}

pub(crate) const DCC: DccParameters = DccParameters {
    most_iterations: 200,
    penalty_share: 0.5,
    penalty_growth: 2.0,
    stall_iterations: 3,
    curvature_share: 1e-2,
    most_failed_checks: 40,

    most_planes: 60,
    first_barriers: [1e-3, 1e-1],
    most_newton_steps: 300,

    conic_tolerances: [1e-10, 1e-7],
    difference_step: 3e-3,
    least_curvature: 1e-3,
    largest_curvature: 1e3,
};
