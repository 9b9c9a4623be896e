//! A pandas table in the `split` layout, and its cells as typed values.

use std::collections::HashMap;
use std::ops::Range;

use serde::Deserialize;
use serde_json::value::RawValue;
use tieline_model::{ID_LIMIT, quote};

use super::json;

/// The largest table of a grid of 80,000 buses has about 200,000 rows.
const MAX_ROWS: usize = 2_000_000;

pub(super) const SAVE_AGAIN: &str = "save the net again with `pandapower.to_json`";

/// What is wrong, and what to do about it.
#[derive(Clone)]
pub(super) struct Flaw {
    pub cause: String,
    pub remedy: &'static str,
}

impl Flaw {
    pub fn new(cause: impl Into<String>, remedy: &'static str) -> Self {
        let cause = cause.into();
        Self { cause, remedy }
    }
}

pub(super) type Read<T> = Result<T, Flaw>;

/// A result whose error ends the reading, and has a line unless it concerns the whole file.
pub(super) type Located<T> = Result<T, (Option<usize>, Flaw)>;

#[derive(Deserialize)]
struct Layout<'a> {
    #[serde(borrow)]
    columns: Vec<&'a RawValue>,
    index: Vec<&'a RawValue>,
    data: Vec<&'a RawValue>,
}

#[derive(Default)]
pub(super) struct Table {
    /// Its line in the file.
    pub line: Option<usize>,
    text: String,
    columns: HashMap<String, usize>,
    /// Where each row's index and then its cells lie in `text`.
    cells: Vec<Range<usize>>,
}

impl Table {
    /// The table in `text`, or the cause of there being none.
    pub fn parse(text: String, line: Option<usize>) -> Result<Self, String> {
        let cause = |error| json::cause(&error);
        let layout: Layout = serde_json::from_str(&text).map_err(cause)?;
        let rows = layout.data.len();
        if rows > MAX_ROWS {
            return Err(format!("it is over the limit of {MAX_ROWS} rows"));
        }
        if rows != layout.index.len() {
            let indices = layout.index.len();
            return Err(format!("it has {rows} rows and {indices} indices"));
        }
        let mut columns = HashMap::new();
        for (position, column) in layout.columns.iter().enumerate() {
            let name = serde_json::from_str(column.get()).unwrap_or_else(|_| column.to_string());
            if columns.insert(name, position).is_some() {
                return Err(format!("the column {} occurs twice", quote(column.get())));
            }
        }
        let mut cells = Vec::new();
        for (index, row) in layout.index.iter().zip(&layout.data) {
            let row: Vec<&RawValue> = serde_json::from_str(row.get()).map_err(cause)?;
            if row.len() != columns.len() {
                let (index, found, width) = (quote(index.get()), row.len(), columns.len());
                return Err(format!("row {index} has {found} cells for {width} columns"));
            }
            cells.extend([index].into_iter().chain(&row).map(|cell| {
                let start = json::offset(&text, cell.get());
                start..start + cell.get().len()
            }));
        }
        Ok(Self {
            line,
            text,
            columns,
            cells,
        })
    }

    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.columns.keys().map(String::as_str)
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        let rows = self.cells.chunks(self.columns.len() + 1);
        rows.map(|cells| Row { table: self, cells })
    }
}

/// One row. pandas writes a missing value, NaN and infinity alike as `null`.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    table: &'a Table,
    cells: &'a [Range<usize>],
}

impl<'a> Row<'a> {
    /// Its index as it is written.
    pub fn label(&self) -> &'a str {
        &self.table.text[self.cells[0].clone()]
    }

    pub fn index(&self) -> Read<u64> {
        as_index("the index", self.label())
    }

    /// Whether its table has this column.
    pub fn has(&self, column: &str) -> bool {
        self.table.columns.contains_key(column)
    }

    /// A cell's JSON, unless it is `null` or the table lacks the column.
    pub fn cell(&self, column: &str) -> Option<&'a str> {
        let range = self.cells[self.table.columns.get(column)? + 1].clone();
        Some(&self.table.text[range]).filter(|&cell| cell != "null")
    }

    pub fn required(&self, column: &str) -> Read<&'a str> {
        self.cell(column).ok_or_else(|| {
            let cause = format!("`{column}` is missing, NaN or infinite");
            Flaw::new(cause, "give it a value")
        })
    }

    pub fn number(&self, column: &str) -> Read<f64> {
        let cell = self.required(column)?;
        as_number(cell).ok_or_else(|| wrong(column, cell, "give a finite number"))
    }

    pub fn optional(&self, column: &str) -> Read<Option<f64>> {
        self.cell(column).map(|_| self.number(column)).transpose()
    }

    /// A number in a column that older versions lack.
    pub fn number_or(&self, column: &str, default: f64) -> Read<f64> {
        if self.has(column) {
            self.number(column)
        } else {
            Ok(default)
        }
    }

    pub fn positive(&self, column: &str) -> Read<f64> {
        match self.number(column)? {
            value if value > 0.0 => Ok(value),
            _ => Err(self.wrong(column, "give a number above 0")),
        }
    }

    /// A factor above 0, which is 1 if the table lacks the column.
    pub fn factor(&self, column: &str) -> Read<f64> {
        if self.has(column) {
            self.positive(column)
        } else {
            Ok(1.0)
        }
    }

    /// The index of an element of another table.
    pub fn reference(&self, column: &str) -> Read<u64> {
        as_index(&format!("`{column}`"), self.required(column)?)
    }

    pub fn flag(&self, column: &str) -> Read<Option<bool>> {
        match self.cell(column) {
            None => Ok(None),
            Some("true" | "1" | "1.0") => Ok(Some(true)),
            Some("false" | "0" | "0.0") => Ok(Some(false)),
            Some(cell) => Err(wrong(column, cell, "give True or False")),
        }
    }

    /// A flag that is false unless it is set.
    pub fn is_set(&self, column: &str) -> Read<bool> {
        Ok(self.flag(column)? == Some(true))
    }

    /// `in_service` or `closed`, which is true if the table lacks the column.
    pub fn state(&self, column: &str) -> Read<bool> {
        if self.has(column) {
            self.required(column)?;
        }
        Ok(self.flag(column)?.unwrap_or(true))
    }

    /// A cell of any type as text, unless it is empty.
    pub fn text(&self, column: &str) -> Option<String> {
        let cell = self.cell(column)?;
        let text = serde_json::from_str(cell).unwrap_or_else(|_| cell.to_owned());
        Some(text).filter(|text| !text.is_empty())
    }

    /// The error of a cell whose value makes no sense.
    pub fn wrong(&self, column: &str, remedy: &'static str) -> Flaw {
        wrong(column, self.cell(column).unwrap_or("null"), remedy)
    }
}

fn wrong(column: &str, cell: &str, remedy: &'static str) -> Flaw {
    Flaw::new(format!("`{column}` is {}", quote(cell)), remedy)
}

pub(super) fn as_number(json: &str) -> Option<f64> {
    json.parse().ok().filter(|value: &f64| value.is_finite())
}

/// A column that once held NaN has its whole numbers written as `3.0`.
fn as_index(what: &str, json: &str) -> Read<u64> {
    match as_number(json) {
        Some(value) if value.fract() == 0.0 && (0.0..ID_LIMIT as f64).contains(&value) => {
            Ok(value as u64)
        }
        _ => Err(Flaw::new(
            format!("{what} is {}", quote(json)),
            "give a whole number that is not negative and is below 2^53",
        )),
    }
}
