//! The fast path: inequality rows condensed, a little regularisation, and a fixed pivot order.

use super::Matrix;
use crate::linalg::{StaticFactors, analyse};
use crate::problem::Structure;

/// Added to a variable's static pivot, relative to its steepest Jacobian entry.
const STATIC_PRIMAL_REGULARISATION: f64 = 1e-11;
/// A variable's static pivot is at least this, in the same units. One that cancels, as the angle of
/// a stub does, then makes a pair with the balance that follows it.
const LEAST_PIVOT: f64 = 1e-9;
/// Added to an equality's static pivot.
const STATIC_EQUALITY_REGULARISATION: f64 = 1e-11;
/// Caps the weight of a condensed row, whose rounding would otherwise drown the Hessian.
const STATIC_INEQUALITY_REGULARISATION: f64 = 1e-9;

/// The condensed matrix and its static factors.
pub(super) struct Condensed {
    /// The variables and equalities, as indices into the whole system.
    nodes: Vec<usize>,
    inequalities: Vec<usize>,
    /// `1 / E` of each inequality.
    weights: Vec<f64>,
    /// The terms of its entries, in the order of the analysis.
    terms: Vec<f64>,
    factors: Box<dyn StaticFactors>,
    work: Vec<f64>,
}

impl Condensed {
    pub fn new(structure: &Structure) -> Option<Self> {
        let n = structure.variables.len();
        let (equalities, inequalities): (Vec<_>, Vec<_>) =
            (0..structure.rows.len()).partition(|&row| structure.rows[row].is_equality());
        let size = n + equalities.len();
        let mut entries: Vec<_> = (0..size).map(|node| (node, node)).collect();
        entries.extend(&structure.hessian);
        for (index, &row) in equalities.iter().enumerate() {
            let columns = &structure.columns[structure.entries(row)];
            entries.extend(columns.iter().map(|&column| (column, n + index)));
        }
        for &row in &inequalities {
            let columns = &structure.columns[structure.entries(row)];
            for (index, &a) in columns.iter().enumerate() {
                entries.extend(columns[..=index].iter().map(|&b| (a, b)));
            }
        }
        let blocks: Vec<_> = (structure.variables.iter().map(|variable| variable.block))
            .chain(equalities.iter().map(|&row| structure.rows[row].block))
            .collect();
        Some(Self {
            nodes: (0..n).chain(equalities.iter().map(|row| n + row)).collect(),
            weights: vec![0.0; inequalities.len()],
            inequalities,
            terms: Vec::with_capacity(entries.len()),
            factors: analyse(&blocks, &entries, &structure.links)?,
            work: vec![0.0; size],
        })
    }

    /// Returns the number of negative eigenvalues of the whole system.
    pub fn factor(
        &mut self,
        structure: &Structure,
        matrix: &Matrix,
        steepness: &[f64],
    ) -> Option<usize> {
        let n = structure.variables.len();
        let jacobian = &matrix.derivatives.jacobian;
        let terms = &mut self.terms;
        terms.clear();
        let primal = matrix.diagonal.iter().zip(steepness);
        terms.extend(primal.map(|(own, steepness)| own + STATIC_PRIMAL_REGULARISATION * steepness));
        let equalities = &self.nodes[n..];
        terms.extend(
            equalities
                .iter()
                .map(|&row| -matrix.diagonal[row] - STATIC_EQUALITY_REGULARISATION),
        );
        terms.extend(&matrix.derivatives.hessian);
        for rows in equalities.chunk_by(|a, b| a + 1 == *b) {
            let [start, end] =
                [rows[0] - n, rows[0] - n + rows.len()].map(|row| structure.row_starts[row]);
            terms.extend(&jacobian[start..end]);
        }
        for (&row, weight) in self.inequalities.iter().zip(&mut self.weights) {
            *weight = 1.0 / (matrix.diagonal[n + row] + STATIC_INEQUALITY_REGULARISATION);
            let values = &jacobian[structure.entries(row)];
            for (index, a) in values.iter().enumerate() {
                let weighted = *weight * a;
                terms.extend(values[..=index].iter().map(|b| weighted * b));
            }
        }
        self.work.clear();
        self.work
            .extend(steepness.iter().map(|steepness| LEAST_PIVOT * steepness));
        self.work.resize(self.nodes.len(), 0.0);
        Some(self.factors.factor(terms, &self.work)? + self.inequalities.len())
    }

    /// The lower triangle of the inverse's block at each list of variables, without refinement.
    pub fn inverse_blocks(&self, blocks: &[Vec<usize>]) -> Vec<f64> {
        self.factors.inverse_blocks(blocks)
    }

    /// Multiplies `values` by the inverse's block at `variables`, without refinement.
    pub fn solve_at(&mut self, variables: &[usize], values: &mut [f64]) {
        self.factors.solve_at(variables, values);
    }

    pub fn solve(&mut self, structure: &Structure, matrix: &Matrix, vector: &mut [f64]) {
        let n = structure.variables.len();
        for (&row, weight) in self.inequalities.iter().zip(&self.weights) {
            let (entries, pull) = (structure.entries(row), weight * vector[n + row]);
            let columns = &structure.columns[entries.clone()];
            for (&column, value) in columns.iter().zip(&matrix.derivatives.jacobian[entries]) {
                vector[column] += value * pull;
            }
        }
        (self.work.iter_mut().zip(&self.nodes)).for_each(|(value, &node)| *value = vector[node]);
        self.factors.solve(&mut self.work);
        (self.work.iter().zip(&self.nodes)).for_each(|(&value, &node)| vector[node] = value);
        for (&row, weight) in self.inequalities.iter().zip(&self.weights) {
            let change = matrix.derivatives.row_times(structure, row, vector);
            vector[n + row] = weight * (change - vector[n + row]);
        }
    }
}
