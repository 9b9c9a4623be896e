//! The messages of the distribution-cost correction. Costs are in $/h.

/// A feeder's step: minimise `f(x) + λᵀ(y − z) + Σ c |y − z|` over its conic relaxation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Support {
    /// `z`, the hub's values, as a boundary vector.
    pub boundary: Vec<f64>,
    /// `λ`, the prices that the penalty is centred on, as a boundary vector.
    pub multipliers: Vec<f64>,
    /// `c`, a positive boundary vector.
    pub penalties: Vec<f64>,
    /// Each quantity's typical size, a positive boundary vector.
    pub scales: Vec<f64>,
}

/// A feeder's least cost near `y`: `objective + slopeᵀd + ½ dᵀ curvature d` at `y + d`.
/// Without the last term it is a tangent plane, which the cost is nowhere below.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cut {
    /// Whether the conic problem was solved. If not, the rest means nothing.
    pub solved: bool,
    /// The feeder's cost, without the penalty.
    pub objective: f64,
    /// `y`, a boundary vector.
    pub boundary: Vec<f64>,
    /// The cost's derivative by `y`.
    pub slope: Vec<f64>,
    /// The lower triangle, row by row, of its second derivative.
    pub curvature: Vec<f64>,
}

/// A feeder's last [`Cut`], as the hub gets it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FeederModel {
    /// For each of the feeder's quantities, its index in the hub's boundary vector.
    pub positions: Vec<u32>,
    /// The typical size of the feeder's cost.
    pub cost_scale: f64,
    /// See [`Cut::objective`].
    pub objective: f64,
    /// See [`Cut::boundary`].
    pub boundary: Vec<f64>,
    /// See [`Cut::slope`].
    pub slope: Vec<f64>,
    /// See [`Cut::curvature`].
    pub curvature: Vec<f64>,
}

/// The hub's step: minimise its own cost plus, for each feeder, the greatest of the quadratic model
/// and the tangent planes so far.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Master {
    /// Whether the models are the coordinator's first guesses, which bound nothing.
    pub first: bool,
    /// One model a feeder, always in the same order. Together they cover the boundary once.
    pub models: Vec<FeederModel>,
    /// Each quantity's typical size, a positive boundary vector.
    pub scales: Vec<f64>,
    /// The barrier weight to end at.
    pub barrier: f64,
}

/// The hub's solution.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Proposal {
    /// Whether the hub's problem was solved.
    pub solved: bool,
    /// The hub's own cost.
    pub objective: f64,
    /// `z`, a boundary vector.
    pub boundary: Vec<f64>,
    /// Whether there is a lower bound.
    pub bounded: bool,
    /// The least cost of the whole system under the tangent planes alone, within a scale of `z`.
    pub lower_bound: f64,
}
