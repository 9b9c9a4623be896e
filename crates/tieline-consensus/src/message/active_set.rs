//! The messages of ALADIN's active-set form, which is the paper's Algorithm 1.
//!
//! These messages hold a region's whole point and derivatives, in the problem's own units. They
//! show its line impedances, so an agent answers them only if its operator allows it.

/// Step 1: minimise `f(x) + λᵀy + ½ρ‖x − z‖²_Σ`, with the cones of branch flow relaxed.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FullSolve {
    /// `z`, one entry a variable. Empty at the start, which is flat.
    pub point: Vec<f64>,
    /// `λ`, a boundary vector.
    pub multipliers: Vec<f64>,
    /// `ρΣ` on the shared variables, a boundary vector.
    pub weights: Vec<f64>,
    /// `ρΣ` on every other variable.
    pub interior_weight: f64,
    /// The size of the last residual. The Hessian may be off by this order.
    pub residual: f64,
}

/// Step 2: a local solution and its derivatives.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FullSolution {
    /// Whether the local problem was solved. If not, there are no active rows and no Hessian.
    pub solved: bool,
    /// The region's cost in $/h.
    pub objective: f64,
    /// `ψ(h(x))`, the 1-norm of what the point violates.
    pub violation: f64,
    /// The size in $/h of an objective of 1.
    pub objective_unit: f64,
    /// For each entry of the boundary vector, its variable.
    pub shared_variables: Vec<u32>,
    /// For each entry of the boundary vector, the physical size of 1.
    pub shared_units: Vec<f64>,
    /// `x`.
    pub point: Vec<f64>,
    /// `Σ(x − z)`'s largest entry, without `ρ`.
    pub distance: f64,
    /// The objective's gradient `g`.
    pub gradient: Vec<f64>,
    /// The value of each active constraint: 0, but for a slack cone and for rounding.
    pub active_values: Vec<f64>,
    /// The row of each entry of `J`, the active constraints' Jacobian.
    pub jacobian_rows: Vec<u32>,
    /// The column of each.
    pub jacobian_columns: Vec<u32>,
    /// The value of each.
    pub jacobian_values: Vec<f64>,
    /// The row of each entry of the lower triangle of `H`, which is positive definite.
    pub hessian_rows: Vec<u32>,
    /// The column of each.
    pub hessian_columns: Vec<u32>,
    /// The value of each.
    pub hessian_values: Vec<f64>,
}

/// Step 5: a point at which to evaluate the merit function and the active constraints.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Evaluate {
    /// One entry a variable.
    pub point: Vec<f64>,
}

/// A region's share of the merit function.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Evaluation {
    /// The region's cost in $/h.
    pub objective: f64,
    /// `ψ(h(z))`.
    pub violation: f64,
    /// `r`: the value of each constraint that was active at the last solution.
    pub active_values: Vec<f64>,
}
