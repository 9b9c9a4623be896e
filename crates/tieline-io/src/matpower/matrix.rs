//! A matrix of a case file that remembers where each row was written.

/// The line of a row in a binary file.
pub(super) const NO_LINE: usize = 0;

/// Rows of numbers, as written in a case file.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Matrix {
    cells: Vec<f64>,
    /// Where each finished row ends in `cells`.
    ends: Vec<usize>,
    lines: Vec<usize>,
}

/// One row of a [`Matrix`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Row<'a> {
    /// Its place in the matrix, from 1.
    pub number: usize,
    /// The line of the file on which it starts, from 1, or [`NO_LINE`].
    pub line: usize,
    /// Its numbers, in MATPOWER's order of columns.
    pub cells: &'a [f64],
}

impl Row<'_> {
    pub fn line_in_file(&self) -> Option<usize> {
        (self.line != NO_LINE).then_some(self.line)
    }
}

impl Matrix {
    /// All numbers, row by row.
    pub fn cells(&self) -> &[f64] {
        &self.cells
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The row at `index`, from 0.
    pub fn row(&self, index: usize) -> Option<Row<'_>> {
        let end = *self.ends.get(index)?;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        Some(Row {
            number: index + 1,
            line: self.lines[index],
            cells: &self.cells[start..end],
        })
    }

    /// The rows in order.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.len()).filter_map(|index| self.row(index))
    }

    /// The one number of a 1 by 1 matrix.
    pub fn scalar(&self) -> Option<f64> {
        match self.cells[..] {
            [value] => Some(value),
            _ => None,
        }
    }

    pub fn push(&mut self, value: f64, line: usize) {
        if self.lines.len() == self.ends.len() {
            self.lines.push(line);
        }
        self.cells.push(value);
    }

    /// Finishes the current row, if it has a cell.
    pub fn end_row(&mut self) {
        if self.lines.len() > self.ends.len() {
            self.ends.push(self.cells.len());
        }
    }
}
