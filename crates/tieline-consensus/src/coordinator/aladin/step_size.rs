//! ALADIN's step-size control: barrier weights, damping, step lengths, and when to give up.
//!
//! Each group of strongly coupled regions has its own control, so that one feeder in trouble does
//! not hold back hundreds of others, or the grid above it.

use tieline_nlp::Regularisation;

use super::rounds::{Step, Trial};
use crate::coordinator::Run;
use crate::join::Plan;
use crate::message::Prediction;
use crate::parameters::ALADIN;

/// One group's control, and what its last step was.
#[derive(Clone, Default)]
struct Group {
    /// The multiple of the longest step to the boundary that a step may be.
    multiple: f64,
    least_multiple: f64,
    /// The longest step to the boundary, and the step taken, as shares of the Newton step.
    longest_step: f64,
    length: f64,
    /// The norm of the step taken.
    size: f64,
}

pub(super) struct StepSizeControl {
    groups: Vec<Group>,
    /// The residual and the largest barrier weight of each accepted trial.
    history: Vec<(f64, f64)>,
}

impl StepSizeControl {
    pub fn new(plan: &Plan) -> Self {
        let mut factors = vec![1.0; plan.groups];
        for tie in &plan.ties {
            if tie
                .ends
                .iter()
                .any(|end| plan.region_groups[end.region] != tie.group)
            {
                factors[tie.group] = ALADIN.follower_factor;
            }
        }
        let group = |factor: f64| Group {
            multiple: factor * ALADIN.first_step_multiple,
            least_multiple: factor * ALADIN.least_step_multiple,
            ..Group::default()
        };
        Self {
            groups: factors.into_iter().map(group).collect(),
            history: Vec::new(),
        }
    }

    /// Notes an accepted trial, and says whether the method has stopped getting anywhere.
    pub fn has_stalled(&mut self, current: &Trial) -> bool {
        self.history.push((current.norm, current.largest_barrier()));
        let best = |trials: &[(f64, f64)]| {
            trials
                .iter()
                .map(|(norm, barrier)| norm + barrier.cbrt())
                .fold(f64::INFINITY, f64::min)
        };
        let (earlier, lately) = self
            .history
            .split_at(self.history.len().saturating_sub(ALADIN.stall_iterations));
        best(lately) > 0.5 * best(earlier)
    }

    /// Shortens the Newton step of each group to what its regions' predictions allow.
    ///
    /// The rest of the way is made up by reflecting each centre in its partner's solution. That is
    /// the step of Peaceman and Rachford, which needs no model and so cannot outrun one.
    pub fn shorten(
        &mut self,
        run: &Run,
        current: &Trial,
        newton: Step,
        predictions: &[Prediction],
    ) -> Step {
        self.groups
            .iter_mut()
            .for_each(|group| group.longest_step = f64::INFINITY);
        for (prediction, &group) in predictions.iter().zip(&run.plan.region_groups) {
            self.groups[group].longest_step =
                self.groups[group].longest_step.min(prediction.longest_step);
        }
        let sizes = run.coupling.group_norms(&newton.centres);
        for ((group, size), residual) in self.groups.iter_mut().zip(sizes).zip(&current.group_norms)
        {
            let longest = ALADIN.trust_radius.max(2.0 * residual) / size;
            group.length = if size > 0.0 {
                (group.multiple * group.longest_step).min(longest).min(1.0)
            } else {
                1.0
            };
            group.size = group.length * size;
        }
        let centres = run
            .coupling
            .variables
            .iter()
            .zip(&newton.centres)
            .map(|(own, step)| {
                let length = self.groups[own.group].length;
                length * step - (1.0 - length) * current.residual[own.partner]
            });
        let lengths: Vec<f64> = run
            .plan
            .region_groups
            .iter()
            .map(|&group| self.groups[group].length)
            .collect();
        let barriers = (newton.barriers.iter().zip(&current.barriers).zip(&lengths))
            .map(|((new, old), length)| new + (1.0 - length) * (old - new));
        let step = Step::full(centres.collect(), barriers.collect());
        Step { lengths, ..step }
    }

    /// A rise of the residual is normal, since a local solve moves to its own limits at once, and
    /// the next step makes use of it. Only a large one is rejected.
    pub fn accepts(&self, trial: &Trial) -> bool {
        let recent = self
            .history
            .iter()
            .rev()
            .take(ALADIN.remembered_trials)
            .map(|&(norm, _)| norm);
        let from_barrier = self
            .history
            .last()
            .map_or(0.0, |(_, barrier)| barrier.sqrt());
        trial.norm < ALADIN.rejection_ratio * recent.fold(from_barrier, f64::max)
    }

    pub fn backtrack(&mut self, share: f64) {
        for group in &mut self.groups {
            group.length *= share;
            group.multiple = (group.multiple * share).max(group.least_multiple);
        }
    }

    /// Raises or lowers each group's multiple by what its step did to its residual.
    pub fn learn(&mut self, before: &Trial, after: &Trial) {
        for ((group, &old), &new) in self
            .groups
            .iter_mut()
            .zip(&before.group_norms)
            .zip(&after.group_norms)
        {
            let taken = (group.length / group.longest_step).min(group.multiple);
            if new > old.max(0.1 * group.size) {
                // Steps that keep overshooting a limit can cycle: in the end they stop short of it.
                if taken > ALADIN.least_step_multiple && new > ALADIN.overshoot_ratio * old {
                    group.least_multiple =
                        (ALADIN.overshoot_decrease * group.least_multiple).max(1.0);
                }
                group.multiple = (ALADIN.step_multiple_decrease * taken).max(group.least_multiple);
            } else if new < (1.0 - 0.5 * group.length) * old {
                group.multiple = group.multiple.max(ALADIN.step_multiple_growth * taken);
            }
        }
    }
}

/// Each region's next barrier weight, from its group's residual relative to the group's own size.
/// A large grid hardly feels its feeders' residuals, so it settles first, and they follow.
pub(super) fn next_barriers(run: &Run, current: &Trial) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); run.plan.groups];
    for (region, &group) in run.plan.region_groups.iter().enumerate() {
        sums[group].0 += current.residual[run.coupling.range(region)]
            .iter()
            .map(|r| r * r)
            .sum::<f64>();
        sums[group].1 += run.plan.price * run.plan.setups[region].power_scale;
    }
    let last = run.options.last_barrier();
    (current.barriers.iter().zip(&run.plan.region_groups))
        .map(|(&old, &group)| {
            let residual = f64::sqrt(sums[group].0 / sums[group].1);
            let cut = if old < ALADIN.late_barrier {
                ALADIN.least_late_barrier_share
            } else {
                ALADIN.least_barrier_share
            };
            let new = residual.powi(ALADIN.barrier_power).max(cut * old).min(old);
            if new < 2.0 * last { last } else { new }
        })
        .collect()
}

/// Levenberg and Marquardt's regularisation of the coupled system, one pair a variable.
pub(super) fn damping(run: &Run, current: &Trial) -> Vec<Regularisation> {
    let residuals = run
        .coupling
        .variables
        .iter()
        .map(|own| current.group_norms[own.group].min(1.0));
    residuals
        .map(|residual| Regularisation {
            primal: ALADIN.damping.primal * residual,
            dual: ALADIN.damping.dual * residual,
        })
        .collect()
}
