//! Supernodal LDLᵀ in a fixed pivot order, of `L` matrices of one pattern at once.
//!
//! A grid's supernodes are a few columns wide, and its matrix is factorised hundreds of times. So
//! every index is worked out once, which the `qdldl` module of `clarabel` does each time. The
//! matrices of several periods share those indices, and lie in the lanes of one vector register.

mod analysis;
mod forward;

use std::array::from_fn;
use std::ops::Range;
use std::sync::Arc;

use analysis::Target;
pub(super) use analysis::{Analysis, Lower};
pub(super) use forward::{Row, add_lower};

/// A fast factorisation that is only as stable as its order. Check its solutions.
///
/// The last nodes may be a *border*, which is not eliminated. Its columns are left with their
/// Schur complement.
pub(super) struct StaticLdl<const L: usize> {
    pub analysis: Arc<Analysis>,
    /// The entries of [`Analysis::lower`], and then `D⁻¹`. While a column waits for its turn, that
    /// is its diagonal entry.
    pub values: Vec<[f64; L]>,
}

/// Runs `work`, which must be inlined, with the widest vector instructions of this processor.
fn vectorised(work: impl FnOnce()) {
    pulp::Arch::new().dispatch(work);
}

#[inline(always)]
fn times<const L: usize>(a: [f64; L], b: [f64; L]) -> [f64; L] {
    from_fn(|lane| a[lane] * b[lane])
}

/// `to −= a · b`.
#[inline(always)]
fn subtract<const L: usize>(to: &mut [f64; L], a: [f64; L], b: [f64; L]) {
    *to = from_fn(|lane| to[lane] - a[lane] * b[lane]);
}

#[inline(always)]
fn subtract_all<const L: usize>(to: &mut [[f64; L]], factor: [f64; L], from: &[[f64; L]]) {
    for (to, &from) in to.iter_mut().zip(from) {
        subtract(to, factor, from);
    }
}

impl<const L: usize> StaticLdl<L> {
    pub fn new(analysis: Arc<Analysis>) -> Self {
        let values = vec![[0.0; L]; analysis.lower.rows.len() + analysis.lower.size()];
        Self { analysis, values }
    }

    /// Makes the matrices the sums of these terms, one for each entry that was analysed.
    pub fn assemble(&mut self, terms: impl Iterator<Item = [f64; L]>) {
        self.values.fill([0.0; L]);
        for (&slot, term) in self.analysis.slots.iter().zip(terms) {
            let sum = &mut self.values[slot as usize];
            *sum = from_fn(|lane| sum[lane] + term[lane]);
        }
    }

    pub fn inverse_pivots(&self) -> &[[f64; L]] {
        &self.values[self.analysis.lower.rows.len()..][..self.analysis.eliminated]
    }

    /// Factorises in place. A pivot that is nearer to 0 than its least value is replaced by that.
    /// Returns the number of negative pivots in so many lanes, or `None` if the order breaks down.
    pub fn factor(&mut self, least_pivots: &[[f64; L]], lanes: usize) -> Option<usize> {
        let analysis = &*self.analysis;
        let (values, pivots) = self.values.split_at_mut(analysis.lower.rows.len());
        vectorised(
            #[inline(always)]
            || {
                let (mut first, mut targets, mut sums) = (0, 0, Vec::new());
                for &end in &analysis.supernodes.ends {
                    let columns = first..end as usize;
                    first = columns.end;
                    factor_supernode(
                        &analysis.lower,
                        columns.clone(),
                        least_pivots,
                        values,
                        pivots,
                    );
                    targets += update_below(analysis, columns, targets, values, pivots, &mut sums);
                }
            },
        );
        let mut negative = 0;
        for pivots in &mut pivots[..analysis.eliminated] {
            for &pivot in &pivots[..lanes] {
                (pivot.is_finite() && pivot != 0.0).then_some(())?;
                negative += usize::from(pivot < 0.0);
            }
            *pivots = pivots.map(f64::recip);
        }
        Some(negative)
    }

    /// The first half of a solve, for a right-hand side that is zero off `nodes` and the border.
    /// They rise, and hold all their ancestors that are eliminated.
    pub fn forward(&self, nodes: impl Iterator<Item = usize>, vector: &mut [[f64; L]]) {
        let lower = &self.analysis.lower;
        vectorised(
            #[inline(always)]
            || {
                for node in nodes {
                    let (value, own) = (vector[node], lower.range(node));
                    for (&row, &entry) in lower.rows[own.clone()].iter().zip(&self.values[own]) {
                        subtract(&mut vector[row as usize], entry, value);
                    }
                }
            },
        );
    }

    /// The second half, once the border holds its solution.
    pub fn backward(&self, nodes: impl DoubleEndedIterator<Item = usize>, vector: &mut [[f64; L]]) {
        let (lower, inverse_pivots) = (&self.analysis.lower, self.inverse_pivots());
        vectorised(
            #[inline(always)]
            || {
                for node in nodes.rev() {
                    let (mut rest, own) =
                        (times(vector[node], inverse_pivots[node]), lower.range(node));
                    // Two sums need not wait for each other. The nearest rows were the last to be solved
                    // for, so they are waited for last.
                    let (odd_row, rows) = lower.rows[own.clone()].as_rchunks::<2>();
                    let (odd_entry, entries) = self.values[own].as_rchunks::<2>();
                    let mut other = [0.0; L];
                    for (rows, entries) in rows.iter().zip(entries).rev() {
                        subtract(&mut other, entries[1], vector[rows[1] as usize]);
                        subtract(&mut rest, entries[0], vector[rows[0] as usize]);
                    }
                    for (&row, &entry) in odd_row.iter().zip(odd_entry) {
                        subtract(&mut other, entry, vector[row as usize]);
                    }
                    vector[node] = from_fn(|lane| rest[lane] + other[lane]);
                }
            },
        );
    }
}

#[inline(always)]
fn factor_supernode<const L: usize>(
    Lower { starts, .. }: &Lower,
    columns: Range<usize>,
    least_pivots: &[[f64; L]],
    values: &mut [[f64; L]],
    pivots: &mut [[f64; L]],
) {
    for column in columns.clone() {
        let (own, mut later) =
            values[starts[column]..].split_at_mut(starts[column + 1] - starts[column]);
        let (pivot, least) = (pivots[column], least_pivots[column]);
        pivots[column] = from_fn(|at| {
            if pivot[at].abs() < least[at] {
                least[at]
            } else {
                pivot[at]
            }
        });
        let inverse = from_fn(|lane| 1.0 / pivots[column][lane]);
        for (index, pivot) in pivots[column + 1..columns.end].iter_mut().enumerate() {
            let (factor, rest) = (times(own[index], inverse), &own[index + 1..]);
            subtract(pivot, factor, own[index]);
            let next;
            (next, later) = later.split_at_mut(rest.len());
            subtract_all(next, factor, rest);
        }
        for entry in own {
            *entry = times(*entry, inverse);
        }
    }
}

/// Subtracts a supernode's part of `L D Lᵀ` from the later columns. Returns their number.
#[inline(always)]
fn update_below<const L: usize>(
    analysis: &Analysis,
    columns: Range<usize>,
    first_target: usize,
    values: &mut [[f64; L]],
    pivots: &mut [[f64; L]],
    sums: &mut Vec<[f64; L]>,
) -> usize {
    let Lower { starts, rows } = &analysis.lower;
    let end = starts[columns.end];
    let below = &rows[starts[columns.end - 1]..end];
    let (done, later) = values.split_at_mut(end);
    let targets = &analysis.supernodes.targets[first_target..];
    sums.resize(sums.len().max(below.len()), [0.0; L]);
    for (index, (&row, target)) in below.iter().zip(targets).enumerate() {
        let count = below.len() - index;
        // A column's entries from this row on, and their factor in this update.
        let term = |column: usize| {
            let entries = &done[starts[column + 1] - count..][..count];
            (entries, times(entries[0], pivots[column]))
        };
        let (update, factor) = match columns.len() {
            1 => term(columns.start),
            _ => (add_up(columns.clone(), term, &mut sums[..count]), [1.0; L]),
        };
        subtract(&mut pivots[row as usize], factor, update[0]);
        let (base, update) = (target.base.wrapping_sub(end as u32), &update[1..]);
        if target.first != Target::IN_A_ROW {
            let offsets = &analysis.supernodes.offsets[target.first as usize..];
            for (&value, offset) in update.iter().zip(offsets) {
                subtract(
                    &mut later[base.wrapping_add(*offset) as usize],
                    factor,
                    value,
                );
            }
        } else if !update.is_empty() {
            subtract_all(&mut later[base as usize..][..update.len()], factor, update);
        }
    }
    below.len()
}

/// The sum of each column's `term`, a vector with its factor. Up to four go in one pass.
#[inline(always)]
fn add_up<'a, 'b, const L: usize>(
    mut columns: Range<usize>,
    term: impl Fn(usize) -> (&'a [[f64; L]], [f64; L]),
    sums: &'b mut [[f64; L]],
) -> &'b [[f64; L]] {
    let ((a, x), (b, y)) = (term(columns.start), term(columns.start + 1));
    for ((sum, a), b) in sums.iter_mut().zip(a).zip(b) {
        *sum = from_fn(|at| x[at] * a[at] + y[at] * b[at]);
    }
    columns.start += 2;
    while columns.len() >= 4 {
        let at = columns.start;
        let ((a, w), (b, x), (c, y), (d, z)) = (term(at), term(at + 1), term(at + 2), term(at + 3));
        for ((((sum, a), b), c), d) in sums.iter_mut().zip(a).zip(b).zip(c).zip(d) {
            *sum = from_fn(|at| {
                sum[at] + (w[at] * a[at] + x[at] * b[at]) + (y[at] * c[at] + z[at] * d[at])
            });
        }
        columns.start += 4;
    }
    for column in columns {
        let (a, x) = term(column);
        subtract_all(sums, x.map(|x| -x), a);
    }
    sums
}
