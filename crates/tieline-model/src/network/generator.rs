//! Generators, which stand for dispatchable loads too.

use std::ops::RangeInclusive;

use super::bus::VoltageDependence;
use super::cost::Cost;
use super::storage::Reservoir;
use crate::element::{Origin, elements};

/// A unit whose output is dispatched. A dispatchable load is one with a negative output.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Generator {
    /// Its id within its table.
    pub id: u64,
    /// Its name, if it has one.
    pub name: Option<String>,
    /// Where it comes from.
    pub origin: Origin,
    /// Whether it is in service.
    pub in_service: bool,
    /// The id of its bus.
    pub bus: u64,
    /// Whether it stands for the upstream grid. A tie that replaces the slack at its bus then drops
    /// this unit alone.
    pub is_external_grid: bool,
    /// Whether it holds its bus's voltage at [`vm`](Self::vm), in place of that bus's band.
    pub holds_voltage: bool,
    /// Lowest active output.
    pub pmin_mw: f64,
    /// Highest active output.
    pub pmax_mw: f64,
    /// Lowest reactive output.
    pub qmin_mvar: f64,
    /// Highest reactive output.
    pub qmax_mvar: f64,
    /// What those two limits bound.
    pub reactive_limits: ReactiveLimits,
    /// Further limits on its reactive output, which depend on its active output.
    pub capability: Option<CapabilityCurve>,
    /// The same for a curve of any number of points. Each is an active output with the lowest and
    /// the highest reactive output there, in rising order. Past the ends, the limits stay level.
    pub capability_points: Vec<[f64; 3]>,
    /// How what it gives follows the voltage. Its output, limits and costs are those at 1 p.u.
    pub voltage_dependence: VoltageDependence,
    /// The least and the greatest voltage of its bus while it is in service.
    pub voltage_band: Option<[f64; 2]>,
    /// Ties its reactive output to its active output.
    pub power_factor: Option<FixedPowerFactor>,
    /// The cost of its active output. With none it is free.
    pub cost: Option<Cost>,
    /// The cost of its reactive output. With none it is free.
    pub reactive_cost: Option<Cost>,
    /// How fast its output can move. Only the figure for 30 minutes counts, between two periods.
    pub ramp: RampRates,
    /// Its weight in taking up an imbalance. It counts only under a risk.
    pub participation_factor: Option<f64>,
    /// The set point of its active output. It plays no part in the optimum.
    pub p_mw: f64,
    /// The set point of its reactive output. It plays no part in the optimum.
    pub q_mvar: f64,
    /// The set point of its voltage in per unit. It counts only if the unit holds its voltage.
    pub vm: f64,
    /// The machine's own base, if it is known. It plays no part in the optimum.
    pub base_mva: Option<f64>,
    /// The energy that it draws on, if it stands for one of pandapower's storage units.
    #[doc(hidden)]
    pub reservoir: Option<Reservoir>,
}

impl Generator {
    /// A free unit at `bus` with these ranges of output, whose ends may be infinite.
    pub fn new(id: u64, bus: u64, p_mw: RangeInclusive<f64>, q_mvar: RangeInclusive<f64>) -> Self {
        Self {
            id,
            name: None,
            origin: Origin::new("generator"),
            in_service: true,
            bus,
            is_external_grid: false,
            holds_voltage: false,
            pmin_mw: *p_mw.start(),
            pmax_mw: *p_mw.end(),
            qmin_mvar: *q_mvar.start(),
            qmax_mvar: *q_mvar.end(),
            reactive_limits: ReactiveLimits::Power,
            capability: None,
            capability_points: Vec::new(),
            voltage_dependence: VoltageDependence::default(),
            voltage_band: None,
            power_factor: None,
            cost: None,
            reactive_cost: None,
            ramp: RampRates::default(),
            participation_factor: None,
            p_mw: 0.0,
            q_mvar: 0.0,
            vm: 1.0,
            base_mva: None,
            reservoir: None,
        }
    }

    /// The same with a cost of its active output.
    #[must_use]
    pub fn with_cost(mut self, cost: Cost) -> Self {
        self.cost = Some(cost);
        self
    }
}

impl Generator {
    /// Whether it is one of pandapower's `sgen`, `load` and `storage`, which are never a slack.
    #[doc(hidden)]
    pub fn is_injection(&self) -> bool {
        matches!(self.origin.table, "sgen" | "load" | "storage")
    }

    /// Whether its table counts the power that it draws, as pandapower's `load` and `storage` do.
    #[doc(hidden)]
    pub fn counts_draw(&self) -> bool {
        matches!(self.origin.table, "load" | "storage")
    }

    /// Whether it gives reactive power alone, and so needs no cost.
    pub(crate) fn is_compensator(&self) -> bool {
        self.reactive_limits != ReactiveLimits::Power
    }
}

elements!(Generator);

/// What a unit's reactive limits bound. Each limit is given as Mvar at 1 p.u.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReactiveLimits {
    /// Its reactive power.
    #[default]
    Power,
    /// Its current, as for a STATCOM.
    Current,
    /// Its susceptance, as for a static var compensator.
    Susceptance,
}

impl ReactiveLimits {
    /// All kinds, in the order of their exponents.
    #[doc(hidden)]
    pub const ALL: [Self; 3] = [Self::Power, Self::Current, Self::Susceptance];

    /// The limits in Mvar go with the voltage to this power.
    pub fn exponent(self) -> i32 {
        self as i32
    }
}

/// Reactive limits at two active outputs. Between and beyond them, the limits are straight lines.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CapabilityCurve {
    /// The two active outputs, Pc1 and Pc2, the lower first.
    pub p_mw: [f64; 2],
    /// The lowest reactive output at each.
    pub qmin_mvar: [f64; 2],
    /// The highest reactive output at each.
    pub qmax_mvar: [f64; 2],
}

impl CapabilityCurve {
    /// The curve with these reactive limits at each of two active outputs.
    pub fn new(p_mw: [f64; 2], qmin_mvar: [f64; 2], qmax_mvar: [f64; 2]) -> Self {
        Self {
            p_mw,
            qmin_mvar,
            qmax_mvar,
        }
    }
}

/// A constant power factor, given by one output that has it. Every output is a multiple of that.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FixedPowerFactor {
    /// The active part of that output, which is not 0.
    pub p_mw: f64,
    /// Its reactive part.
    pub q_mvar: f64,
}

impl FixedPowerFactor {
    /// The power factor of this output.
    pub fn new(p_mw: f64, q_mvar: f64) -> Self {
        Self { p_mw, q_mvar }
    }
}

/// How fast a unit's output can move. `None` is no limit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RampRates {
    /// Under automatic generation control.
    pub agc_mw_per_min: Option<f64>,
    /// The most that it moves in 10 minutes.
    pub mw_in_10_min: Option<f64>,
    /// The most that it moves in 30 minutes.
    pub mw_in_30_min: Option<f64>,
    /// Of its reactive output.
    pub mvar_per_min: Option<f64>,
}
