//! Both sides of tieline's distributed methods, as state machines without I/O.
//!
//! This crate knows ties and their coupling variables. Over a horizon, each tie counts once
//! for each period. The crate cannot name a bus, a line or a load.

mod agent;
mod coordinator;
mod foresight;
mod iteration;
mod join;
pub mod message;
pub mod nullable;
mod options;
mod outcome;
mod parameters;
mod risk;
mod variables;

pub use agent::{Agent, LocalProblem, Region};
pub use coordinator::{Coordinator, RecedingHorizon, Step};
pub use foresight::Foresight;
pub use iteration::{Iteration, IterationRecord, Phase, newton_iteration};
pub use join::{Assembled, Plan, sensitivity_entries};
pub use options::{ActiveSetOptions, Form, Method, Options, interior_point_settings};
pub use outcome::{Cause, Link, Outcome, PeerError, TieFlow, Topology};
pub use risk::{Dispatcher, FOLDS, JointSamples, RiskOutcome, TooFewSamples, dispatch_under_risk};
pub use variables::{CouplingVariable, Quantity, TieVector, coupling_variables};

/// How often a run lets its regions restrict their problems, and solves again.
pub const MOST_RESTRICTIONS: usize = 20;

/// `ζ` and `ξ` of the merit function, in units of the price scale: above the usual multipliers.
const PENALTY: f64 = 2.0;

fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

/// Whether a peer's vector has `size` finite entries.
fn is_vector(values: &[f64], size: usize) -> bool {
    values.len() == size && all_finite(values)
}
