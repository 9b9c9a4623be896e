//! Supernodal LDLᵀ in a fixed pivot order.
//!
//! A grid's supernodes are a few columns wide, and its matrix is factorised hundreds of times. So
//! every index is worked out once, which the `qdldl` module of `clarabel` does each time.

mod analysis;
mod inverse;

use std::ops::Range;

use super::{SymmetricPattern, add_scaled};
use analysis::{Lower, Supernodes, Target};
use inverse::InverseBlocks;

/// A fast factorisation that is only as stable as its order. Check its solutions.
pub(crate) struct StaticLdl {
    lower: Lower,
    /// `D⁻¹`. While a column waits for its turn, its diagonal entry.
    inverse_pivots: Vec<f64>,
    supernodes: Supernodes,
    /// For each entry of the matrix, its place in `lower`, or its node after all of those.
    slots: Vec<u32>,
    /// Room for one column, which is all zeros between two uses.
    zeros: Vec<f64>,
}

impl StaticLdl {
    /// Analyses an upper triangle that is in elimination order and has a full diagonal.
    pub fn new(pattern: &SymmetricPattern) -> Option<Self> {
        let lower = Lower::new(pattern).filter(|lower| lower.size() > 0)?;
        let slot = |row: usize, column: usize| match row == column {
            true => lower.rows.len() + row,
            false => lower.starts[column] + lower.rows(column).partition_point(|&r| r < row as u32),
        };
        let slots = (0..lower.size()).flat_map(|row| {
            let columns = &pattern.rows[pattern.starts[row]..pattern.starts[row + 1]];
            columns.iter().map(move |&column| slot(row, column) as u32)
        });
        Some(Self {
            slots: slots.collect(),
            inverse_pivots: vec![0.0; lower.size()],
            supernodes: Supernodes::new(&lower)?,
            zeros: vec![0.0; lower.size()],
            lower,
        })
    }

    /// Returns the number of negative pivots, or `None` if the order breaks down.
    pub fn factor(&mut self, values: &[f64]) -> Option<usize> {
        let entries = self.lower.values.len();
        self.lower.values.fill(0.0);
        for (&slot, &value) in self.slots.iter().zip(values) {
            match self.lower.values.get_mut(slot as usize) {
                Some(entry) => *entry = value,
                None => self.inverse_pivots[slot as usize - entries] = value,
            }
        }
        let (mut first, mut targets, mut sums) = (0, 0, Vec::new());
        for index in 0..self.supernodes.ends.len() {
            let columns = first..self.supernodes.ends[index] as usize;
            first = columns.end;
            self.factor_supernode(columns.clone());
            targets += self.update_below(columns, targets, &mut sums);
        }
        let mut negative = 0;
        for pivot in &mut self.inverse_pivots {
            (pivot.is_finite() && *pivot != 0.0).then_some(())?;
            negative += usize::from(*pivot < 0.0);
            *pivot = pivot.recip();
        }
        Some(negative)
    }

    fn factor_supernode(&mut self, columns: Range<usize>) {
        let (Lower { starts, values, .. }, pivots) = (&mut self.lower, &mut self.inverse_pivots);
        for column in columns.clone() {
            let (own, mut later) =
                values[starts[column]..].split_at_mut(starts[column + 1] - starts[column]);
            let inverse = pivots[column].recip();
            for (index, pivot) in pivots[column + 1..columns.end].iter_mut().enumerate() {
                let (factor, rest) = (own[index] * inverse, &own[index + 1..]);
                *pivot -= factor * own[index];
                let next;
                (next, later) = later.split_at_mut(rest.len());
                add_scaled(next, -factor, rest);
            }
            own.iter_mut().for_each(|entry| *entry *= inverse);
        }
    }

    /// Subtracts a supernode's part of `L D Lᵀ` from the later columns. Returns their number.
    fn update_below(
        &mut self,
        columns: Range<usize>,
        first_target: usize,
        sums: &mut Vec<f64>,
    ) -> usize {
        let Lower {
            starts,
            rows,
            values,
        } = &mut self.lower;
        let (end, pivots) = (starts[columns.end], &mut self.inverse_pivots);
        let below = &rows[starts[columns.end - 1]..end];
        let (done, later) = values.split_at_mut(end);
        let targets = &self.supernodes.targets[first_target..];
        sums.resize(sums.len().max(below.len()), 0.0);
        for (index, (&row, target)) in below.iter().zip(targets).enumerate() {
            let count = below.len() - index;
            // A column's entries from this row on, and their factor in this update.
            let term = |column: usize| {
                let entries = &done[starts[column + 1] - count..][..count];
                (entries, entries[0] * pivots[column])
            };
            let (update, factor) = match columns.len() {
                1 => term(columns.start),
                _ => (add_up(columns.clone(), term, &mut sums[..count]), 1.0),
            };
            pivots[row as usize] -= factor * update[0];
            let (base, update) = (target.base.wrapping_sub(end as u32), &update[1..]);
            if target.first != Target::IN_A_ROW {
                let offsets = &self.supernodes.offsets[target.first as usize..];
                for (value, offset) in update.iter().zip(offsets) {
                    later[base.wrapping_add(*offset) as usize] -= factor * value;
                }
            } else if !update.is_empty() {
                add_scaled(&mut later[base as usize..][..update.len()], -factor, update);
            }
        }
        below.len()
    }

    pub fn solve(&self, vector: &mut [f64]) {
        self.solve_on(0..self.lower.size(), vector);
    }

    /// Solves for a right-hand side that is zero off `nodes`, which hold all their ancestors.
    fn solve_on(&self, nodes: impl DoubleEndedIterator<Item = usize> + Clone, vector: &mut [f64]) {
        for node in nodes.clone() {
            let value = vector[node];
            (self.lower.entries(node)).for_each(|(row, entry)| vector[row] -= entry * value);
        }
        for node in nodes.rev() {
            // The nearest rows were the last to be solved for, so they are waited for last.
            let terms = self.lower.entries(node).rev();
            let own = vector[node] * self.inverse_pivots[node];
            vector[node] = terms.fold(own, |rest, (row, entry)| rest - entry * vector[row]);
        }
    }

    /// The nodes on the paths from these to the root of the elimination tree, in rising order.
    pub fn reach(&self, nodes: &[usize]) -> Vec<usize> {
        let mut is_reached = vec![false; self.lower.size()];
        for &start in nodes {
            let mut next = Some(start);
            while let Some(node) = next.filter(|&node| !is_reached[node]) {
                is_reached[node] = true;
                next = self.lower.parent(node);
            }
        }
        Vec::from_iter((0..is_reached.len()).filter(|&node| is_reached[node]))
    }

    /// Multiplies `values` by the inverse's block at `nodes`. That touches their `reach` alone.
    pub fn solve_at(&mut self, nodes: &[usize], reach: &[usize], values: &mut [f64]) {
        let mut work = std::mem::take(&mut self.zeros);
        for (&node, value) in nodes.iter().zip(&*values) {
            work[node] += value;
        }
        self.solve_on(reach.iter().copied(), &mut work);
        for (&node, value) in nodes.iter().zip(values) {
            *value = work[node];
        }
        reach.iter().for_each(|&node| work[node] = 0.0);
        self.zeros = work;
    }

    /// Prepares for blocks of the inverse. The nodes from `tail` on may form a long chain.
    pub fn inverse(&mut self, tail: usize) -> InverseBlocks<'_> {
        InverseBlocks::new(&self.lower, &self.inverse_pivots, &mut self.zeros, tail)
    }
}

/// The sum of each column's `term`, a vector with its factor. Two go in one pass.
fn add_up<'a, 'b>(
    mut columns: Range<usize>,
    term: impl Fn(usize) -> (&'a [f64], f64),
    sums: &'b mut [f64],
) -> &'b [f64] {
    let ((a, x), (b, y)) = (term(columns.start), term(columns.start + 1));
    for ((sum, a), b) in sums.iter_mut().zip(a).zip(b) {
        *sum = x * a + y * b;
    }
    columns.start += 2;
    while let Some((a, x)) = columns.next().map(&term) {
        let Some((b, y)) = columns.next().map(&term) else {
            add_scaled(sums, x, a);
            break;
        };
        for ((sum, a), b) in sums.iter_mut().zip(a).zip(b) {
            *sum += x * a + y * b;
        }
    }
    sums
}

#[cfg(test)]
mod tests;
