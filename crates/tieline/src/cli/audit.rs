//! `tieline audit`: what an agent's audit log shows, in plain words.

mod counts;
mod kinds;
mod read;

use std::fmt::Write;

use super::args::AuditArgs;
use super::console::{self, count};
use crate::Error;
use counts::{KindCount, MessageCounts};
use read::MessageDirection;

pub(super) fn run(args: &AuditArgs) -> Result<(), Error> {
    let mut counts = MessageCounts::default();
    let cut_lines = read::each_message(&args.log, |record| counts.add(&record))?;
    let mut text = String::new();
    for (direction, title) in [
        (MessageDirection::Out, "Left this host"),
        (MessageDirection::In, "Came in"),
    ] {
        text += &section(title, &counts.of(direction).collect::<Vec<_>>());
    }
    for line in cut_lines {
        let _ = writeln!(
            text,
            "Line {line} is cut off, as by a crash or a full disk, and is not counted."
        );
    }
    text += &warnings(&counts);
    if (counts.of(MessageDirection::Out)).any(|counted| counted.kind == "movements") {
        text += "No unit's error and no margin has left. The movements do show the region's net error in\n\
                 each sample, which is close to a unit's own if no other has errors.\n";
    }
    console::print(text.as_bytes())
}

fn section(title: &str, counts: &[&KindCount]) -> String {
    let messages = count(
        counts.iter().map(|counted| counted.messages).sum(),
        "message",
    );
    let numbers = count(counts.iter().map(|counted| counted.numbers).sum(), "number");
    let mut text = format!("{title}: {messages}, {numbers}\n");
    if !counts.is_empty() {
        text += "  kind           messages  numbers each  what it holds\n";
    }
    for counted in counts {
        let each = if counted.fewest == counted.most {
            counted.most.to_string()
        } else {
            format!("{} to {}", counted.fewest, counted.most)
        };
        let _ = writeln!(
            text,
            "  {:14} {:8} {each:>13}  {}",
            counted.kind.escape_debug().to_string(),
            counted.messages,
            counted.known.map_or("unknown", |kind| kind.meaning),
        );
    }
    text + "\n"
}

/// The warnings, or if there are none, what that does and does not mean.
fn warnings(counts: &MessageCounts) -> String {
    let mut text = String::new();
    for (direction, went) in [
        (MessageDirection::Out, "left this host"),
        (MessageDirection::In, "came in"),
    ] {
        for counted in counts.of(direction) {
            let mut warn = |what: String| {
                let _ = writeln!(text, "WARNING: {what}");
            };
            let (kind, line) = (&counted.kind, counted.first_line);
            for (disclosure, &messages) in &counted.disclosures {
                let (name, shows) = (disclosure.name, disclosure.shows);
                let messages = count(messages, &format!("{kind:?} message"));
                warn(format!("{name} {went}: {messages}. It shows {shows}."));
            }
            if counted.known.is_none() {
                warn(format!(
                    "a message of the unknown kind {kind:?} {went}, first on line {line}. \
                     This version cannot say what it shows."
                ));
            }
            for (field, line) in &counted.unknown_fields {
                warn(format!(
                    "the unknown field {field:?} of {kind:?} {went}, first on line {line}. \
                     This version cannot say what it shows."
                ));
            }
        }
    }
    match (text.is_empty(), counts.of(MessageDirection::Out).next()) {
        (false, _) => text,
        (true, None) => "The log records nothing that left this host.\n".into(),
        (true, Some(_)) => "The log holds no full point, Jacobian or Hessian.\n\
             What did leave, as listed above, still says something of the grid behind the ties.\n\
             The coupling variables are the voltages and flows of the ties, and the boundary\n\
             sensitivity is how they respond to prices.\n"
            .into(),
    }
}
