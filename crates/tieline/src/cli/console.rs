//! Results go to standard output, progress and logs to standard error. A reader that has gone
//! away, as `head` does, disturbs neither the run nor its exit code.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

use tracing::Level;

use super::tables;
use super::tuning::RunArgs;
use crate::{Error, Iteration, Phase, Solution, folder};

/// Shows the libraries' warnings, or as much as `TIELINE_LOG` asks for.
pub(super) fn start_logging() {
    let asked = std::env::var("TIELINE_LOG").ok();
    let level = asked.and_then(|level| level.parse().ok());
    let _ = tracing_subscriber::fmt()
        .with_max_level(level.unwrap_or(Level::WARN))
        .with_writer(io::stderr)
        .with_target(false)
        .without_time()
        .log_internal_errors(false)
        .try_init();
}

/// One line on standard error, in one write, so that those of several processes do not mix.
pub(super) fn note(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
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
pub(super) fn progress() -> impl FnMut(&Iteration) {
    let mut heading = Some("iter   objective $/h    primal      dual   barrier   step  seconds");
    let mut last_phase = None;
    move |iteration| {
        if let Some(heading) = heading.take() {
            note(heading);
        }
        if last_phase.replace(iteration.phase) == Some(Phase::Aladin)
            && iteration.phase != Phase::Aladin
        {
            note(
                "ALADIN has stalled: the safeguard, a distributed interior-point method, takes over",
            );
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
    }
}

/// `1 tie`, `3 ties`.
pub(super) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
