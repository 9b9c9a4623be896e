//! A fill-reducing order that keeps blocks together.

use super::SymmetricPattern;

/// Each node's position in the elimination order.
///
/// Blocks are ordered by approximate minimum degree; within a block the nodes keep their order.
pub(crate) fn block_order(blocks: &[usize], entries: &[(usize, usize)]) -> Vec<usize> {
    let count = blocks.iter().max().map_or(0, |last| last + 1);
    let links: Vec<_> = entries
        .iter()
        .map(|&(a, b)| (blocks[a].min(blocks[b]), blocks[a].max(blocks[b])))
        .filter(|(a, b)| a != b)
        .chain((0..count).map(|block| (block, block)))
        .collect();
    let (graph, _) = SymmetricPattern::compress(count, &links);
    let rank = amd::order(count, &graph.starts, &graph.rows, &amd::Control::default())
        .map_or_else(|_| (0..count).collect(), |(_, inverse, _)| inverse);
    let mut nodes: Vec<usize> = (0..blocks.len()).collect();
    nodes.sort_by_key(|&node| rank[blocks[node]]);
    let mut positions = vec![0; blocks.len()];
    for (position, node) in nodes.into_iter().enumerate() {
        positions[node] = position;
    }
    positions
}
