//! What the factorisations of one pattern have in common: the pattern of `L`, and where each update
//! goes.

use std::ops::Range;

use crate::linalg::SymmetricPattern;

/// A supernode is at most so many columns wide.
const WIDEST: usize = 18;
/// A column of at least so many rows is padded with zeros, by up to a third, to join a supernode.
const LEAST_PADDED: usize = 24;

/// All that follows from a matrix's pattern.
pub struct Analysis {
    pub lower: Lower,
    /// The number of nodes before the border.
    pub eliminated: usize,
    pub(super) supernodes: Supernodes,
    /// For each entry of the matrix, its place in `lower`, or its node after all of those.
    pub slots: Vec<u32>,
}

impl Analysis {
    /// For `size` nodes in elimination order. The entries may repeat and lie in either triangle.
    /// `None` means that the factors outgrow the indices.
    pub fn new(size: usize, eliminated: usize, entries: &[(usize, usize)]) -> Option<Self> {
        let upper = Vec::from_iter(entries.iter().map(|&(a, b)| (a.min(b), a.max(b))));
        let (pattern, places) = SymmetricPattern::compress(size, &upper);
        let lower = Lower::new(&pattern, eliminated)?;
        let slot = |(column, row): (usize, usize)| match row == column {
            true => lower.rows.len() + row,
            false => lower.starts[column] + lower.rows(column).partition_point(|&r| r < row as u32),
        };
        let slots = Vec::from_iter(pattern.entries().map(|entry| slot(entry) as u32));
        Some(Self {
            slots: places.into_iter().map(|place| slots[place]).collect(),
            supernodes: Supernodes::new(&lower, eliminated)?,
            eliminated,
            lower,
        })
    }

    /// The border's entries, numbered from its first node, in the order of their values.
    pub fn border(&self) -> impl Iterator<Item = (usize, usize)> {
        let (first, columns) = (self.eliminated, self.eliminated..self.lower.size());
        let below = columns.clone().flat_map(move |column| {
            (self.lower.rows(column).iter()).map(move |&row| (row as usize - first, column - first))
        });
        below.chain(columns.map(move |node| (node - first, node - first)))
    }

    /// The eliminated nodes on the paths from these to the root of the tree, in rising order.
    /// `marks` is room to work in, and all zeros between two uses.
    pub fn reach(&self, nodes: impl Iterator<Item = usize>, marks: &mut Vec<u32>) -> Vec<usize> {
        marks.resize(marks.len().max(self.lower.size()), 0);
        let mut reached = Vec::new();
        for start in nodes {
            let mut next = Some(start);
            while let Some(node) = next.filter(|&node| node < self.eliminated && marks[node] == 0) {
                marks[node] = 1;
                reached.push(node);
                next = self.lower.parent(node);
            }
        }
        reached.iter().for_each(|&node| marks[node] = 0);
        reached.sort_unstable();
        reached
    }
}

/// The pattern of `L` without its diagonal, column by column, with the rows of each in rising order.
pub struct Lower {
    pub starts: Vec<usize>,
    pub rows: Vec<u32>,
}

impl Lower {
    /// The pattern that an upper triangle fills in.
    fn new(pattern: &SymmetricPattern, eliminated: usize) -> Option<Self> {
        let size = pattern.size();
        let (mut counts, mut has_next) = (vec![0; size], vec![false; size]);
        for_each_entry(pattern, |row, column| {
            counts[column] += 1;
            has_next[column] |= row == column + 1;
        });
        let mut padded = Vec::new();
        let mut width = 1;
        for next in (1..eliminated).rev() {
            let (own, full) = (counts[next - 1], counts[next] + 1);
            let joins = has_next[next - 1] && own >= LEAST_PADDED && 4 * own >= 3 * full;
            width = if joins && width < WIDEST {
                width + 1
            } else {
                1
            };
            if width > 1 {
                counts[next - 1] = full;
                padded.push(next - 1);
            }
        }
        let mut starts = vec![0];
        (counts.iter()).for_each(|count| starts.push(starts[starts.len() - 1] + count));
        u32::try_from(starts[size] + size).ok()?;
        let (mut rows, mut next) = (vec![0; starts[size]], starts.clone());
        for_each_entry(pattern, |row, column| {
            rows[next[column]] = row as u32;
            next[column] += 1;
        });
        for column in padded {
            rows.copy_within(starts[column + 1]..starts[column + 2], starts[column] + 1);
        }
        Some(Self { starts, rows })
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
    fn new(lower: &Lower, eliminated: usize) -> Option<Self> {
        let (mut this, mut places) = (Self::default(), Vec::new());
        for column in 0..eliminated {
            let below = lower.rows(column);
            let next = column + 1;
            let width = next - this.ends.last().map_or(0, |&end| end as usize);
            if next < eliminated
                && width < WIDEST
                && lower.parent(column) == Some(next)
                && lower.rows(next).len() + 1 == below.len()
            {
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
