//! The constants of ALADIN's active-set form, beyond those that a user may set.

pub(crate) struct ActiveSetParameters {
    /// The cap on the iterations, unless the options give one.
    pub most_iterations: usize,
    /// Neither `ρ` nor `μ` grows past this.
    pub largest_penalty: f64,
    /// `μ` times the residual is at most this. Where both sides' active limits pin a quantity, the
    /// QP moves its multiplier by `μ` times the disagreement, which would otherwise blow it up.
    pub largest_price_step: f64,
    /// The QP does not see inactive limits, so a step is cut to move no variable further than this.
    pub longest_step: f64,
    /// A violation of the active constraints above this, in the regions' units, calls for a
    /// correction.
    pub tolerable_violation: f64,
    /// `Σ` on an interior variable, in its region's units. It is small, so that each local problem
    /// finds its own active set, and is not held at limits that the QP's step ran past.
    pub interior_weight: f64,
    /// On the active rows' diagonal. Dependent rows then share their multiplier, as with the
    /// pseudo-inverse of the paper's Remark 9.
    pub dual_regularisation: f64,

    /// The accuracy of a local solve. The active set is read from it, so it is high from the start.
    pub local_accuracy: f64,
    /// Along a cone's surface, a conic solver's error is only the root of that accuracy. So below
    /// this residual its solution is polished, which may move it by this much.
    pub polishing_distance: f64,
    /// `c`, the weight of `JᵀJ` in the Hessian, for rows of length 1. The coupled QP holds `J p`
    /// fixed, so the term changes no step; it makes the Hessian definite where it is so along the
    /// constraints.
    pub augmentation: f64,
    /// Added to the Hessian at the shared variables, per unit of residual, as the paper's (30)
    /// allows.
    pub damping: f64,
}

pub(crate) const ACTIVE_SET: ActiveSetParameters = ActiveSetParameters {
    most_iterations: 100,
    largest_penalty: 1e10,
    largest_price_step: 3.0,
    longest_step: 10.0,
    tolerable_violation: 1e-6,
    interior_weight: 1e-2,
    dual_regularisation: 1e-12,

    local_accuracy: 1e-11,
    polishing_distance: 1e-3,
    augmentation: 1e6,
    damping: 0.03,
};
