//! Cuts a graph into connected parts of like size across cheap edges. Knows no power system.
//!
//! The scheme is multilevel: shrink the graph, cut the small one, and improve the cut on the way
//! back. A coarse node is a connected set and no move severs a part, so parts are connected by
//! construction. The random numbers have a fixed seed, and the arithmetic is only that which
//! IEEE 754 defines to the bit, so every run on every platform gives the same parts.

mod anneal;
mod balance;
mod coarsen;
mod graph;
mod random;
mod severed;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use balance::Balance;
pub(crate) use graph::Graph;
use random::Random;

/// Shrinking stops at this many nodes a part, which leaves enough freedom to balance them.
const COARSEST_NODES_A_PART: usize = 12;

/// Fresh starts share this much work, counted in nodes and parts.
const EFFORT: usize = 150_000;
const EFFORT_A_PART: usize = 300;
const MAX_STARTS: usize = 32;

/// How often the best start is shrunk anew and improved again.
const POLISHES: usize = 4;

/// An island this many times smaller than the parts of another gets no part of its own.
const SMALL_ISLAND_RATIO: u64 = 4;

/// The part of each node, for `count` from 1 to the number of nodes. No part is empty. Each is
/// connected, except that an island too small for a part of its own joins the smallest part.
pub(crate) fn partition(graph: &Graph, count: usize) -> Vec<usize> {
    let mut islands = graph.islands();
    islands.sort_by_key(|island| Reverse(island.len()));
    let shares = apportion(&islands, count);
    let mut parts = vec![0; graph.len()];
    let mut sizes = Vec::with_capacity(count);
    for (island, &share) in islands.iter().zip(&shares) {
        let (first, local) = if share == 0 {
            let smallest = (0..sizes.len()).min_by_key(|&part| sizes[part]);
            (smallest.unwrap_or(0), vec![0; island.len()])
        } else {
            sizes.resize(sizes.len() + share, 0_usize);
            (sizes.len() - share, cut(&graph.island(island), share))
        };
        for (&node, part) in island.iter().zip(local) {
            parts[node] = first + part;
            sizes[first + part] += 1;
        }
    }
    parts
}

/// How many of `count` parts each island gets: the next always goes where parts are largest.
fn apportion(islands: &[Vec<usize>], count: usize) -> Vec<usize> {
    let claim = |island: usize, share: usize| {
        let size = (islands[island].len() as u64) << 24;
        let part_size = size.checked_div(share as u64);
        (
            part_size.unwrap_or(size * SMALL_ISLAND_RATIO),
            Reverse(island),
        )
    };
    let mut shares = vec![0; islands.len()];
    let mut claims: BinaryHeap<_> = (0..islands.len()).map(|i| claim(i, 0)).collect();
    for _ in 0..count {
        let Some((_, Reverse(island))) = claims.pop() else {
            break;
        };
        shares[island] += 1;
        if shares[island] < islands[island].len() {
            claims.push(claim(island, shares[island]));
        }
    }
    shares
}

/// Cuts a connected graph.
fn cut(graph: &Graph, count: usize) -> Vec<usize> {
    if count == 1 {
        return vec![0; graph.len()];
    }
    let mut search = Search {
        balance: Balance::new(graph.len(), count),
        random: Random::default(),
    };
    let starts = (EFFORT / (graph.len() + EFFORT_A_PART * count)).clamp(1, MAX_STARTS);
    let mut best = (f64::INFINITY, Vec::new());
    for round in 0..starts + POLISHES {
        let parts = search.cycle(graph, (round >= starts).then_some(&best.1));
        let score = search.balance.score(graph, &parts);
        if score < best.0 {
            best = (score, parts);
        }
    }
    best.1
}

struct Search {
    balance: Balance,
    random: Random,
}

impl Search {
    /// One pass down the levels and up again, from the parts in `start` or from nothing.
    fn cycle(&mut self, graph: &Graph, start: Option<&[usize]>) -> Vec<usize> {
        let count = self.balance.count;
        let max_weight = 2 * graph.total_weight() / (count * COARSEST_NODES_A_PART);
        let (cluster_of, clusters) = coarsen::cluster(graph, start, max_weight, &mut self.random);
        let shrinks = clusters * 10 < graph.len() * 9 && clusters >= count;
        let parts = if shrinks && graph.len() > count * COARSEST_NODES_A_PART {
            let coarse_start = start.map(|parts| {
                let mut coarse = vec![0; clusters];
                for (&cluster, &part) in cluster_of.iter().zip(parts) {
                    coarse[cluster] = part;
                }
                coarse
            });
            let coarse = graph.contract(&cluster_of, clusters);
            let parts = self.cycle(&coarse, coarse_start.as_deref());
            cluster_of.iter().map(|&cluster| parts[cluster]).collect()
        } else if let Some(parts) = start {
            parts.to_vec()
        } else {
            coarsen::agglomerate(graph, count, &mut self.random)
        };
        anneal::improve(graph, parts, &self.balance, &mut self.random)
    }
}
