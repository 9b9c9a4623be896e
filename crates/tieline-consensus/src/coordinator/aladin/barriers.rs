//! The barrier update: superlinear in the residual, held up by Mehrotra's probing.
//!
//! A weight is in its region's own units. A small region's stays above a large one's. Else the
//! limits of its small units would be the sharpest, and cut every step short.

use super::rounds::{Step, Trial};
use super::step_length::StepLengths;
use crate::coordinator::Run;
use crate::join::Plan;
use crate::parameters::ALADIN;

/// Each region's weight at the start, if the largest of its group has `barrier`.
pub(super) fn first(run: &Run, barrier: f64) -> Vec<f64> {
    let barrier = barrier.max(run.options.last_barrier());
    Vec::from_iter(lags(&run.plan).map(|lag| (barrier * lag).min(ALADIN.largest_barrier)))
}

/// The weight that follows `barrier` at a residual of this relative size.
fn aim(barrier: f64, residual: f64) -> f64 {
    let least = ALADIN.least_barrier_share * barrier * barrier.sqrt();
    residual.powf(ALADIN.barrier_power).max(least).min(barrier)
}

/// The least weight for a step of which only the share `reach` lies within the limits (Mehrotra,
/// 1992), and which has this Newton decrement.
fn probe(barrier: f64, reach: f64, decrement: f64) -> f64 {
    if reach >= 1.0 {
        return 0.0;
    }
    let reached = barrier * (1.0 - reach).powf(ALADIN.probing_power);
    reached.max(barrier.min(ALADIN.decrement_share * decrement))
}

/// The weight at the end of a step of this length towards `aim`. If the step is short although the
/// weight has been probed, that is too weak for the decrement, and rises.
fn shortened(barrier: f64, aim: f64, length: f64, decrement: f64) -> f64 {
    if length == 1.0 {
        return aim;
    }
    let most = (ALADIN.barrier_growth * barrier).min(ALADIN.largest_barrier);
    (aim + (1.0 - length) * (barrier - aim)).max(most.min(ALADIN.decrement_share * decrement))
}

/// A region's part of the Newton decrement of the step `full`, relative to its size.
fn decrement(run: &Run, current: &Trial, full: &Step, region: usize) -> f64 {
    let terms = (run.coupling.range(region)).map(|i| current.residual[i] * full.centres[i]);
    terms.map(f64::abs).sum::<f64>() / run.plan.size(region)
}

/// Each region's next weight, from its group's part of `residual` relative to the group's own size.
/// A large grid hardly feels its feeders' residuals, so it settles first, and they follow.
pub(super) fn next(run: &Run, barriers: &[f64], residual: &[f64]) -> Vec<f64> {
    let (plan, last) = (&run.plan, run.options.last_barrier());
    let lags = Vec::from_iter(lags(plan));
    // By group: the sum of its squared residuals and its size, both in $/h, and the least weight
    // that has yet to fall, as its largest region would have it.
    let mut groups = vec![(0.0, 0.0, f64::INFINITY); plan.groups];
    for (region, &group) in plan.region_groups.iter().enumerate() {
        let (squares, size, least) = &mut groups[group];
        *squares += tieline_nlp::length(&residual[run.coupling.range(region)]).powi(2);
        *size += plan.size(region);
        if barriers[region] > last {
            *least = least.min(barriers[region] / lags[region]);
        }
    }
    let new = |(region, &group): (usize, &usize)| {
        let (squares, size, least) = groups[group];
        let new = barriers[region].min(aim(least, (squares / size).sqrt()) * lags[region]);
        if new < ALADIN.nearly_last * last {
            last
        } else {
            new
        }
    };
    behind_leaders(
        run,
        barriers,
        plan.region_groups.iter().enumerate().map(new).collect(),
    )
}

/// The weights of the Newton step `full`, but only as far down as its predictions reach.
pub(super) fn probed(run: &Run, current: &Trial, full: &Step, lengths: &StepLengths) -> Vec<f64> {
    let probed = |(region, &group): (usize, &usize)| {
        let decrement = decrement(run, current, full, region);
        let least = probe(current.barriers[region], lengths.reach(group), decrement);
        // A small change is not worth another prediction.
        if least > 2.0 * full.barriers[region] {
            least
        } else {
            full.barriers[region]
        }
    };
    let barriers = run.plan.region_groups.iter().enumerate().map(probed);
    behind_leaders(run, &current.barriers, barriers.collect())
}

/// The weights at the end of each group's length of the step `full`.
pub(super) fn after_short_step(
    run: &Run,
    current: &Trial,
    full: &Step,
    lengths: &[f64],
) -> Vec<f64> {
    let new = |(region, &group): (usize, &usize)| {
        let decrement = decrement(run, current, full, region);
        shortened(
            current.barriers[region],
            full.barriers[region],
            lengths[group],
            decrement,
        )
    };
    run.plan.region_groups.iter().enumerate().map(new).collect()
}

/// How many times the weight of its group's largest region each region has.
fn lags(plan: &Plan) -> impl Iterator<Item = f64> {
    let regions = || plan.setups.iter().zip(&plan.region_groups);
    let mut largest = vec![0.0_f64; plan.groups];
    for (setup, &group) in regions() {
        largest[group] = largest[group].max(setup.power_scale);
    }
    regions()
        .map(move |(setup, &group)| (largest[group] / setup.power_scale).powf(ALADIN.lag_power))
}

/// A group's weights stay above those of the regions that it follows. Else its limits would be
/// sharp while the voltages and prices at its ties are still on the move. A run ends with the
/// slowest group, so the more there are, the more they lag.
fn behind_leaders(run: &Run, before: &[f64], mut barriers: Vec<f64>) -> Vec<f64> {
    let (plan, last) = (&run.plan, run.options.last_barrier());
    let lag = (plan.groups as f64).sqrt();
    loop {
        let mut floors = vec![0.0_f64; plan.groups];
        for &[leader, follower] in plan.leaders.iter().filter(|pair| barriers[pair[0]] > last) {
            let floor = &mut floors[plan.region_groups[follower]];
            *floor = floor.max(lag * barriers[leader]);
        }
        let raised = (barriers.iter().zip(before).zip(&plan.region_groups))
            .map(|((new, old), &group)| new.max(floors[group].min(*old)));
        let raised = Vec::from_iter(raised);
        if raised == barriers {
            return barriers;
        }
        barriers = raised;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weight_follows_the_residual_down_but_not_all_at_once() {
        assert_eq!(aim(1e-2, 1.0), 1e-2);
        assert!(aim(1e-2, 0.0) < aim(1e-2, 0.05) && aim(1e-2, 0.05) < 1e-2 * 0.05);
        let path =
            Vec::from_iter(std::iter::successors(Some(1e-2), |&own| Some(aim(own, 0.0))).take(5));
        assert!(path[1] > 1e-5 && path[4] < 1e-10, "{path:?}");
        assert!(path.windows(3).all(|own| own[2] / own[1] < own[1] / own[0]));
    }

    #[test]
    fn probing_holds_the_weight_up_as_far_as_the_step_is_blocked() {
        assert_eq!(probe(1e-3, 1.0, 1.0), 0.0);
        assert_eq!(probe(1e-3, 0.0, 0.0), 1e-3);
        assert!(probe(1e-3, 0.8, 0.0) < probe(1e-3, 0.4, 0.0));
    }

    #[test]
    fn a_large_decrement_holds_the_weight_and_raises_it_after_a_short_step() {
        assert_eq!(probe(1e-3, 0.8, 1e3), 1e-3);
        assert_eq!(shortened(0.5, 0.25, 0.5, 0.0), 0.375);
        assert_eq!(shortened(1e-3, 1e-4, 1.0, 1e3), 1e-4);
        assert_eq!(
            shortened(1e-6, 1e-7, 0.5, 1e3),
            ALADIN.barrier_growth * 1e-6
        );
        assert_eq!(shortened(0.05, 0.01, 0.5, 1e3), ALADIN.largest_barrier);
    }
}
