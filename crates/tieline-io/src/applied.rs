//! A region's network with the system's settings applied, as merged and solved cases hold it.

use std::collections::HashSet;

use tieline_model::{Cost, Load, Network, Region};

/// The cost of a unit that is free.
pub(crate) fn no_cost() -> Cost {
    Cost::polynomial([0.0; 2])
}

/// A copy of `network` with the loads and the voltage limits of `region`, which was assembled from
/// it, and without the results that its file stored.
pub(crate) fn applied(network: &Network, region: &Region) -> Network {
    let mut network = network.clone();
    let live: HashSet<_> = region.buses.iter().map(|bus| bus.id).collect();
    network.loads.retain(|load| !live.contains(&load.bus));
    for bus in &mut network.buses {
        bus.in_service &= live.contains(&bus.id);
    }
    let buses = network.buses.iter_mut().filter(|bus| bus.in_service);
    for (bus, assembled) in buses.zip(&region.buses) {
        (bus.vmin, bus.vmax) = (assembled.vmin, assembled.vmax);
        let load = Load::new(bus.id, bus.id, assembled.pd_mw, assembled.qd_mvar);
        network.loads.push(load);
    }
    let origins = (network.buses.iter_mut().map(|bus| &mut bus.origin))
        .chain(network.generators.iter_mut().map(|unit| &mut unit.origin))
        .chain(network.branches.iter_mut().map(|branch| &mut branch.origin))
        .chain(network.dc_lines.iter_mut().map(|line| &mut line.origin));
    for origin in origins {
        origin.trailing = Box::default();
    }
    network
}
