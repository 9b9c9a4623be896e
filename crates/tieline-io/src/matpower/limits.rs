//! Bounds on the memory, the stack and the time that one file can take.

use super::refusal::{Outcome, Refusal};

/// The largest PGLib matrix has 1.6 million cells.
pub(super) const MAX_CELLS: usize = 20_000_000;

/// Cells that a file may write, read or compute in all. The largest PGLib case has 3 million.
pub(super) const MAX_WORK: usize = 100_000_000;

/// Brackets, calls and signs within one another. Published cases nest 3 deep.
pub(super) const MAX_DEPTH: usize = 32;

/// Of fields, and of variables. Published cases have about ten and fifty.
pub(super) const MAX_NAMES: usize = 10_000;

/// The work done so far. It is charged before it is done.
#[derive(Default)]
pub(super) struct Budget {
    spent: usize,
}

impl Budget {
    pub fn charge(&mut self, cells: usize) -> Outcome<()> {
        self.spent = self.spent.saturating_add(cells);
        if self.is_spent() {
            let cause = format!("the statements are over the limit of {MAX_WORK} cells of work");
            return Err(Refusal::new(cause));
        }
        Ok(())
    }

    /// Charges for a new matrix.
    pub fn allot(&mut self, rows: usize, columns: usize) -> Outcome<()> {
        self.charge(checked_size(rows, columns)?)
    }

    pub fn is_spent(&self) -> bool {
        self.spent > MAX_WORK
    }
}

/// The cells of a matrix. An empty side counts as 1, so that the other side is bounded too.
pub(super) fn checked_size(rows: usize, columns: usize) -> Outcome<usize> {
    let cells = rows.max(1).saturating_mul(columns.max(1));
    if cells > MAX_CELLS {
        return Err(Refusal::new(format!(
            "this matrix is over the limit of {MAX_CELLS} cells"
        ))
        .remedy("check its size, or cut the grid into regions with a case file each"));
    }
    Ok(cells)
}
