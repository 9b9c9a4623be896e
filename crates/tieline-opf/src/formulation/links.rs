//! What joins a region's periods: stored energy, and ramp limits.

use std::collections::BTreeMap;

use tieline_model::Region;

use super::{Element, Formulation, Kind, Limit};
use crate::algebra::Builder;

/// Joins the formulations of a region's periods.
pub(crate) fn link(builder: &mut Builder, periods: &[Region], formulations: &mut [Formulation]) {
    for period in 1..periods.len() {
        let (earlier, later) = formulations.split_at_mut(period);
        let before = (&periods[period - 1], &earlier[period - 1]);
        later[0].add_ramps(builder, &periods[period], before);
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

impl Formulation {
    /// A unit that has just come into service starts from any output.
    fn add_ramps(&mut self, builder: &mut Builder, region: &Region, before: (&Region, &Self)) {
        for (index, unit) in region.generators.iter().enumerate() {
            let place = (before.0.generators).binary_search_by_key(&unit.row, |other| other.row);
            let (Some(ramp_mw), Ok(place)) = (unit.ramp_mw, place) else {
                continue;
            };
            let earlier = &before.0.generators[place];
            if (unit.pmax_mw - earlier.pmin_mw).max(earlier.pmax_mw - unit.pmin_mw) <= ramp_mw {
                continue;
            }
            // As an inequality, the row would be condensed and join two whole buses. As an equality
            // in a block of its own, it alone lies between the periods.
            let block = builder.block_like(self.nodes[unit.bus].block);
            let limit = ramp_mw / self.power_unit;
            let change = builder.variable(block, -limit, limit, 0.0);
            let row = builder.balance(block, 0.0, 0.0);
            let [now, then] = [self.outputs[index][0], before.1.outputs[place][0]];
            builder.add(row, 1.0, &[(now, 1.0), (then, -1.0), (change, -1.0)]);
            (self.limits).push(Limit::new(Element::Unit(index), Kind::Ramp(change)));
        }
    }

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
