//! What a partition is judged by: the cost of its cut, and a penalty on parts of odd size.
//!
//! Balance is a penalty and no constraint, because many graphs, such as stars and most trees, have
//! no connected parts of equal size.

use super::Graph;

/// A part may differ from the mean size by this share at no cost.
const TOLERANCE: f64 = 0.1;

/// The penalty, in ordinary edges, on an excess `x` (a share of the mean size) is
/// `SLOPE x + CURVATURE x²`. The square makes a large part shed nodes through full neighbours.
const SLOPE: f64 = 30.0;
const CURVATURE: f64 = 200.0;

/// Beyond this size the penalty grows as a part's boundary does, with the root of its size.
const SMALL_PART: f64 = 64.0;

pub(super) struct Balance {
    /// The number of parts.
    pub count: usize,
    mean: f64,
    least: f64,
    most: f64,
    scale: f64,
}

impl Balance {
    pub fn new(nodes: usize, count: usize) -> Self {
        let mean = nodes as f64 / count as f64;
        Self {
            count,
            mean,
            least: (mean * (1.0 - TOLERANCE)).ceil().min(mean.floor()),
            most: (mean * (1.0 + TOLERANCE)).floor().max(mean.ceil()),
            scale: (mean / SMALL_PART).sqrt().max(1.0),
        }
    }

    pub fn penalty(&self, size: usize) -> f64 {
        let size = size as f64;
        let excess = (size - self.most).max(self.least - size).max(0.0) / self.mean;
        self.scale * excess * (SLOPE + CURVATURE * excess)
    }

    pub fn sizes(&self, graph: &Graph, parts: &[usize]) -> Vec<usize> {
        let mut sizes = vec![0; self.count];
        for (&part, weight) in parts.iter().zip(&graph.weights) {
            sizes[part] += weight;
        }
        sizes
    }

    /// Lower is better.
    pub fn score(&self, graph: &Graph, parts: &[usize]) -> f64 {
        let cut = graph
            .arcs()
            .filter(|&(a, b, _)| a < b && parts[a] != parts[b]);
        let sizes = self.sizes(graph, parts).into_iter();
        let penalties = sizes.map(|size| self.penalty(size));
        cut.map(|(_, _, cost)| cost).chain(penalties).sum()
    }
}
