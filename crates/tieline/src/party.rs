//! The parties of a run over gRPC: a coordinator, and an agent for each region.
//!
//! Nothing here prints or handles a signal. A caller follows a party through its events, and stops
//! it through their callback or a handle.

mod agent;
mod control;
mod coordinator;
mod data;
mod security;
mod service;
pub(crate) mod session;

pub(crate) use agent::Parent;
pub use agent::{Agent, AgentOptions, AgentSolution};
pub use control::{PartyEvent, StopHandle};
pub use coordinator::{Coordinator, CoordinatorOptions};
pub(crate) use service::{ServiceEvent, ServiceOptions, StepReport};
