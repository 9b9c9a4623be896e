//! The agents' processor time, which tells what a run would take with a host for each.

/// The processor time of the agents in one run, in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct AgentTime {
    /// The sum over the rounds of each round's slowest agent.
    pub slowest: f64,
    /// The sum over all agents.
    pub total: f64,
}

/// The processor time that this thread has used, in seconds; 0 where the system does not tell.
pub fn thread_seconds() -> f64 {
    cpu_time::ThreadTime::try_now().map_or(0.0, |now| now.as_duration().as_secs_f64())
}

/// The time since `start`. It is never 0, which protobuf would leave out of the count of bytes.
pub(crate) fn seconds_since(start: f64) -> f64 {
    (thread_seconds() - start).max(1e-9)
}
