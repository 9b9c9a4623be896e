//! A region's generators and DC lines.

use std::collections::HashSet;

use super::capability::output_limits;
use super::cost::WeightedCost;
use super::{Assembly, has_costs};
use crate::element::Identified;
use crate::network::{BusKind, Cost, DcTerminal, Generator};
use crate::region::{RegionDcLine, RegionUnit, UnitKind};

impl Assembly<'_> {
    /// The index of a unit's bus, if both are in service and no tie replaces the unit.
    pub(super) fn bus_of(&self, unit: &Generator) -> Option<usize> {
        let bus = self.index.get(&unit.bus).copied();
        bus.filter(|_| unit.in_service && !self.replaced.contains(unit))
    }

    pub(super) fn generators(&mut self) -> Vec<RegionUnit> {
        let mut generators = Vec::new();
        let buses = self.network.buses.iter();
        let regulated = buses.filter(|bus| bus.kind != BusKind::Pq);
        let regulated = HashSet::<_>::from_iter(regulated.map(|bus| bus.id));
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
                reactive_limits: unit.reactive_limits,
                voltage_dependence: unit.voltage_dependence,
                cost: active.polynomial,
                cost_lines: active.lines,
                reactive_cost: reactive.polynomial,
                reactive_cost_lines: reactive.lines,
                output_limits: output_limits(unit),
                ramp_mw: self.ramp(unit),
                earlier_mw: None,
                kind: match unit.is_external_grid {
                    true => UnitKind::ExternalGrid,
                    false if unit.pmax_mw <= 0.0 && unit.pmin_mw < 0.0 => UnitKind::FlexibleLoad,
                    false => UnitKind::Conventional,
                },
                participation_factor: (unit.participation_factor)
                    .filter(|factor| factor.is_finite() && *factor > 0.0),
                regulates: unit.holds_voltage
                    || unit.is_external_grid
                    || unit.is_compensator()
                    || (regulated.contains(&unit.bus) && !unit.is_injection()),
            });
        }
        let generates = |unit: &RegionUnit| !self.network.generators[unit.row - 1].is_compensator();
        if generators.iter().any(generates) && !has_costs(self.network) {
            self.warnings.add(
                None,
                "the generators have no costs, so they are free and only losses count",
                "give them costs if that is not meant",
            );
        }
        generators
    }

    fn ramp(&mut self, unit: &Generator) -> Option<f64> {
        let (rate, horizon) = (unit.ramp.mw_in_30_min?, self.horizon?);
        if rate.is_nan() || rate < 0.0 {
            let remedy = "give the MW that it can move in 30 minutes, or no limit";
            (self.errors).add_for(unit, format!("its ramp rate is {rate}"), remedy);
        }
        Some(2.0 * horizon.hours() * rate).filter(|mw| mw.is_finite())
    }

    /// A limit on the flow holds at the end that sends, as under MATPOWER's `toggle_dcline`.
    pub(super) fn dc_lines(&mut self) -> Vec<RegionDcLine> {
        let mut lines = Vec::new();
        for (line, row) in self.network.dc_lines.iter().zip(1..) {
            let (true, Some(buses)) = (line.in_service, self.ends([line.from.bus, line.to.bus]))
            else {
                continue;
            };
            let unit = |end: DcTerminal, bus| {
                RegionUnit::free(row, line.element_id(), bus, [end.qmin_mvar, end.qmax_mvar])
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
                senders: match line.loss_share == 0.0 || line.pmin_mw >= 0.0 {
                    true => 0..1,
                    false if line.pmax_mw <= 0.0 => 1..2,
                    false => 0..2,
                },
            });
        }
        lines
    }

    fn cost(&mut self, owner: &impl Identified, cost: Option<&Cost>) -> WeightedCost {
        let weight = self.settings.generation_weight;
        let cost = cost.map_or_else(WeightedCost::default, |cost| WeightedCost::of(cost, weight));
        self.check_range(owner, cost.figures(), "generation_weight");
        cost
    }
}
