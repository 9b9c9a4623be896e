//! A fill-reducing order that keeps blocks together.

use super::SymmetricPattern;

/// Each node's position in the elimination order, and that of the first node of a link.
///
/// Blocks are ordered by approximate minimum degree; within a block the nodes keep their order.
/// The blocks in `links` come last, in their own order. Minimum degree does not see that stages
/// follow one another, and would fill in far more between them.
pub(crate) fn block_order(
    blocks: &[usize],
    entries: &[(usize, usize)],
    links: &[usize],
) -> (Vec<usize>, usize) {
    let count = blocks.iter().max().map_or(0, |last| last + 1);
    let mut is_link = vec![false; count];
    links.iter().for_each(|&block| is_link[block] = true);
    let edges: Vec<_> = entries
        .iter()
        .map(|&(a, b)| (blocks[a].min(blocks[b]), blocks[a].max(blocks[b])))
        .filter(|&(a, b)| a != b && !is_link[a] && !is_link[b])
        .chain((0..count).map(|block| (block, block)))
        .collect();
    let (graph, _) = SymmetricPattern::compress(count, &edges);
    let mut rank = amd::order(count, &graph.starts, &graph.rows, &amd::Control::default())
        .map_or_else(|_| (0..count).collect(), |(_, inverse, _)| inverse);
    for (&block, place) in links.iter().zip(count..) {
        rank[block] = place;
    }
    let mut nodes: Vec<usize> = (0..blocks.len()).collect();
    nodes.sort_by_key(|&node| rank[blocks[node]]);
    let first_link = nodes.partition_point(|&node| !is_link[blocks[node]]);
    let mut positions = vec![0; blocks.len()];
    for (position, node) in nodes.into_iter().enumerate() {
        positions[node] = position;
    }
    (positions, first_link)
}
