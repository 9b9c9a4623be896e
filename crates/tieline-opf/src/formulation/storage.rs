//! Storage units, with the model of PowerModels.jl.
//!
//! With `c` and `d` as charge and discharge, `p` and `q` as what the bus gets, and `h` as the
//! period's length: `p = d − c − p_loss − r (p² + q²) / v²`, and `e = e_before + h (η_c c − d / η_d)`.
//! `c d = 0` is left out. A unit that profits from that gets a [`Direction`] for the next solve.

use tieline_model::{Region, RegionStorage};

use super::{Element, Formulation, Kind, Limit};
use crate::algebra::Builder;

/// The only way in which a storage unit may run in a period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Charge,
    Discharge,
}

/// A storage unit's variables in one period.
#[derive(Clone, Copy)]
pub(super) struct Store {
    pub charge: usize,
    pub discharge: usize,
    /// At the period's end, in units of what the unit of power gives in a period.
    pub energy: usize,
    /// The balance of the energy. At first its right side is the initial energy.
    pub balance: usize,
    /// The balance of its converter's active power.
    converter: usize,
}

/// A storage unit at a point of one period. Prices are in the problem's units, and in restoration
/// they price violation.
#[derive(Clone, Copy)]
pub(crate) struct StoreState {
    /// Its charge and discharge in MW.
    pub powers: [f64; 2],
    /// The price at its bus.
    pub price: f64,
    /// The price behind its converter, whose rating may part the two.
    pub inner_price: f64,
}

impl Formulation {
    /// Adds each storage unit as in a first and only period, with a free end.
    pub(super) fn add_storage(&mut self, builder: &mut Builder, region: &Region) {
        for (index, unit) in region.storage.iter().enumerate() {
            let element = Element::Storage(index);
            let block = self.nodes[unit.unit.bus].block;
            let mut ranges = [unit.charge_mw, unit.discharge_mw];
            // Without losses only the difference of the two counts, and nothing would hold their sum.
            let is_lossless = unit.is_lossless();
            if is_lossless {
                ranges = [
                    [0.0; 2],
                    [0, 1].map(|side| ranges[1][side] - ranges[0][1 - side]),
                ];
            }
            let [charge, discharge] = ranges.map(|range| {
                let [lower, upper] = range.map(|mw| mw / self.power_unit);
                let least = lower.max(0.0).min(upper);
                let start = least + 0.1 * (upper - least).min(1.0);
                builder.variable(block, lower, upper, start)
            });
            let converter = self.add_converter(builder, region, index, [charge, discharge]);
            let energy_unit = self.power_unit * region.hours;
            let [lower, upper] = unit.energy_mwh.map(|mwh| mwh / energy_unit);
            let initial = unit.initial_mwh / energy_unit;
            let energy = builder.variable(block, lower, upper, initial);
            let balance = builder.balance(block, unit.retention * initial, 1.0);
            let (stored, taken) = (unit.charge_efficiency, unit.discharge_efficiency.recip());
            let terms = [(energy, 1.0), (charge, -stored), (discharge, taken)];
            builder.add(balance, 1.0, &terms);
            // If a store gave way, a shortage would show as energy out of nothing, and in periods
            // in which nothing is wrong. One that may idle never has to.
            let may_idle = unit.charge_mw[0] == 0.0 && unit.discharge_mw[0] == 0.0;
            for row in [converter, balance] {
                builder.rows[row].elastic = !may_idle;
            }

            let kinds = [
                Kind::Charge(charge),
                if is_lossless {
                    Kind::NetPower(discharge)
                } else {
                    Kind::Discharge(discharge)
                },
                Kind::Energy(energy),
            ];
            (self.limits).extend(kinds.map(|kind| Limit::new(element, kind)));
            self.stores.push(Store {
                charge,
                discharge,
                energy,
                balance,
                converter,
            });
        }
    }

    /// Returns the converter's balance of active power.
    fn add_converter(
        &mut self,
        builder: &mut Builder,
        region: &Region,
        index: usize,
        [charge, discharge]: [usize; 2],
    ) -> usize {
        let RegionStorage {
            ref unit,
            rate_mva,
            resistance_per_mva,
            standby_loss_mw,
            ..
        } = region.storage[index];
        let block = self.nodes[unit.bus].block;
        let output = self.outputs[self.outputs.len() - region.storage.len() + index];
        let add_squares = |builder: &mut Builder, row, factor| {
            for own in output.map(|variable| [(variable, 1.0)]) {
                builder.add_product(row, factor, &own, &own);
            }
        };
        let row = builder.balance(block, -standby_loss_mw / self.power_unit, 1.0);
        builder.add(
            row,
            1.0,
            &[(output[0], 1.0), (discharge, -1.0), (charge, 1.0)],
        );
        if resistance_per_mva != 0.0 {
            let resistance = resistance_per_mva * self.power_unit;
            let (current, squared) = (
                builder.free(block, 0.0),
                self.squared_voltage(builder, unit.bus),
            );
            builder.add(row, resistance, &[(current, 1.0)]);
            let cone = builder.definition(block, resistance);
            builder.rows[cone].convex = true;
            add_squares(builder, cone, 1.0);
            builder.add_product(cone, -1.0, &[(current, 1.0)], &[(squared, 1.0)]);
        }
        if let Some(limit) = rate_mva.map(|mva| mva / self.power_unit) {
            let row = builder.limit(block, f64::NEG_INFINITY, 0.5 * limit);
            add_squares(builder, row, 0.5 / limit);
            (self.limits).push(Limit::new(Element::Storage(index), Kind::Rating(row, 1.0)));
        }
        row
    }

    /// Each storage unit at these variables and multipliers of the rows.
    pub fn store_states(&self, region: &Region, x: &[f64], multipliers: &[f64]) -> Vec<StoreState> {
        let state = |(store, unit): (&Store, &RegionStorage)| StoreState {
            powers: [store.charge, store.discharge].map(|own| x[own] * self.power_unit),
            price: multipliers[self.nodes[unit.unit.bus].balances[0]],
            inner_price: multipliers[store.converter],
        };
        self.stores.iter().zip(&region.storage).map(state).collect()
    }

    /// Lets the storage unit at `index` run in one direction alone.
    pub fn restrict(&self, builder: &mut Builder, index: usize, direction: Direction) {
        let barred = match direction {
            Direction::Charge => self.stores[index].discharge,
            Direction::Discharge => self.stores[index].charge,
        };
        let variable = &mut builder.variables[barred];
        (variable.upper, variable.start) = (variable.lower, variable.lower);
    }
}
