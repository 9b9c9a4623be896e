//! The active constraints of a local solution, their Jacobian, and a positive definite Hessian.

use tieline_nlp::{Derivatives, Iterate, PivotingLdl, Problem, SymmetricPattern};

use crate::all_finite;
use crate::parameters::ACTIVE_SET;

use crate::message::FullSolution;

/// A row or a variable's bound, with the level that it is compared to.
#[derive(Clone, Copy)]
struct Constraint {
    /// A variable, or the number of variables plus a row.
    index: usize,
    level: f64,
}

pub(super) struct ActiveSet {
    active: Vec<Constraint>,
}

/// Every variable and then every row: its value, and its lower and upper bound. And the objective.
fn levels(problem: &impl Problem, x: &[f64]) -> (Vec<[f64; 3]>, f64) {
    let structure = problem.structure();
    let mut rows = vec![0.0; structure.rows.len()];
    let objective = problem.values(x, &mut rows);
    let variables = x
        .iter()
        .zip(&structure.variables)
        .map(|(&value, own)| [value, own.lower, own.upper]);
    let rows = rows
        .iter()
        .zip(&structure.rows)
        .map(|(&value, own)| [value, own.lower, own.upper]);
    (variables.chain(rows).collect(), objective)
}

/// The objective at `x`, and the 1-norm of what `x` violates.
pub(super) fn violation(problem: &impl Problem, x: &[f64]) -> (f64, f64) {
    let (levels, objective) = levels(problem, x);
    (
        objective,
        levels
            .iter()
            .map(|[value, lower, upper]| (lower - value).max(value - upper).max(0.0))
            .sum(),
    )
}

impl ActiveSet {
    /// An equality is active, a relaxed cone too. An inequality is, if its multiplier exceeds its
    /// slack.
    pub fn of<P: Problem>(iterate: &Iterate<P>) -> Self {
        let mut set = Self { active: Vec::new() };
        let multipliers = iterate
            .bound_multipliers()
            .into_iter()
            .chain(iterate.row_multipliers().iter().copied());
        let (levels, _) = levels(iterate.problem(), iterate.variables());
        for (index, ([value, lower, upper], multiplier)) in
            levels.into_iter().zip(multipliers).enumerate()
        {
            let level = if value - lower < upper - value {
                lower
            } else {
                upper
            };
            let slack = (value - level).abs();
            if lower == upper || multiplier.abs() > slack {
                set.active.push(Constraint { index, level });
            }
        }
        set
    }

    pub fn values(&self, problem: &impl Problem, x: &[f64]) -> Vec<f64> {
        let (levels, _) = levels(problem, x);
        self.active
            .iter()
            .map(|constraint| levels[constraint.index][0] - constraint.level)
            .collect()
    }

    /// Writes gradient, Jacobian and Hessian, and marks the solution as solved if all went well.
    pub fn linearise<P: Problem>(
        &self,
        iterate: &Iterate<P>,
        shared: &[usize],
        residual: f64,
        out: &mut FullSolution,
    ) {
        let (problem, x) = (iterate.problem(), iterate.variables());
        let (structure, n) = (problem.structure(), x.len());
        let mut derivatives = Derivatives::new(structure);
        problem.derivatives(x, 1.0, iterate.row_multipliers(), &mut derivatives);
        let gradient_of = |index: usize| -> Vec<(usize, f64)> {
            match index.checked_sub(n) {
                Some(row) => structure
                    .entries(row)
                    .map(|e| (structure.columns[e], derivatives.jacobian[e]))
                    .collect(),
                None => vec![(index, 1.0)],
            }
        };
        let jacobian: Vec<_> = self
            .active
            .iter()
            .map(|constraint| gradient_of(constraint.index))
            .collect();

        let mut hessian = Triangle::default();
        for (&(a, b), &value) in structure.hessian.iter().zip(&derivatives.hessian) {
            hessian.add(a, b, value);
        }
        for row in &jacobian {
            let squared_length: f64 = row.iter().map(|(_, value)| value * value).sum();
            hessian.add_square(ACTIVE_SET.augmentation / squared_length.max(1e-12), row);
        }
        for &variable in shared {
            hessian.add(variable, variable, ACTIVE_SET.damping * residual.min(1.0));
        }
        let Some((entries, values)) = hessian.made_definite(n) else {
            return;
        };
        let active_values = self.values(problem, x);
        if ![&derivatives.gradient, &derivatives.jacobian, &active_values]
            .iter()
            .all(|part| all_finite(part))
        {
            return;
        }
        (out.hessian_rows, out.hessian_columns) = entries
            .entries()
            .map(|(row, column)| (row as u32, column as u32))
            .unzip();
        out.hessian_values = values;
        (out.jacobian_rows, out.jacobian_columns, out.jacobian_values) =
            (jacobian.iter().zip(0_u32..))
                .flat_map(|(entries, row)| {
                    entries
                        .iter()
                        .map(move |&(column, value)| (row, column as u32, value))
                })
                .collect();
        (out.gradient, out.active_values, out.solved) = (derivatives.gradient, active_values, true);
    }
}

/// The lower triangle of a symmetric matrix, as entries that add up.
#[derive(Default)]
struct Triangle {
    entries: Vec<(usize, usize)>,
    values: Vec<f64>,
}

impl Triangle {
    fn add(&mut self, a: usize, b: usize, value: f64) {
        self.entries.push((a.max(b), a.min(b)));
        self.values.push(value);
    }

    /// Adds `weight · row rowᵀ`.
    fn add_square(&mut self, weight: f64, row: &[(usize, f64)]) {
        for (index, &(a, left)) in row.iter().enumerate() {
            row[..=index]
                .iter()
                .for_each(|&(b, right)| self.add(a, b, weight * left * right));
        }
    }

    /// The matrix plus the least multiple of the identity, in steps of ten, that makes it definite.
    fn made_definite(mut self, size: usize) -> Option<(SymmetricPattern, Vec<f64>)> {
        (0..size).for_each(|index| self.add(index, index, 0.0));
        let (pattern, slots) = SymmetricPattern::compress(size, &self.entries);
        let mut factors = PivotingLdl::new(size, pattern.entries());
        let diagonal = self.values.len() - size;
        let values = (-8..8).find_map(|power| {
            self.values[diagonal..].fill(10_f64.powi(power));
            let mut values = vec![0.0; pattern.rows.len()];
            slots
                .iter()
                .zip(&self.values)
                .for_each(|(&slot, value)| values[slot] += value);

            (factors.factor(values.iter().copied()) == Some(0)).then_some(values)
        })?;
        Some((pattern, values))
    }
}
