//! `tieline audit`: what an agent's audit log shows, in plain words.

mod kinds;
mod read;
mod tally;

use std::fmt::Write;

use super::args::AuditArgs;
use super::console::{self, count};
use crate::Error;
use read::Direction;
use tally::{Tallies, Tally};

pub(super) fn run(args: &AuditArgs) -> Result<(), Error> {
    let mut tallies = Tallies::default();
    let cut_lines = read::each_record(&args.log, |record| tallies.add(&record))?;
    let mut text = String::new();
    for (direction, title) in [
        (Direction::Out, "Left this host"),
        (Direction::In, "Came in"),
    ] {
        text += &section(title, &tallies.of(direction).collect::<Vec<_>>());
    }
    for line in cut_lines {
        let _ = writeln!(
            text,
            "Line {line} is cut off, as by a crash or a full disk, and is not counted."
        );
    }
    text += &verdict(&tallies);
    console::print(text.as_bytes())
}

fn section(title: &str, tallies: &[&Tally]) -> String {
    let messages = count(tallies.iter().map(|tally| tally.messages).sum(), "message");
    let numbers = count(tallies.iter().map(|tally| tally.numbers).sum(), "number");
    let mut text = format!("{title}: {messages}, {numbers}\n");
    if !tallies.is_empty() {
        text += "  kind           messages  numbers each  what it holds\n";
    }
    for tally in tallies {
        let each = if tally.fewest == tally.most {
            tally.most.to_string()
        } else {
            format!("{} to {}", tally.fewest, tally.most)
        };
        let _ = writeln!(
            text,
            "  {:14} {:8} {each:>13}  {}",
            tally.kind.escape_debug().to_string(),
            tally.messages,
            tally.known.map_or("unknown", |kind| kind.meaning),
        );
    }
    text + "\n"
}

/// The warnings, or if there are none, what that does and does not mean.
fn verdict(tallies: &Tallies) -> String {
    let mut text = String::new();
    for (direction, went) in [
        (Direction::Out, "left this host"),
        (Direction::In, "came in"),
    ] {
        for tally in tallies.of(direction) {
            let mut warn = |what: String| {
                let _ = writeln!(text, "WARNING: {what}");
            };
            let (kind, line) = (&tally.kind, tally.first_line);
            for (exposure, &messages) in &tally.exposures {
                let (name, shows) = (exposure.name, exposure.shows);
                let messages = count(messages, &format!("{kind:?} message"));
                warn(format!("{name} {went}: {messages}. It shows {shows}."));
            }
            if tally.known.is_none() {
                warn(format!(
                    "a message of the unknown kind {kind:?} {went}, first on line {line}. \
                     This version cannot say what it shows."
                ));
            }
            for (field, line) in &tally.unknown_fields {
                warn(format!(
                    "the unknown field {field:?} of {kind:?} {went}, first on line {line}. \
                     This version cannot say what it shows."
                ));
            }
        }
    }
    match (text.is_empty(), tallies.of(Direction::Out).next()) {
        (false, _) => text,
        (true, None) => "The log records nothing that left this host.\n".into(),
        (true, Some(_)) => "The log holds no full point, Jacobian or Hessian.\n\
             What did leave, as listed above, still says something of the grid behind the ties.\n"
            .into(),
    }
}
