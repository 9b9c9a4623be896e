//! Series files: a table with a row a period, as a spreadsheet saves it.

use std::path::Path;

use tieline_model::{Diagnostics, InputError, Series, SeriesSource, Time, quote};

use crate::sheet::{self, Header, RowError, SheetRow};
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
        return Err(InputError::new(
            path,
            1,
            "no row starts with the heading `time`",
            "give the table a header such as `time,load,gen:2:pmax`, with the times first",
        ));
    };
    let mut errors = Diagnostics::new(path);
    let cells = header
        .rows(text)
        .flat_map(|row| row.cells.into_iter().skip(1));
    let mark = header.decimal_mark(cells);
    let mut series = Series::default();
    series.columns = Vec::from_iter(
        header.cells[1..]
            .iter()
            .map(|name| (name.clone(), Vec::new())),
    );
    series.source = SeriesSource {
        file: Some(path.to_owned()),
        header: Some(header.line),
        lines: Vec::new(),
    };
    let mut is_filled = vec![false; series.columns.len()];
    for row in header.rows(text) {
        if let Err((cause, remedy)) = add_row(&mut series, &header, &row, mark) {
            errors.add(row.line, cause, remedy);
        }
        for (is_filled, cell) in is_filled.iter_mut().zip(&row.cells[1..]) {
            *is_filled |= !cell.is_empty();
        }
    }
    // A column without a heading and without a figure only sets others apart.
    let columns = series.columns.iter().zip(is_filled).zip(2..);
    for (_, place) in columns.filter(|(((name, _), is_filled), _)| name.is_empty() && *is_filled) {
        let cause = format!("column {place} has figures and no heading");
        errors.add(header.line, cause, "name it, or remove it");
    }
    series.columns.retain(|(name, _)| !name.is_empty());
    errors.into_result().map(|()| series)
}

fn add_row(
    series: &mut Series,
    header: &Header,
    row: &SheetRow,
    mark: Option<char>,
) -> Result<(), RowError> {
    header.check_width(
        row,
        "give each column a heading, and look for a decimal comma",
    )?;
    series.times.push(time(&row.cells[0])?);
    series.source.lines.push(row.line);
    let columns = series.columns.iter_mut().zip(1..);
    for ((name, values), column) in columns.filter(|((name, _), _)| !name.is_empty()) {
        let value = match row.cell(Some(column)) {
            "" => Err(("the cell is empty".into(), "give a number in every row")),
            cell => sheet::number(cell, mark),
        };
        let about = |(cause, remedy)| (format!("column {}: {cause}", quote(name)), remedy);
        values.push(value.map_err(about)?);
    }
    Ok(())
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

/// The text of a series file, every number to its last bit, under a line of comment.
pub(crate) fn series_text(series: &Series, comment: &str) -> String {
    let mut text = format!("#{comment}\ntime");
    for (name, _) in &series.columns {
        text += &format!(",{name}");
    }
    for (row, time) in series.times.iter().enumerate() {
        text += &format!("\n{time}");
        for (_, values) in &series.columns {
            text += &format!(",{}", values[row]);
        }
    }
    text + "\n"
}
