//! Everything that passes between the coordinator and an agent.
//!
//! A *terminal* is a region's end of a tie; a region numbers its terminals in the order of the
//! system file. Over a horizon it has a terminal for each tie and period, period by period, and its
//! costs are sums over the periods. A *boundary vector* has one entry for each of the region's
//! [coupling variables](crate::coupling_variables).

mod active_set;
mod certify;
mod dcc;
mod newton;
mod risk;

pub use active_set::*;
pub use certify::*;
pub use dcc::*;
pub use newton::{Aim, Begin, Direction, Factor, Factors, Measured, Merit, Move, Restore};
pub use risk::*;

/// What the coordinator asks of an agent.
#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    /// Say how your terminals hang together. Answered by [`Reply::Description`].
    Describe,
    /// Build your local problem. Answered by [`Reply::Done`].
    Setup(Setup),
    /// Solve your local problem. Answered by [`Reply::Solution`].
    Solve(Solve),
    /// Try a step on the factors of your last solution. Answered by [`Reply::Prediction`].
    Predict(Predict),
    /// Move to the end of a step, without solving. Answered by [`Reply::Done`].
    Advance(Predict),
    /// Multiply by your whole sensitivity, on the factors at hand. Answered by [`Reply::Product`].
    Multiply(Product),
    /// Start the interior-point method from your first guess. Answered by [`Reply::Measured`].
    Begin(Begin),
    /// Factorise your part of the Newton matrix. Answered by [`Reply::Factors`].
    Factor(Factor),
    /// Change the direction. Answered by [`Reply::Direction`].
    Aim(Aim),
    /// Evaluate a point along the direction. Answered by [`Reply::Merit`].
    Try(Move),
    /// Move along the direction. Answered by [`Reply::Measured`].
    Accept(Move),
    /// Enter or leave the problem of least violation. Answered by [`Reply::Measured`].
    Restore(Restore),
    /// Steps 1 and 2 of the active-set form. Answered by [`Reply::FullSolution`].
    FullSolve(FullSolve),
    /// Evaluate the merit function at a point. Answered by [`Reply::Evaluation`].
    Evaluate(Evaluate),
    /// DCC, for a feeder: solve for given boundary values. Answered by [`Reply::Cut`].
    Support(Support),
    /// DCC, for the hub: solve with the feeders' models. Answered by [`Reply::Proposal`].
    Master(Master),
    /// Do your part of the lower bound. Answered by [`Reply::Certificate`].
    Certify(Certify),
    /// Do your part in finding the margins. Answered by [`Reply::Risk`] or [`Reply::Done`].
    Risk(RiskRequest),
    /// This round is for other regions. Answered by [`Reply::Done`], for which a transport need not
    /// ask the agent.
    Wait,
    /// Report the state of your terminals. Answered by [`Reply::Terminals`].
    Inspect,
    /// Check the physics of the assembled point. Answered by [`Reply::Verification`].
    Verify(Verify),
    /// Narrow your problem as your last [`Solution`] or [`Verification`] offered. Answered by [`Reply::Done`].
    Restrict,
    /// The run is over: keep your result. Answered by [`Reply::Done`].
    Finish(Termination),
    /// A request that the method can do without. A transport sends the request alone, and may give
    /// [`Reply::Late`] for it. Until that reply has been collected, the region gets nothing else.
    Optional(Box<Request>),
    /// For the transport alone: bring the reply that was late, or say that it still is.
    Collect {
        /// Whether the round lasts until one of the replies that are asked for so has come.
        waits: bool,
    },
}

impl Request {
    pub(crate) fn optional_if(self, is_optional: bool) -> Self {
        match is_optional {
            true => Self::Optional(Box::new(self)),
            false => self,
        }
    }

    /// Whether this is the one request of an iteration that gives the agent a new point.
    pub fn is_iteration(&self) -> bool {
        matches!(
            self,
            Self::Solve(_)
                | Self::Accept(_)
                | Self::FullSolve(_)
                | Self::Support(_)
                | Self::Master(_)
        )
    }
}

/// What an agent answers.
#[derive(Clone, Debug, PartialEq)]
pub enum Reply {
    /// Answers [`Request::Describe`].
    Description(Description),
    /// Answers [`Request::Solve`].
    Solution(Solution),
    /// Answers [`Request::Predict`].
    Prediction(Prediction),
    /// Answers [`Request::Multiply`].
    Product(Product),
    /// Answers the interior-point method's requests that lead to a new point.
    Measured(Measured),
    /// Answers [`Request::Factor`].
    Factors(Factors),
    /// Answers [`Request::Aim`].
    Direction(Direction),
    /// Answers [`Request::Try`].
    Merit(Merit),
    /// Answers [`Request::FullSolve`].
    FullSolution(Box<FullSolution>),
    /// Answers [`Request::Evaluate`].
    Evaluation(Evaluation),
    /// Answers [`Request::Support`].
    Cut(Cut),
    /// Answers [`Request::Master`].
    Proposal(Proposal),
    /// Answers [`Request::Certify`].
    Certificate(Certificate),
    /// Answers [`Request::Risk`] with more than [`RiskReply::Done`].
    Risk(RiskReply),
    /// Answers [`Request::Inspect`].
    Terminals(Vec<TerminalState>),
    /// Answers [`Request::Verify`].
    Verification(Verification),
    /// Answers a request that has no result.
    Done,
    /// The agent cannot serve the request. It gives a kind and no text, so no grid data can leak.
    Refused(Refusal),
    /// From the transport alone: the reply to a [`Request::Optional`] has not come yet.
    Late,
}

/// Why an agent cannot serve a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// The request has wrong sizes or numbers that are not finite.
    #[error("the request does not fit the region's ties")]
    Malformed,
    /// The request needs one that has not come.
    #[error("the request is out of order")]
    OutOfOrder,
    /// The region asks for branch flow, and has a loop of its own.
    #[error("model = \"branch-flow\" is not exact, because the region is not radial")]
    BranchFlowMeshed,
    /// The region asks for branch flow, and lies on a loop of the system.
    #[error("model = \"branch-flow\" is not exact, because the region lies on a loop of ties")]
    BranchFlowOnLoop,
    /// The active-set form was asked for, and the region's operator has not allowed it.
    #[error(
        "its operator has not allowed the active-set form, which shows the coordinator the grid"
    )]
    ActiveSetForbidden,
    /// DCC was asked of a feeder that has no conic form.
    #[error("DCC needs every feeder to be radial, under branch flow, with convex quadratic costs")]
    NotConic,
    /// The region has no data for the periods of the run, or no room.
    #[error("its series does not cover the horizon, or its host cannot hold that")]
    HorizonNotCovered,
    /// The region's files, read again for this run, cannot be used, or have been stale for too long.
    #[error("its files are bad or too old")]
    BadInput,
    /// The agent could not make its result safe.
    #[error("it cannot write its result")]
    CannotStore,
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Termination {
    /// The assembled point is optimal, and every agent has checked its physics.
    Converged,
    /// The method stopped without such a point.
    NotConverged,
    /// The method ended at a point of locally least violation.
    Infeasible,
}

/// What the coordinator needs to know of a region before the first iteration.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Description {
    /// For each terminal, the connected component of the region that it lies in. Only components
    /// with a terminal are numbered, from 0, in the order of their references: a component's first
    /// reference bus, else its first bus.
    pub terminal_component: Vec<u32>,
    /// For each terminal, the angle against its component's reference with no load, in steps of 30
    /// degrees.
    pub terminal_angle: Vec<f64>,
    /// For each component, whether it holds a reference bus.
    pub component_has_reference: Vec<bool>,
    /// For each component, whether one of its buses holds its angle. Its terminals' angles then
    /// include the one that is held. Empty if none does.
    pub component_has_held_angle: Vec<bool>,
    /// For each tie, the nominal voltage of the region's end in kV, or 0 if that is not known. Empty
    /// if none is.
    pub tie_kv: Vec<f64>,
    /// The size of the region's flows in MW, to one digit; 0 if it has no load and no supply.
    pub power_scale: f64,
    /// The region's estimate of the price in $/MWh, to two digits; 0 if it has none.
    pub price: f64,
    /// Whether the agent knows [`Setup::blocks`] and [`Request::Multiply`].
    pub serves_products: bool,
    /// Whether some input of this run is not fresh.
    pub stale: bool,
}

/// What an agent needs to know of the whole system.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Setup {
    /// For each terminal, whether its tie lies on a loop, and so shares an angle.
    pub terminal_on_loop: Vec<bool>,
    /// For each component, whether it holds its reference's angle fixed.
    pub component_fixes_angle: Vec<bool>,
    /// For each component, the angle of its reference at the start.
    pub component_angle: Vec<f64>,
    /// The region's unit of power in MW.
    pub power_scale: f64,
    /// The system's unit of price in $/MWh.
    pub price_scale: f64,
    /// For each coupling variable, its block of the sensitivity. Blocks are numbered from 0 in the
    /// order of their first variables. An empty list stands for one block.
    pub blocks: Vec<u32>,
    /// Whether the run goes on from the last one, so that its last solution is a good start.
    pub warm: bool,
}

/// ALADIN's local step: minimise `f(x) + λᵀy + ½‖y − z‖²_R` to the central path at `τ`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Solve {
    /// `z`, a boundary vector.
    pub consensus: Vec<f64>,
    /// `λ`, a boundary vector.
    pub multipliers: Vec<f64>,
    /// The diagonal of `R`, a boundary vector.
    pub weights: Vec<f64>,
    /// `τ`.
    pub barrier: f64,
    /// Whether the last solution was rejected, so that the one before it is the start.
    pub go_back: bool,
    /// Whether to leave the sensitivities out of the reply, as ADMM does.
    pub plain: bool,
    /// The share of the last prediction's correction that belongs in the warm start.
    pub carry: f64,
}

/// A local solution and its sensitivities to the proximal centre `t = z − R⁻¹λ` and to `τ`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Solution {
    /// Whether the local problem was solved. If not, the sensitivities are zero.
    pub solved: bool,
    /// Whether it has no feasible point, whatever the ties carry.
    pub infeasible: bool,
    /// The region's cost in $/h.
    pub objective: f64,
    /// `y`, a boundary vector.
    pub boundary: Vec<f64>,
    /// The boundary sensitivity, which is the symmetric matrix `√R (dy/dt) √R⁻¹`: the lower
    /// triangle, row by row, of one block after another.
    pub sensitivity: Vec<f64>,
    /// `dy/dτ`, a boundary vector.
    pub barrier_drift: Vec<f64>,
    /// Whether it leads to a point that [`Request::Restrict`] would have to rule out.
    pub would_restrict: bool,
}

/// A vector to multiply the boundary sensitivity by, or that product.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Product {
    /// One entry for each coupling variable.
    pub vector: Vec<f64>,
}

/// A step to try.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Predict {
    /// `Δt`, a boundary vector.
    pub centre_step: Vec<f64>,
    /// `τ` at the end of the step.
    pub barrier: f64,
    /// The share of the last prediction's correction that belongs in this one.
    pub carry: f64,
}

/// What the linear model says of a step, and its second-order correction.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Prediction {
    /// The longest multiple of the step that keeps slacks and multipliers positive.
    pub longest_step: f64,
    /// `y` at the end of the step.
    pub boundary: Vec<f64>,
    /// The largest violation of a constraint or of stationarity there, in the region's units.
    pub error: f64,
    /// The greatest product of a slack and its multiplier there.
    pub greatest_product: f64,
    /// `e`: the second-order effect of the step on `y`, a boundary vector.
    pub correction: Vec<f64>,
}

/// A region's values of one tie's coupling variables, at the tie's `from` end.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TerminalState {
    /// Voltage magnitude in per unit.
    pub vm: f64,
    /// Voltage angle. An agent reports it against the reference of the terminal's component.
    pub va_rad: f64,
    /// Active power into the tie.
    pub p_mw: f64,
    /// Reactive power into the tie.
    pub q_mvar: f64,
    /// Price of active power at this region's own end of the tie, in $/MWh.
    pub price: f64,
}

/// The rest of the assembled point, as far as it touches one region.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Verify {
    /// For each component, the true angle of its reference.
    pub component_angle: Vec<f64>,
    /// For each terminal, the state that the tie's `from` region reported, with the true angle.
    pub terminals: Vec<TerminalState>,
}

/// An agent's check of the assembled point.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Verification {
    /// Whether every balance and limit of the region and of its ties holds.
    pub holds: bool,
    /// The region's cost in $/h.
    pub objective: f64,
    /// Whether a balance or limit inside the region fails.
    pub has_violation: bool,
    /// For each terminal, whether the two regions agree on the tie's state.
    pub terminal_agrees: Vec<bool>,
    /// For each terminal, whether a limit of its tie binds or fails.
    pub terminal_at_limit: Vec<bool>,
    /// Over a horizon, the periods in which a balance or limit inside the region fails, from 0.
    pub violated_periods: Vec<u32>,
    /// Whether the point fails by a condition that the region's problem leaves out, and
    /// [`Request::Restrict`] would rule that point out. Or whether that would lead to a better one.
    pub would_restrict: bool,
}
