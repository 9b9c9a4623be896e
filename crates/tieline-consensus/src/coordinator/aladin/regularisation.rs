//! The regularisation: damping of the coupled QP, and proximal weights that keep each local problem
//! convex.

use tieline_nlp::Regularisation;

use super::rounds::{Step, Trial};
use crate::coordinator::Run;
use crate::coordinator::coupled::CoupledSystem;
use crate::coordinator::coupling::{Coupling, combine};
use crate::parameters::ALADIN;

/// Levenberg and Marquardt's damping of each group, per unit of its residual. It holds back the
/// directions that the coupled system barely determines, and vanishes fast enough to keep the
/// convergence quadratic.
pub(super) struct Damping(Vec<f64>);

/// The damping after a full step that has taken the residual from `old` to `new`, of which the
/// damping itself has `left` so much. Where the cost is flat, a long step leaves more by the
/// curvature of the constraints than it removes.
fn adapted(damping: f64, old: f64, new: f64, left: f64) -> f64 {
    match (new > 0.5 * old, new > 2.0 * left) {
        (false, _) => damping,
        (true, true) => damping * ALADIN.damping_growth,
        (true, false) => damping / ALADIN.damping_growth,
    }
}

/// A group's residual counts as at least the tolerance. Else rounding would move the centres along a
/// flat direction, and the last steps would never end.
fn size(run: &Run, trial: &Trial, group: usize) -> f64 {
    trial.group_norms[group].max(run.options.tolerance).min(1.0)
}

impl Damping {
    pub fn new(groups: usize) -> Self {
        Self(vec![ALADIN.damping; groups])
    }

    /// One pair a variable. Only the damping of `z` grows, since no multiplier moves along a flat
    /// direction.
    pub fn pairs(&self, run: &Run, current: &Trial) -> Vec<Regularisation> {
        let pair = |group: usize| Regularisation {
            primal: self.0[group] * size(run, current, group),
            dual: self.0[group].min(ALADIN.damping) * size(run, current, group),
        };
        Vec::from_iter(run.coupling.variables.iter().map(|own| pair(own.group)))
    }

    /// Learns from a step of these `sizes`, in the groups that have `all` taken it. A step that
    /// overshoots and hardly changes the cost has gone too far along a flat direction. Else only
    /// full steps near the end count: before that, the limits make most of the error. A step that
    /// still changes the cost, or leaves a saddle, is worth its error.
    pub fn learn(
        &mut self,
        run: &Run,
        [before, after]: [&Trial; 2],
        step: &Step,
        sizes: &[f64],
        mut all: Vec<bool>,
        is_convex: &[bool],
    ) {
        let change = (after.cost() - before.cost()).abs();
        let changes_cost = |share: f64| change > share * before.cost().abs();
        let tolerance = run.options.tolerance;
        for (group, damping) in self.0.iter_mut().enumerate() {
            let overshoots =
                after.group_norms[group] > ALADIN.overshoot * before.group_norms[group];
            if changes_cost(if is_convex[group] {
                tolerance.sqrt()
            } else {
                tolerance
            }) {
                *damping = ALADIN.damping;
            } else if overshoots && all[group] && is_convex[group] {
                *damping *= ALADIN.damping_growth;
                all[group] = false;
            }
            all[group] &= !changes_cost(tolerance);
        }
        for (region, &group) in run.plan.region_groups.iter().enumerate() {
            all[group] &=
                step.lengths[region] == 1.0 && after.barriers[region] <= ALADIN.near_barrier;
        }
        for group in (0..all.len()).filter(|&group| all[group]) {
            let left = 2.0 * self.0[group] * size(run, before, group) * sizes[group];
            self.0[group] = adapted(
                self.0[group],
                before.group_norms[group],
                after.group_norms[group],
                left,
            );
        }
    }
}

/// The factor on a weight whose multiplier would move its variable by `offset`, in a region whose
/// sensitivity has this largest eigenvalue.
fn factor(offset: f64, eigenvalue: f64) -> f64 {
    match eigenvalue > ALADIN.largest_sensitivity {
        true => ALADIN.weight_growth,
        false => (offset / ALADIN.largest_offset).clamp(1.0, ALADIN.weight_growth),
    }
}

/// The factor on each variable's weight for the trial at the end of `step`.
pub(super) fn weight_growth(
    coupling: &Coupling,
    system: &CoupledSystem,
    current: &Trial,
    step: &Step,
) -> Vec<f64> {
    let offsets = coupling.offsets(&combine(&current.centres, 1.0, &step.centres));
    let both = offsets
        .into_iter()
        .zip(system.largest_eigenvalues(coupling));
    Vec::from_iter(both.map(|(offset, eigenvalue)| factor(offset, eigenvalue)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_damping_grows_where_the_model_fails_and_falls_where_it_holds_the_step_back() {
        assert_eq!(adapted(1.0, 1.0, 0.1, 0.1), 1.0);
        assert!(adapted(1.0, 1.0, 0.9, 0.01) > 1.0);
        assert!(adapted(1.0, 1.0, 0.9, 0.9) < 1.0);
    }

    #[test]
    fn a_weight_grows_only_for_a_large_multiplier_or_strong_negative_curvature() {
        assert_eq!(factor(0.5, 1.0), 1.0);
        assert_eq!(factor(2.0 * ALADIN.largest_offset, 1.0), 2.0);
        assert_eq!(factor(1e6, 1.0), ALADIN.weight_growth);
        assert_eq!(factor(0.5, 10.0), ALADIN.weight_growth);
    }
}
