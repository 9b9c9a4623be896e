//! `Y = L⁻¹ B` for a sparse `B`, and `Yᵀ D⁻¹ Y`.
//!
//! A column of `Y` is nonzero only on the paths from its entries in `B` to the root of the
//! elimination tree. With the columns in the order of that tree, the nonzeros of each row lie side
//! by side, so the work is done by dense kernels.

use std::ops::Range;

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use super::{StaticLdl, vectorised};
use crate::linalg::add_scaled;

/// So many rows of `Y` go into one product of matrices.
const ROWS_AT_ONCE: usize = 64;

/// The entries of a row of `B` or `Y`, from some column on.
pub struct Row {
    pub node: usize,
    pub first: usize,
    pub values: Vec<f64>,
}

impl Row {
    fn columns(&self) -> Range<usize> {
        self.first..self.first + self.values.len()
    }
}

impl<const L: usize> StaticLdl<L> {
    /// Adds the lower triangle of `Yᵀ D⁻¹ Y` in one lane to `square`. Returns what is left of `B` on
    /// the border, by rising nodes. `places` is room to work in, and all zeros between two uses.
    pub fn add_quadratic_form(
        &self,
        lane: usize,
        rhs: &[Row],
        mut square: MatMut<f64>,
        places: &mut Vec<u32>,
    ) -> Vec<Row> {
        let (lower, eliminated) = (&self.analysis.lower, self.analysis.eliminated);
        let mut reached = self.analysis.reach(rhs.iter().map(|row| row.node), places);
        let solved = reached.len();
        reached.extend(eliminated..lower.size());
        (reached.iter().zip(0..)).for_each(|(&node, place)| places[node] = place);
        let mut spans = vec![0..0; reached.len()];
        (rhs.iter()).for_each(|row| widen(&mut spans[places[row.node] as usize], row.columns()));
        for (place, &node) in reached.iter().enumerate() {
            if let Some(parent) = lower.parent(node) {
                let own = spans[place].clone();
                widen(&mut spans[places[parent] as usize], own);
            }
        }
        let mut starts = vec![0];
        (spans.iter()).for_each(|span| starts.push(starts[starts.len() - 1] + span.len()));
        let mut values = vec![0.0; starts[reached.len()]];
        let at = |node: usize, column: usize| {
            let place = places[node] as usize;
            starts[place] + column - spans[place].start
        };
        (rhs.iter())
            .for_each(|row| add_scaled(&mut values[at(row.node, row.first)..], 1.0, &row.values));
        vectorised(
            #[inline(always)]
            || {
                for (place, &node) in reached[..solved].iter().enumerate() {
                    let (done, later) = values.split_at_mut(starts[place + 1]);
                    for (&row, entry) in
                        lower.rows(node).iter().zip(&self.values[lower.range(node)])
                    {
                        let target =
                            &mut later[at(row as usize, spans[place].start) - done.len()..];
                        add_scaled(target, -entry[lane], &done[starts[place]..]);
                    }
                }
            },
        );
        let row = |place: usize| &values[starts[place]..starts[place + 1]];

        let mut order = Vec::from_iter(0..solved);
        order.sort_unstable_by_key(|&place| (spans[place].end, place));
        let (mut plain, mut weighted) = (Vec::new(), Vec::new());
        for chunk in order.chunks(ROWS_AT_ONCE) {
            let mut span = spans[chunk[0]].clone();
            chunk
                .iter()
                .for_each(|&place| widen(&mut span, spans[place].clone()));
            plain.clear();
            plain.resize(span.len() * chunk.len(), 0.0);
            weighted.clear();
            for (&place, room) in chunk.iter().zip(plain.chunks_mut(span.len())) {
                room[spans[place].start - span.start..][..spans[place].len()]
                    .copy_from_slice(row(place));
                let inverse_pivot = self.inverse_pivots()[reached[place]][lane];
                weighted.extend(room.iter().map(|value| value * inverse_pivot));
            }
            let [left, right] = [&weighted, &plain]
                .map(|all| MatRef::from_column_major_slice(all, span.len(), chunk.len()));
            add_lower(
                square
                    .as_mut()
                    .submatrix_mut(span.start, span.start, span.len(), span.len()),
                left,
                right,
            );
        }
        let border = (solved..reached.len()).filter(|&place| !spans[place].is_empty());
        reached.iter().for_each(|&node| places[node] = 0);
        Vec::from_iter(border.map(|place| Row {
            node: reached[place],
            first: spans[place].start,
            values: row(place).to_vec(),
        }))
    }
}

/// Makes `span` the shortest range that also holds `other`.
fn widen(span: &mut Range<usize>, other: Range<usize>) {
    if Range::is_empty(span) {
        *span = other;
    } else if !other.is_empty() {
        *span = span.start.min(other.start)..span.end.max(other.end);
    }
}

/// Adds the lower triangle of `left · rightᵀ`.
pub fn add_lower(square: MatMut<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    matmul(
        square,
        lower,
        Accum::Add,
        left,
        full,
        right.transpose(),
        full,
        1.0,
        Par::Seq,
    );
}
