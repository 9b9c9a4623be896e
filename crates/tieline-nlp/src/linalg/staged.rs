//! LDLᵀ of a matrix whose stages are joined by a few links, as a horizon's periods are.
//!
//! The stages are factorised side by side, several of one shape at once. Their Schur complements
//! add up to the matrix of the links, which is factorised last.

mod inverse;
mod partition;
mod takahashi;

use std::array::from_fn;
use std::sync::Arc;

use super::ordering::block_order;
use super::static_ldl::{Analysis, StaticLdl};
use crate::cores::side_by_side;
use partition::{Partition, Stage};

/// So many stages fill a vector register.
const LANES: usize = 4;
/// Factors with fewer entries are done before another core has woken.
const LEAST_SHARED_ENTRIES: usize = 200_000;

/// Static factors, which are only as stable as their order. Check their solutions.
pub(crate) trait StaticFactors: Send + Sync {
    /// Factorises the sum of `terms`, one for each entry. A pivot that is nearer to 0 than its
    /// node's least value is replaced by that. Returns the number of negative pivots, or `None` if
    /// the order breaks down.
    fn factor(&mut self, terms: &[f64], least_pivots: &[f64]) -> Option<usize>;

    /// Solves in place.
    fn solve(&mut self, vector: &mut [f64]);

    /// Multiplies `values` by the inverse's block at `nodes`. That touches only their paths to the
    /// root of the elimination tree.
    fn solve_at(&mut self, nodes: &[usize], values: &mut [f64]);

    /// The lower triangle, row by row, of the inverse's block at each list of nodes.
    fn inverse_blocks(&self, blocks: &[Vec<usize>]) -> Vec<f64>;
}

/// Analyses a symmetric matrix, whose `entries` may repeat and lie in either triangle. `blocks` has
/// each node's block, and `links` the blocks that join the stages, in the order of their
/// elimination. `None` means that the factors outgrow their indices.
pub(crate) fn analyse(
    blocks: &[usize],
    entries: &[(usize, usize)],
    links: &[usize],
) -> Option<Box<dyn StaticFactors>> {
    u32::try_from(entries.len().max(blocks.len())).ok()?;
    let partition = Partition::new(blocks, entries, links);
    let shapes = partition.shapes.iter();
    let padded = shapes.map(|(shape, all)| shape.blocks.len() * all.len().next_multiple_of(LANES));
    Some(match padded.sum::<usize>() <= 2 * blocks.len() {
        true => Box::new(StagedLdl::<LANES>::new(blocks.len(), partition)?),
        false => Box::new(StagedLdl::<1>::new(blocks.len(), partition)?),
    })
}

/// Up to `L` stages of one shape. Any further lanes repeat the first.
struct Batch<const L: usize> {
    factors: StaticLdl<L>,
    lanes: usize,
    /// The nodes in the order of their elimination, the border and the terms, as in a [`Stage`].
    nodes: Vec<[u32; L]>,
    border: Vec<[u32; L]>,
    terms: Vec<[u32; L]>,
    work: Vec<[f64; L]>,
    negative: Option<usize>,
    /// The nodes that the last [`StaticFactors::solve_at`] has touched.
    reach: Vec<usize>,
}

/// Where a node is eliminated: in a lane of a batch, or with the links.
#[derive(Clone, Copy)]
struct Place {
    stage: Option<(u32, u8)>,
    position: u32,
}

struct StagedLdl<const L: usize> {
    batches: Vec<Batch<L>>,
    tail: StaticLdl<1>,
    links: Vec<u32>,
    link_terms: Vec<u32>,
    link_work: Vec<[f64; 1]>,
    places: Vec<Place>,
    is_large: bool,
    /// The nodes of the last [`StaticFactors::solve_at`].
    wanted: Vec<usize>,
}

fn gather<const L: usize>(values: &[f64], places: &[u32; L]) -> [f64; L] {
    from_fn(|lane| values[places[lane] as usize])
}

impl<const L: usize> Batch<L> {
    /// `order` has the stage's node at each position.
    fn new(analysis: &Arc<Analysis>, order: &[usize], stages: &[Stage]) -> Self {
        let lanes: [_; L] = from_fn(|lane| stages.get(lane).unwrap_or(&stages[0]));
        let zip = |list: fn(&Stage) -> &[u32]| {
            Vec::from_iter((0..list(lanes[0]).len()).map(|at| lanes.map(|own| list(own)[at])))
        };
        Self {
            factors: StaticLdl::new(Arc::clone(analysis)),
            lanes: stages.len(),
            nodes: order
                .iter()
                .map(|&at| lanes.map(|own| own.nodes[at]))
                .collect(),
            border: zip(|own| &own.border),
            terms: zip(|own| &own.terms),
            work: vec![[0.0; L]; analysis.lower.size()],
            negative: None,
            reach: Vec::new(),
        }
    }

    fn factor(&mut self, terms: &[f64], least_pivots: &[f64]) {
        (self.factors).assemble(self.terms.iter().map(|own| gather(terms, own)));
        for (least, nodes) in self.work.iter_mut().zip(&self.nodes) {
            *least = gather(least_pivots, nodes);
        }
        self.negative = self.factors.factor(&self.work, self.lanes);
    }

    /// The values of [`Analysis::border`], one stage after another.
    fn schur_complements(&self) -> impl Iterator<Item = [f64; 1]> {
        let Analysis {
            lower, eliminated, ..
        } = &*self.factors.analysis;
        let (below, diagonal) = self.factors.values.split_at(lower.rows.len());
        let all = below[lower.starts[*eliminated]..]
            .iter()
            .chain(&diagonal[*eliminated..]);
        (0..self.lanes).flat_map(move |lane| all.clone().map(move |value| [value[lane]]))
    }
}

impl<const L: usize> StagedLdl<L> {
    fn new(size: usize, mut partition: Partition) -> Option<Self> {
        let mut places = vec![
            Place {
                stage: None,
                position: 0
            };
            size
        ];
        for (&node, position) in partition.links.iter().zip(0..) {
            places[node as usize].position = position;
        }
        let mut batches = Vec::new();
        for (mut shape, stages) in partition.shapes {
            let (own, size) = (
                shape.blocks.len(),
                shape.blocks.len() + stages[0].border.len(),
            );
            let positions = block_order(&shape.blocks, size, &shape.entries);
            (shape.entries.iter_mut()).for_each(|(a, b)| (*a, *b) = (positions[*a], positions[*b]));
            let analysis = Arc::new(Analysis::new(size, own, &shape.entries)?);
            let mut order = vec![0; own];
            (0..own).for_each(|node| order[positions[node]] = node);
            for stages in stages.chunks(L) {
                for (stage, lane) in stages.iter().zip(0..) {
                    let link = |at: usize| stage.border[at] as usize;
                    (partition.entries).extend(analysis.border().map(|(a, b)| (link(a), link(b))));
                    for (&node, &position) in stage.nodes.iter().zip(&positions) {
                        places[node as usize] = Place {
                            stage: Some((batches.len() as u32, lane)),
                            position: position as u32,
                        };
                    }
                }
                batches.push(Batch::new(&analysis, &order, stages));
            }
        }
        let links = partition.links.len();
        let entries: usize = batches.iter().map(|own| own.factors.values.len() * L).sum();
        Some(Self {
            batches,
            tail: StaticLdl::new(Arc::new(Analysis::new(links, links, &partition.entries)?)),
            link_work: vec![[0.0]; links],
            links: partition.links,
            link_terms: partition.terms,
            places,
            is_large: entries >= LEAST_SHARED_ENTRIES,
            wanted: Vec::new(),
        })
    }

    /// Between the two halves of a solve: takes what the stages leave on their borders, solves for
    /// the links, and gives each border its solution.
    fn solve_links(&mut self) {
        for batch in &self.batches {
            for (links, values) in batch.border.iter().zip(&batch.work[batch.nodes.len()..]) {
                (0..batch.lanes).for_each(|at| self.link_work[links[at] as usize][0] += values[at]);
            }
        }
        self.tail.forward(0..self.links.len(), &mut self.link_work);
        self.tail.backward(0..self.links.len(), &mut self.link_work);
        for batch in &mut self.batches {
            for (links, values) in batch
                .border
                .iter()
                .zip(&mut batch.work[batch.nodes.len()..])
            {
                *values = gather(self.link_work.as_flattened(), links);
            }
        }
    }

    fn work_at(&mut self, node: usize) -> &mut f64 {
        let Place { stage, position } = self.places[node];
        match stage {
            Some((batch, lane)) => {
                &mut self.batches[batch as usize].work[position as usize][lane as usize]
            }
            None => &mut self.link_work[position as usize][0],
        }
    }
}

impl<const L: usize> StaticFactors for StagedLdl<L> {
    fn factor(&mut self, terms: &[f64], least_pivots: &[f64]) -> Option<usize> {
        side_by_side(self.is_large, self.batches.iter_mut(), |batch| {
            batch.factor(terms, least_pivots)
        });
        let negative: Option<usize> = self.batches.iter().map(|batch| batch.negative).sum();
        let own = self.link_terms.iter().map(|&term| [terms[term as usize]]);
        (self.tail).assemble(own.chain(self.batches.iter().flat_map(Batch::schur_complements)));
        for (least, &node) in self.link_work.iter_mut().zip(&self.links) {
            *least = [least_pivots[node as usize]];
        }
        Some(negative? + self.tail.factor(&self.link_work, 1)?)
    }

    fn solve(&mut self, vector: &mut [f64]) {
        side_by_side(self.is_large, self.batches.iter_mut(), |batch| {
            let (own, border) = batch.work.split_at_mut(batch.nodes.len());
            (own.iter_mut().zip(&batch.nodes))
                .for_each(|(value, nodes)| *value = gather(vector, nodes));
            border.fill([0.0; L]);
            batch.factors.forward(0..batch.nodes.len(), &mut batch.work);
        });
        (self.link_work.iter_mut().zip(&self.links))
            .for_each(|(value, &node)| *value = [vector[node as usize]]);
        self.solve_links();
        side_by_side(self.is_large, self.batches.iter_mut(), |batch| {
            batch
                .factors
                .backward(0..batch.nodes.len(), &mut batch.work);
        });
        for batch in &self.batches {
            for (nodes, values) in batch.nodes.iter().zip(&batch.work) {
                (0..L)
                    .rev()
                    .for_each(|lane| vector[nodes[lane] as usize] = values[lane]);
            }
        }
        (self.link_work.iter().zip(&self.links))
            .for_each(|([value], &node)| vector[node as usize] = *value);
    }

    fn solve_at(&mut self, nodes: &[usize], values: &mut [f64]) {
        if self.wanted != nodes {
            let mut starts = vec![Vec::new(); self.batches.len()];
            for place in nodes.iter().map(|&node| self.places[node]) {
                if let Some((batch, _)) = place.stage {
                    starts[batch as usize].push(place.position as usize);
                }
            }
            for (batch, starts) in self.batches.iter_mut().zip(starts) {
                batch.reach = batch
                    .factors
                    .analysis
                    .reach(starts.into_iter(), &mut Vec::new());
            }
            self.wanted = nodes.to_vec();
        }
        for batch in &mut self.batches {
            batch
                .reach
                .iter()
                .for_each(|&node| batch.work[node] = [0.0; L]);
            batch.work[batch.nodes.len()..].fill([0.0; L]);
        }
        self.link_work.fill([0.0]);
        (nodes.iter().zip(&*values)).for_each(|(&node, value)| *self.work_at(node) += value);
        for batch in &mut self.batches {
            batch
                .factors
                .forward(batch.reach.iter().copied(), &mut batch.work);
        }
        self.solve_links();
        for batch in &mut self.batches {
            batch
                .factors
                .backward(batch.reach.iter().copied(), &mut batch.work);
        }
        (nodes.iter().zip(values)).for_each(|(&node, value)| *value = *self.work_at(node));
    }

    fn inverse_blocks(&self, blocks: &[Vec<usize>]) -> Vec<f64> {
        inverse::blocks(self, blocks)
    }
}

#[cfg(test)]
mod tests;
