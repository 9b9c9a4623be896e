//! The sparsity of a symmetric matrix.

/// One triangle of a symmetric matrix in compressed columns, with sorted rows.
#[derive(Clone, Debug, Default)]
pub struct SymmetricPattern {
    /// Column `c` has the slots `starts[c]..starts[c + 1]`.
    pub starts: Vec<usize>,
    /// The row of each slot.
    pub rows: Vec<usize>,
}

impl SymmetricPattern {
    /// Compresses `(row, column)` entries that may repeat, and returns each one's slot.
    pub fn compress(columns: usize, entries: &[(usize, usize)]) -> (Self, Vec<usize>) {
        let mut next = vec![0; columns + 1];
        for &(_, column) in entries {
            next[column + 1] += 1;
        }
        for column in 0..columns {
            next[column + 1] += next[column];
        }
        let mut sorted = vec![(0, 0); entries.len()];
        for (index, &(row, column)) in entries.iter().enumerate() {
            sorted[next[column]] = (row, index);
            next[column] += 1;
        }
        let (mut starts, mut rows) = (vec![0], Vec::new());
        let mut slots = vec![0; entries.len()];
        let mut begin = 0;
        for &end in &next[..columns] {
            sorted[begin..end].sort_unstable();
            for equal in sorted[begin..end].chunk_by(|a, b| a.0 == b.0) {
                for &(_, index) in equal {
                    slots[index] = rows.len();
                }
                rows.push(equal[0].0);
            }
            starts.push(rows.len());
            begin = end;
        }
        (Self { starts, rows }, slots)
    }

    /// The number of columns.
    pub fn size(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    /// The `(row, column)` of each slot.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.size()).flat_map(move |column| {
            let rows = &self.rows[self.starts[column]..self.starts[column + 1]];
            rows.iter().map(move |&row| (row, column))
        })
    }
}
