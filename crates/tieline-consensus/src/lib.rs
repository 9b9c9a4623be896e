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

/// Experiment knob.
pub fn knob(name: &str, default: f64) -> f64 {
    static KNOBS: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    let knobs = KNOBS.get_or_init(|| {
        let text = std::env::var("K").unwrap_or_default();
        text.split(',')
            .filter_map(|p| p.split_once('='))
            .map(|(k, v)| (k.to_string(), v.parse().unwrap()))
            .collect()
    });
    knobs
        .iter()
        .rev()
        .find(|k| k.0 == name)
        .map_or(default, |k| k.1)
}
