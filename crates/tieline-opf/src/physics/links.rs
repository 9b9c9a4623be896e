//! The check of what joins the periods: ramps, and the energy of storage units.
//!
//! A unit's energy is worked out from its net power alone. So a result never holds a unit that
//! charges and discharges at once, and a point that needs one to do so fails. Only a point of least
//! violation is taken as it is: it has no costs, so any unit with power to spare does both there.

use std::collections::{BTreeSet, HashMap};

use tieline_model::{Region, RegionStorage};

use super::Violations;
use crate::formulation::{Element, OperatingPoint};
use crate::result::StorageResult;

/// How far a unit's energy may be past a limit, as a share of its range, and at most in MWh.
const ENERGY_TOLERANCE: f64 = 1e-4;
const ENERGY_TOLERANCE_MWH: f64 = 1e-3;
/// It is at least this share of the region's power scale, in hours, to stay above rounding.
const LEAST_ENERGY_TOLERANCE: f64 = 1e-6;

/// The state that one period's check leaves for the next.
pub(crate) struct Links<'a> {
    periods: &'a [Region],
    points: &'a [OperatingPoint],
    pub(super) power_scale: f64,
    next: usize,
    /// The storage units by their rows.
    stores: HashMap<usize, StoredEnergy>,
    /// The rows of those that would hold more than they can.
    overfull: BTreeSet<usize>,
    /// How many violations of the last period checked come from running in both directions. They
    /// show when a unit is full, so the coordinator is not told of them.
    pub(super) private_violations: usize,
}

#[derive(Default)]
struct StoredEnergy {
    /// Its last period in service.
    last: usize,
    energy_mwh: f64,
    /// What it has wasted so far.
    wasted_mwh: f64,
}

/// The energy that a unit loses in a period by running in both directions.
fn wasted_mwh(region: &Region, point: &OperatingPoint, index: usize) -> f64 {
    let (store, [charge, discharge]) = (&region.storage[index], point.storage[index].powers);
    let loss = store.discharge_efficiency.recip() - store.charge_efficiency;
    region.hours * charge.min(discharge) * loss
}

impl<'a> Links<'a> {
    pub fn new(periods: &'a [Region], points: &'a [OperatingPoint], power_scale: f64) -> Self {
        let stores = periods.iter().enumerate().flat_map(|(period, region)| {
            region.storage.iter().map(move |store| {
                let state = StoredEnergy {
                    last: period,
                    energy_mwh: store.initial_mwh,
                    wasted_mwh: 0.0,
                };
                (store.unit.row, state)
            })
        });
        Self {
            periods,
            points,
            power_scale,
            next: 0,
            stores: stores.collect(),
            overfull: BTreeSet::new(),
            private_violations: 0,
        }
    }

    /// Checks the next period, and returns its storage units.
    pub(super) fn check(&mut self, violations: &mut Violations) -> Vec<StorageResult> {
        let period = self.next;
        (self.next, self.private_violations) = (period + 1, 0);
        self.check_ramps(period, violations);
        let stores = 0..self.periods[period].storage.len();
        Vec::from_iter(stores.map(|index| self.check_store(period, index, violations)))
    }

    fn check_ramps(&self, period: usize, violations: &mut Violations) {
        for (index, unit) in self.periods[period].generators.iter().enumerate() {
            let earlier_mw = period.checked_sub(1).map_or(unit.earlier_mw, |before| {
                let units = &self.periods[before].generators;
                let place = units.binary_search_by_key(&unit.row, |other| other.row);
                Some(self.points[before].outputs[place.ok()?][0])
            });
            if let Some((earlier_mw, ramp_mw)) = earlier_mw.zip(unit.ramp_mw) {
                let past = (self.points[period].outputs[index][0] - earlier_mw).abs() - ramp_mw;
                violations.note(Element::Unit(index), "past its ramp limit", past, "MW");
            }
        }
    }

    fn check_store(
        &mut self,
        period: usize,
        index: usize,
        found: &mut Violations,
    ) -> StorageResult {
        let (region, point) = (&self.periods[period], &self.points[period]);
        let (store, element) = (&region.storage[index], Element::Storage(index));
        let [p_mw, q_mvar] = point.outputs[point.outputs.len() - region.storage.len() + index];
        let apparent = p_mw.hypot(q_mvar);
        let loss_mw = store.resistance_per_mva * (apparent / point.vm[store.unit.bus]).powi(2);
        let net_mw = p_mw + store.standby_loss_mw + loss_mw;
        let least = store.discharge_mw[0] - store.charge_mw[1];
        let most = store.discharge_mw[1] - store.charge_mw[0];
        let past = (least - net_mw).max(net_mw - most);
        found.note(element, "past its power rating", past, "MW");
        if let Some(rating) = store.rate_mva {
            found.note(element, "over its rating", apparent - rating, "MVA");
        }

        let tolerance = self.tolerance(store);
        let state = self.stores.entry(store.unit.row).or_default();
        state.energy_mwh *= store.retention;
        match point.is_elastic {
            true => state.energy_mwh -= wasted_mwh(region, point, index),
            false => state.wasted_mwh += wasted_mwh(region, point, index),
        }
        let energy = &mut state.energy_mwh;
        *energy -= region.hours
            * match net_mw > 0.0 {
                true => net_mw / store.discharge_efficiency,
                false => net_mw * store.charge_efficiency,
            };
        let [mut lowest, highest] = store.energy_mwh;
        let mut short = "stored energy short";
        if let Some(least) = store.final_mwh.filter(|_| state.last == period) {
            (lowest, short) = (least, "stored energy short at the end");
        }
        found.note_above(tolerance, element, short, lowest - *energy, "MWh");
        let (excess, fault) = (*energy - highest, "stored energy in excess");
        found.note_above(tolerance, element, fault, excess, "MWh");
        if excess > tolerance {
            self.overfull.insert(store.unit.row);
            self.private_violations += usize::from(excess <= state.wasted_mwh + tolerance);
        }
        let energy_mwh = energy.max(lowest).min(highest);
        // What has been reported does not count again in the periods that follow.
        if (energy_mwh - *energy).abs() > tolerance {
            *energy = energy_mwh;
        }
        let identity = &store.unit.element;
        StorageResult {
            row: store.unit.row,
            bus: region.buses[store.unit.bus].id,
            p_mw,
            q_mvar,
            energy_mwh,
            energy_rating_mwh: highest.is_finite().then_some(highest),
            table: identity.table.into(),
            id: identity.id,
            name: identity.name.clone(),
        }
    }

    fn tolerance(&self, store: &RegionStorage) -> f64 {
        let [lowest, highest] = store.energy_mwh;
        (ENERGY_TOLERANCE * (highest - lowest))
            .max(LEAST_ENERGY_TOLERANCE * self.power_scale)
            .min(ENERGY_TOLERANCE_MWH)
    }

    /// After the last period: whether the unit at this index is too full, and wastes energy in this
    /// period or would be paid for that.
    pub fn needs_direction(&self, period: usize, index: usize) -> bool {
        let (region, point) = (&self.periods[period], &self.points[period]);
        let (store, wasted_mwh) = (&region.storage[index], wasted_mwh(region, point, index));
        self.overfull.contains(&store.unit.row)
            && (wasted_mwh * self.periods.len() as f64 > self.tolerance(store)
                || point.storage[index].inner_price < 0.0)
    }
}
