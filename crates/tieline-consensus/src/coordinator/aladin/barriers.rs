//! How the regions' barrier weights move.
//!
//! A weight is in its region's own units. Within a group, a small region's stays above a large
//! one's. Else the limits of its small units would be the sharpest, and cut every step short.

use super::rounds::{Step, Trial};
use super::step_size::StepSizeControl;
use crate::coordinator::Run;
use crate::join::Plan;
use crate::parameters::ALADIN;

/// Each region's weight at the start, if the largest of its group has `barrier`.
pub(super) fn first(run: &Run, barrier: f64) -> Vec<f64> {
    let barrier = barrier.max(run.options.last_barrier());
    let lags = lags(&run.plan, ALADIN.first_lag_power);
    Vec::from_iter(lags.map(|lag| (barrier * lag).min(ALADIN.largest_barrier)))
}

/// Each region's next weight, from its group's residual relative to the group's own size. A large
/// grid hardly feels its feeders' residuals, so it settles first, and they follow. The residual at
/// the ties of a late follower is left out, since it cannot fall.
pub(super) fn next(run: &Run, current: &Trial, control: &StepSizeControl) -> Vec<f64> {
    let (plan, last) = (&run.plan, run.options.last_barrier());
    let lags: Vec<f64> = lags(plan, ALADIN.lag_power).collect();
    // By group: the sum of its squared residuals and its size, both in $/h, and the least weight
    // that has yet to fall, as its largest region would have it.
    let mut groups = vec![(0.0, 0.0, f64::INFINITY); plan.groups];
    for (region, &group) in plan.region_groups.iter().enumerate() {
        let (squares, size, least) = &mut groups[group];
        let is_heard = |&at: &usize| {
            let ends = plan.ties[run.coupling.variables[at].variable.tie].ends;
            let is_late_follower = |other: usize| {
                run.exchange.is_late(other)
                    && control.follows(other)
                    && plan.region_groups[other] != group
            };
            !ends.iter().any(|end| is_late_follower(end.region))
        };
        let heard = run.coupling.range(region).filter(is_heard);
        *squares += heard.map(|at| current.residual[at].powi(2)).sum::<f64>();
        *size += plan.size(region);
        if current.barriers[region] > last {
            *least = least.min(current.barriers[region] / lags[region]);
        }
    }
    let new = |(region, &group): (usize, &usize)| {
        let (squares, size, least) = groups[group];
        let share = match least < ALADIN.late_barrier {
            true => ALADIN.least_late_barrier_share,
            false => ALADIN.least_barrier_share,
        };
        let aim = (squares / size).sqrt().powi(ALADIN.barrier_power);
        let new = current.barriers[region].min(aim.clamp(share * least, least) * lags[region]);
        match new < ALADIN.nearly_last * last {
            true => last,
            false => new,
        }
    };
    let barriers = plan.region_groups.iter().enumerate().map(new).collect();
    behind_leaders(run, current, control, barriers)
}

/// The weights of the Newton step `full`, but in a group in trouble only as far down as the
/// predicted step reaches (Mehrotra, 1992), and not far below the Newton decrement.
pub(super) fn eased(
    run: &Run,
    current: &Trial,
    full: &Step,
    control: &StepSizeControl,
) -> Vec<f64> {
    let plan = &run.plan;
    let ease = |(region, &group): (usize, &usize)| {
        let (old, aim) = (current.barriers[region], full.barriers[region]);
        let group = control.group(group);
        if !group.is_blocked() {
            return aim;
        }
        let own = control.longest_step(region).min(1.0);
        let reach =
            own.powf(ALADIN.own_step_power) * group.longest_step.powf(1.0 - ALADIN.own_step_power);
        let terms = (run.coupling.range(region)).map(|i| current.residual[i] * full.centres[i]);
        let decrement = terms.map(f64::abs).sum::<f64>() / plan.size(region);
        let eased = (old * (1.0 - reach).powf(ALADIN.easing_power))
            .max(old.min(ALADIN.decrement_share * decrement));
        // A small change is not worth another prediction.
        if eased > 2.0 * aim { eased } else { aim }
    };
    let barriers = plan.region_groups.iter().enumerate().map(ease).collect();
    behind_leaders(run, current, control, barriers)
}

/// The weights at the end of a shortened step towards `aims`. A very short one shows that the
/// barrier is too weak for the distance that is left, so it rises in the regions that cut it short.
/// A warm start's rises in the whole group, and at once.
pub(super) fn after_short_step(
    plan: &Plan,
    current: &Trial,
    aims: &[f64],
    control: &StepSizeControl,
) -> Vec<f64> {
    let mut has_fallen = vec![false; plan.groups];
    for (&barrier, &group) in current.barriers.iter().zip(&plan.region_groups) {
        has_fallen[group] |= barrier < ALADIN.first_barrier;
    }
    let new = |(region, &group): (usize, &usize)| {
        let distance = (current.group_norms[group] / ALADIN.far_residual).min(1.0);
        let (has_fallen, group) = (has_fallen[group], control.group(group));
        let is_very_short = match has_fallen {
            true => group.length < ALADIN.very_short_step,
            false => group.longest_step < ALADIN.very_short_first_step,
        };
        let is_cause = control.longest_step(region) < ALADIN.blocking_ratio * group.longest_step;
        let (old, aim) = (current.barriers[region], aims[region]);
        let floor = ALADIN.late_barrier * distance * distance;
        if control.is_warm && group.length < ALADIN.short_warm_step && old < floor {
            return floor;
        }
        match is_very_short && is_cause {
            true => (ALADIN.barrier_growth * old).min(ALADIN.largest_barrier),
            false => aim + (1.0 - group.length) * (old - aim),
        }
    };
    plan.region_groups.iter().enumerate().map(new).collect()
}

/// This power of how many times larger than each region the largest of its group is.
fn lags(plan: &Plan, power: f64) -> impl Iterator<Item = f64> {
    let regions = || plan.setups.iter().zip(&plan.region_groups);
    let mut largest = vec![0.0_f64; plan.groups];
    for (setup, &group) in regions() {
        largest[group] = largest[group].max(setup.power_scale);
    }
    regions().map(move |(setup, &group)| (largest[group] / setup.power_scale).powf(power))
}

/// A group's weights stay above those of the regions that it follows. Else its limits would be
/// sharp while the voltages and prices at its ties are still on the move. It lags as within a group
/// while its leader's steps are short. Otherwise it lags by the number of groups: a run ends with
/// the slowest of them, so the more there are, the more care pays.
///
/// Across a free tie the leader cannot settle first, so it also waits for its follower.
fn behind_leaders(
    run: &Run,
    current: &Trial,
    control: &StepSizeControl,
    mut barriers: Vec<f64>,
) -> Vec<f64> {
    let (plan, last) = (&run.plan, run.options.last_barrier());
    let scale = |region: usize| plan.setups[region].power_scale;
    let least_lag = (ALADIN.lag_per_group * plan.groups as f64).min(ALADIN.largest_group_lag);
    for &[leader, follower] in &control.free_ties {
        let floor = ALADIN.free_tie_barrier * barriers[follower] * scale(follower) / scale(leader);
        if barriers[follower] > last && floor > ALADIN.nearly_last * last {
            barriers[leader] = barriers[leader].max(floor.min(current.barriers[leader]));
        }
    }
    loop {
        let mut floors = vec![0.0_f64; plan.groups];
        for &[leader, follower] in &control.leaders {
            let longest_step = control.group(plan.region_groups[leader]).longest_step;
            let lag = match longest_step < ALADIN.short_step {
                true => (scale(leader) / scale(follower)).powf(ALADIN.lag_power),
                false => 0.0,
            };
            if barriers[leader] > last {
                let floor = &mut floors[plan.region_groups[follower]];
                *floor = floor.max(lag.max(least_lag) * barriers[leader]);
            }
        }
        let raised: Vec<f64> = (barriers
            .iter()
            .zip(&current.barriers)
            .zip(&plan.region_groups))
        .map(|((new, old), &group)| new.max(floors[group].min(*old)))
        .collect();
        if raised == barriers {
            return barriers;
        }
        barriers = raised;
    }
}
