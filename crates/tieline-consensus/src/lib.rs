//! Both sides of tieline's distributed methods, without I/O.

pub mod message;
mod outcome;

pub use outcome::{
    Fault, Iteration, Link, Method, Options, Outcome, PeerError, TieOutcome, Topology,
};
