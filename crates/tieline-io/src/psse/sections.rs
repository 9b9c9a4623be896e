//! The order of a RAW file's sections, and which reader takes each one's records.

use super::grid::Grid;
use super::record::{Lines, Read, Record};
use super::{equipment, ignored, transformer};
use tieline_model::Diagnostics;

#[derive(Clone, Copy)]
enum Reader {
    /// Of a record of one line, so that reading goes on after an error.
    Line(fn(&mut Grid, &Record) -> Read<()>),
    /// Of a record that takes further lines, after whose error the next record cannot be found.
    Block(fn(&mut Grid, &Record, &mut Lines) -> Read<()>),
    Transformer,
    /// The records change no flow.
    Skip,
}

const SWITCHES: &str = "SWITCHING";
const SWITCHED_SHUNTS: &str = "SWITCHED";

/// Each section, with a word by which the customary `END OF ... DATA` comment names it.
const SECTIONS: [(&str, Reader); 20] = [
    ("BUS", Reader::Line(equipment::bus)),
    ("LOAD", Reader::Line(equipment::load)),
    ("SHUNT", Reader::Line(equipment::fixed_shunt)),
    ("GENERATOR", Reader::Line(equipment::generator)),
    ("BRANCH", Reader::Line(equipment::branch)),
    (SWITCHES, Reader::Line(equipment::switch)),
    ("TRANSFORMER", Reader::Transformer),
    ("AREA", Reader::Line(ignored::area)),
    ("TWO", Reader::Block(ignored::two_terminal_dc)),
    ("VSC", Reader::Block(ignored::vsc_dc)),
    ("CORRECTION", Reader::Skip),
    ("TERMINAL", Reader::Block(ignored::multi_terminal_dc)),
    ("SECTION", Reader::Skip),
    ("ZONE", Reader::Skip),
    ("TRANSFER", Reader::Skip),
    ("OWNER", Reader::Skip),
    ("FACTS", Reader::Line(ignored::facts)),
    (SWITCHED_SHUNTS, Reader::Line(equipment::switched_shunt)),
    ("GNE", Reader::Block(ignored::gne)),
    ("INDUCTION", Reader::Line(ignored::induction_machine)),
];

/// Reads all that follows the title. Fails with an error that ends the reading.
pub(super) fn read(lines: &mut Lines, grid: &mut Grid, errors: &mut Diagnostics) -> Read<()> {
    if grid.version >= 34 {
        skip_solver_settings(lines)?;
    }
    let (mut may_end, mut comment) = (false, String::new());
    for (word, reader) in SECTIONS {
        // Some writers of version 34 leave this section out, and say so in the comment before it.
        if word == SWITCHES && (grid.version < 34 || comment.contains("BEGIN TRANSFORMER")) {
            continue;
        }
        if may_end && lines.is_exhausted() {
            return Ok(());
        }
        let mut is_empty = true;
        loop {
            let record = lines.record()?;
            if record.ends_file() {
                return Ok(());
            }
            if record.ends_section() {
                comment = record.comment.to_ascii_uppercase();
                if !is_empty && names_another(&comment, word) {
                    return Err(record.error(
                        format!("by its comment this line ends another section than version {} has here", grid.version),
                        "check the version in the first line, and that a `0` line ends each section, empty ones too",
                    ));
                }
                break;
            }
            is_empty = false;
            let outcome = match reader {
                Reader::Line(read) => read(grid, &record),
                Reader::Block(read) => Ok(read(grid, &record, lines)?),
                Reader::Transformer => {
                    transformer::read(grid, &record, &transformer::rest(&record, lines)?)
                }
                Reader::Skip => Ok(()),
            };
            if let Err(error) = outcome {
                errors.add(error.line, error.cause, error.remedy);
            }
        }
        may_end |= word == SWITCHED_SHUNTS;
    }
    if let Ok(record) = lines.record()
        && grid.version >= 34
        && !record.ends_file()
        && !record.ends_section()
    {
        ignored::substations(grid, &record);
    }
    Ok(())
}

/// Passes the system-wide data, whose lines start with a keyword. A file may leave it out.
fn skip_solver_settings(lines: &mut Lines) -> Read<()> {
    loop {
        let mut ahead = lines.clone();
        let record = ahead.record()?;
        if record.ends_section() {
            *lines = ahead;
            return Ok(());
        }
        if record.ends_file() || !record.text(0).starts_with(char::is_alphabetic) {
            return Ok(());
        }
        *lines = ahead;
    }
}

/// Whether an `END OF ...` comment names a section, and not the one known by `word`.
fn names_another(comment: &str, word: &str) -> bool {
    let Some((_, name)) = comment.split_once("END OF") else {
        return false;
    };
    let name = name.split("DATA").next().unwrap_or(name);
    !name.contains(word) && SECTIONS.iter().any(|(other, _)| name.contains(other))
}
