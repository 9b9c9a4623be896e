//! The messages of the distributed interior-point method.
//!
//! An agent holds its part of one primal-dual point of the whole system. The multipliers of the
//! consensus constraints are `R (y − t)`, so a step in them is a step in the centres `t`. Sums and
//! errors are in the region's own units.

/// The start of the method.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Begin {
    /// `λ`, a boundary vector.
    pub multipliers: Vec<f64>,
    /// The diagonal of `R`, a boundary vector. It keeps each region's matrix regular, and does not
    /// change the steps.
    pub weights: Vec<f64>,
    /// The first barrier weight.
    pub barrier: f64,
    /// Whether to start from the solution of the last request, if that was one of ALADIN's.
    pub warm: bool,
}

/// A region's share of the errors and sums at its current point.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Measured {
    /// `y`, a boundary vector.
    pub boundary: Vec<f64>,
    /// The region's cost in $/h.
    pub cost: f64,
    /// The three sums of [`Merit`] for the problem being solved, then for the original one. They
    /// differ during restoration.
    pub sums: Vec<f64>,
    /// The largest violation of a constraint.
    pub primal_error: f64,
    /// The largest violation of stationarity.
    pub dual_error: f64,
    /// The least product of a slack and its multiplier.
    pub least_product: f64,
    /// The greatest such product.
    pub greatest_product: f64,
}

/// The Newton matrix to factorise.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Factor {
    /// The barrier weight.
    pub barrier: f64,
    /// Added to the Hessian's diagonal.
    pub primal_regularisation: f64,
    /// Taken from the constraints' diagonal.
    pub dual_regularisation: f64,
}

/// A region's Newton system, condensed to its boundary.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Factors {
    /// Whether the matrix is regular. If not, the rest is zero.
    pub regular: bool,
    /// The number of its directions of negative curvature.
    pub negative_curvature: u32,
    /// The Newton step of `y` with the centres held, a boundary vector.
    pub boundary_step: Vec<f64>,
    /// The boundary sensitivity, as in a [`Solution`](super::Solution).
    pub sensitivity: Vec<f64>,
}

/// A change of the direction. Its parts apply in this order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Aim {
    /// Whether to go back to the Newton step with the centres held.
    pub reset: bool,
    /// If above 0: the length of the last trial, whose violation the direction is to correct.
    pub corrected_step: f64,
    /// A further step of the centres, a boundary vector.
    pub centre_step: Vec<f64>,
}

/// What the line search needs to know of a region's direction.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Direction {
    /// The step of `y`, a boundary vector.
    pub boundary_step: Vec<f64>,
    /// The longest step, at most 1, that stays well inside the bounds.
    pub primal_step: f64,
    /// The same for the bounds' multipliers.
    pub dual_step: f64,
    /// The barrier objective's derivative along the direction.
    pub slope: f64,
}

/// Step lengths along the direction, from 0 to 1.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Move {
    /// For the variables, the centres and the constraints' multipliers.
    pub step: f64,
    /// For the bounds' multipliers.
    pub dual_step: f64,
}

/// A region's share of what the line search compares.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Merit {
    /// The 1-norm of the constraint violation.
    pub violation: f64,
    /// The objective, less any constant.
    pub objective: f64,
    /// Minus the sum of the logarithms of all slacks.
    pub barrier_sum: f64,
}

/// A change of problem. It resets all multipliers, those of the consensus to 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Restore {
    /// Whether the problem is now that of least violation.
    pub on: bool,
    /// The barrier weight.
    pub barrier: f64,
}
