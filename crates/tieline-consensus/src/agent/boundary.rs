//! Between the physical units of the messages and a problem's own.

use tieline_nlp::Blocks;

use super::LocalProblem;
use crate::message::Refusal;
use crate::{all_finite, is_vector};

/// Stands in a message for a number that has overflowed. It is large, and sums of it are finite.
const OVERFLOW: f64 = 1e150;

/// A problem's shared variables and its units.
pub(super) struct Boundary {
    pub variables: Vec<usize>,
    pub units: Vec<f64>,
    pub objective_unit: f64,
    fixed_cost: f64,
}

impl Boundary {
    pub fn split<P>(local: LocalProblem<P>) -> (P, Self) {
        let (variables, units) = local.shared.into_iter().unzip();
        let (objective_unit, fixed_cost) = (local.objective_unit, local.fixed_cost);
        (
            local.problem,
            Self {
                variables,
                units,
                objective_unit,
                fixed_cost,
            },
        )
    }

    /// A request's vector, with each entry times `factor` of its unit.
    fn read(&self, vector: &[f64], factor: impl Fn(f64) -> f64) -> Result<Vec<f64>, Refusal> {
        require(is_vector(vector, self.units.len()))?;
        Ok(vector
            .iter()
            .zip(&self.units)
            .map(|(value, &unit)| value * factor(unit))
            .collect())
    }

    pub fn read_values(&self, vector: &[f64]) -> Result<Vec<f64>, Refusal> {
        self.read(vector, f64::recip)
    }

    pub fn read_multipliers(&self, vector: &[f64]) -> Result<Vec<f64>, Refusal> {
        self.read(vector, |unit| unit / self.objective_unit)
    }

    pub fn read_weights(&self, vector: &[f64]) -> Result<Vec<f64>, Refusal> {
        require(vector.iter().all(|&weight| weight > 0.0))?;
        self.read(vector, |unit| unit * unit / self.objective_unit)
    }

    /// A boundary vector in physical units.
    pub fn write(&self, vector: &[f64]) -> Vec<f64> {
        vector
            .iter()
            .zip(&self.units)
            .map(|(value, unit)| finite(value * unit))
            .collect()
    }

    /// An objective as a cost in $/h.
    pub fn cost(&self, objective: f64) -> f64 {
        finite(self.fixed_cost + self.objective_unit * objective)
    }

    /// A boundary vector and blocks of zeros, which keep a reply at its usual size.
    pub fn zeros(&self, blocks: &Blocks) -> (Vec<f64>, Vec<f64>) {
        (vec![0.0; self.units.len()], vec![0.0; blocks.entries()])
    }
}

/// `t = z − R⁻¹λ`.
pub(super) fn centres(consensus: &[f64], multipliers: &[f64], weights: &[f64]) -> Vec<f64> {
    (0..weights.len())
        .map(|i| consensus[i] - multipliers[i] / weights[i])
        .collect()
}

/// A number that is fit to send.
pub(super) fn finite(value: f64) -> f64 {
    if value.is_nan() {
        OVERFLOW
    } else {
        value.clamp(-OVERFLOW, OVERFLOW)
    }
}

pub(super) fn require(holds: bool) -> Result<(), Refusal> {
    holds.then_some(()).ok_or(Refusal::Malformed)
}

/// Requires a positive barrier weight, and other numbers that are not negative.
pub(super) fn require_barrier(barrier: f64, others: &[f64]) -> Result<(), Refusal> {
    require(
        barrier > 0.0
            && barrier.is_finite()
            && all_finite(others)
            && others.iter().all(|&value| value >= 0.0),
    )
}
