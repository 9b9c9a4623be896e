//! A fill-reducing order that keeps blocks together.

use super::SymmetricPattern;

/// Each node's position in the elimination order. `blocks` has the block of each node, numbered
/// from 0. Any further nodes, up to `size`, are a border that stays last.
///
/// Blocks are ordered by approximate minimum degree; within a block the nodes keep their order.
/// The border counts as joined in itself, so that the order keeps its nodes apart for long.
pub(super) fn block_order(blocks: &[usize], size: usize, entries: &[(usize, usize)]) -> Vec<usize> {
    let own = blocks.iter().max().map_or(0, |last| last + 1);
    let count = own + size - blocks.len();
    let block = |node: usize| {
        blocks
            .get(node)
            .copied()
            .unwrap_or_else(|| own + node - blocks.len())
    };
    let mut edges = Vec::from_iter(
        entries
            .iter()
            .map(|&(a, b)| (block(a), block(b)))
            .filter(|(a, b)| a != b),
    );
    edges.extend((0..count).map(|block| (block, block)));
    edges.extend((own..count).flat_map(|a| (own..a).map(move |b| (a, b))));
    (edges.iter_mut()).for_each(|edge| *edge = (edge.0.min(edge.1), edge.0.max(edge.1)));
    let (graph, _) = SymmetricPattern::compress(count, &edges);
    let mut control = amd::Control::default();
    // A node of the border would count as dense, and be left out.
    control.dense += (count - own) as f64;
    let rank = amd::order(count, &graph.starts, &graph.rows, &control)
        .map_or_else(|_| (0..count).collect(), |(_, inverse, _)| inverse);
    let mut nodes: Vec<usize> = (0..blocks.len()).collect();
    nodes.sort_by_key(|&node| rank[blocks[node]]);
    let mut positions = Vec::from_iter(0..size);
    for (position, node) in nodes.into_iter().enumerate() {
        positions[node] = position;
    }
    positions
}
