//! How fast ALADIN goes: barrier weights, damping, step lengths, and when to give up.
//!
//! Each group of strongly coupled regions has its own pace, so that one feeder in trouble does not
//! hold back hundreds of others, or the grid above it.

use tieline_nlp::Regularisation;

use super::rounds::{Stride, Trial};
use crate::coordinator::Run;
use crate::join::Plan;
use crate::message::Prediction;

/// The barrier weight follows this power of the residual. Above 2, the weight stays ahead of the
/// error that a Newton step leaves.
const BARRIER_POWER: i32 = 3;
/// The least share of the barrier weight that an iteration keeps.
const BARRIER_CUT: f64 = 0.02;
/// Below the first weight few limits still change sides, so the share is the second.
const LATE_BARRIER_CUT: (f64, f64) = (1e-5, 1e-3);
/// Regularisation of the coupled system, per unit of residual. They damp the directions that it barely
/// determines, and vanish fast enough to keep the convergence quadratic.
const DAMPING: Regularisation = Regularisation {
    primal: 0.01,
    dual: 0.03,
};
/// A step may be this multiple of its reach at first, and at least the second after a setback. A
/// local solve can follow past the first limit that it meets; an interior-point step cannot.
const BOLDNESS: (f64, f64) = (3.0, 2.0);
/// A bold step that multiplies the residual by the first multiplies the least boldness by the second.
const OVERSHOOT: (f64, f64) = (3.0, 0.7);
/// Boldness grows by this factor after a step that did what it promised.
const BOLDNESS_GROWTH: f64 = 1.3;
/// A step is at most this long, in units of the quantities' scales, or twice the residual.
const LONGEST_STEP: f64 = 10.0;
/// A trial is rejected if its residual is this many times the worst of the last three.
const REJECTION: f64 = 10.0;
/// The method has stalled when so many iterations have not halved its distance from the end.
const PATIENCE: usize = 12;

/// One group's pace, and what its last step was.
#[derive(Clone, Default)]
struct Group {
    boldness: f64,
    least_boldness: f64,
    longest_step: f64,
    length: f64,
    size: f64,
}

pub(super) struct Pace {
    groups: Vec<Group>,
    /// The residual and the largest barrier weight of each accepted trial.
    history: Vec<(f64, f64)>,
}

impl Pace {
    pub fn new(plan: &Plan) -> Self {
        let mut factors = vec![1.0; plan.groups];
        for tie in &plan.ties {
            // A small group must follow the voltage of a large one, whatever limits it meets.
            if tie
                .ends
                .iter()
                .any(|end| plan.region_groups[end.region] != tie.group)
            {
                factors[tie.group] = 2.0;
            }
        }
        let group = |factor: f64| Group {
            boldness: factor * BOLDNESS.0,
            least_boldness: factor * BOLDNESS.1,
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
            .split_at(self.history.len().saturating_sub(PATIENCE));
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
        newton: Stride,
        predictions: &[Prediction],
    ) -> Stride {
        self.groups
            .iter_mut()
            .for_each(|group| group.longest_step = f64::INFINITY);
        for (prediction, &group) in predictions.iter().zip(&run.plan.region_groups) {
            self.groups[group].longest_step =
                self.groups[group].longest_step.min(prediction.longest_step);
        }
        let sizes = run.coupling.group_norms(&newton.step);
        for ((group, size), residual) in self.groups.iter_mut().zip(sizes).zip(&current.group_norms)
        {
            let longest = LONGEST_STEP.max(2.0 * residual) / size;
            group.length = if size > 0.0 {
                (group.boldness * group.longest_step).min(longest).min(1.0)
            } else {
                1.0
            };
            group.size = group.length * size;
        }
        let step = run
            .coupling
            .copies
            .iter()
            .zip(&newton.step)
            .map(|(copy, step)| {
                let length = self.groups[copy.group].length;
                length * step - (1.0 - length) * current.residual[copy.partner]
            });
        let lengths: Vec<f64> = run
            .plan
            .region_groups
            .iter()
            .map(|&group| self.groups[group].length)
            .collect();
        let barriers = (newton.barriers.iter().zip(&current.barriers).zip(&lengths))
            .map(|((new, old), length)| new + (1.0 - length) * (old - new));
        let stride = Stride::full(step.collect(), barriers.collect());
        Stride { lengths, ..stride }
    }

    /// A rise of the residual is normal, since a local solve moves to its own limits at once, and
    /// the next step makes use of it. Only a large one is rejected.
    pub fn accepts(&self, trial: &Trial) -> bool {
        let recent = self.history.iter().rev().take(3).map(|&(norm, _)| norm);
        let from_barrier = self
            .history
            .last()
            .map_or(0.0, |(_, barrier)| barrier.sqrt());
        trial.norm < REJECTION * recent.fold(from_barrier, f64::max)
    }

    pub fn retreat(&mut self, share: f64) {
        for group in &mut self.groups {
            group.length *= share;
            group.boldness = (group.boldness * share).max(group.least_boldness);
        }
    }

    /// Makes each group bolder or more careful by what its step did to its residual.
    pub fn learn(&mut self, before: &Trial, after: &Trial) {
        for ((group, &old), &new) in self
            .groups
            .iter_mut()
            .zip(&before.group_norms)
            .zip(&after.group_norms)
        {
            let dared = (group.length / group.longest_step).min(group.boldness);
            if new > old.max(0.1 * group.size) {
                // Steps that keep overshooting a limit can cycle: in the end they stop short of it.
                if dared > BOLDNESS.1 && new > OVERSHOOT.0 * old {
                    group.least_boldness = (OVERSHOOT.1 * group.least_boldness).max(1.0);
                }
                group.boldness = (0.3 * dared).max(group.least_boldness);
            } else if new < (1.0 - 0.5 * group.length) * old {
                group.boldness = group.boldness.max(BOLDNESS_GROWTH * dared);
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
            let cut = if old < LATE_BARRIER_CUT.0 {
                LATE_BARRIER_CUT.1
            } else {
                BARRIER_CUT
            };
            let new = residual.powi(BARRIER_POWER).max(cut * old).min(old);
            if new < 2.0 * last { last } else { new }
        })
        .collect()
}

/// Levenberg and Marquardt's regularisation of the coupled system, one pair a copy.
pub(super) fn damping(run: &Run, current: &Trial) -> Vec<Regularisation> {
    let residuals = run
        .coupling
        .copies
        .iter()
        .map(|copy| current.group_norms[copy.group].min(1.0));
    residuals
        .map(|residual| Regularisation {
            primal: DAMPING.primal * residual,
            dual: DAMPING.dual * residual,
        })
        .collect()
}
