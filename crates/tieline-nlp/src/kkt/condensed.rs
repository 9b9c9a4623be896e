//! The fast path: inequality rows condensed, a little regularisation, and a fixed pivot order.

use super::Matrix;
use crate::linalg::{StaticLdl, SymmetricPattern, block_order};
use crate::problem::Structure;

/// Added to a variable's static pivot, relative to its steepest Jacobian entry.
const STATIC_PRIMAL_REGULARISATION: f64 = 1e-11;
/// A variable's static pivot is at least this, in the same units, before the elimination begins.
const LEAST_PIVOT: f64 = 1e-9;
/// Added to an equality's static pivot.
const STATIC_EQUALITY_REGULARISATION: f64 = 1e-11;
/// Caps the weight of a condensed row, whose rounding would otherwise drown the Hessian.
const STATIC_INEQUALITY_REGULARISATION: f64 = 1e-9;

/// The condensed matrix and its static factors.
pub(super) struct Condensed {
    /// The variables and equalities, as indices into the whole system.
    nodes: Vec<usize>,
    /// The place of each of `nodes` in the elimination order.
    positions: Vec<usize>,
    /// The place of the first node of the links between stages, which come last.
    first_link: usize,
    inequalities: Vec<usize>,
    /// `1 / E` of each inequality.
    weights: Vec<f64>,
    /// Where each term goes, in the order that [`Self::factor`] makes them.
    slots: Vec<u32>,
    values: Vec<f64>,
    factors: StaticLdl,
    work: Vec<f64>,
    /// The nodes of the last product with the inverse, and their reach.
    reached: [Vec<usize>; 2],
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
        let (positions, first_link) = block_order(&blocks, &entries, &structure.links);
        for entry in &mut entries {
            let (a, b) = (positions[entry.0], positions[entry.1]);
            *entry = (a.min(b), a.max(b));
        }
        let (pattern, slots) = SymmetricPattern::compress(size, &entries);
        Some(Self {
            nodes: (0..n).chain(equalities.iter().map(|row| n + row)).collect(),
            positions,
            first_link,
            weights: vec![0.0; inequalities.len()],
            inequalities,
            slots: (slots.into_iter().map(|slot| slot.try_into().ok())).collect::<Option<_>>()?,
            values: vec![0.0; pattern.rows.len()],
            factors: StaticLdl::new(&pattern)?,
            work: vec![0.0; size],
            reached: Default::default(),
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
        self.values.fill(0.0);
        let mut slots = self.slots.iter();
        let mut add = |value: f64| {
            if let Some(&slot) = slots.next() {
                self.values[slot as usize] += value;
            }
        };
        for (diagonal, steepness) in matrix.diagonal.iter().zip(steepness) {
            add(diagonal + STATIC_PRIMAL_REGULARISATION * steepness);
        }
        for &node in &self.nodes[n..] {
            add(-matrix.diagonal[node] - STATIC_EQUALITY_REGULARISATION);
        }
        matrix
            .derivatives
            .hessian
            .iter()
            .copied()
            .for_each(&mut add);
        for &node in &self.nodes[n..] {
            jacobian[structure.entries(node - n)]
                .iter()
                .copied()
                .for_each(&mut add);
        }
        for (&row, weight) in self.inequalities.iter().zip(&mut self.weights) {
            *weight = 1.0 / (matrix.diagonal[n + row] + STATIC_INEQUALITY_REGULARISATION);
            let values = &jacobian[structure.entries(row)];
            for (index, a) in values.iter().enumerate() {
                let weighted = *weight * a;
                values[..=index].iter().for_each(|b| add(weighted * b));
            }
        }
        for (slot, steepness) in self.slots.iter().zip(steepness) {
            let value = &mut self.values[*slot as usize];
            if value.abs() < LEAST_PIVOT * steepness {
                *value = LEAST_PIVOT * steepness;
            }
        }
        Some(self.factors.factor(&self.values)? + self.inequalities.len())
    }

    /// The lower triangle of the inverse's block at each list of variables, without refinement.
    pub fn inverse_blocks(
        &mut self,
        blocks: impl Iterator<Item = impl Iterator<Item = usize>>,
    ) -> Vec<f64> {
        let (mut inverse, mut entries) = (self.factors.inverse(self.first_link), Vec::new());
        for variables in blocks {
            let nodes: Vec<_> = variables.map(|variable| self.positions[variable]).collect();
            inverse.append(&nodes, &mut entries);
        }
        entries
    }

    /// Multiplies `values` by the inverse's block at `variables`, without refinement.
    pub fn solve_at(&mut self, variables: &[usize], values: &mut [f64]) {
        let wanted = variables.iter().map(|&variable| self.positions[variable]);
        let [nodes, reach] = &mut self.reached;
        if !wanted.clone().eq(nodes.iter().copied()) {
            *nodes = wanted.collect();
            *reach = self.factors.reach(nodes);
        }
        self.factors.solve_at(nodes, reach, values);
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
        for (&node, &position) in self.nodes.iter().zip(&self.positions) {
            self.work[position] = vector[node];
        }
        self.factors.solve(&mut self.work);
        for (&node, &position) in self.nodes.iter().zip(&self.positions) {
            vector[node] = self.work[position];
        }
        for (&row, weight) in self.inequalities.iter().zip(&self.weights) {
            let change = matrix.derivatives.row_times(structure, row, vector);
            vector[n + row] = weight * (change - vector[n + row]);
        }
    }
}
