//! The order of a RAW file's sections, and which reader takes each one's records.

use std::ops::RangeInclusive;

use tieline_model::Diagnostics;

use super::correction::Tables;
use super::grid::Grid;
use super::record::{Lines, Read, Record};
use super::windings::Transformer;
use super::{dc_line, equipment, ignored, transformer};

#[derive(Clone, Copy)]
enum Reader {
    /// Of a record of one line, so that reading goes on after an error.
    Line(fn(&mut Grid, &Record) -> Read<()>),
    /// Of a record that takes further lines, after whose error the next record cannot be found.
    Block(fn(&mut Grid, &Record, &mut Lines) -> Read<()>),
    Transformer,
    Correction,
    /// Of the last section, whose first record is enough.
    Substations,
    /// The records change no flow.
    Skip,
}

/// Whether a file has a section.
#[derive(Clone, Copy, PartialEq)]
enum Presence {
    Always,
    /// Some writers leave it out, and the comment before it then names a later one.
    UnlessSkipped,
    /// Likewise, and a file may also end before it with no `Q`.
    UnlessEnded,
}

/// A word by which the customary `END OF ... DATA, BEGIN ... DATA` comment names a section, the
/// versions that have it, and how it is read.
type Section = (&'static str, RangeInclusive<u8>, Presence, Reader);

const ALL: RangeInclusive<u8> = 0..=u8::MAX;

const fn since(version: u8) -> RangeInclusive<u8> {
    version..=u8::MAX
}

const SECTIONS: [Section; 27] = {
    use Presence::{Always, UnlessEnded, UnlessSkipped};
    use Reader::{Block, Line, Skip};
    [
        ("BUS", ALL, Always, Line(equipment::bus)),
        ("LOAD", ALL, Always, Line(equipment::load)),
        ("SHUNT", since(31), Always, Line(equipment::fixed_shunt)),
        ("DROOP", since(36), UnlessSkipped, Line(ignored::droop)),
        ("GENERATOR", ALL, Always, Line(equipment::generator)),
        ("RATING", since(36), UnlessSkipped, Skip),
        ("BRANCH", ALL, Always, Line(equipment::branch)),
        (
            "SWITCHING",
            since(34),
            UnlessSkipped,
            Line(equipment::switch),
        ),
        ("TRANSFORMER", ALL, Always, Reader::Transformer),
        ("AREA", ALL, Always, Line(ignored::area)),
        ("TWO", ALL, Always, Block(dc_line::two_terminal)),
        ("VSC", ALL, Always, Block(dc_line::vsc)),
        ("SWITCHED", 0..=30, Always, Line(equipment::switched_shunt)),
        ("CORRECTION", ALL, Always, Reader::Correction),
        ("TERMINAL", ALL, Always, Block(ignored::multi_terminal_dc)),
        ("SECTION", ALL, Always, Skip),
        ("ZONE", ALL, Always, Skip),
        ("TRANSFER", ALL, Always, Skip),
        ("OWNER", ALL, Always, Skip),
        ("FACTS", ALL, Always, Line(ignored::facts)),
        (
            "SWITCHED",
            since(31),
            Always,
            Line(equipment::switched_shunt),
        ),
        ("GNE", since(31), UnlessEnded, Block(ignored::gne)),
        (
            "INDUCTION",
            since(31),
            UnlessEnded,
            Line(ignored::induction_machine),
        ),
        ("TYPE", since(36), UnlessEnded, Skip),
        (
            "INTERFACE",
            since(36),
            UnlessEnded,
            Line(ignored::interface),
        ),
        ("ELEMENT", since(36), UnlessEnded, Skip),
        ("SUBSTATION", since(34), UnlessEnded, Reader::Substations),
    ]
};

/// Reads all that follows the title. Fails with an error that ends the reading.
pub(super) fn read(lines: &mut Lines, grid: &mut Grid, errors: &mut Diagnostics) -> Read<()> {
    if grid.version >= 34 {
        skip_solver_settings(lines)?;
    }
    // The correction tables come after the transformers that they apply to.
    let (transformers, tables) = records(lines, grid, errors)?;
    for transformer in transformers {
        transformer.add_to(grid, &tables);
    }
    Ok(())
}

/// Enters each record in the grid, except those that it returns.
fn records(
    lines: &mut Lines,
    grid: &mut Grid,
    errors: &mut Diagnostics,
) -> Read<(Vec<Transformer>, Tables)> {
    let (mut transformers, mut tables) = (Vec::new(), Tables::default());
    let mut comment = String::new();
    'file: for (index, (word, versions, presence, reader)) in SECTIONS.into_iter().enumerate() {
        let is_skipped = presence != Presence::Always
            && names_another(&comment, "BEGIN", word, &SECTIONS[index..]);
        if !versions.contains(&grid.version) || is_skipped {
            continue;
        }
        if presence == Presence::UnlessEnded && lines.is_exhausted() {
            break;
        }
        let mut is_empty = true;
        loop {
            let record = lines.record()?;
            if record.ends_file() {
                break 'file;
            }
            if record.ends_section() {
                comment = record.comment.to_ascii_uppercase();
                if !is_empty && names_another(&comment, "END OF", word, &SECTIONS) {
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
                    let rest = transformer::rest(&record, lines)?;
                    transformer::read(grid, &record, &rest).map(|one| transformers.push(one))
                }
                Reader::Correction => Ok(tables.read(grid.version, &record, lines)?),
                Reader::Substations => {
                    ignored::substations(grid, &record);
                    break 'file;
                }
                Reader::Skip => Ok(()),
            };
            if let Err(error) = outcome {
                errors.add(error.line, error.cause, error.remedy);
            }
        }
    }
    Ok((transformers, tables))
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

/// Whether a comment names one of `others` after `lead`, and not the section known by `word`.
fn names_another(comment: &str, lead: &str, word: &str, others: &[Section]) -> bool {
    let Some((_, name)) = comment.split_once(lead) else {
        return false;
    };
    let name = name.split("DATA").next().unwrap_or(name);
    !name.contains(word) && others.iter().any(|(other, ..)| name.contains(other))
}
