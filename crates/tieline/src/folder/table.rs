//! CSV tables of results. A file is known as one by its name and its header.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use serde::Serialize;
use tieline_io::head;
use tieline_model::InputError;

use super::{DRAFT, as_text, failed, is_absent, publish, remove};
use crate::Error;

/// The last columns of some tables. Tables that were stored without them are results too.
const IDENTITY_COLUMNS: &str = ",table,id,name";

/// What comes before a table's own columns in a schedule.
pub(super) const PERIOD_COLUMNS: &str = "period,time,";

#[derive(Clone, Copy)]
pub(super) struct Table {
    pub file: &'static str,
    pub header: &'static str,
}

/// What takes the tables of a result.
pub(super) trait Sink {
    /// Takes one table, whose columns are those of `header`.
    fn take(
        &mut self,
        table: Table,
        header: &str,
        rows: impl Iterator<Item = impl Serialize>,
    ) -> Result<(), Error>;
}

/// A folder gets each table as a file, unless somebody else's file has its name.
impl Sink for &Path {
    fn take(
        &mut self,
        table: Table,
        header: &str,
        mut rows: impl Iterator<Item = impl Serialize>,
    ) -> Result<(), Error> {
        let path = self.join(table.file);
        spare(&path, |path| table.is_at(path))?;
        let mut table = csv::WriterBuilder::new()
            .has_headers(false)
            .from_writer(format!("{header}\n").into_bytes());
        let written = rows.try_for_each(|row| table.serialize(row));
        let text = written.map_err(io::Error::from);
        let text = text.and_then(|()| table.into_inner().map_err(|error| error.into_error()));
        publish(&path, text)
    }
}

impl Table {
    pub fn write(
        self,
        sink: &mut impl Sink,
        rows: impl Iterator<Item = impl Serialize>,
    ) -> Result<(), Error> {
        sink.take(self, self.header, rows)
    }

    /// Writes each row after its period, from 1, and its time. `more` names further columns.
    pub fn write_periods<'a>(
        self,
        sink: &mut impl Sink,
        more: &str,
        rows: impl Iterator<Item = ((usize, &'a str), impl Serialize)>,
    ) -> Result<(), Error> {
        sink.take(self, &[PERIOD_COLUMNS, self.header, more].concat(), rows)
    }

    /// Whether the file at `path` is this table, of one period or of a schedule.
    pub fn is_at(self, path: &Path) -> bool {
        if path.file_name().is_none_or(|name| name != self.file) {
            return false;
        }
        let head = head(path);
        let first = head.lines().next().unwrap_or("");
        first == self.header
            || Some(first) == self.header.strip_suffix(IDENTITY_COLUMNS)
            || (first.strip_prefix(PERIOD_COLUMNS))
                .is_some_and(|rest| rest.starts_with(self.header))
    }
}

/// The cells of [`IDENTITY_COLUMNS`].
pub(super) fn identity<'a>(
    table: Option<&'a str>,
    id: Option<u64>,
    name: Option<&'a str>,
) -> impl Serialize {
    (table.map(as_text), id, name.map(as_text))
}

/// Removes the results in a folder, and the folder unless a user's files are left there.
pub(super) fn clear(folder: &Path, is_ours: fn(&Path) -> bool) -> Result<(), Error> {
    for path in entries(folder)? {
        if path.extension().is_some_and(|ending| ending == DRAFT) || is_ours(&path) {
            remove(&path)?;
        }
    }
    let _ = fs::remove_dir(folder);
    Ok(())
}

/// The same for each folder in `parent`.
pub(super) fn clear_all(parent: &Path, is_ours: fn(&Path) -> bool) -> Result<(), Error> {
    for folder in entries(parent)? {
        clear(&folder, is_ours)?;
    }
    let _ = fs::remove_dir(parent);
    Ok(())
}

pub(super) fn entries(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let paths = fs::read_dir(folder).and_then(|list| list.map(|entry| Ok(entry?.path())).collect());
    match paths {
        Err(error) if is_absent(&error) => Ok(Vec::new()),
        paths => paths.map_err(failed("read", folder)),
    }
}

/// Refuses to replace a file that is no result.
pub(super) fn spare(path: &Path, is_ours: impl Fn(&Path) -> bool) -> Result<(), Error> {
    if is_ours(path) || !path.exists() {
        return Ok(());
    }
    let cause = "this file is no result of tieline, and a result would replace it";
    let remedy = "give another `--out`, or move the file";
    Err(Error::input(InputError::new(path, None, cause, remedy)))
}
