//! Blocks of the inverse of a matrix that is factorised as LDLᵀ.
//!
//! A block is `Yᵀ D⁻¹ Y` with `Y = L⁻¹ E`. A column of `Y` is nonzero only on its node's path to
//! the root of the elimination tree, and two paths share just their last stretch.
//!
//! The last nodes may be a long chain, which every path would have to follow. So the inverse is
//! worked out once on their pattern (Takahashi, Fagan and Chen, 1973), and the paths end there.

use super::analysis::Lower;
use crate::linalg::dot;

/// The factors, and the inverse on the pattern of their last columns.
pub(crate) struct InverseBlocks<'a> {
    lower: &'a Lower,
    inverse_pivots: &'a [f64],
    /// Room for one column, which is all zeros between two uses.
    zeros: &'a mut [f64],
    /// The first of the last nodes.
    tail: usize,
    /// The inverse's diagonal from there on, and its entries where `lower` has any.
    diagonal: Vec<f64>,
    entries: Vec<f64>,
}

/// One column of `Y` as far as some node, and what is left of the right-hand side beyond that.
struct Path {
    /// From the end that is nearest to the root.
    nodes: Vec<usize>,
    values: Vec<f64>,
    rest: Vec<(usize, f64)>,
}

impl<'a> InverseBlocks<'a> {
    pub(super) fn new(
        lower: &'a Lower,
        inverse_pivots: &'a [f64],
        zeros: &'a mut [f64],
        tail: usize,
    ) -> Self {
        let (size, first) = (inverse_pivots.len(), lower.starts[tail]);
        let mut diagonal = vec![0.0; size - tail];
        let mut entries = vec![0.0; lower.starts[size] - first];
        let mut sums = vec![0.0; size - tail];
        for node in (tail..size).rev() {
            for (row, factor) in lower.entries(node) {
                (zeros[row], sums[row - tail]) = (factor, 0.0);
            }
            for (row, factor) in lower.entries(node) {
                let known = &entries[lower.starts[row] - first..];
                let mut sum = diagonal[row - tail] * factor;
                for (&other, &entry) in lower.rows(row).iter().zip(known) {
                    sums[other as usize - tail] += entry * factor;
                    sum += entry * zeros[other as usize];
                }
                sums[row - tail] += sum;
            }
            diagonal[node - tail] = inverse_pivots[node];
            for ((row, factor), at) in lower.entries(node).zip(lower.range(node)) {
                (zeros[row], entries[at - first]) = (0.0, -sums[row - tail]);
                diagonal[node - tail] += factor * sums[row - tail];
            }
        }
        Self {
            lower,
            inverse_pivots,
            zeros,
            tail,
            diagonal,
            entries,
        }
    }

    /// Appends the lower triangle, row by row, of the inverse's block at `nodes`.
    pub fn append(&mut self, nodes: &[usize], block: &mut Vec<f64>) {
        let mut paths: Vec<_> = nodes
            .iter()
            .map(|&node| self.path(node, self.tail))
            .collect();
        let rests = paths.iter().flat_map(|path| &path.rest);
        let mut ends: Vec<usize> = rests.map(|&(node, _)| node).collect();
        ends.sort_unstable();
        ends.dedup();
        let inverse = self.among(&ends).unwrap_or_else(|| {
            ends.clear();
            paths = Vec::from_iter(nodes.iter().map(|&node| self.path(node, usize::MAX)));
            Vec::new()
        });
        let spread = |path: &Path| {
            let mut rest = vec![0.0; ends.len()];
            for (node, value) in &path.rest {
                rest[ends.partition_point(|end| end < node)] = *value;
            }
            rest
        };
        let rests: Vec<_> = paths.iter().map(spread).collect();
        for (row, (path, rest)) in paths.iter().zip(&rests).enumerate() {
            let weighted: Vec<f64> = (path.nodes.iter().zip(&path.values))
                .map(|(&node, value)| value * self.inverse_pivots[node])
                .collect();
            let beyond = inverse.chunks(ends.len().max(1)).map(|row| dot(row, rest));
            let beyond: Vec<f64> = beyond.collect();
            block.extend(paths[..=row].iter().zip(&rests).map(|(other, rest)| {
                let shared = common_prefix(&path.nodes, &other.nodes);
                dot(&weighted[..shared], &other.values[..shared]) + dot(&beyond, rest)
            }));
        }
    }

    /// Follows a node's path up to the node `end`.
    fn path(&mut self, start: usize, end: usize) -> Path {
        let (mut nodes, mut values) = (Vec::new(), Vec::new());
        self.zeros[start] = 1.0;
        let first = [start as u32];
        let mut ahead = &first[..];
        while let Some(node) = ahead
            .first()
            .map(|&node| node as usize)
            .filter(|&node| node < end)
        {
            let value = std::mem::take(&mut self.zeros[node]);
            ahead = self.lower.rows(node);
            (self.lower.entries(node)).for_each(|(row, entry)| self.zeros[row] -= entry * value);
            nodes.push(node);
            values.push(value);
        }
        nodes.reverse();
        values.reverse();
        let take = |node: usize| (node, std::mem::take(&mut self.zeros[node]));
        Path {
            nodes,
            values,
            rest: ahead.iter().map(|&node| node as usize).map(take).collect(),
        }
    }

    /// The square block at some of the last nodes, in rising order, if the pattern has all of it.
    fn among(&self, nodes: &[usize]) -> Option<Vec<f64>> {
        let (size, first) = (nodes.len(), self.lower.starts[self.tail]);
        let mut square = vec![0.0; size * size];
        for (a, &node) in nodes.iter().enumerate() {
            square[a * size + a] = self.diagonal[node - self.tail];
            let mut below = self.lower.range(node);
            for (b, &other) in nodes.iter().enumerate().skip(a + 1) {
                let entry =
                    self.entries[below.find(|&at| self.lower.rows[at] as usize == other)? - first];
                (square[a * size + b], square[b * size + a]) = (entry, entry);
            }
        }
        Some(square)
    }
}

/// How far two paths from the root run together. Once apart, they never meet again.
fn common_prefix(a: &[usize], b: &[usize]) -> usize {
    let (mut low, mut high) = (0, a.len().min(b.len()));
    while low < high {
        let middle = (low + high) / 2;
        if a[middle] == b[middle] {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    low
}
