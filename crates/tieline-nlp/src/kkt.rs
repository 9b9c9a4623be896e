//! The Newton system `[H + D, Jᵀ; J, −E]` with diagonal `D` and `E`.
//!
//! The fast path condenses the inequality rows into `H`, regularises a little, factorises in a
//! fixed order and refines against the true system. Where that fails its residual check, the whole
//! system goes to a factorisation that pivots.

use crate::linalg::{PivotingLdl, Refiner, StaticLdl, SymmetricPattern, block_order, largest};
use crate::problem::{Derivatives, Layout};

/// Added to a variable's static pivot, relative to its steepest Jacobian entry.
const STATIC_PRIMAL_SHIFT: f64 = 1e-9;
/// Added to an equality's static pivot.
const STATIC_EQUALITY_SHIFT: f64 = 1e-11;
/// Caps the weight of a condensed row, whose rounding would otherwise drown the Hessian.
const STATIC_INEQUALITY_SHIFT: f64 = 1e-9;
/// A relative residual above this discredits the factors.
const ACCEPTABLE_RESIDUAL: f64 = 1e-7;

/// The values of the Newton matrix.
pub(crate) struct Matrix {
    /// `J` and `H`, with the columns of fixed variables zeroed.
    pub derivatives: Derivatives,
    /// `D`, then `E`.
    pub diagonal: Vec<f64>,
}

impl Matrix {
    fn multiply(&self, layout: &Layout, vector: &[f64], out: &mut [f64]) {
        let (x, y) = vector.split_at(layout.variables.len());
        let (out_x, out_y) = out.split_at_mut(x.len());
        let (primal, dual) = self.diagonal.split_at(x.len());
        for ((out, x), diagonal) in out_x.iter_mut().zip(x).zip(primal) {
            *out = diagonal * x;
        }
        self.derivatives.add_hessian_times(layout, x, out_x);
        for (row, out) in out_y.iter_mut().enumerate() {
            let entries = layout.entries(row);
            let columns = &layout.columns[entries.clone()];
            let mut sum = -dual[row] * y[row];
            for (&column, &value) in columns.iter().zip(&self.derivatives.jacobian[entries]) {
                sum += value * x[column];
                out_x[column] += value * y[row];
            }
            *out = sum;
        }
    }
}

/// The condensed matrix and its static factors.
struct Condensed {
    /// The variables and equalities, as indices into the whole system.
    nodes: Vec<usize>,
    /// The place of each of `nodes` in the elimination order.
    positions: Vec<usize>,
    inequalities: Vec<usize>,
    /// `1 / E` of each inequality.
    weights: Vec<f64>,
    /// Where each term goes, in the order that [`Self::factor`] makes them.
    slots: Vec<u32>,
    values: Vec<f64>,
    factors: StaticLdl,
    work: Vec<f64>,
}

impl Condensed {
    fn new(layout: &Layout) -> Option<Self> {
        let n = layout.variables.len();
        let (equalities, inequalities): (Vec<_>, Vec<_>) =
            (0..layout.rows.len()).partition(|&row| layout.rows[row].is_equality());
        let size = n + equalities.len();
        let mut entries: Vec<_> = (0..size).map(|node| (node, node)).collect();
        entries.extend(&layout.hessian);
        for (index, &row) in equalities.iter().enumerate() {
            let columns = &layout.columns[layout.entries(row)];
            entries.extend(columns.iter().map(|&column| (column, n + index)));
        }
        for &row in &inequalities {
            let columns = &layout.columns[layout.entries(row)];
            for (index, &a) in columns.iter().enumerate() {
                entries.extend(columns[..=index].iter().map(|&b| (a, b)));
            }
        }
        let blocks: Vec<_> = (layout.variables.iter().map(|variable| variable.block))
            .chain(equalities.iter().map(|&row| layout.rows[row].block))
            .collect();
        let positions = block_order(&blocks, &entries);
        for entry in &mut entries {
            let (a, b) = (positions[entry.0], positions[entry.1]);
            *entry = (a.min(b), a.max(b));
        }
        let (pattern, slots) = SymmetricPattern::compress(size, &entries);
        Some(Self {
            nodes: (0..n).chain(equalities.iter().map(|row| n + row)).collect(),
            positions,
            weights: vec![0.0; inequalities.len()],
            inequalities,
            slots: (slots.into_iter().map(|slot| slot.try_into().ok())).collect::<Option<_>>()?,
            values: vec![0.0; pattern.rows.len()],
            factors: StaticLdl::new(&pattern)?,
            work: vec![0.0; size],
        })
    }

    /// Returns the number of negative eigenvalues of the whole system.
    fn factor(&mut self, layout: &Layout, matrix: &Matrix, steepness: &[f64]) -> Option<usize> {
        let n = layout.variables.len();
        let jacobian = &matrix.derivatives.jacobian;
        self.values.fill(0.0);
        let mut slots = self.slots.iter();
        let mut add = |value: f64| {
            if let Some(&slot) = slots.next() {
                self.values[slot as usize] += value;
            }
        };
        for (diagonal, steepness) in matrix.diagonal.iter().zip(steepness) {
            add(diagonal + STATIC_PRIMAL_SHIFT * steepness);
        }
        for &node in &self.nodes[n..] {
            add(-matrix.diagonal[node] - STATIC_EQUALITY_SHIFT);
        }
        matrix
            .derivatives
            .hessian
            .iter()
            .copied()
            .for_each(&mut add);
        for &node in &self.nodes[n..] {
            jacobian[layout.entries(node - n)]
                .iter()
                .copied()
                .for_each(&mut add);
        }
        for (&row, weight) in self.inequalities.iter().zip(&mut self.weights) {
            *weight = 1.0 / (matrix.diagonal[n + row] + STATIC_INEQUALITY_SHIFT);
            let values = &jacobian[layout.entries(row)];
            for (index, a) in values.iter().enumerate() {
                let weighted = *weight * a;
                values[..=index].iter().for_each(|b| add(weighted * b));
            }
        }
        Some(self.factors.factor(&self.values)? + self.inequalities.len())
    }

    fn solve(&mut self, layout: &Layout, matrix: &Matrix, vector: &mut [f64]) {
        let n = layout.variables.len();
        for (&row, weight) in self.inequalities.iter().zip(&self.weights) {
            let (entries, pull) = (layout.entries(row), weight * vector[n + row]);
            let columns = &layout.columns[entries.clone()];
            for (&column, value) in columns.iter().zip(&matrix.derivatives.jacobian[entries]) {
                vector[column] += value * pull;
            }
        }
        for (&node, &position) in self.nodes.iter().zip(&self.positions) {
            self.work[position] = vector[node];
        }
        self.factors.solve(&mut self.work);
        for (&node, &position) in self.nodes.iter().zip(&self.positions) {
            vector[node] = self.work[position];
        }
        for (&row, weight) in self.inequalities.iter().zip(&self.weights) {
            let change = matrix.derivatives.row_times(layout, row, vector);
            vector[n + row] = weight * (change - vector[n + row]);
        }
    }
}

/// The Newton system of one problem, analysed once.
pub(crate) struct Kkt {
    pub matrix: Matrix,
    /// Each variable's steepest Jacobian entry at the start, at least 1.
    pub steepness: Vec<f64>,
    condensed: Option<Condensed>,
    pivoting: Option<PivotingLdl>,
    /// Whether the current factors are those of `pivoting`.
    pivots: bool,
    refiner: Refiner,
}

impl Kkt {
    pub fn new(layout: &Layout) -> Self {
        Self {
            matrix: Matrix {
                derivatives: Derivatives::new(layout),
                diagonal: vec![0.0; layout.variables.len() + layout.rows.len()],
            },
            steepness: vec![1.0; layout.variables.len()],
            condensed: Condensed::new(layout),
            pivoting: None,
            pivots: false,
            refiner: Refiner::default(),
        }
    }

    /// Factorises [`Self::matrix`]. Returns its number of negative eigenvalues, or `None` if it
    /// is singular.
    pub fn factor(&mut self, layout: &Layout) -> Option<usize> {
        self.pivots = false;
        let condensed = self.condensed.as_mut();
        condensed
            .and_then(|condensed| condensed.factor(layout, &self.matrix, &self.steepness))
            .or_else(|| self.factor_with_pivoting(layout))
    }

    /// Whether the current factors are the best to be had.
    pub fn pivots(&self) -> bool {
        self.pivots
    }

    pub fn factor_with_pivoting(&mut self, layout: &Layout) -> Option<usize> {
        tracing::trace!("static pivots failed");
        let (n, size) = (layout.variables.len(), self.matrix.diagonal.len());
        self.pivots = true;
        let pivoting = self.pivoting.get_or_insert_with(|| {
            let jacobian = (0..size - n).flat_map(|row| {
                let columns = &layout.columns[layout.entries(row)];
                columns.iter().map(move |&column| (n + row, column))
            });
            let diagonal = (0..size).map(|node| (node, node));
            PivotingLdl::new(
                size,
                diagonal
                    .chain(layout.hessian.iter().copied())
                    .chain(jacobian),
            )
        });
        let (primal, dual) = self.matrix.diagonal.split_at(n);
        let Derivatives {
            hessian, jacobian, ..
        } = &self.matrix.derivatives;
        let diagonal = primal
            .iter()
            .copied()
            .chain(dual.iter().map(|value| -value));
        pivoting.factor(diagonal.chain(hessian.iter().chain(jacobian).copied()))
    }

    /// Solves on the current factors, and returns whether the solution is accurate.
    pub fn solve(&mut self, layout: &Layout, rhs: &[f64], solution: &mut [f64]) -> bool {
        let matrix = &self.matrix;
        let approximate = |vector: &mut [f64]| match (&self.pivoting, &mut self.condensed) {
            (Some(pivoting), _) if self.pivots => pivoting.solve(vector),
            (_, Some(condensed)) => condensed.solve(layout, matrix, vector),
            _ => vector.fill(f64::NAN),
        };
        let multiply = |vector: &[f64], out: &mut [f64]| matrix.multiply(layout, vector, out);
        self.refiner.solve(multiply, approximate, rhs, solution) <= ACCEPTABLE_RESIDUAL
    }

    /// The lower triangle, row by row, of `S K⁻¹ S` at `variables`, for the diagonal `scales`.
    pub fn inverse_block(
        &mut self,
        layout: &Layout,
        variables: &[usize],
        scales: &[f64],
    ) -> Vec<f64> {
        /// The error that the unrefined block may have; its entries are of size 1.
        const BLOCK_ACCURACY: f64 = 1e-6;
        let size = self.matrix.diagonal.len();
        let (mut rhs, mut solution) = (vec![0.0; size], vec![0.0; size]);
        let mut apply = |kkt: &mut Self, vector: &dyn Fn(usize) -> f64| -> Vec<f64> {
            rhs.fill(0.0);
            for (index, &variable) in variables.iter().enumerate() {
                rhs[variable] += scales[index] * vector(index);
            }
            kkt.solve(layout, &rhs, &mut solution);
            let scaled = variables.iter().zip(scales);
            scaled
                .map(|(&variable, scale)| scale * solution[variable])
                .collect()
        };
        if let (Some(condensed), false) = (&self.condensed, self.pivots) {
            let nodes: Vec<_> = variables.iter().map(|&v| condensed.positions[v]).collect();
            let mut block = condensed.factors.inverse_block(&nodes);
            // Any vector without a pattern of its own serves to compare with a refined solve.
            let probe: Vec<f64> = (0..nodes.len())
                .map(|i| (1.0 + 2.4 * i as f64).sin())
                .collect();
            let mut error = apply(self, &|index| probe[index]);
            let pairs = (0..nodes.len()).flat_map(|row| (0..=row).map(move |column| (row, column)));
            for ((row, column), entry) in pairs.zip(&mut block) {
                *entry *= scales[row] * scales[column];
                error[row] -= *entry * probe[column];
                if row != column {
                    error[column] -= *entry * probe[row];
                }
            }
            if largest(error) <= BLOCK_ACCURACY {
                return block;
            }
            tracing::trace!("refining the inverse block");
        }
        let mut block = Vec::new();
        for row in 0..variables.len() {
            block.extend(&apply(self, &|index| f64::from(index == row))[..=row]);
        }
        block
    }
}
