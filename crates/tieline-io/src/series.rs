//! Series files: a table with a row a period, as a spreadsheet saves it.

use std::fmt::Write;
use std::path::Path;

use tieline_model::{Column, Diagnostics, InputError, Network, Series, SeriesSource, Time, quote};

use crate::sheet::{self, RowError};
use crate::source::{MAX_CASE_BYTES, Source};

/// Reads a series file. Its columns are judged only with the network that they name.
pub fn read_series(path: impl AsRef<Path>) -> Result<Series, InputError> {
    let path = path.as_ref();
    parse_series(path, &Source::Disk.read(path, MAX_CASE_BYTES)?)
}

/// The series in a text, which diagnostics call `path`.
pub fn parse_series(path: &Path, text: &str) -> Result<Series, InputError> {
    let headers = sheet::headers(text).filter(|header| header.titles[0] == "time");
    // Under another delimiter, a header can seem to be `time` alone.
    let Some(header) = headers.min_by_key(|header| (header.cells.len() == 1, header.line)) else {
        return Err(no_header(path, text));
    };
    let mut errors = Diagnostics::new(path);
    let cells = header
        .rows(text)
        .flat_map(|row| row.cells.into_iter().skip(1));
    let mark = header.decimal_mark(cells);
    let mut series = Series::default();
    series.source = SeriesSource {
        file: Some(path.to_owned()),
        header: Some(header.line),
        lines: Vec::new(),
    };
    let (mut columns, mut times) = (vec![Cells::default(); header.cells.len() - 1], None);
    for row in header.rows(text) {
        let remedy = "give each column a heading, and look for a decimal comma";
        if let Err((cause, remedy)) = header.check_width(&row, remedy) {
            errors.add(row.line, cause, remedy);
            continue;
        }
        match time(&row.cells[0]) {
            Ok(time) => series.times.push(time),
            Err(error) => {
                BadCells::note(&mut times, row.line, error);
                continue;
            }
        }
        series.source.lines.push(row.line);
        for (column, at) in columns.iter_mut().zip(1..) {
            column.add(row.cell(Some(at)), row.line, mark);
        }
    }
    if let Some(bad) = times {
        bad.report("", &mut errors);
    }
    for ((name, column), place) in header.cells[1..].iter().zip(columns).zip(2..) {
        match (name.is_empty(), column.bad) {
            // A column without a heading and without a figure only sets others apart.
            (true, _) if !column.is_filled => {}
            (true, _) => {
                let cause = format!("column {place} has figures and no heading");
                errors.add(header.line, cause, "name it, or remove it");
            }
            (false, Some(bad)) => bad.report(&format!("column {}: ", quote(name)), &mut errors),
            (false, None) => series.columns.push((name.clone(), column.values)),
        }
    }
    errors.into_result().map(|()| series)
}

fn no_header(path: &Path, text: &str) -> InputError {
    let mut headers = sheet::headers(text);
    match headers.find_map(|header| Some((header.line, header.column(&["time"])?))) {
        Some((line, at)) => InputError::new(
            path,
            line,
            format!("`time` is column {}, and must be the first", at + 1),
            "move it to the front, or remove the columns before it",
        ),
        None => InputError::new(
            path,
            1,
            "no row starts with the heading `time`",
            "give the table a header such as `time,load,gen:2:pmax`, with the times first",
        ),
    }
}

/// The cells of one column.
#[derive(Clone, Default)]
struct Cells {
    values: Vec<f64>,
    is_filled: bool,
    bad: Option<BadCells>,
}

impl Cells {
    fn add(&mut self, cell: &str, line: usize, mark: Option<char>) {
        self.is_filled |= !cell.is_empty();
        let value = match cell {
            "" => Err(("the cell is empty".into(), "give a number in every row")),
            _ => sheet::number(cell, mark),
        };
        match value {
            Ok(value) => self.values.push(value),
            Err(error) => BadCells::note(&mut self.bad, line, error),
        }
    }
}

/// A column's first error, and how many follow. One column must not hide the errors of the others.
#[derive(Clone)]
struct BadCells {
    line: usize,
    error: RowError,
    more: usize,
}

impl BadCells {
    fn note(known: &mut Option<Self>, line: usize, error: RowError) {
        match known {
            Some(first) => first.more += 1,
            None => {
                *known = Some(Self {
                    line,
                    error,
                    more: 0,
                })
            }
        }
    }

    fn report(self, about: &str, errors: &mut Diagnostics) {
        let (cause, remedy) = self.error;
        let others = match self.more {
            0 => String::new(),
            count => format!("; {count} more in this column cannot be read"),
        };
        errors.add(self.line, format!("{about}{cause}{others}"), remedy);
    }
}

fn time(cell: &str) -> Result<Time, RowError> {
    const REMEDY: &str = "write times as 2026-06-01T00:15 or 01.06.2026 00:15, or count from 1";
    if cell.is_empty() {
        return Err(("this row has no time".into(), REMEDY));
    }
    // A count may have been formatted as `7.0`.
    let count = sheet::bus_id(cell).and_then(|count| u32::try_from(count).ok());
    let parsed = count.map_or_else(|| cell.parse::<Time>(), |count| Ok(count.into()));
    parsed.map_err(|error| (error.to_string(), REMEDY))
}

/// The text of a series file for the case of `network`, whose ids are settled. It has every number
/// to its last bit.
pub(crate) fn series_text(
    network: &Network,
    times: &[Time],
    columns: &[(Column, impl AsRef<[f64]>)],
) -> String {
    let mut text = String::from("time");
    for (column, _) in columns {
        text += &format!(",{}", column.name(network));
    }
    for (row, time) in times.iter().enumerate() {
        _ = write!(text, "\n{time}");
        for (_, values) in columns {
            _ = write!(text, ",{}", values.as_ref()[row]);
        }
    }
    text + "\n"
}
