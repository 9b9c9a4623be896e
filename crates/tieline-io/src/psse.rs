//! PSS/E RAW files, versions 33 to 35, read into MATPOWER's matrices.

pub(crate) mod costs;
mod equipment;
mod grid;
mod ignored;
mod record;
mod sections;
mod transformer;

use std::path::Path;

use crate::case::Case;
use crate::error::{Diagnostics, InputError};

use grid::Grid;
use record::{Lines, Read};

/// A grid of 80,000 buses takes about 400,000.
const MAX_LINES: usize = 2_000_000;

/// Whether `path` names a RAW file.
pub(crate) fn is_raw(path: &Path) -> bool {
    path.extension()
        .is_some_and(|e| e.eq_ignore_ascii_case("raw"))
}

/// The case that `text` holds, without costs and not yet validated.
pub(crate) fn parse(path: &Path, text: &str) -> Result<Case, InputError> {
    if text.lines().nth(MAX_LINES).is_some() {
        let cause = format!("the file is over the limit of {MAX_LINES} lines");
        return Err(InputError::new(
            path,
            None,
            cause,
            "check that it is the right file",
        ));
    }
    let mut faults = Diagnostics::new(path);
    let mut lines = Lines::new(text);
    let grid = heading(&mut lines).and_then(|mut grid| {
        sections::read(&mut lines, &mut grid, &mut faults)?;
        Ok(grid)
    });
    match grid {
        Ok(grid) if faults.is_empty() => return Ok(grid.into_case(path)),
        Ok(_) => {}
        Err(fault) => faults.add(fault.line, fault.cause, fault.remedy),
    }
    Err(InputError {
        diagnostics: faults.into_vec(),
    })
}

/// Reads `IC, SBASE, REV` and the two lines of title.
fn heading(lines: &mut Lines) -> Read<Grid> {
    let first = lines.record()?;
    if first.as_number(0) == Some(1.0) {
        let cause = "IC is 1: this file holds changes to another case";
        return Err(first.fault(cause, "save the whole case as one RAW file"));
    }
    let version = match first.as_number(2) {
        Some(version @ (33.0 | 34.0 | 35.0)) => version as u8,
        found => {
            let cause = match found {
                Some(version) => format!("RAW version {version} is not read"),
                None => "the first line names no RAW version".into(),
            };
            let remedy =
                "save the case as version 33, 34 or 35; it then starts like `0, 100.0, 33`";
            return Err(first.fault(cause, remedy));
        }
    };
    first.code(0, "IC", 0, 0..=1)?;
    let mut grid = Grid::new(version, first.positive(1, "SBASE", 100.0)?);
    for title in [lines.text()?.trim(), lines.text()?.trim()] {
        if !title.is_empty() {
            grid.case.credit.push(format!(" {title}"));
        }
    }
    Ok(grid)
}
