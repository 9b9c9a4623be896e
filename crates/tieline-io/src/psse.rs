//! PSS/E RAW files, versions 33 to 35, read into a network.

mod equipment;
mod grid;
mod ignored;
mod record;
mod sections;
mod transformer;
mod warnings;

use std::path::Path;

use tieline_model::{Diagnostics, InputError, Network};

use grid::Grid;
use record::{Lines, Read};

/// A grid of 80,000 buses takes about 400,000.
const MAX_LINES: usize = 2_000_000;

/// The network that `text` holds, without costs and not yet validated.
pub(crate) fn read(path: &Path, text: &str) -> Result<Network, InputError> {
    if text.lines().nth(MAX_LINES).is_some() {
        let cause = format!("the file is over the limit of {MAX_LINES} lines");
        return Err(InputError::new(
            path,
            None,
            cause,
            "check that it is the right file",
        ));
    }
    let mut errors = Diagnostics::new(path);
    let mut lines = Lines::new(text);
    let grid = heading(&mut lines).and_then(|mut grid| {
        sections::read(&mut lines, &mut grid, &mut errors)?;
        Ok(grid)
    });
    match grid {
        Ok(grid) if errors.is_empty() => return Ok(grid.into_network(path)),
        Ok(_) => {}
        Err(error) => errors.add(error.line, error.cause, error.remedy),
    }
    Err(InputError::of(errors.into_vec()))
}

/// Reads `IC, SBASE, REV` and the two lines of title.
fn heading(lines: &mut Lines) -> Read<Grid> {
    let first = lines.record()?;
    if first.as_number(0) == Some(1.0) {
        let cause = "IC is 1: this file holds changes to another case";
        return Err(first.error(cause, "save the whole case as one RAW file"));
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
            return Err(first.error(cause, remedy));
        }
    };
    first.code(0, "IC", 0, 0..=1)?;
    let mut grid = Grid::new(version, first.positive(1, "SBASE", 100.0)?);
    for title in [lines.text()?.trim(), lines.text()?.trim()] {
        if !title.is_empty() {
            grid.network.provenance.credit.push(format!(" {title}"));
        }
    }
    Ok(grid)
}
