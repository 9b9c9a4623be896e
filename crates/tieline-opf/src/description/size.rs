//! The size of a region's flows, from what it can really exchange.
//!
//! A unit's limit counts only as far as the branches at its bus could carry it and some other unit
//! or tie could take it. So an external grid with limits of 1e9 MW counts as one with none.

use tieline_model::{Line, Region};

/// A branch carries at most what this drop of voltage, in per unit, drives through it.
const LARGEST_DROP: f64 = 0.2;

/// Units seldom run at their limits all at once, so their capacity counts by this share.
const USED_SHARE: f64 = 0.5;

/// Flows grow with the load or the generation, and fall as that spreads over more buses.
pub(crate) fn power_scale(region: &Region) -> f64 {
    let loads = region.buses.iter().map(|bus| bus.pd_mw.hypot(bus.qd_mvar));
    let total = f64::max(loads.sum(), USED_SHARE * exchange(region));
    total / (region.buses.len().max(1) as f64).sqrt()
}

/// The most that the units can give to each other and exchange over the ties, in MW.
fn exchange(region: &Region) -> f64 {
    let capacity = |line: &Line| {
        let by_impedance = LARGEST_DROP * region.base_mva / line.r.hypot(line.x);
        line.rate_mva
            .map_or(by_impedance, |rate| rate.min(by_impedance))
    };
    let mut at_bus = vec![0.0; region.buses.len()];
    for branch in &region.branches {
        at_bus[branch.from] += capacity(&branch.line);
        at_bus[branch.to] += capacity(&branch.line);
    }
    let mut ties = 0.0;
    for terminal in &region.terminals {
        at_bus[terminal.bus] += capacity(&terminal.line);
        ties += capacity(&terminal.line);
    }
    let (mut supply, mut demand, mut sizes) = (0.0, 0.0, vec![ties]);
    for unit in &region.generators {
        let [gives, takes] =
            [unit.pmax_mw, -unit.pmin_mw].map(|mw| mw.clamp(0.0, at_bus[unit.bus]));
        (supply, demand) = (supply + gives, demand + takes);
        sizes.push(gives.max(takes));
    }
    // Every exchange has two sides, so the largest party exchanges only what the others do.
    sizes.sort_by(f64::total_cmp);
    sizes.pop();
    let others = sizes.iter().filter(|size| size.is_finite()).sum::<f64>();
    others.min(supply + ties).min(demand + ties)
}
