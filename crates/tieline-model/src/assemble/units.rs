//! A region's generators, DC lines and storage.

use super::capability::output_limits;
use super::cost::WeightedCost;
use super::{Assembly, has_costs};
use crate::element::Identified;
use crate::network::{Cost, DcTerminal, Generator};
use crate::region::{RegionDcLine, RegionUnit};

impl Assembly<'_> {
    /// The index of a unit's bus, if both are in service and no tie replaces the unit.
    pub(super) fn bus_of(&self, unit: &Generator) -> Option<usize> {
        let replaced = self.replaced.get(&unit.bus);
        let is_replaced =
            replaced.is_some_and(|&has_external| has_external == unit.is_external_grid);
        let bus = self.index.get(&unit.bus).copied();
        bus.filter(|_| unit.in_service && !is_replaced)
    }

    pub(super) fn generators(&mut self) -> Vec<RegionUnit> {
        let mut generators = Vec::new();
        for (unit, row) in self.network.generators.iter().zip(1..) {
            let Some(bus) = self.bus_of(unit) else {
                continue;
            };
            let active = self.cost(unit, unit.cost.as_ref());
            let mut reactive = self.cost(unit, unit.reactive_cost.as_ref());
            if reactive.figures().all(|figure| figure == 0.0) {
                reactive = WeightedCost::default();
            }
            generators.push(RegionUnit {
                row,
                element: unit.element_id(),
                bus,
                pmin_mw: unit.pmin_mw,
                pmax_mw: unit.pmax_mw,
                qmin_mvar: unit.qmin_mvar,
                qmax_mvar: unit.qmax_mvar,
                cost: active.polynomial,
                cost_lines: active.lines,
                reactive_cost: reactive.polynomial,
                reactive_cost_lines: reactive.lines,
                output_limits: output_limits(unit),
            });
        }
        if !generators.is_empty() && !has_costs(self.network) {
            self.warnings.add(
                None,
                "the generators have no costs, so they are free and only losses count",
                "give them costs if that is not meant",
            );
        }
        generators
    }

    /// A limit on the flow holds at the end that sends, as under MATPOWER's `toggle_dcline`.
    pub(super) fn dc_lines(&mut self) -> Vec<RegionDcLine> {
        let mut lines = Vec::new();
        for (line, row) in self.network.dc_lines.iter().zip(1..) {
            let (true, Some(buses)) = (line.in_service, self.ends([line.from.bus, line.to.bus]))
            else {
                continue;
            };
            let unit = |end: DcTerminal, bus| RegionUnit {
                row,
                element: line.element_id(),
                bus,
                pmin_mw: f64::NEG_INFINITY,
                pmax_mw: f64::INFINITY,
                qmin_mvar: end.qmin_mvar,
                qmax_mvar: end.qmax_mvar,
                cost: Vec::new(),
                cost_lines: Vec::new(),
                reactive_cost: Vec::new(),
                reactive_cost_lines: Vec::new(),
                output_limits: Vec::new(),
            };
            let (mut from, mut to) = (unit(line.from, buses[0]), unit(line.to, buses[1]));
            match line.pmin_mw {
                least if least >= 0.0 => from.pmax_mw = -least,
                least => to.pmin_mw = least,
            }
            match line.pmax_mw {
                most if most >= 0.0 => from.pmin_mw = -most,
                most => to.pmax_mw = most,
            }
            let cost = self.cost(line, line.cost.as_ref()).mirrored();
            (from.cost, from.cost_lines) = (cost.polynomial, cost.lines);
            lines.push(RegionDcLine {
                ends: [from, to],
                loss_mw: line.loss_mw,
                loss_share: line.loss_share,
            });
        }
        lines
    }

    pub(super) fn warn_of_storage(&mut self) {
        let units = self.network.storage.iter();
        let mut live = units.filter(|unit| unit.in_service && self.index.contains_key(&unit.bus));
        let Some(first) = live.next() else { return };
        let others = match live.count() {
            0 => String::new(),
            count => format!(", as are {count} more"),
        };
        self.warnings.add_for(
            first,
            format!("storage is not dispatched, so this unit is left out{others}"),
            "enter its schedule as a load or a generator",
        );
    }

    fn cost(&mut self, owner: &impl Identified, cost: Option<&Cost>) -> WeightedCost {
        let weight = self.settings.generation_weight;
        let cost = cost.map_or_else(WeightedCost::default, |cost| WeightedCost::of(cost, weight));
        self.check_range(owner, cost.figures(), "generation_weight");
        cost
    }
}
