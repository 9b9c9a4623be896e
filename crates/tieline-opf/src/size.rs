//! The size of a region's flows, from what it can really exchange.
//!
//! A unit's limit counts only as far as the branches at its bus could carry it and some other unit
//! or tie could take it. So an external grid with limits of 1e9 MW counts as one with none.

use petgraph::unionfind::UnionFind;
use tieline_model::{Line, Region};

/// A branch carries at most what this drop of voltage, in per unit, drives through it.
const LARGEST_DROP: f64 = 0.2;

/// Units seldom run at their limits all at once, so their capacity counts by this share.
const USED_SHARE: f64 = 0.5;

/// A bus is small if its branches carry less than this share of the unit of power.
const SMALL_BUS: f64 = 0.03;
/// No bus counts as smaller than this, so that its tolerance stays above rounding.
const LEAST_SIZE: f64 = 1e-6;

/// Flows grow with the load or the generation, and fall as that spreads over more buses.
pub(crate) fn power_scale(region: &Region) -> f64 {
    let loads = region.buses.iter().map(|bus| bus.pd_mw.hypot(bus.qd_mvar));
    let total = f64::max(loads.sum(), USED_SHARE * exchange(region));
    total / (region.buses.len().max(1) as f64).sqrt()
}

/// Each bus's size in a problem whose unit is `unit_mw`: 1, or less for a small bus, such as one
/// of a low-voltage grid beside a transmission grid.
pub(crate) fn bus_sizes(region: &Region, unit_mw: f64) -> impl Iterator<Item = f64> {
    capacities(region).into_iter().map(move |mva| match mva {
        0.0 => 1.0,
        _ => (mva / (SMALL_BUS * unit_mw)).clamp(LEAST_SIZE, 1.0),
    })
}

fn capacity(region: &Region, line: &Line) -> f64 {
    let by_impedance = LARGEST_DROP * region.base_mva / line.r.hypot(line.x);
    by_impedance.min(line.rate_mva.unwrap_or(f64::INFINITY))
}

/// For each bus, one bus that stands for all that closed switches join it to.
pub(crate) fn switched_nodes(region: &Region) -> Vec<usize> {
    let mut nodes = UnionFind::new(region.buses.len());
    for switch in region.branches.iter().filter(|b| b.line.is_switch()) {
        nodes.union(switch.from, switch.to);
    }
    nodes.into_labeling()
}

/// What the branches and ties at each bus can carry, in MVA. Buses that closed switches join count
/// as one.
fn capacities(region: &Region) -> Vec<f64> {
    let nodes = switched_nodes(region);
    let branches = region.branches.iter().filter(|b| !b.line.is_switch());
    let ends = branches.flat_map(|branch| [branch.from, branch.to].map(|bus| (bus, &branch.line)));
    let terminals = region.terminals.iter().map(|tie| (tie.bus, &tie.line));
    let mut at_node = vec![0.0; nodes.len()];
    for (bus, line) in ends.chain(terminals) {
        at_node[nodes[bus]] += capacity(region, line);
    }
    nodes.iter().map(|&node| at_node[node]).collect()
}

/// The most that the units can give to each other and exchange over the ties, in MW.
fn exchange(region: &Region) -> f64 {
    let at_bus = capacities(region);
    let terminals = region.terminals.iter();
    let ties: f64 = terminals.map(|tie| capacity(region, &tie.line)).sum();
    let (mut supply, mut demand, mut sizes) = (0.0, 0.0, vec![ties]);
    let units = (region.generators.iter()).map(|unit| (unit.bus, [unit.pmax_mw, -unit.pmin_mw]));
    let stores = (region.storage.iter())
        .map(|store| (store.unit.bus, [store.discharge_mw[1], store.charge_mw[1]]));
    for (bus, limits) in units.chain(stores) {
        let [gives, takes] = limits.map(|mw| mw.clamp(0.0, at_bus[bus]));
        (supply, demand) = (supply + gives, demand + takes);
        sizes.push(gives.max(takes));
    }
    // Every exchange has two sides, so the largest party exchanges only what the others do.
    sizes.sort_by(f64::total_cmp);
    sizes.pop();
    let others = sizes.iter().filter(|size| size.is_finite()).sum::<f64>();
    others.min(supply + ties).min(demand + ties)
}
