//! Islands of the whole system that have load and nothing to supply it.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;
use tieline_model::{CheckedNetwork, Diagnostic, MultiPeriod, Region, RegionBus, SystemSpec};

/// The most islands, and the most buses of one, that are named.
const MAX_ISLANDS: usize = 100;
const MAX_BUSES: usize = 10;

/// One diagnostic an island, for the first period that has any. A tie to a region that is not at
/// hand counts as supply.
pub(super) fn unsupplied(
    system: &SystemSpec,
    regions: &[Option<MultiPeriod>],
    networks: &[Option<CheckedNetwork>],
) -> Vec<Diagnostic> {
    for period in 0..system.horizon.map_or(1, |horizon| horizon.periods) {
        let now = regions
            .iter()
            .map(|own| Some(&own.as_ref()?.periods()[period]));
        let mut found = in_period(system, &Vec::from_iter(now), networks);
        for diagnostic in found.iter_mut().filter(|_| system.horizon.is_some()) {
            diagnostic.cause = format!("in period {}, {}", period + 1, diagnostic.cause);
        }
        if !found.is_empty() {
            return found;
        }
    }
    Vec::new()
}

fn in_period(
    system: &SystemSpec,
    regions: &[Option<&Region>],
    networks: &[Option<CheckedNetwork>],
) -> Vec<Diagnostic> {
    let known = || {
        let regions = regions.iter().enumerate();
        regions.filter_map(|(index, region)| Some((index, (*region)?)))
    };
    // The last node stands for all supply.
    let supply: usize = known().map(|(_, region)| region.buses.len()).sum();
    let mut islands = UnionFind::new(supply + 1);
    let mut tie_ends = vec![[supply; 2]; system.ties.len()];
    let mut buses = Vec::with_capacity(supply);
    for (index, region) in known() {
        let first = buses.len();
        for branch in &region.branches {
            islands.union(first + branch.from, first + branch.to);
        }
        for line in &region.dc_lines {
            islands.union(first + line.ends[0].bus, first + line.ends[1].bus);
        }
        for unit in region.generators.iter().filter(|unit| unit.pmax_mw > 0.0) {
            islands.union(first + unit.bus, supply);
        }
        for store in &region.storage {
            islands.union(first + store.unit.bus, supply);
        }
        for terminal in &region.terminals {
            tie_ends[terminal.tie][usize::from(terminal.is_to_end)] = first + terminal.bus;
        }
        for bus in &region.buses {
            if bus.pd_mw < 0.0 || bus.gs_mw < 0.0 {
                islands.union(buses.len(), supply);
            }
            buses.push((index, bus));
        }
    }
    for [from, to] in tie_ends {
        islands.union(from, to);
    }

    let labels = islands.into_labeling();
    let mut members: BTreeMap<usize, Vec<_>> = BTreeMap::new();
    for (bus, label) in buses.into_iter().zip(&labels) {
        if *label != labels[supply] {
            members.entry(*label).or_default().push(bus);
        }
    }
    let mut diagnostics = Vec::new();
    for island in members.values() {
        let Some(&(region, loaded)) = island.iter().find(|(_, bus)| bus.pd_mw > 0.0) else {
            continue;
        };
        if diagnostics.len() == MAX_ISLANDS {
            let cause = "more islands have load and no supply, and are not listed";
            let remedy = "mend the others and run again";
            diagnostics.push(Diagnostic::at(system.file.as_deref(), None, cause, remedy));
            break;
        }
        let name = |&(region, bus): &(usize, &RegionBus)| {
            format!("{}:{}", system.regions[region].name, bus.id)
        };
        let mut names: Vec<_> = island.iter().take(MAX_BUSES).map(name).collect();
        if island.len() > MAX_BUSES {
            names.push(format!("and {} more", island.len() - MAX_BUSES));
        }
        let load_mw: f64 = island.iter().map(|(_, bus)| bus.pd_mw).sum();
        let network = networks[region].as_ref().map(|checked| checked.network());
        let bus = network.and_then(|network| network.buses.iter().find(|bus| bus.id == loaded.id));
        diagnostics.push(Diagnostic::at(
            network.and_then(|network| network.provenance.file.as_deref()),
            bus.and_then(|bus| bus.origin.line),
            format!(
                "an island has {load_mw:.3} MW of load and no supply: {}",
                names.join(", ")
            ),
            "connect it by a branch or a tie, give it a generator, or give its buses type 4",
        ));
    }
    diagnostics
}
