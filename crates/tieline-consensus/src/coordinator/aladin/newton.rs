//! The steps that the factorised coupled system gives from one trial.

use super::rounds::{Step, Trial};
use crate::all_finite;
use crate::coordinator::Run;
use crate::coordinator::coupled::CoupledSystem;
use crate::message::Prediction;
use crate::outcome::PeerError;
use crate::parameters::ALADIN;

pub(super) struct Newton<'a> {
    pub system: &'a mut CoupledSystem,
    pub from: &'a Trial,
}

impl Newton<'_> {
    /// The solution of the coupled QP for these barrier weights, if it is finite.
    pub async fn full_step(
        &mut self,
        run: &mut Run,
        barriers: Vec<f64>,
    ) -> Result<Option<Step>, PeerError> {
        self.short_step(run, &vec![1.0; run.plan.groups], barriers)
            .await
    }

    /// The step that removes a share of each group's residual: its length. A group still follows
    /// all that the others do.
    ///
    /// Most of the rest of the way is made up by reflecting each centre in its partner's solution.
    /// That is the step of Peaceman and Rachford, which needs no model and so cannot outrun one.
    pub async fn short_step(
        &mut self,
        run: &mut Run,
        lengths: &[f64],
        barriers: Vec<f64>,
    ) -> Result<Option<Step>, PeerError> {
        let (from, coupling) = (self.from, &run.coupling);
        // The linear model is no guide to a barrier weight that rises, which it does many times over.
        let changes = (barriers.iter().zip(&from.barriers)).map(|(new, old)| (new - old).min(0.0));
        let drifts = from
            .solutions
            .iter()
            .map(|solution| &solution.barrier_drift);
        let drift = coupling.gather_scaled(drifts.zip(changes));
        let residual: Vec<f64> = (coupling.variables.iter().zip(&from.residual).zip(drift))
            .map(|((own, residual), drift)| lengths[own.group] * residual - 2.0 * drift)
            .collect();
        let Some(mut centres) = self.remove(run, &residual).await? else {
            return Ok(None);
        };
        for (step, own) in centres.iter_mut().zip(&run.coupling.variables) {
            *step -=
                ALADIN.reflected_share * (1.0 - lengths[own.group]) * from.residual[own.partner];
        }
        Ok(Some(Step {
            lengths: Vec::from_iter(run.plan.region_groups.iter().map(|&group| lengths[group])),
            ..Step::full(centres, barriers)
        }))
    }

    /// Makes `step` the step `plain` with the correction of each region's prediction, times its
    /// share. Returns whether there is one.
    pub async fn correct(
        &mut self,
        run: &mut Run,
        step: &mut Step,
        plain: &[f64],
        predictions: &[Prediction],
        shares: &[f64],
    ) -> Result<bool, PeerError> {
        let terms = predictions.iter().map(|prediction| &prediction.correction);
        let factors = shares.iter().map(|share| -2.0 * share);
        let residual = run.coupling.gather_scaled(terms.zip(factors));
        let Some(correction) = self.remove(run, &residual).await? else {
            return Ok(false);
        };
        let [steps, corrections] = [plain, &correction].map(|v| run.coupling.group_norms(v));
        let kept: Vec<f64> = (steps.iter().zip(corrections))
            .map(|(step, correction)| (ALADIN.largest_correction * step / correction).min(1.0))
            .collect();
        step.centres = (run.coupling.variables.iter().enumerate())
            .map(|(i, own)| plain[i] + kept[own.group] * correction[i])
            .collect();
        step.carries = (shares.iter().zip(&run.plan.region_groups))
            .map(|(share, &group)| share * kept[group])
            .collect();
        step.corrected = true;
        Ok(true)
    }

    /// The step that removes `residual`, but for less than what the linear model leaves anyway.
    async fn remove(
        &mut self,
        run: &mut Run,
        residual: &[f64],
    ) -> Result<Option<Vec<f64>>, PeerError> {
        let size = self.from.norm.max(self.from.largest_barrier());
        let rest = (size * size.min(ALADIN.solve_accuracy))
            .max(ALADIN.solve_accuracy * run.options.tolerance);
        let step = (self.system).step(&mut run.exchange, &run.coupling, residual, rest);
        Ok(Some(step.await?).filter(|step| all_finite(step)))
    }
}
