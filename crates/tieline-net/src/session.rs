//! Both sides of the session protocol, as state machines with no I/O and no clock.
//!
//! A driver reports what happens on its links, and does what the machine asks. Time is a
//! [`Duration`] since any origin that the driver likes.

mod agent;
mod coordinator;

use std::time::Duration;

/// The most regions that the last message names.
const MAX_NAMED_REGIONS: usize = 100;

pub use crate::roster::Rejection;
pub use crate::wire::proto::{AgentMessage, CoordinatorMessage, Hello, agent_message};
pub use agent::{Action, AgentSession, Patience};
pub use coordinator::{CoordinatorSession, LinkCommand, LinkId, SeatChange};

/// How long a party waits for another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Deadlines {
    /// For a lost party to come back; a minute by default. With zero, a lost link ends the run.
    pub rejoin: Duration,
    /// For all answers of one round; an hour by default.
    pub round: Duration,
    /// For any sign of life on a link, before it counts as lost; 20 s by default. A party that is
    /// computing still gives such signs.
    pub silence: Duration,
}

impl Default for Deadlines {
    fn default() -> Self {
        Self {
            rejoin: Duration::from_secs(60),
            round: Duration::from_secs(3600),
            silence: Duration::from_secs(20),
        }
    }
}
