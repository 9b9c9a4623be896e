//! An undirected graph with weights on its nodes and costs on its edges.

pub(crate) struct Graph {
    /// How many of the original nodes each node stands for.
    pub(super) weights: Vec<usize>,
    /// Where each node's neighbours start in `edges`, and where the last one's end.
    starts: Vec<usize>,
    edges: Vec<(usize, f64)>,
}

impl Graph {
    /// A graph of `nodes` nodes. An ordinary edge costs about 1, and parallel edges add up.
    pub fn new(nodes: usize, edges: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        let arcs = edges
            .into_iter()
            .flat_map(|(a, b, c)| [(a, b, c), (b, a, c)]);
        Self::from_arcs(vec![1; nodes], arcs)
    }

    fn from_arcs(weights: Vec<usize>, arcs: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let mut arcs: Vec<_> = arcs.filter(|(from, to, _)| from != to).collect();
        arcs.sort_by_key(|&(from, to, _)| (from, to));
        let (mut starts, mut edges) = (Vec::with_capacity(weights.len() + 1), Vec::new());
        for parallel in arcs.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (from, to, _) = parallel[0];
            starts.resize(from + 1, edges.len());
            edges.push((to, parallel.iter().map(|arc| arc.2).sum()));
        }
        starts.resize(weights.len() + 1, edges.len());
        Self {
            weights,
            starts,
            edges,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.weights.len()
    }

    pub(super) fn total_weight(&self) -> usize {
        self.weights.iter().sum()
    }

    /// Each neighbour, with the cost of the edge to it.
    pub(super) fn neighbours(&self, node: usize) -> &[(usize, f64)] {
        &self.edges[self.starts[node]..self.starts[node + 1]]
    }

    /// Every edge, once in each direction.
    pub(super) fn arcs(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.len()).flat_map(|a| self.neighbours(a).iter().map(move |&(b, c)| (a, b, c)))
    }

    /// The graph with one node for each of `count` clusters.
    pub(super) fn contract(&self, cluster_of: &[usize], count: usize) -> Self {
        let mut weights = vec![0; count];
        for (&cluster, weight) in cluster_of.iter().zip(&self.weights) {
            weights[cluster] += weight;
        }
        let arcs = self
            .arcs()
            .map(|(a, b, c)| (cluster_of[a], cluster_of[b], c));
        Self::from_arcs(weights, arcs)
    }

    /// The nodes of each connected component, in rising order.
    pub fn islands(&self) -> Vec<Vec<usize>> {
        let mut seen = vec![false; self.len()];
        let mut islands = Vec::new();
        for first in 0..self.len() {
            if std::mem::replace(&mut seen[first], true) {
                continue;
            }
            let (mut island, mut done) = (vec![first], 0);
            while let Some(&node) = island.get(done) {
                done += 1;
                for &(next, _) in self.neighbours(node) {
                    if !std::mem::replace(&mut seen[next], true) {
                        island.push(next);
                    }
                }
            }
            island.sort_unstable();
            islands.push(island);
        }
        islands
    }

    /// One of [`Graph::islands`] as a graph of its own.
    pub(super) fn island(&self, nodes: &[usize]) -> Self {
        let arcs = nodes.iter().enumerate().flat_map(|(from, &node)| {
            let local = move |&(to, cost)| Some((from, nodes.binary_search(&to).ok()?, cost));
            self.neighbours(node).iter().filter_map(local)
        });
        Self::from_arcs(nodes.iter().map(|&n| self.weights[n]).collect(), arcs)
    }
}
