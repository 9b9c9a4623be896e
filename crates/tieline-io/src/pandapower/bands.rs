//! The voltage bands that `runopp` gives the buses.
//!
//! It fuses the buses that closed switches join, and keeps the band of one of them. Here each bus
//! stays, so all of them get that band.

use std::collections::HashMap;

use tieline_model::{BusIndex, Network};

use super::warnings::{Kind, Warnings};
use crate::partition::Graph;

/// The band of a bus that has no limits.
pub(super) const WIDEST: [f64; 2] = [0.0, 2.0];

const FUSED: Kind = (
    "buses that closed switches join share one voltage band, which is wider than that of some",
    "give such buses the same `min_vm_pu` and `max_vm_pu`",
);
const LIFTED: Kind = (
    "a `gen` with NaN for `min_vm_pu` or `max_vm_pu` lifts that limit from its bus, as in `runopp`",
    "give the `gen` the limits of its bus",
);
const TWO_SET_POINTS: Kind = (
    "units hold one node at different voltages, so the last one's `vm_pu` replaces that of others",
    "give them the same `vm_pu`",
);

/// Which of several fused buses gives its band: one with the highest claim.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Claim {
    FixedInjection,
    GenOrExternalGrid,
}

/// Buses go by their positions.
#[derive(Default)]
pub(super) struct Bands {
    claims: HashMap<usize, Claim>,
    /// Each generator's bus and limits. A limit is `None` without its column, and NaN for `null`.
    pub of_generators: Vec<(usize, [Option<f64>; 2])>,
    /// Each internal bus that takes the band of another bus, and that bus.
    pub inherited: Vec<[usize; 2]>,
}

impl Bands {
    pub fn claim(&mut self, bus: usize, claim: Claim) {
        let highest = self.claims.entry(bus).or_insert(claim);
        *highest = claim.max(*highest);
    }

    pub fn apply(&self, network: &mut Network, warnings: &mut Warnings) {
        let index = BusIndex::new(network);
        let closed = network.switches.iter().filter(|s| s.closed && s.in_service);
        let ends = closed.filter_map(|switch| index.live_ends([switch.from, switch.to]));
        let edges = ends.map(|[from, to]| (from, to, 1.0));
        let groups = Graph::new(network.buses.len(), edges).islands();
        let mut group_of = vec![0; network.buses.len()];
        let mut shared = Vec::with_capacity(groups.len());
        for (number, group) in groups.iter().enumerate() {
            let band = self.shared_band(group, network);
            for &at in group {
                group_of[at] = number;
                let bus = &network.buses[at];
                if band[0] < bus.vmin || band[1] > bus.vmax {
                    warnings.add(FUSED, bus);
                }
            }
            shared.push(band);
        }
        let mut bands = shared.clone();
        for &[internal, source] in &self.inherited {
            bands[group_of[internal]] = shared[group_of[source]];
        }
        for &(at, limits) in &self.of_generators {
            let ([low, high], band) = (shared[group_of[at]], &mut bands[group_of[at]]);
            for (side, limit) in limits.into_iter().enumerate() {
                let Some(limit) = limit else { continue };
                if limit.is_nan() && [low, high][side] != WIDEST[side] {
                    band[side] = WIDEST[side];
                    warnings.add(LIFTED, &network.buses[at]);
                } else if [limit >= low, limit <= high][side] {
                    band[side] = limit;
                }
            }
        }
        for (bus, &group) in network.buses.iter_mut().zip(&group_of) {
            [bus.vmin, bus.vmax] = bands[group];
        }

        // A held voltage replaces the band, so the other buses of its group must leave it room.
        let mut held = HashMap::new();
        for unit in network.generators.iter_mut().rev() {
            let holds = unit.holds_voltage && unit.in_service;
            if let Some(at) = index.live_position(unit.bus).filter(|_| holds) {
                let &mut (_, vm) = held.entry(group_of[at]).or_insert((at, unit.vm));
                if unit.vm != vm {
                    unit.vm = vm;
                    warnings.add(TWO_SET_POINTS, unit);
                }
            }
        }
        for (at, bus) in network.buses.iter_mut().enumerate() {
            if let Some(&(holder, vm)) = held.get(&group_of[at])
                && at != holder
                && !(bus.vmin < vm && vm < bus.vmax)
            {
                [bus.vmin, bus.vmax] = WIDEST;
            }
        }
    }

    /// Among equal claims pandapower's choice is arbitrary, so all of those bands hold.
    fn shared_band(&self, group: &[usize], network: &Network) -> [f64; 2] {
        let highest = group.iter().filter_map(|at| self.claims.get(at)).max();
        let givers = group.iter().filter(|at| self.claims.get(at) == highest);
        givers.fold([f64::MIN, f64::MAX], |[low, high], &at| {
            let bus = &network.buses[at];
            [low.max(bus.vmin), high.min(bus.vmax)]
        })
    }
}
