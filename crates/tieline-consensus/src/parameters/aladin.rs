//! The constants of condensed ALADIN.

pub(crate) struct AladinParameters {
    /// The cap on the iterations, unless the options give one.
    pub most_iterations: usize,
    /// A correction is at most this share of its step; a larger one shows that the series is no
    /// guide.
    pub largest_correction: f64,
    /// The coupled system is solved to this share of the residual or of the tolerance, or to the
    /// residual's square if that lies between.
    pub solve_accuracy: f64,
    /// So many predictions may refine a step that could be the last.
    pub last_step_passes: usize,
    /// How often a step is shortened at most. More failed local solves than this in a run are a
    /// stall.
    pub most_backtracks: usize,
    /// The share of a rejected step that is tried next.
    pub backtrack_share: f64,
    /// A predicted point ends the run if its errors are within this share of the tolerance,
    pub prediction_accuracy: f64,
    /// and no product of slack and multiplier is above this multiple of the barrier weight.
    pub prediction_centrality: f64,

    /// The barrier weight of a group's largest region at the start. Much less leaves the first
    /// derivatives no guide to a step of the first residual's size; more only adds iterations.
    pub first_barrier: f64,
    /// The same near an earlier optimum. It is large enough for the limits there to change sides,
    /// and two iterations from the end.
    pub near_barrier: f64,
    /// The same for a warm start with feeders. More would move the periods in which nothing has
    /// changed.
    pub warm_barrier: f64,
    /// After a step below this, such a start's weight rises to `late_barrier`,
    pub short_warm_step: f64,
    /// or to less by the square of its group's residual over this.
    pub far_residual: f64,
    /// The barrier weight follows this power of the residual. Above 2, the weight stays ahead of
    /// the error that a Newton step leaves.
    pub barrier_power: i32,
    /// The least share of the barrier weight that an iteration keeps.
    pub least_barrier_share: f64,
    /// Below this barrier weight few limits still change sides,
    pub late_barrier: f64,
    /// so the least share is this.
    pub least_late_barrier_share: f64,
    /// A weight below this multiple of the last one becomes the last one, which saves an iteration.
    pub nearly_last: f64,
    /// A region's barrier weight lags behind that of its group's largest region by this power of
    /// the ratio of their sizes. At 1, the two would be the same in $/h.
    pub lag_power: f64,
    /// The same at the start.
    pub first_lag_power: f64,
    /// A group's weights stay above its leader's by this factor for each group of the system,
    pub lag_per_group: f64,
    /// up to this.
    pub largest_group_lag: f64,
    /// In a group in trouble, the barrier weight keeps at least this power of the share of the step
    /// that lies past the boundary.
    pub easing_power: f64,
    /// For that, a region's own longest step counts with this power, and its group's with the rest.
    pub own_step_power: f64,
    /// The weight also keeps this share of the region's part of the Newton decrement: with less,
    /// the step would leave the range in which the barrier's model holds.
    pub decrement_share: f64,
    /// After a step below this,
    pub very_short_step: f64,
    /// or, before any weight of the group has fallen, a longest step to the boundary below this,
    pub very_short_first_step: f64,
    /// the barrier weight grows by this factor,
    pub barrier_growth: f64,
    /// up to this,
    pub largest_barrier: f64,
    /// in the regions whose own longest step is within this factor of their group's.
    pub blocking_ratio: f64,

    /// A tie is free if its price is below this share of the system's typical one.
    pub free_price_share: f64,
    /// Its leader's barrier weight is at least this multiple of its follower's, both in $/h.
    pub free_tie_barrier: f64,
    /// Its follower's step is long if it is this multiple of the residual,
    pub long_step_ratio: f64,
    /// and at least this.
    pub least_long_step: f64,

    /// Levenberg and Marquardt's regularisation of the coupled system, per unit of residual. It
    /// damps the directions that the system barely determines, and vanishes fast enough to keep the
    /// convergence quadratic.
    pub damping: tieline_nlp::Regularisation,
    /// A smaller residual counts as this one. Else rounding would move the centres along a
    /// direction in which the cost is flat, and the last steps would never end.
    pub least_damped_residual: f64,
    /// A group is in trouble once it has taken a step below this.
    pub short_step: f64,
    /// The share of Peaceman and Rachford's step that makes up for a short step. At 1 it would
    /// circle for ever where costs are linear.
    pub reflected_share: f64,
    /// At first a step may be this multiple of the longest step to the boundary. A local solve can
    /// follow past the first limit that it meets, which an interior-point step cannot.
    pub first_step_multiple: f64,
    /// The same in a warm start, whose weak barrier leaves many limits just ahead.
    pub warm_step_multiple: f64,
    /// The multiple is at least this after a step that raised the residual.
    pub least_step_multiple: f64,
    /// A step above that multiple has overshot if it multiplies the residual by this.
    pub overshoot_ratio: f64,
    /// So has any step that raises the residual, after so many that did since it last halved.
    pub most_rises: usize,
    /// The least multiple is then multiplied by this, down to 1.
    pub overshoot_decrease: f64,
    /// The multiple grows by this factor after a step that did what it promised.
    pub step_multiple_growth: f64,
    /// It falls to this share of what was taken after a step that raised the residual.
    pub step_multiple_decrease: f64,
    /// Both multiples are larger by this factor in a small group under a large one, whose voltage
    /// it must follow whatever limits it meets.
    pub follower_factor: f64,
    /// A step is at most this long, in units of the variables' scales, or twice the residual.
    pub trust_radius: f64,
    /// A trial is rejected if its residual is this many times the worst
    pub rejection_ratio: f64,
    /// of so many trials before it.
    pub remembered_trials: usize,
    /// The method has stalled when so many iterations have not halved its distance from the end.
    pub stall_iterations: usize,
    /// The same while a multiplier is above
    pub infeasible_iterations: usize,
    /// so many times its typical size, as it is when two regions cannot meet.
    pub infeasible_multiplier: f64,
    /// The fallback starts from the best trial, at so many times its barrier weight.
    pub handover_factor: f64,

    /// A convex region's sensitivity has no eigenvalue above 1. Above this, its negative curvature
    /// takes more than half of the proximal term, and its local problem is about to lose its
    /// minimum.
    pub largest_sensitivity: f64,
    /// A weight grows until its multiplier would move the variable by at most this many of its
    /// scales.
    pub largest_offset: f64,
    /// The most that a weight grows in one iteration.
    pub weight_growth: f64,
    /// In a warm start the prices are nearly right. The powers across a tie on no loop then have
    /// this share of their weights.
    pub warm_power_weight: f64,

    /// A late region's last linear model stands in for it in at most so many iterations.
    pub most_late_iterations: usize,
    /// Each question may be the next that is late. So once one was, a region is asked only if its
    /// barrier weight falls to this share, or to the last,
    pub asked_barrier_share: f64,
    /// or for a step above this, in units of the variables' scales,
    pub least_asked_step: f64,
    /// or, if none is late any more, above this share of the longest.
    pub least_asked_share: f64,

    /// The barrier weight of a local problem's cold start.
    pub cold_local_barrier: f64,
    /// The least that it starts with from the solution of an earlier problem.
    pub moved_local_barrier: f64,
    /// A local solve's tolerance is its barrier weight, but at least this. The reply includes one
    /// more Newton step, which squares the error.
    pub least_local_tolerance: f64,
    /// It is at most this.
    pub largest_local_tolerance: f64,
    /// Newton steps that a warm start gets before a cold one takes over.
    pub warm_newton_steps: usize,
    /// Newton steps that a cold start gets.
    pub cold_newton_steps: usize,
}

pub(crate) const ALADIN: AladinParameters = AladinParameters {
    most_iterations: 150,
    largest_correction: 0.5,
    solve_accuracy: 0.01,
    last_step_passes: 3,
    most_backtracks: 3,
    backtrack_share: 0.3,
    prediction_accuracy: 0.1,
    prediction_centrality: 3.0,

    first_barrier: 1e-2,
    near_barrier: 1e-6,
    warm_barrier: 1e-8,
    short_warm_step: 0.25,
    far_residual: 1e-2,
    barrier_power: 3,
    least_barrier_share: 0.02,
    late_barrier: 1e-5,
    least_late_barrier_share: 1e-3,
    nearly_last: 10.0,
    lag_power: 0.7,
    first_lag_power: 0.2,
    lag_per_group: 0.1,
    largest_group_lag: 50.0,
    easing_power: 2.5,
    own_step_power: 0.6,
    decrement_share: 0.02,
    very_short_step: 0.08,
    very_short_first_step: 0.03,
    barrier_growth: 10.0,
    largest_barrier: 0.1,
    blocking_ratio: 3.0,

    free_price_share: 0.05,
    free_tie_barrier: 10.0,
    long_step_ratio: 10.0,
    least_long_step: 0.03,

    damping: tieline_nlp::Regularisation {
        primal: 0.03,
        dual: 0.05,
    },
    least_damped_residual: 1e-5,
    short_step: 0.5,
    reflected_share: 0.9,
    first_step_multiple: 3.5,
    warm_step_multiple: 100.0,
    least_step_multiple: 2.5,
    overshoot_ratio: 3.0,
    most_rises: 2,
    overshoot_decrease: 0.7,
    step_multiple_growth: 1.3,
    step_multiple_decrease: 0.3,
    follower_factor: 2.5,
    trust_radius: 10.0,
    rejection_ratio: 10.0,
    remembered_trials: 3,
    stall_iterations: 25,
    infeasible_iterations: 10,
    infeasible_multiplier: 1e4,
    handover_factor: 100.0,

    largest_sensitivity: 2.0,
    largest_offset: 1.5,
    weight_growth: 3.0,
    warm_power_weight: 0.1,

    most_late_iterations: 10,
    asked_barrier_share: 0.03,
    least_asked_step: 1e-2,
    least_asked_share: 0.03,

    cold_local_barrier: 0.1,
    moved_local_barrier: 1e-4,
    least_local_tolerance: 1e-8,
    largest_local_tolerance: 1e-3,
    warm_newton_steps: 40,
    cold_newton_steps: 200,
};
