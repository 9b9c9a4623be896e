//! Carries tieline's requests and replies: over gRPC, or between threads of one process.
//!
//! The coordinator's side is a [`Transport`]: a [`Hub`] that agents dial, or a
//! [`MemoryTransport`]. An agent's side of gRPC is an [`Uplink`]. Every call blocks; the gRPC
//! types run their own single-threaded runtime while it does.

mod error;
mod grpc;
mod memory;
mod roster;
mod rounds;
mod wire;

use tieline_consensus::message::{Reply, Request};

pub use error::{AddressError, LinkError, LinkFault, UplinkError};
pub use grpc::{Dial, Exposure, Hub, Uplink};
pub use memory::MemoryTransport;

/// The version that an agent states in its hello, and that the coordinator must share.
pub const PROTOCOL_VERSION: u32 = 1;

/// The largest message that either side takes. It holds the dense sensitivities of a region with
/// about 8,000 shared quantities.
pub const MAX_MESSAGE_BYTES: usize = 256 << 20;

/// The coordinator's links to all agents.
pub trait Transport {
    /// Sends each region its request and waits for every reply. Both lists are in region order,
    /// whatever order the replies come in.
    fn exchange(&mut self, requests: Vec<Request>) -> Result<Vec<Reply>, LinkError>;

    /// The encoded size of all questions and answers so far, without the transport's own framing.
    fn bytes(&self) -> u64;
}
