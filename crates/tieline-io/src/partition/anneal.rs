//! Improves a partition by simulated annealing on its boundary, keeping every part connected.

use super::severed::Severed;
use super::{Balance, Graph, Random};

/// Each node on the boundary is tried this often, as the temperature falls to 0.
const SWEEPS: usize = 24;

/// At first, a move that costs this many ordinary edges is taken half of the time.
const FIRST_TEMPERATURE: f64 = 0.6;

/// The best partition on a random walk from `parts`.
pub(super) fn improve(
    graph: &Graph,
    parts: Vec<usize>,
    balance: &Balance,
    random: &mut Random,
) -> Vec<usize> {
    let mut walk = Walk {
        graph,
        balance,
        sizes: balance.sizes(graph, &parts),
        parts,
        severed: Severed::new(graph),
        group: Vec::new(),
        since_best: Vec::new(),
        above_best: 0.0,
    };
    let mut candidates: Vec<usize> = (0..graph.len()).collect();
    for sweep in (0..SWEEPS).rev() {
        let temperature = FIRST_TEMPERATURE * sweep as f64 / SWEEPS as f64;
        candidates.retain(|&node| walk.foreign_parts(node).next().is_some());
        candidates.sort_unstable();
        candidates.dedup();
        for index in random.order(candidates.len()) {
            let node = candidates[index];
            let choice = random.below(walk.foreign_parts(node).count());
            let Some(target) = walk.foreign_parts(node).nth(choice) else {
                continue;
            };
            if walk.try_move(node, target, temperature * random.exponential()) {
                let around = walk.group.iter().flat_map(|&moved| graph.neighbours(moved));
                candidates.extend(around.map(|&(other, _)| other));
            }
        }
    }
    for (node, part) in walk.since_best.into_iter().rev() {
        walk.parts[node] = part;
    }
    walk.parts
}

struct Walk<'a> {
    graph: &'a Graph,
    balance: &'a Balance,
    parts: Vec<usize>,
    sizes: Vec<usize>,
    severed: Severed,
    /// The nodes of the latest move.
    group: Vec<usize>,
    /// Each node moved since the best partition so far, with the part that it left.
    since_best: Vec<(usize, usize)>,
    /// How far the score is above that partition's.
    above_best: f64,
}

impl Walk<'_> {
    /// The part of each neighbour that is not in the node's own.
    fn foreign_parts(&self, node: usize) -> impl Iterator<Item = usize> {
        let neighbours = self.graph.neighbours(node).iter();
        let parts = neighbours.map(|&(other, _)| self.parts[other]);
        parts.filter(move |&part| part != self.parts[node])
    }

    /// Moves `node`, with all that hangs on it, unless the score would rise by over `allowance`.
    fn try_move(&mut self, node: usize, target: usize, allowance: f64) -> bool {
        let (graph, source) = (self.graph, self.parts[node]);
        if !self.severed.find(graph, &self.parts, node, &mut self.group) {
            return false;
        }
        let (mut change, mut weight) = (0.0, 0);
        for &moved in &self.group {
            weight += graph.weights[moved];
            for &(other, cost) in graph.neighbours(moved) {
                if self.parts[other] == source {
                    change += cost;
                } else if self.parts[other] == target {
                    change -= cost;
                }
            }
            self.parts[moved] = target;
        }
        let resized = [
            (source, self.sizes[source] - weight),
            (target, self.sizes[target] + weight),
        ];
        for (part, size) in resized {
            change += self.balance.penalty(size) - self.balance.penalty(self.sizes[part]);
        }
        if change > allowance {
            for &moved in &self.group {
                self.parts[moved] = source;
            }
            return false;
        }
        for (part, size) in resized {
            self.sizes[part] = size;
        }
        self.above_best += change;
        if self.above_best <= 0.0 {
            self.above_best = 0.0;
            self.since_best.clear();
        } else {
            self.since_best
                .extend(self.group.iter().map(|&moved| (moved, source)));
        }
        true
    }
}
