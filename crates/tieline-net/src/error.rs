//! What can go wrong between the parties.

use std::io;
use std::time::Duration;

/// An address that cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum AddressError {
    /// It is not of the form `HOST:PORT`.
    #[error("{0:?} is not an address: write HOST:PORT, as in 127.0.0.1:7400")]
    Syntax(String),
    /// It is off loopback, and plain text was not allowed there.
    #[error(
        "{0} is off loopback, and the traffic is neither encrypted nor authenticated: \
         pass --insecure to allow that"
    )]
    Exposed(String),
    /// The system would not resolve or bind it.
    #[error("cannot use {address}: {source}")]
    Unusable {
        /// The address as it was given.
        address: String,
        /// What the system said.
        source: io::Error,
    },
}

/// A fault on the coordinator's link to one agent, which ends the run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{fault}")]
pub struct LinkError {
    /// Index of the region.
    pub region: usize,
    /// What happened.
    pub fault: LinkFault,
}

/// What one end of a link holds against the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LinkFault {
    /// The stream ended before the run did.
    #[error("the connection was lost")]
    Lost,
    /// A message belongs to another round than the open one.
    #[error("it sent round {got} in round {expected}")]
    WrongRound {
        /// The open round.
        expected: u64,
        /// The round that the message named.
        got: u64,
    },
    /// A message is larger than [`MAX_MESSAGE_BYTES`](crate::MAX_MESSAGE_BYTES).
    #[error("it sent a message of more than {} MiB", crate::MAX_MESSAGE_BYTES >> 20)]
    TooLarge,
    /// A message does not follow the protocol.
    #[error("it sent {0}")]
    Unexpected(&'static str),
}

/// Why an agent could not see a run to its end.
#[derive(Debug, thiserror::Error)]
pub enum UplinkError {
    /// The coordinator's address cannot be used.
    #[error(transparent)]
    Address(#[from] AddressError),
    /// No coordinator answered in time.
    #[error("no coordinator answered at {address} within {} s: {cause}", waited.as_secs_f64())]
    Unreachable {
        /// The address as it was given.
        address: String,
        /// The time that was allowed.
        waited: Duration,
        /// Why the last attempt failed.
        cause: String,
    },
    /// The coordinator turned this agent away.
    #[error("the coordinator refused this agent: {0}")]
    Refused(String),
    /// The coordinator gave the run up.
    #[error("the coordinator ended the run: {0}")]
    Aborted(String),
    /// The coordinator vanished, or broke the protocol.
    #[error("the coordinator failed: {0}")]
    Link(#[from] LinkFault),
}
