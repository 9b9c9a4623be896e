//! How a caller follows a running party, and stops it.

use std::ops::ControlFlow;
use std::time::Duration;

use tieline_net::StopSignal;

use crate::Iteration;

/// What a running party reports to its caller.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum PartyEvent<'a> {
    /// The agent begins to dial the coordinator.
    Dialling,
    /// The coordinator has welcomed the agent.
    Joined,
    /// The agent of the region with this name has joined the coordinator.
    AgentJoined(&'a str),
    /// Its link has ended.
    AgentLeft(&'a str),
    /// An exchange of messages begins, at either party. The rounds count from 1, and start over
    /// when the method does.
    Round(u64),
    /// The coordinator is still waiting for answers. This comes every two seconds of a round.
    #[non_exhaustive]
    Waiting {
        /// The regions that have yet to answer.
        regions: &'a [&'a str],
        /// The time since the round began.
        waited: Duration,
    },
    /// The coordinator has finished an iteration.
    Iteration(&'a Iteration),
}

/// Sees each event, and may stop the party.
pub(crate) type Observer<'a> = &'a mut dyn FnMut(PartyEvent) -> ControlFlow<()>;

/// Stops an [`Agent`](crate::Agent) or a [`Coordinator`](crate::Coordinator) from any thread.
#[derive(Clone, Debug)]
pub struct StopHandle(pub(super) StopSignal);

impl StopHandle {
    /// Makes the party's run return [`Error::Cancelled`](crate::Error::Cancelled), even if that run
    /// has not begun yet. A party that is waiting stops at once. One that is computing stops when
    /// it has finished its part of the round.
    pub fn stop(&self) {
        self.0.trigger();
    }
}
