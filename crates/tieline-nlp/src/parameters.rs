//! The constants of the interior-point method. Greek symbols are those of Wächter and Biegler
//! (2006).

/// The constants of the interior-point method. None depends on the problem.
pub(crate) struct InteriorPointParameters {
    /// Bounds are widened by this share, so that a feasible set without interior gets one.
    pub bound_relaxation: f64,
    /// `κ_1`: a cold start keeps this share of a bound's size, or of the range, away from it.
    pub bound_push: f64,
    /// A narrow range must not start with a multiplier far above the problem's prices.
    pub largest_first_multiplier: f64,
    /// `κ_Σ`: how far a product of slack and multiplier may stray from the barrier weight.
    pub product_range: f64,
    /// The dual error of a variable whose column is steeper than this is scaled down to match.
    pub steep_column: f64,
    /// `s_max`: multipliers above this size scale the dual error down.
    pub large_multiplier: f64,

    /// `κ_ε`: a barrier problem is solved when its error is at most this many times its weight.
    pub barrier_accuracy: f64,
    /// `κ_μ`: the barrier weight falls to this share of itself,
    pub barrier_share: f64,
    /// `θ_μ`: or to this power of itself if that is less.
    pub barrier_power: f64,
    /// At the end, each product of slack and multiplier is within this share of the barrier weight.
    pub centrality: f64,
    /// Rounding can keep the error above the tolerance for ever. An error within this factor of the
    /// tolerance is acceptable,
    pub acceptable_factor: f64,
    /// once it has lasted for so many steps.
    pub acceptable_steps: usize,

    /// `δ_w^0`: the first regularisation of a Hessian that has needed none so far.
    pub first_regularisation: f64,
    /// `κ̄_w^+`: the factor by which that one grows until the inertia is right.
    pub first_regularisation_growth: f64,
    /// `κ_w^+`: the same factor in later steps.
    pub regularisation_growth: f64,
    /// `1 / κ_w^−`: a later step starts from the last regularisation over this.
    pub regularisation_decrease: f64,
    /// Up to this, it makes up for rounding in a flat direction, and not for negative curvature.
    pub rounding_regularisation: f64,
    /// Full steps on a Hessian that was made convex converge only linearly. After so many, one step
    /// keeps the true Hessian.
    pub most_convexified_steps: usize,
    /// `δ_w^min`.
    pub least_regularisation: f64,
    /// `δ_w^max`: past this, there is no step.
    pub largest_regularisation: f64,
    /// `δ̄_c`: a singular matrix gets this times the barrier weight's fourth root on its rows.
    pub dual_regularisation: f64,
    /// Always on the rows' diagonal, so that dependent rows leave the matrix regular.
    pub least_dual_regularisation: f64,

    /// `γ_θ`: the share by which a step must lower the violation.
    pub violation_margin: f64,
    /// `γ_φ`: the same for the objective, relative to the violation.
    pub objective_margin: f64,
    /// `η_φ`: the share of the predicted descent that Armijo's rule asks for.
    pub armijo_share: f64,
    /// `s_θ` of the switching condition.
    pub switch_violation_power: f64,
    /// `s_φ` of the switching condition.
    pub switch_slope_power: f64,
    /// The most second-order corrections of one step.
    pub most_corrections: usize,
    /// Old entries of the filter can pin the method to short steps; so many in a row drop them.
    pub filter_reset_steps: usize,

    /// The most centrality correctors of one direction (Gondzio, 1996),
    pub most_correctors: usize,
    /// which gets none if its steps are this long.
    pub long_step: f64,
    /// A corrector aims at a step that is half as long again, and longer by this,
    pub corrector_gain: f64,
    /// with no product of slack and multiplier below this share of the barrier weight.
    pub least_product: f64,
    /// It is kept if the steps grow by this factor.
    pub least_corrector_gain: f64,

    /// A step below this is very short.
    pub short_step: f64,
    /// After so many very short steps in a row, far from feasible, the barrier is too weak for the
    /// problem's prices, and is raised tenfold. That happens only in a run that may also restore,
    pub short_steps_to_raise: usize,
    /// and only so often.
    pub most_raises: usize,
    /// After so many the point is jammed against its bounds, and restoration starts.
    pub short_steps_to_restore: usize,
    /// The same for a point that is all but feasible.
    pub feasible_short_steps_to_restore: usize,
    /// Restoration ends when the violation has fallen to this share of what it was, and of what the
    /// last restoration left.
    pub restored_share: f64,
    /// Any but the first restoration must also get the worst violation below this.
    pub restored_violation: f64,
    /// Restoration starts too when so many steps at one barrier weight have neither halved the
    /// violation nor lowered the objective.
    pub steps_without_progress: usize,
    /// An elastic problem goes no further at its barrier weight when steps of this length in all
    pub creeping_length: f64,
    /// have left more than this share of the violation.
    pub creeping_share: f64,
    /// An elastic problem that stalls at this barrier weight or below shows infeasibility,
    pub verdict_barrier: f64,
    /// if the worst violation is so many times that weight and its own error.
    pub verdict_margin: f64,
    /// Relative to its own size, a row's error may be so many times the tolerance.
    pub small_row_factor: f64,
    /// The barrier weight at which the elastic problem counts as solved.
    pub restoration_barrier: f64,
    /// So often in a run, a restoration that stalls starts again from a well-centred point.
    pub most_recentrings: usize,

    /// A warm start is the last point that the solve before it had at this barrier weight or above.
    pub least_warm_barrier: f64,
    /// The Newton steps that it gets before a cold start takes over.
    pub most_warm_steps: usize,
    /// Refining an optimum lowers the last barrier weight to this share,
    pub refined_share: f64,
    /// and the tolerance to this share,
    pub refined_tolerance_share: f64,
    /// in at most so many steps.
    pub most_refining_steps: usize,

    /// A point of an earlier problem is first moved to the central path at this weight or above.
    pub moved_barrier: f64,
    /// The Newton steps that a cold start gets on the way to one point of the central path.
    pub most_cold_steps: usize,
    /// A Newton step is short if it changes no slack or multiplier by this factor,
    pub near_factor: f64,
    /// and the square of the error, which it leaves, is below this share of the barrier weight.
    pub near_error: f64,
}

pub(crate) const PARAMETERS: InteriorPointParameters = InteriorPointParameters {
    bound_relaxation: 1e-9,
    bound_push: 1e-2,
    largest_first_multiplier: 10.0,
    product_range: 1e10,
    steep_column: 100.0,
    large_multiplier: 100.0,

    barrier_accuracy: 10.0,
    barrier_share: 0.2,
    barrier_power: 1.5,
    centrality: 0.5,
    acceptable_factor: 100.0,
    acceptable_steps: 15,

    first_regularisation: 1e-4,
    first_regularisation_growth: 100.0,
    regularisation_growth: 8.0,
    regularisation_decrease: 3.0,
    rounding_regularisation: 1e-8,
    most_convexified_steps: 2,
    least_regularisation: 1e-12,
    largest_regularisation: 1e20,
    dual_regularisation: 1e-8,
    least_dual_regularisation: 1e-13,

    violation_margin: 1e-5,
    objective_margin: 1e-8,
    armijo_share: 1e-8,
    switch_violation_power: 1.1,
    switch_slope_power: 2.3,
    most_corrections: 2,
    filter_reset_steps: 5,

    most_correctors: 2,
    long_step: 0.9,
    corrector_gain: 0.2,
    least_product: 0.1,
    least_corrector_gain: 1.05,

    short_step: 1e-2,
    short_steps_to_raise: 3,
    most_raises: 3,
    short_steps_to_restore: 12,
    feasible_short_steps_to_restore: 36,
    restored_share: 0.5,
    restored_violation: 1e-4,
    steps_without_progress: 40,
    creeping_length: 6.0,
    creeping_share: 0.995,
    verdict_barrier: 1e-6,
    verdict_margin: 100.0,
    small_row_factor: 10.0,
    restoration_barrier: 1e-8,
    most_recentrings: 2,

    least_warm_barrier: 1e-5,
    most_warm_steps: 40,
    refined_share: 0.03,
    refined_tolerance_share: 0.1,
    most_refining_steps: 60,

    moved_barrier: 1e-4,
    most_cold_steps: 200,
    near_factor: 2.0,
    near_error: 0.01,
};
