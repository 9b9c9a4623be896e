//! LDLᵀ in a fixed pivot order, from the `qdldl` module of the `clarabel` crate.

mod inverse;

use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};

use super::SymmetricPattern;
use inverse::InverseBlocks;

/// A fast factorisation that is only as stable as its order. Check its solutions.
pub(crate) struct StaticLdl {
    factors: QDLDLFactorisation<f64>,
    slots: Vec<usize>,
    /// Room for one column, which is all zeros between two uses.
    zeros: Vec<f64>,
}

impl StaticLdl {
    /// Analyses an upper triangle that is in elimination order and has a full diagonal.
    pub fn new(pattern: &SymmetricPattern) -> Option<Self> {
        let size = pattern.size();
        let ones = vec![1.0; pattern.rows.len()];
        let matrix = CscMatrix::new(
            size,
            size,
            pattern.starts.clone(),
            pattern.rows.clone(),
            ones,
        );
        let settings = QDLDLSettings {
            perm: Some((0..size).collect()),
            logical: true,
            // Forcing the pivots' signs would hide the true inertia.
            regularize_enable: false,
            ..QDLDLSettings::default()
        };
        (size > 0).then_some(())?;
        Some(Self {
            factors: QDLDLFactorisation::new(&matrix, Some(settings)).ok()?,
            slots: (0..pattern.rows.len()).collect(),
            zeros: vec![0.0; size],
        })
    }

    /// Returns the number of negative pivots, or `None` if the order breaks down.
    pub fn factor(&mut self, values: &[f64]) -> Option<usize> {
        self.factors.update_values(&self.slots, values);
        self.factors.refactor().ok()?;
        let pivots = &self.factors.D;
        let finite = pivots.iter().all(|pivot| pivot.is_finite());
        finite.then(|| pivots.len() - self.factors.positive_inertia())
    }

    pub fn solve(&mut self, vector: &mut [f64]) {
        self.factors.solve(vector);
    }

    /// The nodes on the paths from these to the root of the elimination tree, in rising order.
    pub fn reach(&self, nodes: &[usize]) -> Vec<usize> {
        let (lower, mut is_reached) = (&self.factors.L, vec![false; self.zeros.len()]);
        for &start in nodes {
            let mut next = Some(start);
            while let Some(node) = next.filter(|&node| !is_reached[node]) {
                is_reached[node] = true;
                next = lower.rowval[lower.colptr[node]..lower.colptr[node + 1]]
                    .first()
                    .copied();
            }
        }
        Vec::from_iter((0..is_reached.len()).filter(|&node| is_reached[node]))
    }

    /// Multiplies `values` by the inverse's block at `nodes`. That touches their `reach` alone.
    pub fn solve_at(&mut self, nodes: &[usize], reach: &[usize], values: &mut [f64]) {
        let (lower, work) = (&self.factors.L, &mut self.zeros[..]);
        let column = |node: usize| {
            let own = lower.colptr[node]..lower.colptr[node + 1];
            lower.rowval[own.clone()].iter().zip(&lower.nzval[own])
        };
        for (&node, value) in nodes.iter().zip(&*values) {
            work[node] += value;
        }
        for &node in reach {
            let value = work[node];
            column(node).for_each(|(&row, entry)| work[row] -= entry * value);
        }
        for &node in reach.iter().rev() {
            let sum: f64 = column(node).map(|(&row, entry)| entry * work[row]).sum();
            work[node] = work[node] * self.factors.Dinv[node] - sum;
        }
        for (&node, value) in nodes.iter().zip(values) {
            *value = work[node];
        }
        reach.iter().for_each(|&node| work[node] = 0.0);
    }

    /// Prepares for blocks of the inverse. The nodes from `tail` on may form a long chain.
    pub fn inverse(&mut self, tail: usize) -> InverseBlocks<'_> {
        InverseBlocks::new(&self.factors.L, &self.factors.Dinv, &mut self.zeros, tail)
    }
}
