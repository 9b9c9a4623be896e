//! Results go to standard output, progress and logs to standard error. A reader that has gone
//! away, as `head` does, disturbs neither the run nor its exit code.

mod heartbeat;

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::ops::ControlFlow;
use std::time::Duration;

use serde_json::{Map, Value};
use tracing::Level;

use super::tuning::RunArgs;
use super::{log, tables};
use crate::run::Progress;
pub(super) use crate::text::count;
use crate::{Diagnostic, Error, Iteration, PartyEvent, Phase, Solution, folder};
pub(super) use heartbeat::Heartbeat;

/// One line on standard error.
pub(super) fn note(line: impl Display) {
    inform(line, Map::new());
}

pub(super) fn inform(line: impl Display, fields: Map<String, Value>) {
    heartbeat::postpone();
    log::line(Level::INFO, line, fields);
}

pub(super) fn warn<'a>(warnings: impl IntoIterator<Item = &'a Diagnostic>) {
    for warning in warnings {
        heartbeat::postpone();
        log::line(Level::WARN, format_args!("warning: {warning}"), Map::new());
    }
}

pub(super) fn error(error: &Error) {
    log::line(Level::ERROR, error, Map::new());
}

/// Shows a coordinator's rounds in the log, and hands its iterations to `progress`.
pub(super) fn observer(progress: Progress<'_>) -> impl FnMut(PartyEvent) -> ControlFlow<()> {
    let mut heartbeat = None;
    move |event| {
        match event {
            PartyEvent::Iteration(iteration) => progress(iteration)?,
            PartyEvent::Round(round) => {
                heartbeat.get_or_insert_with(|| Heartbeat::start("solving"));
                log::set_round(round);
            }
            PartyEvent::Waiting { regions, waited } => waiting(regions, waited),
            PartyEvent::AgentJoined(region) => about(region, "has joined"),
            PartyEvent::Dialling | PartyEvent::Joined | PartyEvent::AgentLeft(_) => {}
        }
        ControlFlow::Continue(())
    }
}

/// A line on what a region has done.
pub(super) fn about(region: &str, deed: &str) {
    inform(
        format_args!("{region} {deed}"),
        Map::from_iter([("region".into(), region.into())]),
    );
}

/// The progress line of a round that takes long. JSON has a line a region.
pub(super) fn waiting(regions: &[&str], waited: Duration) {
    let say = |names: &str| {
        let message = format_args!("waiting for {names} ({} s)", waited.as_secs());
        let fields = Map::from_iter([("region".into(), names.into())]);
        inform(message, fields);
    };
    if log::is_json() {
        regions.iter().copied().for_each(say);
    } else {
        say(&regions.join(", "));
    }
}

pub(super) fn print(text: &[u8]) -> Result<(), Error> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.map_err(Error::io("write to standard output")),
    }
}

/// Prints the end of a run, as `summary.json` or as tables.
pub(super) fn print_solution(solution: &Solution, args: &RunArgs) -> Result<(), Error> {
    if args.json {
        if args.certify && solution.summary.lower_bound.is_none() {
            note(tables::bound(&solution.summary).trim_end());
        }
        print(&folder::summary_json(&solution.summary).map_err(Error::io("encode the summary"))?)
    } else {
        print(tables::render(solution, args.certify).as_bytes())
    }
}

/// Prints a line an iteration, under a heading.
pub(super) fn progress() -> impl FnMut(&Iteration) -> ControlFlow<()> {
    let mut heading = Some("iter   objective $/h    primal      dual   barrier   step  seconds");
    let mut last_phase = None;
    move |iteration| {
        if let Some(heading) = heading.take().filter(|_| !log::is_json()) {
            note(heading);
        }
        if last_phase.replace(iteration.phase) == Some(Phase::Aladin)
            && iteration.phase != Phase::Aladin
        {
            note(
                "ALADIN has stalled: the fallback, a distributed interior-point method, takes over",
            );
        }
        if log::is_json() {
            if let Ok(Value::Object(mut fields)) = serde_json::to_value(iteration) {
                fields.retain(|_, value| !value.is_null());
                inform("iteration", fields);
            }
            return ControlFlow::Continue(());
        }
        let remark = match (iteration.corrected, iteration.accepted) {
            _ if iteration.phase == Phase::Restoration => "  restoration",
            (false, true) => "",
            (true, true) => "  corrected",
            (false, false) => "  rejected",
            (true, false) => "  corrected, rejected",
        };
        note(format_args!(
            "{:4} {:15.4} {:9.2e} {:9.2e} {:9.1e} {:6.3} {:8.3}{remark}",
            iteration.number,
            iteration.objective,
            iteration.primal_residual,
            iteration.dual_residual,
            iteration.barrier,
            iteration.step,
            iteration.seconds,
        ));
        ControlFlow::Continue(())
    }
}
