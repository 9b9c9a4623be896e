//! The constants of condensed ALADIN, by the part of the method that uses them.

pub(crate) struct AladinParameters {
    // The end of a run.
    /// The cap on the iterations, unless the options give one.
    pub most_iterations: usize,
    /// The method has stalled when so many convex iterations have not halved its distance from the
    /// end.
    pub stall_iterations: usize,
    /// So many iterations may pass without progress before something is done about it: a group's
    /// steps get shorter, a late region is waited for, or failed local solves are a stall.
    pub watchdog_iterations: usize,
    /// A multiplier above so many times its typical size shows that two regions cannot meet.
    pub infeasible_multiplier: f64,
    /// The coupled system is solved to this share of the residual, and a predicted point ends the
    /// run if its errors are within this share of the tolerance.
    pub accuracy: f64,

    // The barrier update.
    /// The weight of a group's largest region at the start. Much less leaves the first derivatives
    /// no guide to a step of the first residual's size; more only adds iterations.
    pub first_barrier: f64,
    /// No weight is above this. A local problem's cold start begins there.
    pub largest_barrier: f64,
    /// The weight near an optimum. It is large enough for the limits there to change sides, and two
    /// iterations from the end.
    pub near_barrier: f64,
    /// The weight follows this power of the residual. Above 2, it stays ahead of the error that a
    /// Newton step leaves.
    pub barrier_power: f64,
    /// An iteration keeps at least this share of the weight, times the weight's square root.
    pub least_barrier_share: f64,
    /// A weight below this multiple of the last one counts as the last one.
    pub nearly_last: f64,
    /// A small region's weight stays above a large one's by this power of the ratio of their sizes.
    pub lag_power: f64,
    /// The weight keeps at least this power of the share of the step that lies past the boundary.
    pub probing_power: f64,
    /// It also keeps this share of the Newton decrement. With less, the step would leave the range
    /// in which the barrier's model holds.
    pub decrement_share: f64,
    /// For that it grows by at most this factor, if the step has to be short. The fallback
    /// starts at this multiple of the best trial's weight.
    pub barrier_growth: f64,

    // The step length.
    /// A step may be this multiple of the longest step to the boundary. A local solve can follow
    /// past the first limit that it meets, which an interior-point step cannot.
    pub step_multiple: f64,
    /// The factor on that where limits must be passed anyway: in a small group that follows the
    /// voltage of a large one, and along negative curvature.
    pub passing_factor: f64,
    /// The multiple grows by this factor after a good step.
    pub multiple_growth: f64,

    // The second-order correction.
    /// A correction is at most this share of its step; a larger one shows that the series is no
    /// guide.
    pub largest_correction: f64,
    /// So many predictions may refine a step that could be the last.
    pub last_step_passes: usize,

    // The regularisation.
    /// Levenberg and Marquardt's damping of the coupled system, per unit of residual.
    pub damping: f64,
    /// Near the end it grows or falls by this factor after a step that fails to halve the residual.
    pub damping_growth: f64,
    /// A step overshoots if the residual grows by this factor, which a limit on the way seldom causes.
    pub overshoot: f64,
    /// A convex region's sensitivity has no eigenvalue above 1. Above this, its local problem is
    /// about to lose its minimum.
    pub largest_sensitivity: f64,
    /// A proximal weight grows until its multiplier would move the variable by at most this many of
    /// its scales,
    pub largest_offset: f64,
    /// by at most this factor in an iteration.
    pub weight_growth: f64,

    // A warm start with feeders.
    /// Its barrier weight. More would move the periods in which nothing has changed.
    pub warm_barrier: f64,
    /// Its step's multiple, since so weak a barrier leaves many limits just ahead.
    pub warm_step_multiple: f64,
    /// The prices are nearly right, so the powers across a tie on no loop have this share of their
    /// weights.
    pub warm_power_weight: f64,

    // Late answers.
    /// Once an answer was late, a region is asked only if its barrier weight falls to this share, or
    /// its step is this share of its scales or of the longest step.
    pub asked_share: f64,
}

pub(crate) const ALADIN: AladinParameters = AladinParameters {
    most_iterations: 150,
    stall_iterations: 30,
    watchdog_iterations: 6,
    infeasible_multiplier: 1e4,
    accuracy: 0.05,

    first_barrier: 0.01,
    largest_barrier: 0.1,
    near_barrier: 1e-6,
    barrier_power: 3.0,
    least_barrier_share: 0.05,
    nearly_last: 10.0,
    lag_power: 0.2,
    probing_power: 2.5,
    decrement_share: 4e-3,
    barrier_growth: 100.0,

    step_multiple: 3.0,
    passing_factor: 2.0,
    multiple_growth: 1.15,

    largest_correction: 0.25,
    last_step_passes: 4,

    damping: 0.08,
    damping_growth: 10.0,
    overshoot: 5.0,
    largest_sensitivity: 2.0,
    largest_offset: 1.5,
    weight_growth: 3.0,

    warm_barrier: 1e-8,
    warm_step_multiple: 100.0,
    warm_power_weight: 0.1,

    asked_share: 0.02,
};
