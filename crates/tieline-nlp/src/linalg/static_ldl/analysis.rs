//! What the factorisations of one pattern have in common: the pattern of `L`, and where each update
//! goes.

use std::ops::Range;

use crate::linalg::SymmetricPattern;

/// `L` without its diagonal, column by column, with the rows of each in rising order.
pub(super) struct Lower {
    pub starts: Vec<usize>,
    pub rows: Vec<u32>,
    pub values: Vec<f64>,
}

impl Lower {
    /// The pattern that an upper triangle fills in. `None` if it outgrows the indices.
    pub fn new(pattern: &SymmetricPattern) -> Option<Self> {
        let mut starts = vec![0; pattern.size() + 1];
        for_each_entry(pattern, |_, column| starts[column + 1] += 1);
        for column in 0..pattern.size() {
            starts[column + 1] += starts[column];
        }
        let entries = starts[pattern.size()];
        u32::try_from(entries + pattern.size()).ok()?;
        let (mut rows, mut next) = (vec![0; entries], starts.clone());
        for_each_entry(pattern, |row, column| {
            rows[next[column]] = row as u32;
            next[column] += 1;
        });
        Some(Self {
            starts,
            rows,
            values: vec![0.0; entries],
        })
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn range(&self, column: usize) -> Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }

    pub fn rows(&self, column: usize) -> &[u32] {
        &self.rows[self.range(column)]
    }

    /// A column's rows with their values.
    #[inline]
    pub fn entries(&self, column: usize) -> impl DoubleEndedIterator<Item = (usize, f64)> {
        let own = self.range(column);
        (self.rows[own.clone()].iter().zip(&self.values[own])).map(|(&row, &v)| (row as usize, v))
    }

    /// A node's parent in the elimination tree.
    pub fn parent(&self, column: usize) -> Option<usize> {
        self.rows(column).first().map(|&row| row as usize)
    }
}

/// Visits `L` row by row. A row's entries lie on the paths from the matrix's entries to the row's
/// own node in the elimination tree (Liu, 1986).
fn for_each_entry(pattern: &SymmetricPattern, mut visit: impl FnMut(usize, usize)) {
    let mut parents = vec![usize::MAX; pattern.size()];
    let mut last_rows = parents.clone();
    for row in 0..pattern.size() {
        last_rows[row] = row;
        for &first in &pattern.rows[pattern.starts[row]..pattern.starts[row + 1]] {
            let mut node = first;
            while last_rows[node] != row {
                (last_rows[node], parents[node]) = (row, parents[node].min(row));
                visit(row, node);
                node = parents[node];
            }
        }
    }
}

/// Where one column of a supernode's update goes in the values of `L`.
#[derive(Clone, Copy)]
pub(super) struct Target {
    /// Added to each offset, with wrapping.
    pub base: u32,
    /// The first of its offsets, or [`Self::IN_A_ROW`].
    pub first: u32,
}

impl Target {
    /// Its offsets are 0, 1, 2 and so on.
    pub const IN_A_ROW: u32 = u32::MAX;
}

/// Runs of columns that have the same rows below the run, and so update the rest together.
#[derive(Default)]
pub(super) struct Supernodes {
    /// The column after each.
    pub ends: Vec<u32>,
    /// One for each row below each supernode.
    pub targets: Vec<Target>,
    pub offsets: Vec<u32>,
}

impl Supernodes {
    pub fn new(lower: &Lower) -> Option<Self> {
        let (mut this, mut places) = (Self::default(), Vec::new());
        for column in 0..lower.size() {
            let below = lower.rows(column);
            let next = column + 1;
            if lower.parent(column) == Some(next) && lower.rows(next).len() + 1 == below.len() {
                continue;
            }
            this.ends.push(next as u32);
            let mut shared = 0..0;
            for (index, &target) in below.iter().enumerate() {
                let mut all = lower.range(target as usize);
                let place = |&row: &u32| all.find(|&at| lower.rows[at] == row).map(|at| at as u32);
                places.clear();
                places.extend(below[index + 1..].iter().filter_map(place));
                shared.next();
                this.add_target(&places, &mut shared)?;
            }
        }
        Some(this)
    }

    /// Neighbouring columns mostly differ by a shift alone, and then use the same `shared` offsets.
    fn add_target(&mut self, places: &[u32], shared: &mut Range<usize>) -> Option<()> {
        let start = places.first().copied().unwrap_or(0);
        if places.iter().copied().eq((start..).take(places.len())) {
            self.targets.push(Target {
                base: start,
                first: Target::IN_A_ROW,
            });
            return Some(());
        }
        let known = &self.offsets[shared.clone()];
        let mut base = start.wrapping_sub(known.first().copied().unwrap_or(0));
        if !(known.iter().map(|at| at.wrapping_add(base))).eq(places.iter().copied()) {
            (base, *shared) = (0, self.offsets.len()..self.offsets.len() + places.len());
            self.offsets.extend(places);
        }
        u32::try_from(shared.end).ok()?;
        let first = shared.start as u32;
        self.targets.push(Target { base, first });
        Some(())
    }
}
