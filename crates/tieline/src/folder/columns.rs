//! A result's tables in memory, with the columns of its CSV files and the rows of all regions.

use std::collections::HashMap;
use std::io;

use serde::Serialize;
use serde_json::Value;

use super::rows::{OF_REGION, TIES};
use super::table::{PERIOD_COLUMNS, Sink, Table};
use super::{from_text, schedule, solved};
use crate::{Error, RegionResult, Solution, Status};

/// One column of a table.
#[derive(Debug, Default)]
pub struct Column {
    /// Its heading.
    pub name: String,
    /// Each cell: a number, 0 or 1 for a flag, the place of a text in `texts`, or NaN if it is empty.
    /// Ids are small enough to be exact.
    pub cells: Vec<f64>,
    /// The texts that occur in it.
    pub texts: Vec<String>,
    places: HashMap<String, usize>,
}

impl Column {
    fn push(&mut self, cell: &Value) {
        let number = match cell {
            Value::Bool(flag) => f64::from(*flag),
            Value::String(text) => self.place(from_text(text)) as f64,
            other => other.as_f64().unwrap_or(f64::NAN),
        };
        self.cells.push(number);
    }

    fn place(&mut self, text: &str) -> usize {
        self.places.get(text).copied().unwrap_or_else(|| {
            self.places.insert(text.into(), self.texts.len());
            self.texts.push(text.into());
            self.texts.len() - 1
        })
    }
}

/// Keeps the rows of the tables with one file name.
struct Collector<'a> {
    file: &'a str,
    columns: Vec<Column>,
}

impl Collector<'_> {
    fn head(&mut self, header: &str) {
        if self.columns.is_empty() {
            self.columns.extend(header.split(',').map(|name| Column {
                name: name.into(),
                ..Column::default()
            }));
        }
    }
}

impl Sink for Collector<'_> {
    fn take(
        &mut self,
        table: Table,
        header: &str,
        rows: impl Iterator<Item = impl Serialize>,
    ) -> Result<(), Error> {
        if table.file != self.file {
            return Ok(());
        }
        self.head(header);
        for row in rows {
            let row = serde_json::to_value(row).map_err(io::Error::from);
            deal(
                &row.map_err(Error::io("list a row"))?,
                &mut self.columns.iter_mut(),
            );
        }
        Ok(())
    }
}

/// Gives each cell of a row of nested tuples to the next column.
fn deal<'a>(row: &Value, columns: &mut impl Iterator<Item = &'a mut Column>) {
    match row {
        Value::Array(cells) => cells.iter().for_each(|cell| deal(cell, columns)),
        cell => columns.next().into_iter().for_each(|own| own.push(cell)),
    }
}

/// The table that the regions have in the file of this name.
pub(crate) fn of_regions(
    file: &str,
    regions: &[RegionResult],
    status: Status,
) -> Result<Vec<Column>, Error> {
    let columns = Vec::new();
    let mut all = Collector { file, columns };
    for region in regions {
        match region.schedule.is_empty() {
            true => solved::region_tables(&mut all, region, status)?,
            false => schedule::region_tables(&mut all, region, status)?,
        }
    }
    // A table without rows may have no file.
    if let Some(table) = OF_REGION.into_iter().find(|table| table.file == file) {
        let is_dated = regions.iter().any(|region| !region.schedule.is_empty());
        all.head(&[if is_dated { PERIOD_COLUMNS } else { "" }, table.header].concat());
    }
    Ok(all.columns)
}

/// The ties, in each period if there is a horizon.
pub(crate) fn of_ties(solution: &Solution) -> Result<Vec<Column>, Error> {
    let (file, columns) = (TIES.file, Vec::new());
    let mut all = Collector { file, columns };
    if solution.summary.periods.is_some() {
        all.file = schedule::TIE_SCHEDULE.file;
        schedule::ties(&mut all, solution)?;
    } else {
        solved::ties(&mut all, &solution.summary)?;
    }
    Ok(all.columns)
}
