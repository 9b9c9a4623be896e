//! A region's forecasts and planned outages: a table with a row a period.

mod apply;
mod column;
mod deal;
mod errors;
mod measurement;
mod outages;
mod resolve;
mod rows;

use std::path::PathBuf;

use crate::diagnostic::Diagnostic;
use crate::time::Time;

pub use apply::Forecast;
pub use column::{Column, Field, Target, distinguish_ids};
pub use errors::{ErrorHistory, MAX_SAMPLES};
pub use measurement::Measurement;

/// What changes in a region from period to period. It is as private as the region's network.
///
/// A column is named as in a series file, such as `load` or `gen:2:pmax`. What no column names
/// stays as it is in the network.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Series {
    /// The start of each row's period.
    pub times: Vec<Time>,
    /// Each column's name, and its value in each row.
    pub columns: Vec<(String, Vec<f64>)>,
    /// What its reader noted.
    #[doc(hidden)]
    pub source: SeriesSource,
}

/// Where a series is in its file. All is empty for a series made in memory.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SeriesSource {
    /// The file.
    pub file: Option<PathBuf>,
    /// The line of the columns' names.
    pub header: Option<usize>,
    /// The line of each row.
    pub lines: Vec<usize>,
}

impl Series {
    /// A series with these rows and no column.
    pub fn new(times: impl IntoIterator<Item = Time>) -> Self {
        Self {
            times: times.into_iter().collect(),
            ..Self::default()
        }
    }

    /// The same with one more column.
    #[must_use]
    pub fn with(mut self, column: impl Into<String>, values: impl Into<Vec<f64>>) -> Self {
        self.columns.push((column.into(), values.into()));
        self
    }

    fn line(&self, row: usize) -> Option<usize> {
        self.source.lines.get(row).copied()
    }

    /// A cause in a row, with that row's place unless a line gives it.
    fn in_row(&self, row: usize, cause: String) -> String {
        match self.line(row) {
            Some(_) => cause,
            None => format!("row {} of the series: {cause}", row + 1),
        }
    }

    pub(crate) fn diagnostic(&self, row: usize, cause: String, remedy: &str) -> Diagnostic {
        let file = self.source.file.as_deref();
        Diagnostic::at(file, self.line(row), self.in_row(row, cause), remedy)
    }
}
