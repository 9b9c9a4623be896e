//! Whether the rows of a matrix have the columns that they need.

use std::collections::BTreeMap;

use tieline_model::{Diagnostics, ElementId, ID_LIMIT, Origin};

use super::columns::Columns;
use super::matrix::{Matrix, Row};

/// A row of a known matrix.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    columns: &'static Columns,
    pub row: Row<'a>,
    /// Whether it has all its columns, and a number in each that decides on the rest.
    pub is_whole: bool,
}

/// The rows of a matrix. Each that is not whole gets an error.
pub(super) fn entries<'a>(
    matrix: &'a Matrix,
    columns: &'static Columns,
    errors: &mut Diagnostics,
) -> Vec<Entry<'a>> {
    let width = usual_width(matrix);
    let entry = |row| {
        let mut entry = Entry {
            columns,
            row,
            is_whole: false,
        };
        entry.is_whole = entry.check(width, errors);
        entry
    };
    matrix.rows().map(entry).collect()
}

/// The commonest length of a row, so that the odd row is blamed and not its neighbours.
fn usual_width(matrix: &Matrix) -> usize {
    let mut counts = BTreeMap::<usize, usize>::new();
    for row in matrix.rows() {
        *counts.entry(row.cells.len()).or_default() += 1;
    }
    let commonest = counts.into_iter().max_by_key(|&(_, count)| count);
    commonest.map_or(0, |(width, _)| width)
}

/// The bus id that a cell holds, if it can be one.
pub(super) fn bus_id(cell: f64) -> Option<u64> {
    ((0.0..ID_LIMIT as f64).contains(&cell) && cell.fract() == 0.0).then_some(cell as u64)
}

impl Entry<'_> {
    /// Its row's number, which is the id of all but a bus.
    pub fn id(&self) -> u64 {
        self.row.number as u64
    }

    /// Its first `N` cells. Those past the row's end are 0, as MATPOWER pads optional columns.
    pub fn cells<const N: usize>(&self) -> [f64; N] {
        std::array::from_fn(|column| self.row.cells.get(column).copied().unwrap_or(0.0))
    }

    /// Its place in the file.
    pub fn place(&self) -> Origin {
        let mut origin = Origin::new(self.columns.field);
        (origin.row, origin.line) = (Some(self.row.number), self.row.line_in_file());
        origin
    }

    /// The same, with the cells that follow the first `used`.
    pub fn origin_after(&self, used: usize) -> Origin {
        let mut origin = self.place();
        origin.trailing = self.row.cells.get(used..).unwrap_or_default().into();
        origin
    }

    /// The same, with the cells that follow the input.
    pub fn origin(&self) -> Origin {
        self.origin_after(self.columns.input)
    }

    pub fn error(&self, errors: &mut Diagnostics, cause: impl Into<String>, remedy: &str) {
        let own_id = bus_id(self.row.cells[0]).filter(|_| self.columns.field == "bus");
        let element = ElementId::new(&self.place(), own_id.unwrap_or(self.id()), None);
        errors.add_about(Some(element), self.row.line_in_file(), cause, remedy);
    }

    /// The id in a cell that names a bus. A number that can be no id gets an error.
    pub fn bus(&self, cell: f64, errors: &mut Diagnostics) -> Option<u64> {
        let id = bus_id(cell);
        if id.is_none() {
            let remedy = "name a bus from the first column of `bus`";
            self.error(errors, format!("there is no bus {cell}"), remedy);
        }
        id
    }

    /// Whether the row has `required` columns. If not, it gets an error.
    pub fn has_columns(&self, required: usize, errors: &mut Diagnostics) -> bool {
        let width = self.row.cells.len();
        if width < required {
            let titles: Vec<_> = (0..required).map(|c| self.columns.title(c)).collect();
            self.error(
                errors,
                format!("too short, with {width} of the {required} columns needed"),
                &format!("give {}", titles.join(", ")),
            );
        }
        width >= required
    }

    fn check(&self, usual_width: usize, errors: &mut Diagnostics) -> bool {
        let (width, required) = (self.row.cells.len(), self.columns.required);
        if !self.has_columns(required, errors) {
            return false;
        }
        let mut deciding = self.columns.deciding.iter();
        if width != usual_width && usual_width >= required {
            self.error(
                errors,
                format!("{width} columns, where other rows have {usual_width}"),
                "give all rows the same columns; look for a missing cell or a decimal comma",
            );
        } else if let Some(&column) = deciding.find(|&&column| self.row.cells[column].is_nan()) {
            let title = self.columns.title(column);
            self.error(errors, format!("{title} is NaN"), "give a number");
        } else {
            return true;
        }
        false
    }
}
