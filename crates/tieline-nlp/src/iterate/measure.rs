//! The merit and the optimality conditions at a point.

use std::borrow::Cow;

use super::{Bound, Form, Iterate, Point};
use crate::linalg::largest;
use crate::parameters::PARAMETERS;
use crate::problem::{Derivatives, Problem};
use crate::steps::{Measures, Merit};

/// `−Σ weight ln slack`, with one logarithm for many slacks. Infinite if one is not positive.
fn barrier_sum(bounds: &[Bound], w: &[f64]) -> f64 {
    let (mut sum, mut product, mut weight) = (0.0, 1.0_f64, 1.0);
    for bound in bounds {
        let slack = bound.slack(w);
        if slack <= 0.0 {
            return f64::INFINITY;
        }
        if bound.weight != weight || !(1e-150..1e150).contains(&product) {
            sum -= weight * product.ln();
            (product, weight) = (1.0, bound.weight);
        }
        product *= slack;
    }
    sum - weight * product.ln()
}

impl<P: Problem> Form<P> {
    /// Whether the proximal term acts on the current problem.
    pub fn boundary_acts(&self) -> bool {
        self.boundary.constrained || !self.is_elastic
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
            barrier_sum: barrier_sum(&self.bounds[..bound_count], w),
        };
        if !self.is_elastic {
            return (original, original);
        }
        let elastics = &extras[slack_count..];
        let elastic = Merit {
            violation: with_extras(slack_count..extras.len()),
            objective: elastics.iter().sum(),
            barrier_sum: original.barrier_sum + barrier_sum(&self.bounds[bound_count..], w),
        };
        (elastic, original)
    }

    /// Writes the derivatives in the variables that are not fixed.
    pub fn derivatives(&self, w: &[f64], multipliers: &[f64], out: &mut Derivatives) {
        let objective_weight = f64::from(!self.is_elastic);
        (self.problem).derivatives(&w[..self.variables], objective_weight, multipliers, out);
        (self.fixed_entries[0].iter()).for_each(|&entry| out.jacobian[entry] = 0.0);
        (self.fixed_entries[1].iter()).for_each(|&entry| out.hessian[entry] = 0.0);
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
        self.derivatives(x, &point.y, derivatives);
        gradient.clone_from(&derivatives.gradient);
        gradient.resize(self.variables + self.original.0, 0.0);
        gradient.resize(point.w.len(), 1.0);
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
            residual.z.push(bound.slack(&point.w) * z / bound.weight);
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
        (self.is_near, self.is_convexified) = (false, false);
        let primal_error = largest(self.residual.y.iter().copied());
        let dual_error = self.dual_error(&self.residual);
        self.error = primal_error.max(dual_error);
        Measures {
            merit,
            original,
            primal_error,
            worst_violation: self.worst_violation(),
            dual_error,
            least_product: self
                .residual
                .z
                .iter()
                .copied()
                .fold(f64::INFINITY, f64::min),
            greatest_product: largest(self.residual.z.iter().copied()),
        }
    }

    fn worst_violation(&self) -> f64 {
        let (form, mut violations) = (&self.form, Cow::Borrowed(&self.residual.y));
        let extras = form.extras.iter().zip(&self.point.w[form.variables..]);
        for (elastic, value) in extras.skip(form.original.0) {
            violations.to_mut()[elastic.row] -= elastic.sign * value;
        }
        let structure = form.problem.structure();
        let rows = violations.iter().zip(&structure.rows);
        largest(rows.map(|(violation, row)| violation / structure.size(row.block)))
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
