//! The coupled system on the regions' blocks, factorised. Blocks that no tie joins, such as those of
//! two periods, are factorised apart.
//!
//! A block that is tied to one other alone is a *leaf*. Eliminating it fills in nothing, and may
//! make that other one a leaf. So nested feeders go from the lowest level up, and only the blocks
//! on loops are left for the [`Core`].

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap};

use petgraph::unionfind::UnionFind;
use tieline_nlp::{DenseLdl, add_scaled, triangle};

use super::Pair;
use super::core::Core;
use crate::coordinator::coupling::Coupling;

/// A leaf's matrix is a pivot of the whole. If it is nearer than this to singular, its diagonal is
/// raised by [`PIVOT_SHIFT`], and the Krylov method makes up for that.
const LEAST_PIVOT: f64 = 1e-8;
const PIVOT_SHIFT: f64 = 1e-7;

/// A block of the system's diagonal.
pub(super) struct Block {
    pub variables: Vec<usize>,
    /// Its region, where the triangle that holds it starts in that region's message, and its rows in
    /// that triangle.
    source: (usize, usize, Vec<usize>),
    /// The lower triangle of a square matrix, column by column.
    pub matrix: Vec<f64>,
}

impl Block {
    /// Those of each region in turn.
    fn all(coupling: &Coupling) -> Vec<Self> {
        let mut blocks = Vec::new();
        for (region, range) in coupling.ranges().enumerate() {
            let mut start = 0;
            for rows in coupling.factorised[region].rows() {
                let source = match coupling.blocks[region].are_partial() {
                    true => (region, start, Vec::from_iter(0..rows.len())),
                    false => (region, 0, rows.to_vec()),
                };
                start += triangle::len(rows.len());
                blocks.push(Self {
                    variables: rows.iter().map(|row| range.start + row).collect(),
                    source,
                    matrix: Vec::new(),
                });
            }
        }
        blocks
    }

    /// Its entries of the sensitivity, row by row.
    pub fn sensitivity<'a>(&'a self, all: &'a [Vec<f64>]) -> impl Iterator<Item = f64> {
        let (region, start, rows) = &self.source;
        (0..rows.len()).flat_map(move |a| {
            let row = triangle::row(&all[*region][*start..], rows[a]);
            rows[..=a].iter().map(move |&b| row[b])
        })
    }

    fn add(&mut self, a: usize, b: usize, value: f64) {
        self.matrix[a.min(b) * self.variables.len() + a.max(b)] += value;
    }
}

struct Leaf {
    block: usize,
    /// The block that it is tied to when its turn comes. The last one of a tree has none.
    parent: Option<usize>,
    /// Its rows that have a partner in the parent, each with the partner's row there.
    links: Vec<(usize, usize)>,
    factors: Option<DenseLdl>,
    /// Its inverse times its entries towards the parent: a column for each link.
    response: Vec<f64>,
}

/// The factors of blocks that hang together.
pub(super) struct Factors {
    pub blocks: Vec<Block>,
    /// In the order of their elimination.
    leaves: Vec<Leaf>,
    core: Core,
}

impl Factors {
    /// One for each set of blocks that hang together.
    pub fn all(coupling: &Coupling) -> Vec<Self> {
        let (blocks, mut sets) = (
            Block::all(coupling),
            UnionFind::new(coupling.variables.len()),
        );
        for block in &blocks {
            for &variable in &block.variables {
                sets.union(variable, block.variables[0]);
                sets.union(variable, coupling.variables[variable].partner);
            }
        }
        let mut parts = BTreeMap::<_, Vec<_>>::new();
        for block in blocks {
            let set = sets.find_mut(block.variables[0]);
            parts.entry(set).or_default().push(block);
        }
        Vec::from_iter(parts.into_values().map(|own| Self::new(coupling, own)))
    }

    fn new(coupling: &Coupling, blocks: Vec<Block>) -> Self {
        // Each variable's block, and its row there.
        let mut places = HashMap::new();
        for (index, block) in blocks.iter().enumerate() {
            places.extend(
                block
                    .variables
                    .iter()
                    .zip(0..)
                    .map(|(&v, row)| (v, (index, row))),
            );
        }
        let partners = |block: usize| {
            let variables = blocks[block].variables.iter();
            variables.map(|&variable| places[&coupling.variables[variable].partner])
        };
        let mut neighbours: Vec<BTreeSet<usize>> = (0..blocks.len())
            .map(|block| partners(block).map(|(other, _)| other).collect())
            .collect();
        // Of two blocks that are tied only to each other, the smaller goes first.
        let entry = |block: usize| Reverse((blocks[block].variables.len(), block));
        let all = 0..blocks.len();
        let mut ready: BinaryHeap<_> = (all.clone().filter(|&block| neighbours[block].len() == 1))
            .map(entry)
            .collect();
        let mut leaves = Vec::new();
        while let Some(Reverse((_, block))) = ready.pop() {
            let parent = neighbours[block].pop_first();
            if let Some(parent) = parent {
                neighbours[parent].remove(&block);
                ready.extend((neighbours[parent].len() == 1).then(|| entry(parent)));
            }
            let links = partners(block).enumerate();
            let links = links.filter(|(_, (other, _))| Some(*other) == parent);
            leaves.push(Leaf {
                block,
                parent,
                links: links
                    .map(|(row, (_, other_row))| (row, other_row))
                    .collect(),
                factors: None,
                response: Vec::new(),
            });
        }
        let on_loops = all.filter(|&block| !neighbours[block].is_empty());
        Self {
            core: Core::new(coupling, &blocks, on_loops.collect()),
            blocks,
            leaves,
        }
    }

    /// Returns the number of negative eigenvalues beyond half, or `None` if it is singular.
    pub fn factor(&mut self, sensitivities: &[Vec<f64>], pairs: &[Pair]) -> Option<i64> {
        let mut variables = 0;
        for block in &mut self.blocks {
            let (size, mut matrix) = (block.variables.len(), std::mem::take(&mut block.matrix));
            matrix.resize(size * size, 0.0);
            for ((a, b), entry) in triangle::positions(size).zip(block.sensitivity(sensitivities)) {
                matrix[b * size + a] = -2.0 * entry;
            }
            block.matrix = matrix;
            for row in 0..size {
                block.add(row, row, pairs[block.variables[row]].own);
            }
            variables += size;
        }
        let mut negative = 0;
        for leaf in &mut self.leaves {
            negative += leaf.eliminate(&mut self.blocks, pairs)?;
        }
        negative += self.core.factor(&self.blocks, pairs)?;
        Some(negative as i64 - (variables / 2) as i64)
    }

    /// The number of leaves, and whether the core is sparse.
    #[cfg(test)]
    pub fn shape(&self) -> (usize, bool) {
        (self.leaves.len(), self.core.is_sparse())
    }

    /// Solves in place. Without factors, the result is NaN.
    pub fn solve(&self, vector: &mut [f64], pairs: &[Pair]) {
        let mut own = Vec::new();
        for leaf in &self.leaves {
            let variables = &self.blocks[leaf.block].variables;
            own.clear();
            own.extend(variables.iter().map(|&variable| vector[variable]));
            match &leaf.factors {
                Some(factors) => factors.solve(&mut own),
                None => own.fill(f64::NAN),
            }
            for (&variable, &value) in variables.iter().zip(&own) {
                vector[variable] = value;
            }
            for (row, partner) in leaf.partners(&self.blocks) {
                vector[partner] -= pairs[partner].partner * own[row];
            }
        }
        self.core.solve(vector);
        for leaf in self.leaves.iter().rev() {
            let variables = &self.blocks[leaf.block].variables;
            own.clear();
            own.resize(variables.len(), 0.0);
            let columns = leaf.response.chunks(variables.len());
            for ((_, partner), column) in leaf.partners(&self.blocks).zip(columns) {
                add_scaled(&mut own, vector[partner], column);
            }
            for (&variable, value) in variables.iter().zip(&own) {
                vector[variable] -= value;
            }
        }
    }
}

impl Leaf {
    /// Each link's row, and the variable at its other end.
    fn partners<'a>(&'a self, blocks: &'a [Block]) -> impl Iterator<Item = (usize, usize)> {
        self.parent.into_iter().flat_map(move |parent| {
            let links = self.links.iter();
            links.map(move |&(row, other_row)| (row, blocks[parent].variables[other_row]))
        })
    }

    /// Factorises the leaf, and takes its Schur complement from its parent. Returns its number of
    /// negative eigenvalues.
    fn eliminate(&mut self, blocks: &mut [Block], pairs: &[Pair]) -> Option<usize> {
        let block = &mut blocks[self.block];
        let size = block.variables.len();
        let least_pivot = self.parent.map_or(0.0, |_| LEAST_PIVOT);
        let mut found = DenseLdl::factor(size, &block.matrix, least_pivot);
        if found.is_none() && self.parent.is_some() {
            (0..size).for_each(|row| block.add(row, row, PIVOT_SHIFT));
            found = DenseLdl::factor(size, &block.matrix, 0.0);
        }
        self.factors = None;
        let (factors, negative) = found?;
        let entry = |&(row, _): &(usize, usize)| pairs[block.variables[row]].partner;
        let entries: Vec<f64> = self.links.iter().map(entry).collect();
        self.response.clear();
        self.response.resize(size * entries.len(), 0.0);
        for (column, (&(row, _), &entry)) in self.links.iter().zip(&entries).enumerate() {
            self.response[column * size + row] = entry;
        }
        factors.solve(&mut self.response);
        if let Some(parent) = self.parent {
            for (a, b) in triangle::positions(entries.len()) {
                let value = entries[a] * self.response[b * size + self.links[a].0];
                blocks[parent].add(self.links[a].1, self.links[b].1, -value);
            }
        }
        self.factors = Some(factors);
        Some(negative)
    }
}
