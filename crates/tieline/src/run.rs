//! Runs a method to its end: the coordinator's state machine, a transport, and a clock.

mod in_process;
mod log;

pub(crate) use in_process::{Parties, in_process};
pub(crate) use log::{Progress, unobserved};

use tieline_consensus::{Coordinator, IterationRecord, Outcome, Step, WarmStart};
use tieline_net::{Interruption, Transport, thread_seconds};

use crate::measure::Record;
use crate::options::validate_for;
use crate::system::Interconnection;
use crate::{Error, Options};
use log::Log;

/// Runs a distributed method with agents that have joined. The regions' results stay with them, so
/// the solution has none. If one comes back without its state, the method starts afresh, and the
/// counts include the work that was lost.
pub(crate) fn coordinate(
    interconnection: &Interconnection,
    options: &Options,
    transport: &mut dyn Transport,
    progress: Progress,
) -> Result<Record, Error> {
    coordinate_from(&mut None, interconnection, options, transport, progress)
}

/// The same from `start`, which it replaces with the start for the next run.
fn coordinate_from(
    start: &mut Option<Box<WarmStart>>,
    interconnection: &Interconnection,
    options: &Options,
    transport: &mut dyn Transport,
    progress: Progress,
) -> Result<Record, Error> {
    let mut log = Log::start(progress);
    loop {
        let region = match attempt(start, interconnection, options, transport, &mut log)? {
            Attempt::Done(outcome) => {
                return Ok(log.finish(
                    interconnection,
                    options,
                    outcome,
                    Some(transport),
                    Vec::new(),
                ));
            }
            Attempt::Restarted { region } => region,
        };
        let region = interconnection.name(region);
        tracing::warn!(
            region,
            "an agent came back without its state: the method starts afresh"
        );
    }
}

enum Attempt {
    Done(Outcome),
    Restarted { region: usize },
}

/// Runs the method from its start.
fn attempt(
    start: &mut Option<Box<WarmStart>>,
    interconnection: &Interconnection,
    options: &Options,
    transport: &mut dyn Transport,
    log: &mut Log,
) -> Result<Attempt, Error> {
    validate_for(options, interconnection.spec())?;
    let earlier = start.take().map(|start| *start);
    let mut coordinator =
        Coordinator::starting_from(earlier, interconnection.topology(), options.clone());
    let (mut replies, mut round_trips) = (Vec::new(), 0);
    loop {
        let began = thread_seconds();
        let step = coordinator.advance(replies);
        log.computing += thread_seconds() - began;
        for IterationRecord { iteration, ties } in coordinator.take_iterations() {
            if log.record(iteration, ties).is_break() {
                return Err(Error::Cancelled);
            }
        }
        let requests = match step.map_err(|error| interconnection.peer_error(&error))? {
            Step::Ask(requests) => requests,
            Step::Done(outcome) => {
                *start = coordinator.take_warm_start().map(Box::new);
                return Ok(Attempt::Done(outcome));
            }
        };
        round_trips += 1;
        replies = match transport.exchange(requests) {
            Ok(replies) => replies,
            Err(Interruption::Restarted { region }) => {
                log.write_off(round_trips);
                return Ok(Attempt::Restarted { region });
            }
            Err(Interruption::Failed(error)) => {
                return Err(interconnection.agent_failed(error.region, error.failure));
            }
            Err(Interruption::Stopped) => return Err(Error::Cancelled),
        };
    }
}
