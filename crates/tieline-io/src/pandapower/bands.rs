//! The buses' voltage bands, and the set points that must lie in them.
//!
//! Each bus keeps its own band. Buses that closed switches join have one voltage, so all of their
//! bands hold for it.

use std::collections::HashMap;

use tieline_model::{BusIndex, Network};

use super::reader::{Reader, deferred};
use crate::partition::Graph;

/// A set point may be so far outside a band, in per unit, since either may have been rounded.
const ROUNDING: f64 = 1e-7;

/// The positions of the buses that closed switches join, in rising order, for each such node.
pub(super) fn nodes(network: &Network, index: &BusIndex) -> Vec<Vec<usize>> {
    let closed = network.switches.iter().filter(|s| s.closed && s.in_service);
    let ends = closed.filter_map(|switch| index.live_ends([switch.from, switch.to]));
    let edges = ends.map(|[from, to]| (from, to, 1.0));
    Graph::new(network.buses.len(), edges).islands()
}

/// Notes the error of each unit that would hold its node outside a band. A tie may yet replace it.
pub(super) fn check_set_points(reader: &mut Reader) {
    let network = &mut reader.network;
    let (index, mut holders) = (BusIndex::new(network), HashMap::<_, Vec<_>>::new());
    for unit in network.generators.iter().filter(|unit| unit.holds_voltage) {
        holders.entry(unit.bus).or_default().push(unit);
    }
    let mut bands = Vec::from_iter(network.buses.iter().map(|bus| [bus.vmin, bus.vmax]));
    for unit in network.generators.iter().filter(|unit| unit.in_service) {
        if let Some((at, [least, most])) = index.position(unit.bus).zip(unit.voltage_band) {
            bands[at] = [bands[at][0].max(least), bands[at][1].min(most)];
        }
    }
    for node in nodes(network, &index) {
        let buses = node.iter().map(|&at| (network.buses[at].id, bands[at]));
        for unit in buses.clone().flat_map(|(id, _)| holders.get(&id)).flatten() {
            let mut bands = (buses.clone()).chain(unit.voltage_band.map(|own| (unit.bus, own)));
            let is_outside =
                |&(_, [low, high]): &(_, [f64; 2])| (low - unit.vm).max(unit.vm - high) > ROUNDING;
            let Some((id, [low, high])) = bands.find(is_outside) else {
                continue;
            };
            let cause = format!(
                "it holds {} p.u., and bus {id} must stay between {low} and {high} p.u.",
                unit.vm
            );
            let remedy = "change its set point, or the limits `min_vm_pu` and `max_vm_pu`";
            (network.provenance.if_holding).push(deferred(*unit, &cause, remedy));
        }
    }
}
