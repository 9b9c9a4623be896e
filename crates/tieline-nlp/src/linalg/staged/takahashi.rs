//! The inverse on the pattern of its factors (Takahashi, Fagan and Chen, 1973).

use faer::Mat;

use crate::linalg::static_ldl::{Lower, StaticLdl};

pub(super) struct SparseInverse<'a> {
    lower: &'a Lower,
    diagonal: Vec<f64>,
    entries: Vec<f64>,
}

impl<'a> SparseInverse<'a> {
    pub fn new(factors: &'a StaticLdl<1>) -> Self {
        let (lower, values) = (&factors.analysis.lower, factors.values.as_flattened());
        let mut diagonal = factors.inverse_pivots().as_flattened().to_vec();
        let mut entries = vec![0.0; lower.rows.len()];
        // One column of the factors, spread out, and the inverse times that.
        let (mut column, mut sums) = (vec![0.0; lower.size()], vec![0.0; lower.size()]);
        for node in (0..lower.size()).rev() {
            let own = lower.range(node).map(|at| (at, lower.rows[at] as usize));
            own.clone()
                .for_each(|(at, row)| (column[row], sums[row]) = (values[at], 0.0));
            for (at, row) in own.clone() {
                let mut sum = diagonal[row] * values[at];
                for (&other, &entry) in lower.rows(row).iter().zip(&entries[lower.starts[row]..]) {
                    sums[other as usize] += entry * values[at];
                    sum += entry * column[other as usize];
                }
                sums[row] += sum;
            }
            for (at, row) in own {
                (column[row], entries[at]) = (0.0, -sums[row]);
                diagonal[node] += values[at] * sums[row];
            }
        }
        Self {
            lower,
            diagonal,
            entries,
        }
    }

    /// The square block at these nodes, which rise, if the pattern has all of it.
    pub fn among(&self, nodes: &[usize]) -> Option<Mat<f64>> {
        let mut square = Mat::zeros(nodes.len(), nodes.len());
        for (a, &node) in nodes.iter().enumerate() {
            square[(a, a)] = self.diagonal[node];
            let mut below = self.lower.range(node);
            for (b, &other) in nodes.iter().enumerate().skip(a + 1) {
                let entry =
                    self.entries[below.find(|&at| self.lower.rows[at] as usize == other)?];
                (square[(a, b)], square[(b, a)]) = (entry, entry);
            }
        }
        Some(square)
    }
}
