//! pandapower's JSON files, versions 2 and 3, read as the problem that `runopp` solves.
//!
//! `json`, `file` and `table` give access to the tables, and the other modules convert their rows.
//! The Python objects that a file names are never looked at.

mod bands;
mod buses;
mod costs;
mod dc_lines;
mod file;
mod injections;
mod json;
mod lines;
mod reader;
mod segments;
mod steps;
mod storage;
mod switches;
mod table;
mod taps;
mod transformers;
mod units;
mod unmodelled;
mod warnings;

use std::path::Path;

use tieline_model::{Diagnostics, InputError, Network};

use file::File;
use reader::Reader;
use table::Located;

/// The network that `text` holds, not yet validated. A row with an error is left out of it.
pub(crate) fn read(
    path: Option<&Path>,
    text: &str,
    errors: &mut Diagnostics,
) -> Result<Network, InputError> {
    convert(path, text, errors).map_err(|(line, flaw)| {
        let mut errors = std::mem::replace(errors, Diagnostics::at(path));
        errors.add(line, flaw.cause, flaw.remedy);
        InputError::of(errors.into_vec())
    })
}

fn convert(path: Option<&Path>, text: &str, errors: &mut Diagnostics) -> Located<Network> {
    let text = json::without_python_numbers(text);
    let mut inner = String::new();
    let mut file = File::parse(&text, &mut inner)?;
    if path.is_none() {
        file.forget_lines();
    }
    let reader = &mut Reader::new(&file, errors)?;

    buses::read(reader)?;
    let open_ends = &mut switches::read(reader)?;
    units::read(reader)?;
    injections::read(reader)?;
    lines::read(reader, open_ends)?;
    transformers::read(reader, open_ends)?;
    open_ends.report_unused(reader);
    dc_lines::read(reader)?;
    costs::read(reader)?;
    (reader.bands).apply(&mut reader.network, &mut reader.warnings);
    unmodelled::warn(reader);
    Ok(reader.take_network(path))
}
