//! The stages of a matrix: the parts that hang together without its links.

use std::collections::HashMap;

use petgraph::unionfind::UnionFind;

/// A stage's matrix in its own numbers: its nodes, and then the links that it touches.
#[derive(PartialEq)]
pub(super) struct Shape {
    /// The block of each of its nodes.
    pub blocks: Vec<usize>,
    pub entries: Vec<(usize, usize)>,
}

/// Where a stage lies in the whole matrix.
#[derive(Default)]
pub(super) struct Stage {
    pub nodes: Vec<u32>,
    /// The links that it touches, by their places among all links, which rise.
    pub border: Vec<u32>,
    /// The place of each of its entries.
    pub terms: Vec<u32>,
}

pub(super) struct Partition {
    /// The stages of each shape.
    pub shapes: Vec<(Shape, Vec<Stage>)>,
    /// The nodes of the links, in the order of their elimination.
    pub links: Vec<u32>,
    /// The entries between links, by their places among those, and the place of each.
    pub entries: Vec<(usize, usize)>,
    pub terms: Vec<u32>,
}

impl Partition {
    /// `blocks` has each node's block, and `link_blocks` those that are links, in their order.
    pub fn new(blocks: &[usize], entries: &[(usize, usize)], link_blocks: &[usize]) -> Self {
        let count = blocks
            .iter()
            .chain(link_blocks)
            .max()
            .map_or(0, |last| last + 1);
        let mut ranks = vec![None; count];
        (link_blocks.iter().zip(0..)).for_each(|(&block, rank)| ranks[block] = Some(rank));
        let is_link = |node: usize| ranks[blocks[node]].is_some();
        let (mut sets, mut is_touched) = (UnionFind::new(count), vec![false; blocks.len()]);
        for &(a, b) in entries {
            match (is_link(a), is_link(b)) {
                (false, false) => _ = sets.union(blocks[a], blocks[b]),
                (true, true) => {}
                _ => (is_touched[a], is_touched[b]) = (true, true),
            }
        }
        // A node that touches no stage fills in little, and would part the columns of the others.
        let mut links = Vec::from_iter((0..blocks.len()).filter(|&node| is_link(node)));
        links.sort_by_key(|&node| (is_touched[node], ranks[blocks[node]]));
        let mut places = vec![0; blocks.len()];
        (links.iter().zip(0..)).for_each(|(&node, place)| places[node] = place);

        let sets = sets.into_labeling();
        let (mut numbers, mut stages) = (vec![None; count], Vec::<Stage>::new());
        let mut stage_of = vec![None; blocks.len()];
        for node in (0..blocks.len()).filter(|&node| !is_link(node)) {
            let number = *numbers[sets[blocks[node]]].get_or_insert_with(|| {
                stages.push(Stage::default());
                stages.len() - 1
            });
            (stage_of[node], places[node]) = (Some(number), stages[number].nodes.len());
            stages[number].nodes.push(node as u32);
        }
        let mut this = Self {
            shapes: Vec::new(),
            links: links.into_iter().map(|node| node as u32).collect(),
            entries: Vec::new(),
            terms: Vec::new(),
        };
        for (&(a, b), term) in entries.iter().zip(0..) {
            match stage_of[a].or(stage_of[b]) {
                Some(number) => {
                    let links = [a, b].into_iter().filter(|&node| stage_of[node].is_none());
                    stages[number]
                        .border
                        .extend(links.map(|node| places[node] as u32));
                    stages[number].terms.push(term);
                }
                None => {
                    this.entries.push((places[a], places[b]));
                    this.terms.push(term);
                }
            }
        }
        let mut own_blocks = vec![None; count];
        // Shapes of the same sizes are mostly the same, so only those are compared.
        let mut known = HashMap::<_, Vec<usize>>::new();
        for mut stage in stages {
            stage.border.sort_unstable();
            stage.border.dedup();
            let place = |node: usize| match stage_of[node] {
                Some(_) => places[node],
                None => {
                    stage.nodes.len()
                        + stage
                            .border
                            .partition_point(|&link| link < places[node] as u32)
                }
            };
            let mut unused = 0..;
            let block = |&node: &u32| {
                *own_blocks[blocks[node as usize]].get_or_insert_with(|| unused.next().unwrap_or(0))
            };
            let entry = |&term: &u32| entries[term as usize];
            let shape = Shape {
                blocks: stage.nodes.iter().map(block).collect(),
                entries: stage
                    .terms
                    .iter()
                    .map(entry)
                    .map(|(a, b)| (place(a), place(b)))
                    .collect(),
            };
            let alike = known
                .entry((shape.blocks.len(), shape.entries.len()))
                .or_default();
            match alike.iter().find(|&&index| this.shapes[index].0 == shape) {
                Some(&index) => this.shapes[index].1.push(stage),
                None => {
                    alike.push(this.shapes.len());
                    this.shapes.push((shape, vec![stage]));
                }
            }
        }
        this
    }
}
