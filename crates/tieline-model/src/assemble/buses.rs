//! A region's buses, with their loads, shunts and voltage bands.

use std::collections::HashMap;

use super::Assembly;
use crate::network::{Bus, BusIndex, BusKind};
use crate::region::RegionBus;
use crate::sections::sections;

/// Stands in for an infinite Vmax, in per unit. Losses fall without end as the voltage rises.
const HIGHEST_VOLTAGE: f64 = 2.0;

impl Assembly<'_> {
    /// The buses in service, but for those that are `dead`.
    pub(super) fn buses(&mut self, dead: &[bool]) -> Vec<RegionBus> {
        let network = self.network;
        let live = network.buses.iter().zip(dead);
        let live = live.filter(|&(bus, &dead)| bus.in_service && !dead);
        let live: Vec<_> = live.map(|(bus, _)| bus).collect();
        let mut buses = Vec::with_capacity(live.len());
        for bus in &live {
            self.index.insert(bus.id, buses.len());
            buses.push(RegionBus {
                id: bus.id,
                name: bus.name.clone(),
                is_reference: bus.kind == BusKind::Reference,
                pd_mw: 0.0,
                qd_mvar: 0.0,
                gs_mw: 0.0,
                bs_mvar: 0.0,
                vmin: bus.vmin.max(0.0),
                vmax: bus.vmax,
            });
        }
        for load in network.loads.iter().filter(|load| load.in_service) {
            if let Some(&at) = self.index.get(&load.bus) {
                buses[at].pd_mw += load.p_mw;
                buses[at].qd_mvar += load.q_mvar;
            }
        }
        for shunt in network.shunts.iter().filter(|shunt| shunt.in_service) {
            if let Some(&at) = self.index.get(&shunt.bus) {
                buses[at].gs_mw += shunt.g_mw;
                buses[at].bs_mvar += shunt.b_mvar;
            }
        }
        for (bus, &source) in buses.iter_mut().zip(&live) {
            bus.pd_mw *= self.settings.load_scale;
            bus.qd_mvar *= self.settings.load_scale;
            self.check_range(source, [bus.pd_mw, bus.qd_mvar], "load_scale");
            if !(bus.gs_mw.is_finite() && bus.bs_mvar.is_finite()) {
                let cause = "the sum of its shunts overflows";
                self.errors.add_for(source, cause, "check their figures");
            }
        }
        self.set_bands(&mut buses, &live);
        self.warn_of_references(&live);
        buses
    }

    fn set_bands(&mut self, buses: &mut [RegionBus], sources: &[&Bus]) {
        if let Some(&unlimited) = sources.iter().find(|bus| bus.vmax.is_infinite()) {
            self.warnings.add_for(
                unlimited,
                format!("Vmax is infinite, so {HIGHEST_VOLTAGE} p.u. is taken, at all such buses"),
                "give a limit if the voltage should stay lower",
            );
        }
        for bus in buses.iter_mut().filter(|bus| bus.vmax.is_infinite()) {
            bus.vmax = HIGHEST_VOLTAGE.max(bus.vmin);
        }
        let lowest = buses.iter().map(|b| b.vmin).fold(f64::INFINITY, f64::min);
        let highest = buses.iter().map(|b| b.vmax).fold(0.0, f64::max);
        for bus in buses.iter_mut() {
            if bus.vmin == bus.vmax && self.replaced.contains_key(&bus.id) {
                (bus.vmin, bus.vmax) = (lowest, highest);
            }
        }
        let network = self.network;
        for unit in network.generators.iter().filter(|unit| unit.holds_voltage) {
            let Some(at) = self.bus_of(unit) else {
                continue;
            };
            if !self.held.insert(at) && buses[at].vmin != unit.vm {
                self.errors.add_for(
                    unit,
                    format!("another unit holds its bus at {} p.u.", buses[at].vmin),
                    "give both the same voltage, or let one of them be controlled",
                );
            }
            (buses[at].vmin, buses[at].vmax) = (unit.vm, unit.vm);
        }
    }

    fn warn_of_references(&mut self, live: &[&Bus]) {
        let is_reference =
            |bus: &&&Bus| bus.kind == BusKind::Reference && !self.replaced.contains_key(&bus.id);
        let references: Vec<_> = live.iter().filter(is_reference).collect();
        if references.len() < 2 {
            return;
        }
        let index = BusIndex::new(self.network);
        let (section, mut firsts) = (sections(self.network, &index), HashMap::new());
        let mut further = references.into_iter().filter_map(|&bus| {
            let first = *firsts
                .entry(section[index.position(bus.id)?])
                .or_insert(bus.id);
            (first != bus.id).then_some((bus, first))
        });
        let Some((bus, first)) = further.next() else {
            return;
        };
        let others = match further.count() {
            0 => String::new(),
            count => format!(", as is that of {count} more"),
        };
        self.warnings.add_for(
            bus,
            format!(
                "bus {first} is the reference of this island already, so this reference bus's angle \
                 is free{others}; MATPOWER fixes the angle of every reference bus"
            ),
            "leave each island one reference bus",
        );
    }
}
