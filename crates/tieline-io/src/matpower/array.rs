//! The matrices that statements compute with.

use super::limits::Budget;
use super::refusal::{Outcome, refuse};

#[derive(Clone, Debug, Default)]
pub(super) struct Array {
    pub rows: usize,
    pub columns: usize,
    /// Row by row.
    pub cells: Vec<f64>,
    /// Whether it holds truth values, which index as a mask.
    pub is_mask: bool,
    /// The line on which each row was written; empty if the rows were computed.
    pub lines: Vec<usize>,
}

impl Array {
    pub fn new(rows: usize, columns: usize, cells: Vec<f64>) -> Self {
        Self {
            rows,
            columns,
            cells,
            ..Self::default()
        }
    }

    pub fn number(value: f64) -> Self {
        Self::new(1, 1, vec![value])
    }

    /// A matrix whose cells `cell` gives by row and column.
    pub fn build(
        (rows, columns): (usize, usize),
        budget: &mut Budget,
        mut cell: impl FnMut(usize, usize) -> f64,
    ) -> Outcome<Self> {
        budget.allot(rows, columns)?;
        let mut cells = Vec::with_capacity(rows * columns);
        for row in 0..rows {
            cells.extend((0..columns).map(|column| cell(row, column)));
        }
        Ok(Self::new(rows, columns, cells))
    }

    pub fn masking(self, is_mask: bool) -> Self {
        Self { is_mask, ..self }
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    /// The shape in words, for a message.
    pub fn size(&self) -> String {
        format!("{} by {}", self.rows, self.columns)
    }

    pub fn is_vector(&self) -> bool {
        self.rows == 1 || self.columns == 1
    }

    pub fn is_scalar(&self) -> bool {
        self.cells.len() == 1
    }

    pub fn scalar(&self) -> Outcome<f64> {
        match self.cells[..] {
            [value] => Ok(value),
            _ => refuse(format!(
                "one number is needed, not a {} matrix",
                self.size()
            )),
        }
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.cells[row * self.columns..][..self.columns]
    }

    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.cells[row * self.columns + column]
    }

    /// The place in `cells` of the cell that MATLAB, counting down the columns, has at `index`.
    pub fn offset(&self, index: usize) -> usize {
        index % self.rows * self.columns + index / self.rows
    }

    /// The cells in MATLAB's order.
    pub fn by_column(&self) -> impl Iterator<Item = f64> {
        (0..self.cells.len()).map(|index| self.cells[self.offset(index)])
    }

    pub fn has_nan(&self) -> bool {
        self.cells.iter().any(|cell| cell.is_nan())
    }

    /// Checks that each cell is true or false.
    pub fn decidable(&self, budget: &mut Budget) -> Outcome<()> {
        budget.charge(self.cells.len())?;
        if self.has_nan() {
            return refuse("NaN is neither true nor false");
        }
        Ok(())
    }

    pub fn transposed(&self, budget: &mut Budget) -> Outcome<Self> {
        let turned = Self::build((self.columns, self.rows), budget, |r, c| self.at(c, r))?;
        Ok(turned.masking(self.is_mask))
    }

    pub fn map(&self, budget: &mut Budget, mut f: impl FnMut(f64) -> f64) -> Outcome<Self> {
        let mut result = Self::build(self.shape(), budget, |r, c| f(self.at(r, c)))?;
        result.lines.clone_from(&self.lines);
        Ok(result)
    }

    /// Combines two matrices cell by cell. A side of length 1 is repeated to fit.
    pub fn zip(
        &self,
        other: &Self,
        budget: &mut Budget,
        mut f: impl FnMut(f64, f64) -> f64,
    ) -> Outcome<Self> {
        let fit = |a, b| {
            if a == 1 {
                Some(b)
            } else {
                (b == 1 || a == b).then_some(a)
            }
        };
        let Some(shape) = fit(self.rows, other.rows).zip(fit(self.columns, other.columns)) else {
            return self.misfit(other);
        };
        let cell = |of: &Self, r: usize, c: usize| of.at(r.min(of.rows - 1), c.min(of.columns - 1));
        let mut result = Self::build(shape, budget, |r, c| f(cell(self, r, c), cell(other, r, c)))?;
        if let Some(source) = [self, other]
            .iter()
            .find(|a| a.shape() == shape && !a.lines.is_empty())
        {
            result.lines.clone_from(&source.lines);
        }
        Ok(result)
    }

    pub fn misfit<T>(&self, other: &Self) -> Outcome<T> {
        refuse(format!(
            "the sizes {} and {} do not agree",
            self.size(),
            other.size()
        ))
    }
}

/// The number that stands for a truth value.
pub(super) fn flag(truth: bool) -> f64 {
    f64::from(u8::from(truth))
}
