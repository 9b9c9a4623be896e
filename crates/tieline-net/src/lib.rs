//! Carries tieline's requests and replies: over gRPC, or between threads of one process.
//!
//! The coordinator's side is a [`Transport`]: a [`Hub`] that agents dial, or a
//! [`MemoryTransport`]. An agent's side of gRPC is an [`Uplink`]. Every call blocks; the gRPC
//! types keep one thread of their own, so that links stay alive while the caller computes.
//! The rules of joining, resuming and restarting are in [`session`].
//!
//! Without the feature `grpc`, only the memory transport is left.

// The build with every feature finds the dead code.
#![cfg_attr(not(feature = "grpc"), allow(dead_code))]

pub mod audit;
mod cpu;
mod error;
#[cfg(feature = "grpc")]
mod grpc;
mod memory;
#[cfg(feature = "grpc")]
mod roster;
mod rounds;
#[cfg(feature = "grpc")]
pub mod session;
mod terms;
mod text;
#[cfg(feature = "grpc")]
pub mod tls;
mod wire;

use std::collections::BTreeMap;

use tieline_consensus::message::{Reply, Request};

pub use audit::AuditLog;
pub use cpu::{AgentTime, thread_seconds};
pub use error::{AddressError, Hold, Interruption, LinkError, LinkFailure, Reason, UplinkError};
#[cfg(feature = "grpc")]
pub use grpc::{
    AgentKeys, CoordinatorKeys, Dial, Exposure, Hub, HubEvent, Listen, Notice, StopSignal, Uplink,
};
pub use memory::MemoryTransport;
#[cfg(feature = "grpc")]
pub use roster::{Credential, Seat, Secret};
#[cfg(feature = "grpc")]
pub use session::Deadlines;
pub use terms::{
    HorizonTerms, Imposed, JoinTerms, MAX_LABEL_CHARS, RiskTerms, RunTerms, StepEnd, StepTerms,
    TieTerms, is_step_name,
};
#[cfg(feature = "grpc")]
pub use tls::{Certificate, Identity};

/// The version that an agent states in its hello, and that the coordinator must share.
pub const PROTOCOL_VERSION: u32 = 1;

/// The largest message that either side takes. It holds the dense sensitivities of a region with
/// about 8,000 coupling variables.
pub const MAX_MESSAGE_BYTES: usize = 256 << 20;

/// The largest first message, which anyone can send. It holds about 8,000 ties.
pub const MAX_HELLO_BYTES: usize = 1 << 20;

/// The coordinator's links to all agents.
pub trait Transport {
    /// Sends each region its request and waits for every reply. Both lists are in region order,
    /// whatever order the replies come in.
    fn exchange(&mut self, requests: Vec<Request>) -> Result<Vec<Reply>, Interruption>;

    /// The encoded size of this run's questions and answers, without the transport's own framing.
    fn bytes(&self) -> u64;

    /// The processor time that the agents have reported so far.
    fn agent_time(&self) -> AgentTime;

    /// The start of the horizon, if the parties have settled that on joining.
    fn start(&self) -> Option<&str> {
        None
    }

    /// The id by which the agents know the run, if they are other parties.
    fn run(&self) -> Option<u64> {
        None
    }

    /// In a step of a service, the regions that are held and why. Elsewhere none can be.
    fn held(&self) -> Option<&BTreeMap<usize, Hold>> {
        None
    }

    /// In a step of a service, holds a region from the next run on.
    fn hold(&mut self, _region: usize, _why: Hold) {}
}
