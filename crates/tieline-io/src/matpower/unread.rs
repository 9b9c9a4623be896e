//! The fields of a case that are not yet read. Each is taken once, in the form that it must have.

use tieline_model::{Diagnostics, Origin, quote};

use super::columns::Columns;
use super::fields::{Field, Fields, Value};
use super::matrix::Matrix;
use super::shape::bus_id;
use super::table_name;

pub(super) struct Unread<'a> {
    pub fields: Fields,
    pub errors: &'a mut Diagnostics,
}

impl Unread<'_> {
    /// The matrix of this name, with its line.
    pub fn matrix(&mut self, name: &str) -> Option<(Option<usize>, Matrix)> {
        let is_part = |key: &str| key.split_once('.').is_some_and(|(root, _)| root == name);
        let part = self.fields.iter().find(|(key, _)| is_part(key));
        let line = match (part.map(|(_, field)| field.line), self.fields.remove(name)) {
            (Some(line), _) => line,
            (None, None) => return None,
            (None, Some(Field { line, value })) => match value {
                Value::Numbers(matrix) => return Some((line, matrix)),
                Value::Other(kind) => {
                    let remedy = "save it as a full matrix of real numbers";
                    self.errors.add(line, format!("`{name}` is {kind}"), remedy);
                    return None;
                }
                _ => line,
            },
        };
        self.errors.add(
            line,
            format!("`{name}` does not hold numbers"),
            "write numbers without quotes, and a matrix in square brackets",
        );
        None
    }

    /// A table that other tools lay out in other ways. One that has too few columns stays unread.
    pub fn table(&mut self, columns: &Columns) -> Matrix {
        let fits = |matrix: &Matrix| matrix.rows().any(|row| row.cells.len() >= columns.required);
        match self.fields.get(columns.field).map(|field| &field.value) {
            Some(Value::Numbers(matrix)) if fits(matrix) || matrix.is_empty() => {
                self.matrix(columns.field).unwrap_or_default().1
            }
            _ => Matrix::default(),
        }
    }

    /// `N` further columns for the `count` rows of the matrix `owner`. One column may be a row.
    pub fn columns<const N: usize>(
        &mut self,
        name: &str,
        (owner, count): (&str, usize),
    ) -> Option<Vec<[f64; N]>> {
        let (line, matrix) = self.matrix(name).filter(|(_, m)| !m.is_empty())?;
        let is_even = matrix.rows().all(|row| row.cells.len() == N);
        let (rows, _) = matrix.cells().as_chunks::<N>();
        if rows.len() == count && (is_even || (N == 1 && matrix.len() == 1)) {
            return Some(rows.to_vec());
        }
        self.errors.add(
            line,
            format!("`{name}` is not {count} by {N}, as the rows of `{owner}` need"),
            format!("give it one row for each row of `{owner}`, in the same order"),
        );
        None
    }

    /// The same for one column of 0 and 1.
    pub fn flags(&mut self, name: &str, owner: (&str, usize)) -> Option<Vec<bool>> {
        let line = self.fields.get(name)?.line;
        let rows = self.columns::<1>(name, owner)?;
        if let Some([odd]) = rows.iter().find(|row| ![[0.0], [1.0]].contains(row)) {
            let cause = format!("`{name}` holds {odd}");
            self.errors.add(line, cause, "give 1 for yes and 0 for no");
        }
        Some(rows.iter().map(|&row| row == [1.0]).collect())
    }

    /// The name of each of a matrix's `count` rows, in turn. If the field has further columns, as
    /// RTS-GMLC's `gen_name` has, the first holds the names and the field stays, emptied, as
    /// one that is unread. A field of other rows stays as it is.
    pub fn names(&mut self, owner: &str, count: usize) -> impl FnMut() -> Option<String> + use<> {
        let field = format!("{owner}_name");
        let mut names = Vec::new();
        if let Some(Value::Cells(cells, rows)) = self.fields.get_mut(&field).map(|f| &mut f.value) {
            if cells.len() == count {
                names = std::mem::take(cells);
                self.fields.remove(&field);
            } else if *rows == count && count > 0 && cells.len().is_multiple_of(count) {
                let width = (cells.len() / count).max(1);
                names = cells.drain(..).step_by(width).collect();
            }
        }
        let mut names = names.into_iter();
        move || names.next().filter(|name| !name.is_empty())
    }

    /// Gives the elements of a matrix's `count` rows the tables and the ids that the case states
    /// for them. They then no longer go by their rows. A bus has its id in its own row.
    pub fn origins<'e>(
        &mut self,
        (owner, count): (&str, usize),
        elements: impl Iterator<Item = (&'e mut Origin, &'e mut u64)>,
    ) {
        let name = format!("{owner}_origin");
        let Some(Field { line, value }) = self.fields.remove(&name) else {
            return;
        };
        let width = if owner == "bus" { 1 } else { 2 };
        let cells = match value {
            Value::Cells(cells, _) if cells.len() == width * count => cells,
            _ => {
                let cause = format!("`{name}` is not a cell array of {count} by {width}");
                let remedy = format!("give it one row for each row of `{owner}`, or remove it");
                return self.errors.add(line, cause, remedy);
            }
        };
        for (origin, id) in elements {
            let row = origin.row.unwrap_or(1);
            let cells = &cells[(row - 1) * width..row * width];
            let stated = (cells.get(1)).map_or(Some(*id), |id| bus_id(id.parse().ok()?));
            match (table_name::read(&cells[0]), stated) {
                (Some(table), Some(stated)) => {
                    (origin.table, origin.row, *id) = (table, None, stated);
                }
                _ => self.errors.add(
                    line,
                    format!("row {row} of `{name}` is {}", quote(&cells.join(" "))),
                    "give a table's name in letters and digits, and a whole number as the id",
                ),
            }
        }
    }
}
