//! What a region carries from one step of a receding horizon into the next.

use std::collections::BTreeMap;

use crate::element::ElementId;
use crate::region::Region;

/// A unit's table and id, which outlast a change of its case.
pub type UnitKey = (String, u64);

/// A region's stored energy at an instant, and its outputs in the period before.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct State {
    /// A storage unit that is not listed holds the energy of its case.
    pub energy_mwh: BTreeMap<UnitKey, f64>,
    /// A generator that is not listed starts from any output.
    pub output_mw: BTreeMap<UnitKey, f64>,
}

pub(crate) fn key(element: &ElementId) -> UnitKey {
    (element.table.into(), element.id)
}

impl State {
    /// Has these periods start here. A figure counts only as far as its unit's limits allow, so
    /// that a limit which has just moved leaves the first period feasible.
    pub(crate) fn apply(&self, periods: &mut [Region]) {
        for store in periods.iter_mut().flat_map(|period| &mut period.storage) {
            if let Some(energy) = self.energy_mwh.get(&key(&store.unit.element)) {
                store.initial_mwh = energy.max(store.energy_mwh[0]).min(store.energy_mwh[1]);
            }
        }
        for unit in &mut periods[0].generators {
            let known = self.output_mw.get(&key(&unit.element)).zip(unit.ramp_mw);
            unit.earlier_mw =
                known.map(|(mw, ramp)| mw.max(unit.pmin_mw - ramp).min(unit.pmax_mw + ramp));
        }
    }

    /// Adds the energy with which each storage unit starts these periods.
    pub(crate) fn with_energy_of(mut self, periods: &[Region]) -> Self {
        let stores = periods.iter().rev().flat_map(|period| &period.storage);
        (self.energy_mwh).extend(stores.map(|store| (key(&store.unit.element), store.initial_mwh)));
        self
    }
}
