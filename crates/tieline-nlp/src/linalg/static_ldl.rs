//! LDLᵀ in a fixed pivot order, from the `qdldl` module of the `clarabel` crate.

use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};

use super::{SymmetricPattern, dot};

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

    /// Appends the lower triangle, row by row, of the inverse's block at `nodes`.
    ///
    /// That block is `Yᵀ D⁻¹ Y` with `Y = L⁻¹ E`. A column of `Y` is nonzero only on its node's
    /// path to the root of the elimination tree, and two paths share just their last stretch, so
    /// the cost does not grow with the size of the matrix.
    pub fn inverse_block(&mut self, nodes: &[usize], block: &mut Vec<f64>) {
        let (lower, work) = (&self.factors.L, &mut self.zeros);
        let paths: Vec<(Vec<usize>, Vec<f64>)> = nodes
            .iter()
            .map(|&start| {
                let (mut path, mut values) = (Vec::new(), Vec::new());
                work[start] = 1.0;
                let mut next = Some(start);
                while let Some(node) = next {
                    let value = std::mem::take(&mut work[node]);
                    let column = lower.colptr[node]..lower.colptr[node + 1];
                    let rows = &lower.rowval[column.clone()];
                    for (&row, &entry) in rows.iter().zip(&lower.nzval[column]) {
                        work[row] -= entry * value;
                    }
                    path.push(node);
                    values.push(value);
                    next = rows.first().copied();
                }
                path.reverse();
                values.reverse();
                (path, values)
            })
            .collect();
        for (row, (path, values)) in paths.iter().enumerate() {
            let weighted: Vec<f64> = (path.iter().zip(values))
                .map(|(&node, value)| value * self.factors.Dinv[node])
                .collect();
            block.extend(paths[..=row].iter().map(|(other_path, other_values)| {
                let shared = common_prefix(path, other_path);
                dot(&weighted[..shared], &other_values[..shared])
            }));
        }
    }
}

/// How far two paths from the root run together. Once apart, they never meet again.
fn common_prefix(a: &[usize], b: &[usize]) -> usize {
    let (mut low, mut high) = (0, a.len().min(b.len()));
    while low < high {
        let middle = (low + high) / 2;
        if a[middle] == b[middle] {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    low
}
