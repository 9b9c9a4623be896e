//! The step length: a multiple of the longest step to the boundary, which adapts like a trust
//! region's radius, under a watchdog.
//!
//! Each group of strongly coupled regions has its own, so that one feeder in trouble does not hold
//! back hundreds of others, or the grid above it.

use super::rounds::Trial;
use crate::join::Plan;
use crate::message::Prediction;
use crate::parameters::ALADIN;

/// One group's control.
#[derive(Clone)]
struct Group {
    /// The multiple that a step may be, and the one that it goes back to after a bad step.
    multiple: f64,
    usual_multiple: f64,
    /// The watchdog's cap on it.
    cap: f64,
    /// The longest step to the boundary and the step taken, as shares of the Newton step.
    reach: f64,
    length: f64,
    /// Its residual when that last halved, and the steps since.
    progress: (f64, usize),
}

impl Group {
    fn new(usual_multiple: f64) -> Self {
        Self {
            multiple: usual_multiple,
            usual_multiple,
            cap: f64::INFINITY,
            reach: f64::INFINITY,
            length: 1.0,
            progress: (f64::INFINITY, 0),
        }
    }

    fn choose(&mut self, is_convex: bool) -> f64 {
        let least = if is_convex {
            0.0
        } else {
            ALADIN.passing_factor * ALADIN.step_multiple
        };
        self.length = (self.multiple.max(least).min(self.cap) * self.reach).min(1.0);
        self.length
    }

    /// Takes its residual before and after a step. A rise is normal, since a local solve moves to
    /// its own limits at once, and the next step makes use of that.
    fn learn(&mut self, old: f64, new: f64, size: f64) {
        if new > old.max(0.1 * size) {
            self.multiple = self.usual_multiple;
        } else if new < (1.0 - 0.5 * self.length) * old {
            let taken = (self.length / self.reach).min(self.multiple);
            self.multiple = self.multiple.max(ALADIN.multiple_growth * taken);
        }
    }

    /// Steps that keep passing a limit can cycle. So while the residual does not halve, they get
    /// shorter, until they stop at the boundary as those of an interior-point method do.
    fn watch(&mut self, residual: f64) {
        self.progress.1 += 1;
        if residual < 0.5 * self.progress.0 {
            self.progress = (residual, 0);
            self.cap *= ALADIN.multiple_growth;
        } else if self.progress.1 == ALADIN.watchdog_iterations {
            self.progress = (residual, 0);
            self.cap = 0.5 * (1.0 + self.cap.min(self.usual_multiple));
        }
    }
}

pub(super) struct StepLengths(Vec<Group>);

impl StepLengths {
    pub fn new(plan: &Plan, is_warm: bool) -> Self {
        let mut groups = vec![Group::new(ALADIN.step_multiple); plan.groups];
        for &[_, follower] in &plan.leaders {
            groups[plan.region_groups[follower]] =
                Group::new(ALADIN.passing_factor * ALADIN.step_multiple);
        }
        for group in groups.iter_mut().filter(|_| is_warm) {
            group.multiple *= ALADIN.warm_step_multiple / ALADIN.step_multiple;
        }
        Self(groups)
    }

    /// A group's longest step to the boundary.
    pub fn reach(&self, group: usize) -> f64 {
        self.0[group].reach
    }

    pub fn take_predictions(&mut self, plan: &Plan, predictions: &[Prediction]) {
        (self.0.iter_mut()).for_each(|group| group.reach = f64::INFINITY);
        for (prediction, &group) in predictions.iter().zip(&plan.region_groups) {
            self.0[group].reach = self.0[group].reach.min(prediction.longest_step);
        }
    }

    /// Each group's share of the Newton step.
    pub fn choose(&mut self, is_convex: &[bool]) -> Vec<f64> {
        Vec::from_iter(
            self.0
                .iter_mut()
                .zip(is_convex)
                .map(|(group, &own)| group.choose(own)),
        )
    }

    /// Learns from a step in the groups whose regions have `all` taken it. Along negative curvature
    /// the residual grows on the way down, so the watchdog looks away.
    pub fn learn(
        &mut self,
        [before, after]: [&Trial; 2],
        sizes: &[f64],
        all: &[bool],
        is_convex: &[bool],
        tolerance: f64,
    ) {
        for (at, group) in self.0.iter_mut().enumerate().filter(|(at, _)| all[*at]) {
            group.learn(before.group_norms[at], after.group_norms[at], sizes[at]);
            if is_convex[at] && after.group_norms[at] > tolerance {
                group.watch(after.group_norms[at]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Group;

    fn blocked() -> Group {
        Group {
            reach: 0.1,
            ..Group::new(3.0)
        }
    }

    #[test]
    fn good_steps_grow_to_the_full_one_and_an_overshoot_undoes_that() {
        let mut group = blocked();
        let first = group.choose(true);
        for _ in 0..12 {
            group.learn(1.0, 1.0 - group.length, 1.0);
            group.choose(true);
        }
        assert_eq!(group.length, 1.0);
        group.learn(1.0, 2.0, 1.0);
        assert_eq!(group.choose(true), first);
    }

    #[test]
    fn a_cycle_ends_with_steps_that_stop_at_the_boundary() {
        let (mut cycling, mut falling) = (blocked(), blocked());
        for step in 0..100 {
            cycling.watch([1.0, 1.5][step % 2]);
            falling.watch(0.7_f64.powi(step as i32));
        }
        assert!(cycling.choose(false) < 1.001 * cycling.reach);
        assert_eq!(falling.choose(true), blocked().choose(true));
        assert!(falling.choose(false) > blocked().choose(true));
    }
}
