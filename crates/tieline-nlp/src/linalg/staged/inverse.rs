//! Blocks of the inverse, from the factors of the stages and of their links.
//!
//! A block is the sum of what its nodes' stages give, and of the links' inverse at what those leave
//! on their borders. The links are a long chain, which each block would have to follow to its end.
//! So for several blocks their inverse is worked out once, on its own pattern.

use faer::Mat;

use super::StagedLdl;
use super::takahashi::SparseInverse;
use crate::cores::side_by_side;
use crate::linalg::static_ldl::{Row, add_lower};
use crate::linalg::triangle;

/// The lower triangle, row by row, of the block at each list of nodes.
pub(super) fn blocks<const L: usize>(factors: &StagedLdl<L>, blocks: &[Vec<usize>]) -> Vec<f64> {
    let links = (blocks.len() > 1).then(|| SparseInverse::new(&factors.tail));
    let mut entries = vec![0.0; blocks.iter().map(|own| triangle::len(own.len())).sum()];
    let mut rest = &mut entries[..];
    let mut tasks = Vec::from_iter(blocks.iter().map(|nodes| {
        (
            nodes,
            rest.split_off_mut(..triangle::len(nodes.len()))
                .unwrap_or_default(),
        )
    }));
    let share = tasks.len().div_ceil(8).max(1);
    side_by_side(factors.is_large, tasks.chunks_mut(share), |tasks| {
        let mut room = Vec::new();
        for (nodes, entries) in tasks {
            factors.write_block(nodes, links.as_ref(), entries, &mut room);
        }
    });
    entries
}

impl<const L: usize> StagedLdl<L> {
    fn write_block(
        &self,
        nodes: &[usize],
        links: Option<&SparseInverse>,
        entries: &mut [f64],
        room: &mut Vec<u32>,
    ) {
        // The columns go stage by stage, and within each in the order of the elimination.
        let place = |index: usize| self.places[nodes[index]];
        let mut order = Vec::from_iter(0..nodes.len());
        let first_link = |(batch, lane): (u32, u8)| {
            let border = &self.batches[batch as usize].border;
            (
                border.first().map(|links| links[lane as usize]),
                batch,
                lane,
            )
        };
        order.sort_by_key(|&index| (place(index).stage.map(first_link), place(index).position));
        let (mut square, mut on_links) = (Mat::zeros(nodes.len(), nodes.len()), Vec::new());
        let mut columns = vec![0; nodes.len()];
        (order.iter().zip(0..)).for_each(|(&index, column)| columns[index] = column);
        for indices in order.chunk_by(|&a, &b| place(a).stage == place(b).stage) {
            let rhs = Vec::from_iter(indices.iter().map(|&index| Row {
                node: place(index).position as usize,
                first: columns[index],
                values: vec![1.0],
            }));
            let Some((batch, lane)) = place(indices[0]).stage else {
                on_links.extend(rhs);
                continue;
            };
            let (batch, lane) = (&self.batches[batch as usize], lane as usize);
            let left = batch
                .factors
                .add_quadratic_form(lane, &rhs, square.as_mut(), room);
            on_links.extend(left.into_iter().map(|row| Row {
                node: batch.border[row.node - batch.nodes.len()][lane] as usize,
                ..row
            }));
        }
        let mut ends = Vec::from_iter(on_links.iter().map(|row| row.node));
        ends.sort_unstable();
        ends.dedup();
        match links.and_then(|links| links.among(&ends)) {
            _ if ends.is_empty() => {}
            Some(inverse) => {
                let mut left = Mat::zeros(nodes.len(), ends.len());
                for row in &on_links {
                    let end = ends.partition_point(|&end| end < row.node);
                    (row.first..)
                        .zip(&row.values)
                        .for_each(|(column, value)| left[(column, end)] += value);
                }
                add_lower(square.as_mut(), (&left * inverse).as_ref(), left.as_ref());
            }
            None => {
                _ = self
                    .tail
                    .add_quadratic_form(0, &on_links, square.as_mut(), room)
            }
        }
        for ((a, b), entry) in triangle::positions(nodes.len()).zip(entries) {
            *entry = square[(columns[a].max(columns[b]), columns[a].min(columns[b]))];
        }
    }
}
