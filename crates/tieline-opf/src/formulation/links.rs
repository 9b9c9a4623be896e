//! What joins a region's periods: stored energy, and ramp limits.

use std::collections::{BTreeMap, HashSet};

use tieline_model::Region;

use super::{Element, Formulation, Kind, Limit};
use crate::algebra::Builder;

/// Joins the formulations of a region's periods.
pub(crate) fn link(builder: &mut Builder, periods: &[Region], formulations: &mut [Formulation]) {
    if periods.len() > 1 {
        add_ramps(builder, periods, formulations);
        for (period, formulation) in formulations.iter().enumerate() {
            for store in &formulation.stores {
                builder.rows[store.balance].block = builder.make_link(store.energy, period);
            }
        }
    }
    // For each storage unit by its row, its last period in service so far and its place then.
    let mut last = BTreeMap::new();
    for (period, region) in periods.iter().enumerate() {
        for (index, unit) in region.storage.iter().enumerate() {
            if let Some((before, place)) = last.insert(unit.unit.row, (period, index)) {
                let balance = formulations[period].stores[index].balance;
                let energy = formulations[before].stores[place].energy;
                (builder.rows[balance].lower, builder.rows[balance].upper) = (0.0, 0.0);
                builder.add(balance, -1.0, &[(energy, 1.0)]);
            }
        }
    }
    for (period, index) in last.into_values() {
        if periods[period].storage[index].keeps_energy {
            formulations[period].keep_energy(builder, index);
        }
    }
}

/// A unit that has just come into service starts from any output.
fn add_ramps(builder: &mut Builder, periods: &[Region], formulations: &mut [Formulation]) {
    let mut linked = HashSet::new();
    for (period, pair) in (1..).zip(periods.windows(2)) {
        for (index, unit) in pair[1].generators.iter().enumerate() {
            let place = (pair[0].generators).binary_search_by_key(&unit.row, |other| other.row);
            let (Some(ramp_mw), Ok(place)) = (unit.ramp_mw, place) else {
                continue;
            };
            let earlier = &pair[0].generators[place];
            if (unit.pmax_mw - earlier.pmin_mw).max(earlier.pmax_mw - unit.pmin_mw) <= ramp_mw {
                continue;
            }
            let [then, now] = [(period - 1, place), (period, index)].map(|(period, index)| {
                let [output, _] = formulations[period].outputs[index];
                if linked.insert(output) {
                    builder.make_link(output, period);
                }
                output
            });
            let (own, block) = (&mut formulations[period], builder.variables[now].block);
            let row = builder.limit(block, -ramp_mw / own.power_unit, ramp_mw / own.power_unit);
            builder.add(row, 1.0, &[(now, 1.0), (then, -1.0)]);
            own.limits
                .push(Limit::new(Element::Unit(index), Kind::Ramp(row)));
        }
    }
}

impl Formulation {
    /// The first guess of every energy is the initial one.
    fn keep_energy(&mut self, builder: &mut Builder, index: usize) {
        let energy = self.stores[index].energy;
        builder.variables[energy].lower = builder.variables[energy].start;
        for limit in &mut self.limits {
            if matches!(limit.kind, Kind::Energy(own) if own == energy) {
                limit.kind = Kind::FinalEnergy(energy);
            }
        }
    }
}
