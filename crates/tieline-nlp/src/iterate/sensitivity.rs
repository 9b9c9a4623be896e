//! How a solution moves with the boundary's centres and the barrier weight, on fixed factors.

use super::Iterate;
use crate::linalg::{Blocks, add_scaled, largest};
use crate::problem::{Derivatives, Problem};
use crate::steps::Regularisation;

/// A point of the central path, seen from the boundary.
#[derive(Clone, Debug, Default)]
pub struct Linearisation {
    /// The boundary variables after one more Newton step.
    pub boundary: Vec<f64>,
    /// See [`Iterate::sensitivity`].
    pub sensitivity: Vec<f64>,
    /// The boundary's derivative by the barrier weight.
    pub barrier_drift: Vec<f64>,
}

/// What the linear model says of a step, and its second-order correction.
#[derive(Clone, Debug, Default)]
pub struct Prediction {
    /// The longest step to the boundary: the multiple of the step at which the first slack or
    /// multiplier is 0.
    pub longest_step: f64,
    /// The boundary variables at the end of the step.
    pub boundary: Vec<f64>,
    /// The larger of the primal and the dual error there.
    pub error: f64,
    /// The greatest product of a slack and its multiplier there.
    pub greatest_product: f64,
    /// The second-order correction: what the boundary variables move beyond the linear model.
    pub correction: Vec<f64>,
}

impl<P: Problem> Iterate<P> {
    /// Factorises at the point last measured, which should be near the central path at `barrier`.
    ///
    /// `None` means that no regularisation makes the point look like a minimum.
    pub fn linearise(&mut self, barrier: f64, blocks: &Blocks) -> Option<Linearisation> {
        let boundary = self.settle(barrier)?;
        self.rhs.assign(0.0, &self.residual);
        self.rhs.z.fill(barrier);
        self.predict_direction();
        Some(Linearisation {
            boundary,
            barrier_drift: self
                .boundary_step()
                .iter()
                .map(|step| step / barrier)
                .collect(),
            sensitivity: self.sensitivity(blocks),
        })
    }

    /// As [`Self::linearise`], for a caller who needs the factors and the boundary alone.
    pub fn settle(&mut self, barrier: f64) -> Option<Vec<f64>> {
        let regularisation = [
            (0.0, 0.0),
            (1e-8, 1e-10),
            (1e-5, 1e-10),
            (1e-2, 1e-9),
            (1.0, 1e-8),
        ];
        let mut regularisation = regularisation
            .into_iter()
            .map(|(primal, dual)| Regularisation { primal, dual });
        if !std::mem::take(&mut self.is_near) {
            regularisation
                .find(|&regularisation| self.factor(barrier, regularisation) == Some(0))?;
        }
        let mut boundary = self.boundary_values();
        add_scaled(&mut boundary, 1.0, &self.boundary_step());
        self.correction.assign(0.0, &self.residual);
        Some(boundary)
    }

    /// Makes the direction the linear model's step to new centres and a new barrier weight, plus
    /// `carry` times the last prediction's correction.
    fn extrapolate(&mut self, centre_step: &[f64], barrier: f64, carry: f64) {
        self.set_newton_rhs(barrier);
        self.form.boundary.add_pull(centre_step, &mut self.rhs.w);
        self.predict_direction();
        if carry != 0.0 {
            self.direction.add(carry, &self.correction);
        }
    }

    /// Evaluates the optimality conditions at the end of a step from the linearised point, and
    /// solves for the correction that they call for. With `carry` 1, repeated calls refine it.
    pub fn predict(&mut self, centre_step: &[f64], barrier: f64, carry: f64) -> Prediction {
        self.extrapolate(centre_step, barrier, carry);
        let (longest_primal, longest_dual) = self.longest_steps();
        self.trial.assign(1.0, &self.point);
        self.trial.add(1.0, &self.direction);
        let form = &self.form;
        let derivatives = (self.spare_derivatives)
            .get_or_insert_with(|| Derivatives::new(form.problem.structure()));
        form.merits(&self.trial.w, &mut self.rhs.y);
        form.conditions(&self.trial, derivatives, &mut Vec::new(), &mut self.rhs);
        let greatest_product = largest(self.rhs.z.iter().copied());
        self.rhs
            .z
            .iter_mut()
            .for_each(|product| *product -= barrier);
        let back: Vec<f64> = centre_step.iter().map(|step| -step).collect();
        form.boundary.add_pull(&back, &mut self.rhs.w);
        let boundary = form.boundary.pick(&self.trial.w);
        let error = largest(self.rhs.y.iter().copied()).max(self.dual_error(&self.rhs));
        self.predict_direction();
        self.trial.assign(carry, &self.correction);
        self.correction.assign(-1.0, &self.direction);
        if carry != 0.0 {
            self.correction.add(1.0, &self.trial);
        }
        Prediction {
            longest_step: longest_primal.min(longest_dual),
            boundary,
            error,
            greatest_product,
            correction: self.form.boundary.pick(&self.correction.w),
        }
    }

    /// Moves from the linearised point to the predicted one, just as [`Self::predict`] saw it.
    pub fn advance(&mut self, centre_step: &[f64], barrier: f64, carry: f64) {
        self.extrapolate(centre_step, barrier, carry);
        add_scaled(&mut self.form.boundary.centres, 1.0, centre_step);
        self.point.add(1.0, &self.direction);
    }

    /// Moves from the linearised point to the predicted one, as a warm start for the new centres.
    ///
    /// A pair of slack and multiplier that the step takes too near to zero, or past it, is put
    /// back on the central path on its own, so that it does not hold back the others.
    pub fn jump(&mut self, centre_step: &[f64], barrier: f64, carry: f64) {
        self.extrapolate(centre_step, barrier, carry);
        add_scaled(&mut self.form.boundary.centres, 1.0, centre_step);
        if !self
            .direction
            .w
            .iter()
            .chain(&self.direction.y)
            .all(|value| value.is_finite())
        {
            return;
        }
        self.trial.assign(1.0, &self.point);
        self.point.add(1.0, &self.direction);
        let (old, new) = (&self.trial, &mut self.point);
        for (index, bound) in self.form.bounds.iter().enumerate() {
            // Slack, multiplier and their goal, each relative to the old point.
            let old_slack = bound.slack(&old.w);
            let (slack, multiplier) =
                (bound.slack(&new.w) / old_slack, new.z[index] / old.z[index]);
            let goal = bound.weight * barrier / (old_slack * old.z[index]);
            let (gap, root) = (
                slack - multiplier,
                (slack - multiplier).hypot(2.0 * goal.sqrt()),
            );
            let central = if gap > 0.0 {
                0.5 * (root + gap)
            } else {
                2.0 * goal / (root - gap)
            };
            if slack < central.min(1.0) {
                let least = 1e-14 * bound.value.abs().max(1.0);
                let kept = (central.min(1.0) * old_slack).max(least);
                new.w[bound.unknown] = bound.value + bound.sign * kept;
            }
        }
        for (bound, z) in self.form.bounds.iter().zip(&mut new.z) {
            *z = z.max(bound.central_multiplier(&new.w, barrier));
        }
    }
}
