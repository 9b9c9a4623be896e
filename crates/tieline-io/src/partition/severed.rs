//! Finds what must leave a part along with one node for the part to stay connected.

use super::Graph;

/// The search gives up after this many nodes, which bounds the cost of a move. Larger groups move
/// on coarser levels.
const MAX_VISITED: usize = 200;

/// A breadth-first search from all of a node's neighbours at once. Fronts that meet become one. A
/// front that runs out has found a group that hangs on the node. The last front is what stays.
pub(super) struct Severed {
    /// The front that first reached each node.
    front_of: Vec<Option<usize>>,
    queue: Vec<usize>,
    /// Each front's parent in a union-find forest.
    parents: Vec<usize>,
    /// How many nodes of each root front are still to be expanded.
    pending: Vec<usize>,
}

impl Severed {
    pub fn new(graph: &Graph) -> Self {
        Self {
            front_of: vec![None; graph.len()],
            queue: Vec::new(),
            parents: Vec::new(),
            pending: Vec::new(),
        }
    }

    /// Fills `group` with `node` and the groups that hang on it. Returns false if the node is the
    /// last of its part, or the search gave up.
    pub fn find(
        &mut self,
        graph: &Graph,
        parts: &[usize],
        node: usize,
        group: &mut Vec<usize>,
    ) -> bool {
        for visited in self.queue.drain(..) {
            self.front_of[visited] = None;
        }
        self.parents.clear();
        self.pending.clear();
        let inside = |from| {
            let neighbours = graph.neighbours(from).iter().map(|&(other, _)| other);
            neighbours.filter(move |&other| other != node && parts[other] == parts[node])
        };
        for (front, start) in inside(node).enumerate() {
            self.front_of[start] = Some(front);
            self.queue.push(start);
            self.parents.push(front);
            self.pending.push(1);
        }
        let (mut open, mut done) = (self.queue.len(), 0);
        while open > 1 && done < MAX_VISITED {
            let current = self.queue[done];
            done += 1;
            let Some(front) = self.front(current) else {
                return false;
            };
            if graph.neighbours(current).len() > MAX_VISITED {
                return false;
            }
            for next in inside(current) {
                match self.front(next) {
                    None => {
                        self.front_of[next] = Some(front);
                        self.queue.push(next);
                        self.pending[front] += 1;
                    }
                    Some(met) if met != front => {
                        self.parents[met] = front;
                        self.pending[front] += self.pending[met];
                        open -= 1;
                    }
                    Some(_) => {}
                }
            }
            self.pending[front] -= 1;
            if self.pending[front] == 0 {
                open -= 1;
            }
        }
        group.clear();
        group.push(node);
        for index in 0..done {
            let visited = self.queue[index];
            if self.front(visited).is_some_and(|f| self.pending[f] == 0) {
                group.push(visited);
            }
        }
        open == 1
    }

    fn front(&mut self, node: usize) -> Option<usize> {
        let mut front = self.front_of[node]?;
        while self.parents[front] != front {
            self.parents[front] = self.parents[self.parents[front]];
            front = self.parents[front];
        }
        Some(front)
    }
}
