//! ALADIN's step-size control: damping and step lengths.
//!
//! Each group of strongly coupled regions has its own control, so that one feeder in trouble does
//! not hold back hundreds of others, or the grid above it.

use std::collections::BTreeSet;

use tieline_nlp::Regularisation;

use super::rounds::{Part, Step, Trial};
use crate::coordinator::Run;
use crate::coordinator::coupling::Coupling;
use crate::join::Plan;
use crate::message::Prediction;
use crate::parameters::ALADIN;

/// Levenberg and Marquardt's regularisation of the coupled system, one pair a variable.
pub(super) fn damping(coupling: &Coupling, current: &Trial) -> Vec<Regularisation> {
    let damping = |group: usize| {
        let size = current.group_norms[group].clamp(ALADIN.least_damped_residual, 1.0);
        Regularisation {
            primal: ALADIN.damping.primal * size,
            dual: ALADIN.damping.dual * size,
        }
    };
    Vec::from_iter(coupling.variables.iter().map(|own| damping(own.group)))
}

/// One group's control, and what its last step was.
#[derive(Clone, Default)]
pub(super) struct Group {
    /// The multiple of the longest step to the boundary that a step may be.
    multiple: f64,
    least_multiple: f64,
    /// Whether it has had to take a short step, or was to take a long one across a free tie. From
    /// then on it gets more predictions.
    is_in_trouble: bool,
    /// The longest step to the boundary, and the step taken, as shares of the Newton step. Both
    /// are 0 at the start.
    pub longest_step: f64,
    pub length: f64,
    /// The norm of the step taken.
    size: f64,
    /// Its residual when that last halved, and how many steps have raised it since.
    least_residual: f64,
    rises: usize,
}

impl Group {
    /// Whether it is in trouble, and its Newton step would cross a limit.
    pub fn is_blocked(&self) -> bool {
        self.is_in_trouble && self.longest_step < 1.0
    }
}

pub(super) struct StepSizeControl {
    groups: Vec<Group>,
    pub is_warm: bool,
    /// Each region's longest step to the boundary.
    longest_steps: Vec<f64>,
    followers: Vec<bool>,
    /// Leader and follower of each tie between two groups.
    pub leaders: BTreeSet<[usize; 2]>,
    /// The same for the ties whose price is about zero, or below. Losses cost that leader nothing,
    /// so only its barrier holds its voltages against the follower's pull.
    pub free_ties: BTreeSet<[usize; 2]>,
}

impl StepSizeControl {
    pub fn new(plan: &Plan, is_warm: bool) -> Self {
        let first_multiple = match is_warm {
            true => ALADIN.warm_step_multiple,
            false => ALADIN.first_step_multiple,
        };
        let mut factors = vec![1.0; plan.groups];
        let leaders = plan.leaders(0..plan.ties.len());
        let mut followers = vec![false; plan.setups.len()];
        for &[_, follower] in &leaders {
            followers[follower] = true;
            factors[plan.region_groups[follower]] = ALADIN.follower_factor;
        }
        let group = |factor: f64| Group {
            multiple: factor * first_multiple,
            least_multiple: factor * ALADIN.least_step_multiple,
            least_residual: f64::INFINITY,
            ..Group::default()
        };
        Self {
            groups: factors.into_iter().map(group).collect(),
            longest_steps: Vec::new(),
            followers,
            is_warm,
            leaders,
            free_ties: BTreeSet::new(),
        }
    }

    pub fn group(&self, group: usize) -> &Group {
        &self.groups[group]
    }

    /// Whether the region is the small end of a tie between two groups.
    pub fn follows(&self, region: usize) -> bool {
        self.followers[region]
    }

    pub fn longest_step(&self, region: usize) -> f64 {
        self.longest_steps[region]
    }

    pub fn take_prices(&mut self, plan: &Plan, coupling: &Coupling, current: &Trial) {
        let ties = coupling.ties_priced_below(ALADIN.free_price_share, &current.centres);
        self.free_ties = plan.leaders(ties);
    }

    /// At a free tie, a small residual may call for a long step. Both its ends are then in trouble.
    pub fn take_step(&mut self, plan: &Plan, coupling: &Coupling, current: &Trial, newton: &Step) {
        let sizes = coupling.group_norms(&newton.centres);
        for ends in &self.free_ties {
            let [leader, follower] = ends.map(|region| plan.region_groups[region]);
            let long = ALADIN
                .least_long_step
                .max(ALADIN.long_step_ratio * current.group_norms[follower]);
            if sizes[follower] > long && self.groups[follower].longest_step < 1.0 {
                self.groups[leader].is_in_trouble = true;
                self.groups[follower].is_in_trouble = true;
            }
        }
    }

    /// Notes the longest steps to the boundary.
    pub fn take_predictions(&mut self, plan: &Plan, predictions: &[Prediction]) {
        self.longest_steps = predictions.iter().map(|p| p.longest_step).collect();
        (self.groups.iter_mut()).for_each(|group| group.longest_step = f64::INFINITY);
        for (&longest_step, &group) in self.longest_steps.iter().zip(&plan.region_groups) {
            let group = &mut self.groups[group];
            group.longest_step = group.longest_step.min(longest_step);
        }
    }

    /// Each group's share of the Newton step, as far as its regions' predictions allow.
    pub fn choose_lengths(
        &mut self,
        coupling: &Coupling,
        current: &Trial,
        newton: &Step,
    ) -> Vec<f64> {
        let sizes = coupling.group_norms(&newton.centres);
        for ((group, size), residual) in self.groups.iter_mut().zip(sizes).zip(&current.group_norms)
        {
            let longest = ALADIN.trust_radius.max(2.0 * residual) / size;
            group.length = if size > 0.0 {
                (group.multiple * group.longest_step).min(longest).min(1.0)
            } else {
                1.0
            };
            group.size = group.length * size;
            group.is_in_trouble |= group.length < ALADIN.short_step;
        }
        self.groups.iter().map(|group| group.length).collect()
    }

    pub fn backtrack(&mut self, share: f64) {
        for group in &mut self.groups {
            group.length *= share;
            group.multiple = (group.multiple * share).max(group.least_multiple);
        }
    }

    /// Raises or lowers each group's multiple by what its step did to its residual, if all its
    /// regions have taken it.
    pub fn learn(&mut self, run: &Run, step: &Step, before: &Trial, after: &Trial) {
        let mut is_whole = vec![true; self.groups.len()];
        for (region, &group) in run.plan.region_groups.iter().enumerate() {
            is_whole[group] &= step.parts[region] != Part::None && !run.exchange.is_late(region);
        }
        for (at, group) in self
            .groups
            .iter_mut()
            .enumerate()
            .filter(|(at, _)| is_whole[*at])
        {
            let (old, new) = (before.group_norms[at], after.group_norms[at]);
            let taken = (group.length / group.longest_step).min(group.multiple);
            if new < 0.5 * group.least_residual {
                (group.least_residual, group.rises) = (new, 0);
            }
            group.rises += usize::from(new > old);
            let is_cycling = new > old && group.rises > ALADIN.most_rises;
            if is_cycling || new > old.max(0.1 * group.size) {
                // Steps that keep overshooting a limit can cycle: in the end they stop short of it.
                if is_cycling
                    || (taken > ALADIN.least_step_multiple && new > ALADIN.overshoot_ratio * old)
                {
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
