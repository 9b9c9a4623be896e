//! The coupled QP (12) with its slack, and the correction (13) on the same factors.
//!
//! Its optimality system is the paper's (23). Each region's objective is weighted by its share of
//! the largest objective unit, and each consensus row is normalised by its proximal weight.

use std::ops::Range;

use tieline_nlp::PivotingLdl;

use crate::coordinator::coupling::Coupling;
use crate::message::FullSolution;
use crate::parameters::ACTIVE_SET;

/// A solution of the QP.
#[derive(Clone, Debug)]
pub(super) struct QpStep {
    /// `p` of each region.
    pub steps: Vec<Vec<f64>>,
    /// The new `λ` of each coupling variable, in physical units.
    pub multipliers: Vec<f64>,
}

/// A consensus row `y − y'`.
struct Consensus {
    partners: [usize; 2],
    /// The size in the row's units of a physical unit.
    factor: f64,
}

pub(super) struct CoupledQp {
    factors: PivotingLdl,
    /// Each region's variables and active rows in the system.
    blocks: Vec<(Range<usize>, Range<usize>)>,
    consensus: Vec<Consensus>,
    objective_unit: f64,
    /// The right-hand side with `r = 0`.
    rhs: Vec<f64>,
    multipliers: Vec<f64>,
}

impl CoupledQp {
    /// Factorises. The solutions must have been checked. `None` if the system is singular.
    pub fn new(
        coupling: &Coupling,
        solutions: &[FullSolution],
        multipliers: &[f64],
        mu: f64,
    ) -> Option<Self> {
        let objective_unit = solutions
            .iter()
            .map(|solution| solution.objective_unit)
            .fold(0.0, f64::max);
        let (mut entries, mut rhs, mut blocks) = (Vec::new(), Vec::new(), Vec::new());
        // For each coupling variable: its variable in the system, that variable's physical unit,
        // and its value.
        let mut shared = Vec::new();
        for s in solutions {
            let (first, share) = (rhs.len(), s.objective_unit / objective_unit);
            rhs.extend(s.gradient.iter().map(|slope| -share * slope));
            let first_row = rhs.len();
            rhs.extend(s.active_values.iter().map(|value| -value));
            let triplets = |rows: &[u32],
                            columns: &[u32],
                            values: &[f64],
                            first_row: usize,
                            factor: f64|
             -> Vec<_> {
                (0..values.len())
                    .map(|e| {
                        (
                            first_row + rows[e] as usize,
                            first + columns[e] as usize,
                            factor * values[e],
                        )
                    })
                    .collect()
            };
            entries.extend(triplets(
                &s.hessian_rows,
                &s.hessian_columns,
                &s.hessian_values,
                first,
                share,
            ));
            entries.extend(triplets(
                &s.jacobian_rows,
                &s.jacobian_columns,
                &s.jacobian_values,
                first_row,
                1.0,
            ));
            entries.extend(
                (first_row..rhs.len())
                    .map(|row| (row, row, -ACTIVE_SET.dual_regularisation / share)),
            );
            let variables = s.shared_variables.iter().map(|&variable| variable as usize);
            shared.extend(
                variables
                    .zip(&s.shared_units)
                    .map(|(v, &unit)| (first + v, unit, unit * s.point[v])),
            );
            blocks.push((first..first_row, first_row..rhs.len()));
        }
        let mut consensus = Vec::new();
        for (index, own) in coupling
            .variables
            .iter()
            .enumerate()
            .filter(|(index, own)| *index < own.partner)
        {
            let (row, factor) = (rhs.len(), own.root_weight / objective_unit.sqrt());
            let partners = [index, own.partner];
            for (side, sign) in partners.into_iter().zip([1.0, -1.0]) {
                let (variable, unit, _) = shared[side];
                entries.push((row, variable, sign * factor * unit));
                rhs[variable] -= multipliers[side] * unit / objective_unit;
            }
            entries.push((row, row, -1.0 / mu));
            rhs.push(-factor * (shared[index].2 - shared[own.partner].2));
            consensus.push(Consensus { partners, factor });
        }
        let mut factors =
            PivotingLdl::new(rhs.len(), entries.iter().map(|entry| (entry.0, entry.1)));
        factors.factor(entries.iter().map(|entry| entry.2))?;
        Some(Self {
            factors,
            blocks,
            consensus,
            objective_unit,
            rhs,
            multipliers: multipliers.to_vec(),
        })
    }

    /// `p^STD` and `λ^STD`.
    pub fn standard_step(&self) -> QpStep {
        let steps = self
            .blocks
            .iter()
            .map(|(variables, _)| vec![0.0; variables.len()])
            .collect();
        self.add_solution(
            QpStep {
                steps,
                multipliers: self.multipliers.clone(),
            },
            self.rhs.clone(),
        )
    }

    /// `p^COR` and `λ^COR`, from each region's active constraints at `x + p^STD`: equation (25).
    pub fn corrected_step<'a>(
        &self,
        standard: QpStep,
        residuals: impl Iterator<Item = &'a Vec<f64>>,
    ) -> QpStep {
        let mut rhs = vec![0.0; self.rhs.len()];
        for ((_, rows), residual) in self.blocks.iter().zip(residuals) {
            rhs[rows.clone()]
                .iter_mut()
                .zip(residual)
                .for_each(|(rhs, value)| *rhs = -value);
        }
        self.add_solution(standard, rhs)
    }

    fn add_solution(&self, mut step: QpStep, mut vector: Vec<f64>) -> QpStep {
        self.factors.solve_refined(&mut vector);
        for ((variables, _), step) in self.blocks.iter().zip(&mut step.steps) {
            step.iter_mut()
                .zip(&vector[variables.clone()])
                .for_each(|(step, change)| *step += change);
        }
        let changes = &vector[vector.len() - self.consensus.len()..];
        for (row, change) in self.consensus.iter().zip(changes) {
            step.multipliers[row.partners[0]] += change * row.factor * self.objective_unit;
            step.multipliers[row.partners[1]] -= change * row.factor * self.objective_unit;
        }
        step
    }
}

#[cfg(test)]
mod tests;
