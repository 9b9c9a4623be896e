//! The grids between a network's transformers.

use std::collections::HashMap;

use tieline_model::Branch;

use crate::connectivity::Connectivity;

/// What follows the voltage in a region's name.
const KV: &str = "kV_";

/// The name of each bus's grid, such as `20kV_3`; none for a bus out of service.
pub(super) fn labels(grid: &Connectivity) -> Vec<Option<String>> {
    let network = grid.network;
    // Some programs give every line a ratio of 1, which then marks no transformer.
    let marks_lines = network.branches.iter().any(|b| b.circuit.ratio.is_none());
    let is_cut = |branch: &Branch, ends: [usize; 2]| {
        let ([from, to], circuit) = (ends.map(|end| &network.buses[end]), &branch.circuit);
        let is_transformer = circuit.ratio.is_some_and(|r| r != 1.0 || marks_lines)
            || circuit.shift_deg != 0.0
            || from.base_kv.zip(to.base_kv).is_some_and(|(a, b)| a != b);
        let is_switch = circuit.r == 0.0 && circuit.x == 0.0;
        is_transformer && !is_switch && !from.is_internal && !to.is_internal
    };
    let kept = grid.branches().filter_map(|branch| {
        let ends = grid.live_ends(branch);
        ends.filter(|&ends| !is_cut(branch, ends))
    });
    let dc_lines = network.dc_lines.iter().filter_map(|l| grid.live_dc_ends(l));
    let (mut labels, mut counts) = (vec![None; network.buses.len()], HashMap::new());
    for group in grid.groups(kept.chain(dc_lines)) {
        let buses = group.iter().map(|&bus| &network.buses[bus]);
        let voltages = buses.filter(|bus| !bus.is_internal).flat_map(|b| b.base_kv);
        let highest = voltages
            .filter(|kv| (1e-3..1e4).contains(kv))
            .reduce(f64::max);
        let stem = highest.map_or("grid_".into(), |kv| format!("{}{KV}", kv as f32));
        let count = counts.entry(stem.clone()).or_insert(0);
        *count += 1;
        for bus in group {
            labels[bus] = Some(format!("{stem}{count}"));
        }
    }
    labels
}

/// The voltage in a name from [`labels`], or 0.
pub(super) fn of_label(name: &str) -> f64 {
    let kv = name.split_once(KV).and_then(|(kv, _)| kv.parse().ok());
    kv.unwrap_or(0.0)
}
