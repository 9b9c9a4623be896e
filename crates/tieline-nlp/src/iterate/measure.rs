//! The merit and the optimality conditions at a point.

use super::{Form, Iterate, Point};
use crate::linalg::largest;
use crate::parameters::PARAMETERS;
use crate::problem::{Derivatives, Problem};
use crate::steps::{Measures, Merit};

/// The curvature of the pull towards one entry of the reference point.
pub(super) fn reference_weight(reference: f64) -> f64 {
    PARAMETERS.reference_weight / (reference * reference).max(1.0)
}

/// `−Σ ln slack`, with one logarithm for many slacks. Infinite if one is not positive.
fn barrier_sum(slacks: impl Iterator<Item = f64>) -> f64 {
    let (mut sum, mut product) = (0.0, 1.0_f64);
    for slack in slacks {
        if slack <= 0.0 {
            return f64::INFINITY;
        }
        product *= slack;
        if !(1e-150..1e150).contains(&product) {
            sum -= product.ln();
            product = 1.0;
        }
    }
    sum - product.ln()
}

impl<P: Problem> Form<P> {
    /// Whether the proximal term acts on the current problem.
    pub fn boundary_acts(&self) -> bool {
        self.boundary.constrained || self.reference.is_none()
    }

    /// Writes the rows' violation, and returns the merit of the current and the original problem.
    pub fn merits(&self, w: &[f64], rows: &mut Vec<f64>) -> (Merit, Merit) {
        let structure = self.problem.structure();
        let (x, extras) = w.split_at(self.variables);
        rows.resize(structure.rows.len(), 0.0);
        let mut objective = self.problem.values(x, rows);
        if !self.boundary.constrained {
            let terms = self.boundary.terms(w);
            objective += terms
                .map(|(_, weight, gap)| 0.5 * weight * gap * gap)
                .sum::<f64>();
        }
        for (value, row) in rows.iter_mut().zip(&structure.rows) {
            if row.is_equality() {
                *value -= row.lower;
            }
        }
        let mut with_extras = |range: std::ops::Range<usize>| -> f64 {
            for (extra, value) in self.extras[range.clone()].iter().zip(&extras[range]) {
                rows[extra.row] += extra.sign * value;
            }
            rows.iter().map(|value| value.abs()).sum()
        };
        let (slack_count, bound_count) = self.original;
        let original = Merit {
            violation: with_extras(0..slack_count),
            objective,
            barrier_sum: barrier_sum(self.bounds[..bound_count].iter().map(|b| b.slack(w))),
        };
        let Some(reference) = &self.reference else {
            return (original, original);
        };
        let elastics = &extras[slack_count..];
        let pull = x
            .iter()
            .zip(reference)
            .map(|(x, &a)| 0.5 * reference_weight(a) * (x - a).powi(2));

        let elastic = Merit {
            violation: with_extras(slack_count..extras.len()),
            objective: pull.chain(elastics.iter().copied()).sum(),
            barrier_sum: original.barrier_sum + barrier_sum(elastics.iter().copied()),
        };
        (elastic, original)
    }

    /// Writes the derivatives, the gradient of the merit's objective, and the dual and
    /// complementarity parts of `residual`.
    pub fn conditions(
        &self,
        point: &Point,
        derivatives: &mut Derivatives,
        gradient: &mut Vec<f64>,
        residual: &mut Point,
    ) {
        let x = &point.w[..self.variables];
        let objective_weight = f64::from(self.reference.is_none());
        self.problem
            .derivatives(x, objective_weight, &point.y, derivatives);
        self.fixed_entries[0]
            .iter()
            .for_each(|&entry| derivatives.jacobian[entry] = 0.0);
        self.fixed_entries[1]
            .iter()
            .for_each(|&entry| derivatives.hessian[entry] = 0.0);
        gradient.clone_from(&derivatives.gradient);
        gradient.resize(self.variables + self.original.0, 0.0);
        if let Some(reference) = &self.reference {
            for ((slope, x), &reference) in gradient.iter_mut().zip(x).zip(reference) {
                *slope += reference_weight(reference) * (x - reference);
            }
            gradient.resize(point.w.len(), 1.0);
        }
        residual.w.clone_from(gradient);
        if self.boundary_acts() {
            for (variable, weight, gap) in self.boundary.terms(x) {
                residual.w[variable] += weight * gap;
                if !self.boundary.constrained {
                    gradient[variable] += weight * gap;
                }
            }
        }
        derivatives.add_transposed(self.problem.structure(), &point.y, &mut residual.w);
        for (value, extra) in residual.w[self.variables..].iter_mut().zip(&self.extras) {
            *value += extra.sign * point.y[extra.row];
        }
        residual.z.clear();
        for (bound, z) in self.bounds.iter().zip(&point.z) {
            residual.w[bound.unknown] -= bound.sign * z;
            residual.z.push(bound.slack(&point.w) * z);
        }
        self.fixed
            .iter()
            .for_each(|&variable| residual.w[variable] = 0.0);
    }
}

impl<P: Problem> Iterate<P> {
    /// Evaluates the current point. A factorisation uses the derivatives of the last call.
    pub fn measure(&mut self) -> Measures {
        let (merit, original) = self.form.merits(&self.point.w, &mut self.residual.y);
        let derivatives = &mut self.kkt.matrix.derivatives;
        self.form.conditions(
            &self.point,
            derivatives,
            &mut self.gradient,
            &mut self.residual,
        );
        Measures {
            merit,
            original,
            primal_error: largest(self.residual.y.iter().copied()),
            dual_error: self.dual_error(&self.residual),
            least_product: self
                .residual
                .z
                .iter()
                .copied()
                .fold(f64::INFINITY, f64::min),
            greatest_product: largest(self.residual.z.iter().copied()),
        }
    }

    pub(super) fn dual_error(&self, residual: &Point) -> f64 {
        let (variables, extras) = residual.w.split_at(self.form.variables);
        let scaled = variables.iter().zip(&self.kkt.steepness);
        let scaled =
            scaled.map(|(value, steepness)| value * (PARAMETERS.steep_column / steepness).min(1.0));
        let multipliers = self.point.y.iter().chain(&self.point.z);
        let count = (self.point.y.len() + self.point.z.len()).max(1) as f64;
        let mean_multiplier = multipliers.map(|value| value.abs()).sum::<f64>() / count;
        largest(scaled.chain(extras.iter().copied()))
            / (mean_multiplier / PARAMETERS.large_multiplier).max(1.0)
    }

    /// Evaluates the point at `step` along the direction.
    pub fn trial(&mut self, step: f64) -> Merit {
        let moved = self
            .point
            .w
            .iter()
            .zip(&self.direction.w)
            .map(|(w, dw)| w + step * dw);
        self.trial.w.clear();
        self.trial.w.extend(moved);
        let merit = self.form.merits(&self.trial.w, &mut self.trial.y).0;
        if merit.violation.is_nan() {
            Merit {
                violation: f64::INFINITY,
                ..merit
            }
        } else {
            merit
        }
    }
}
