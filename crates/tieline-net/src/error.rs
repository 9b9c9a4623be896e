//! What can go wrong between the parties.

use std::io;
use std::time::Duration;

pub use crate::wire::proto::Reason;

impl Reason {
    /// What an agent that gives it has done.
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Unspecified => "it has left",
            Self::Stopped => "it was stopped by its operator",
            Self::Failed => "it has failed on its own host",
        }
    }
}

/// Why a region is held in a step.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Hold {
    /// It has no agent.
    #[error("its agent is absent")]
    Absent,
    /// Waiting for it would put the deadline at risk.
    #[error("its agent is too late")]
    Late,
    /// It stands in the way of a feasible point.
    #[error("it is infeasible")]
    Infeasible,
    /// Its agent has refused a request, or broken the protocol.
    #[error("its agent failed: {0}")]
    Failed(String),
}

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

/// Why a round has no replies.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Interruption {
    /// An agent came back without its state. The transport still works: start the method afresh.
    #[error("an agent was started again")]
    Restarted {
        /// Index of its region.
        region: usize,
    },
    /// A region is [held](crate::Transport::held) from now on: start the method afresh without it.
    #[error("a region is held")]
    Held,
    /// The run's deadline has passed.
    #[error("the deadline has passed")]
    Overdue,
    /// The run cannot go on.
    #[error(transparent)]
    Failed(#[from] LinkError),
    /// [`StopSignal::trigger`](crate::StopSignal::trigger) was called.
    #[error("the coordinator was told to stop")]
    Stopped,
}

/// A failure on the coordinator's link to one agent, which ends the run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{failure}")]
pub struct LinkError {
    /// Index of the region.
    pub region: usize,
    /// What happened.
    pub failure: LinkFailure,
}

/// How the other end of a link has failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LinkFailure {
    /// The stream ended before the run did.
    #[error("the connection was lost")]
    Lost,
    /// The stream ended, and no other came within the rejoin deadline.
    #[error("the connection was lost, and it did not come back within {} s", .0.as_secs_f64())]
    Away(Duration),
    /// The agent said why it leaves, and no other came within the rejoin deadline.
    #[error("{}, and did not come back within {} s", .0.in_words(), .1.as_secs_f64())]
    Left(Reason, Duration),
    /// The round deadline passed.
    #[error("it did not answer within {} s", .0.as_secs_f64())]
    Slow(Duration),
    /// It lost its state so often that the run would never end.
    #[error("it was started again {0} times in one run")]
    Unstable(u32),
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
    /// Whoever answered did not prove to be the coordinator.
    #[error("this agent refused the coordinator: {0}")]
    Untrusted(String),
    /// The link was lost, and no other could be made within the rejoin deadline.
    #[error("the coordinator was lost, and did not come back within {} s: {cause}", waited.as_secs_f64())]
    Gone {
        /// The time that was allowed.
        waited: Duration,
        /// Why the last attempt failed.
        cause: String,
    },
    /// A message could not be recorded, so it was neither sent nor served.
    #[error("cannot write the audit log: {0}")]
    Audit(io::Error),
    /// [`StopSignal::trigger`](crate::StopSignal::trigger) was called.
    #[error("the agent was told to stop")]
    Stopped,
    /// The coordinator gave the run up.
    #[error("the coordinator ended the run: {0}")]
    Aborted(String),
    /// The coordinator vanished, or broke the protocol.
    #[error("the coordinator failed: {0}")]
    Link(#[from] LinkFailure),
}
