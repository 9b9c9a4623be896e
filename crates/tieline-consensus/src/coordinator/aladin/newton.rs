//! The steps that the factorised coupled system gives from one trial.

use super::barriers;
use super::rounds::{self, Step, Trial};
use super::step_length::StepLengths;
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

    /// Probes the Newton step `full` in the regions that are `asked`. Returns the step to take, as
    /// yet without its correction, and the predictions for the full step.
    pub async fn choose_step(
        &mut self,
        run: &mut Run,
        lengths: &mut StepLengths,
        is_convex: &[bool],
        mut full: Step,
        asked: &[bool],
    ) -> Result<Option<(Step, Vec<Prediction>)>, PeerError> {
        let mut predictions = rounds::no_predictions(&run.coupling);
        rounds::predict(run, &full, asked, &mut predictions).await?;
        lengths.take_predictions(&run.plan, &predictions);
        let probed = barriers::probed(run, self.from, &full, lengths);
        let changes =
            (probed.iter().zip(&full.barriers).zip(asked)).map(|((a, b), &asked)| asked && a != b);
        let changes = Vec::from_iter(changes);
        if changes.contains(&true) {
            let Some(step) = self.full_step(run, probed).await? else {
                return Ok(None);
            };
            full = step;
            rounds::predict(run, &full, &changes, &mut predictions).await?;
            lengths.take_predictions(&run.plan, &predictions);
        }
        let lengths = lengths.choose(is_convex);
        if lengths.iter().all(|&length| length == 1.0) {
            return Ok(Some((full, predictions)));
        }
        let barriers = barriers::after_short_step(run, self.from, &full, &lengths);
        let step = self.short_step(run, &lengths, barriers).await?;
        Ok(step.map(|step| (step, predictions)))
    }

    /// The step that removes a share of each group's residual: its length. A group still follows
    /// all that the others do.
    async fn short_step(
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
        let Some(centres) = self.remove(run, &residual).await? else {
            return Ok(None);
        };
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
        let least = ALADIN.accuracy.powi(2) * run.options.tolerance;
        let rest = (size * size).max(least).min(ALADIN.accuracy * size);
        let step = (self.system).step(&mut run.exchange, &run.coupling, residual, rest);
        Ok(Some(step.await?).filter(|step| all_finite(step)))
    }
}
