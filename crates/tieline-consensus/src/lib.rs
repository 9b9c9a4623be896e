//! Both sides of tieline's distributed methods, as state machines without I/O.
//!
//! This crate knows ties and their shared quantities. It cannot name a bus, a line or a load.

mod agent;
mod coordinator;
mod join;
pub mod message;
mod outcome;

pub use agent::{Agent, LocalProblem, Region};
pub use coordinator::{Coordinator, Step};
pub use join::{Assembled, Plan};
pub use outcome::{
    ActiveSetOptions, Fault, Form, Iteration, Link, Method, Options, Outcome, PeerError, Phase,
    TieOutcome, Topology,
};

/// `ζ` and `ξ` of the merit function, in units of the price scale: above the usual multipliers.
const PENALTY: f64 = 2.0;

fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

/// Whether a peer's vector has `size` finite entries.
fn is_vector(values: &[f64], size: usize) -> bool {
    values.len() == size && all_finite(values)
}
