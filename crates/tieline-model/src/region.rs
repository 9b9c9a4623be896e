//! One region's grid as the solver sees it: what is in service, with the buses resolved to indices,
//! and with the region's settings and ties applied.
//!
//! Powers are in MW and Mvar. Impedances are per unit on [`Region::base_mva`].

use crate::diagnostic::Diagnostic;
use crate::element::ElementId;
use crate::network::{Circuit, FlowLimit, ReactiveLimits, VoltageDependence};
use crate::system::{ModelChoice, TieIdentity};

/// A region's in-service grid and its tie terminals.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    /// The region's name in its system.
    pub name: String,
    /// The system's base, to which every impedance here is converted.
    pub base_mva: f64,
    /// Buses in service that are not dead, in the order of the network.
    pub buses: Vec<RegionBus>,
    /// Generators in service, without those that a tie replaces.
    pub generators: Vec<RegionUnit>,
    /// Branches in service, and then the closed switches.
    pub branches: Vec<RegionBranch>,
    /// DC lines in service.
    pub dc_lines: Vec<RegionDcLine>,
    /// Storage units in service.
    pub storage: Vec<RegionStorage>,
    /// The limits on groups of branches.
    pub interfaces: Vec<RegionInterface>,
    /// The length of the period.
    pub hours: f64,
    /// Whether its source numbers the generators, branches and DC lines by their rows, so that an
    /// id needs no table beside it.
    pub ids_are_rows: bool,
    /// This region's ends of the ties, in the order of the ties.
    pub terminals: Vec<Terminal>,
    /// What its forecast errors move.
    pub exposures: Vec<Exposure>,
    /// The model that the region asks for.
    pub model: ModelChoice,
    /// What its network or that network's file holds that is left out or simplified. Regions that
    /// share a file repeat its warnings.
    pub warnings: Vec<Diagnostic>,
}

/// How one column of forecast errors changes what is fed into a bus.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Exposure {
    /// The column's place in its history.
    pub column: usize,
    /// Index into [`Region::buses`].
    pub bus: usize,
    /// The MW and Mvar for an error of 1. For a generator, they are for each MW that it gives.
    pub factors: [f64; 2],
    /// How they follow the voltage.
    pub voltage_dependence: VoltageDependence,
    /// A lower error counts as this one, since no unit gives less than nothing.
    pub least: f64,
    /// Index into [`Region::generators`], if the errors are those of one.
    pub generator: Option<usize>,
}

impl Exposure {
    /// The MW and Mvar that `error` adds, where `output_mw` gives each generator's schedule.
    pub fn injection(&self, error: f64, output_mw: impl Fn(usize) -> f64) -> [f64; 2] {
        let scale = self.generator.map_or(1.0, |unit| output_mw(unit).max(0.0));
        (self.factors).map(|factor| factor * scale * error.max(self.least))
    }

    /// The parts of such an injection that are constant, go with the voltage and go with its square.
    pub fn parts(&self, power: [f64; 2]) -> [[f64; 2]; 3] {
        let VoltageDependence { current, impedance } = self.voltage_dependence;
        let constant = [0, 1].map(|k| 1.0 - current[k] - impedance[k]);
        [constant, current, impedance].map(|shares| [0, 1].map(|k| shares[k] * power[k]))
    }
}

/// A bus in service, with the sums of its loads and shunts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RegionBus {
    /// Its id in the network.
    pub id: u64,
    /// Its name, if it has one.
    pub name: Option<String>,
    /// Whether the network makes it a reference bus.
    pub is_reference: bool,
    /// Its angle, if it holds one.
    pub held_angle_rad: Option<f64>,
    /// Its nominal voltage, if that is known.
    pub base_kv: Option<f64>,
    /// Active load at 1 p.u., after `load_scale`.
    pub pd_mw: f64,
    /// Reactive load at 1 p.u., after `load_scale`.
    pub qd_mvar: f64,
    /// The MW and Mvar of that load that go with the voltage.
    pub current_load: [f64; 2],
    /// The MW and Mvar of that load that go with the voltage's square.
    pub impedance_load: [f64; 2],
    /// What its loads of negative power feed in at 1 p.u. `pd_mw` is less by this.
    pub infeed_mw: f64,
    /// Power that the shunts draw at 1 p.u.
    pub gs_mw: f64,
    /// Reactive power that the shunts inject at 1 p.u.
    pub bs_mvar: f64,
    /// Lowest voltage magnitude in per unit.
    pub vmin: f64,
    /// Highest voltage magnitude in per unit.
    pub vmax: f64,
}

impl RegionBus {
    /// The MW and Mvar that its loads draw at the voltage `vm`.
    pub fn load(&self, vm: f64) -> [f64; 2] {
        [0, 1].map(|k| {
            [self.pd_mw, self.qd_mvar][k]
                + self.current_load[k] * (vm - 1.0)
                + self.impedance_load[k] * (vm * vm - 1.0)
        })
    }

    /// The MW and Mvar that its loads and shunts draw at the voltage `v`, each as the constant, the
    /// factor of `v` and the factor of `v²`.
    pub fn draw(&self) -> [[f64; 3]; 2] {
        [0, 1].map(|k| {
            let (current, impedance) = (self.current_load[k], self.impedance_load[k]);
            let constant = [self.pd_mw, self.qd_mvar][k] - current - impedance;
            [
                constant,
                current,
                impedance + [self.gs_mw, -self.bs_mvar][k],
            ]
        })
    }
}

/// A limit on the sum of the active power into some branches at their `from` ends.
#[derive(Clone, Debug, PartialEq)]
pub struct RegionInterface {
    /// Its table, id and name.
    pub element: ElementId,
    /// Each branch's index into [`Region::branches`], and the sign with which it counts.
    pub branches: Vec<(usize, f64)>,
    /// The least and the greatest sum.
    pub range_mw: [f64; 2],
}

/// A generator, one end of a DC line, or what a storage unit gives its bus. Its limits may be infinite.
#[derive(Clone, Debug, PartialEq)]
pub struct RegionUnit {
    /// Its place among the network's generators, DC lines or storage units, from 1.
    pub row: usize,
    /// Its table, id and name.
    pub element: ElementId,
    /// Index into [`Region::buses`].
    pub bus: usize,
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
    /// How what it gives its bus follows the voltage. Its output is what it gives at 1 p.u.
    pub voltage_dependence: VoltageDependence,
    /// Cost in $/h as a polynomial in MW, constant first, after `generation_weight`.
    pub cost: Vec<f64>,
    /// A convex piecewise-linear cost in $/h that adds to `cost`: the greatest of these lines, each
    /// as its value at 0 MW and its slope.
    pub cost_lines: Vec<[f64; 2]>,
    /// As `cost`, in Mvar.
    pub reactive_cost: Vec<f64>,
    /// As `cost_lines`, in Mvar.
    pub reactive_cost_lines: Vec<[f64; 2]>,
    /// The sloped parts of a capability curve, and a fixed power factor.
    pub output_limits: Vec<OutputLimit>,
    /// The most that its active output moves from one period to the next, if there is a limit.
    pub ramp_mw: Option<f64>,
    /// In a horizon's first period, its output in the period before, if that is known.
    pub earlier_mw: Option<f64>,
    /// What a schedule files it under, if it is a generator.
    pub kind: UnitKind,
    /// Its weight in taking up an imbalance, if its network gives one above 0.
    pub participation_factor: Option<f64>,
    /// Whether a power flow of its network has it regulate the voltage.
    pub regulates: bool,
}

impl RegionUnit {
    /// A unit without a cost, and without a limit but its reactive range.
    pub(crate) fn free(row: usize, element: ElementId, bus: usize, q_mvar: [f64; 2]) -> Self {
        Self {
            row,
            element,
            bus,
            pmin_mw: f64::NEG_INFINITY,
            pmax_mw: f64::INFINITY,
            qmin_mvar: q_mvar[0],
            qmax_mvar: q_mvar[1],
            reactive_limits: ReactiveLimits::Power,
            voltage_dependence: VoltageDependence::default(),
            cost: Vec::new(),
            cost_lines: Vec::new(),
            reactive_cost: Vec::new(),
            reactive_cost_lines: Vec::new(),
            output_limits: Vec::new(),
            ramp_mw: None,
            earlier_mw: None,
            kind: UnitKind::Conventional,
            participation_factor: None,
            regulates: false,
        }
    }

    /// The least and the most Mvar that it can give at the voltage `vm`.
    pub fn reactive_range(&self, vm: f64) -> [f64; 2] {
        [self.qmin_mvar, self.qmax_mvar].map(|q| q * vm.powi(self.reactive_limits.exponent()))
    }
}

/// The kinds of generator that a schedule tells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnitKind {
    /// Any other.
    Conventional,
    /// Its power follows a forecast, and what it does not give is curtailed.
    Renewable,
    /// It stands for the upstream grid.
    ExternalGrid,
    /// It only draws power.
    FlexibleLoad,
}

/// A storage unit. Each range is the least and the greatest value.
#[derive(Clone, Debug, PartialEq)]
pub struct RegionStorage {
    /// What it gives to its bus. Its active power has no limits of its own.
    pub unit: RegionUnit,
    /// The energy before the first period.
    pub initial_mwh: f64,
    /// The range of the energy.
    pub energy_mwh: [f64; 2],
    /// The least energy after the last period, if there is such a limit.
    pub final_mwh: Option<f64>,
    /// The range of the charging power.
    pub charge_mw: [f64; 2],
    /// The range of the discharging power.
    pub discharge_mw: [f64; 2],
    /// The share of the charging power that is stored.
    pub charge_efficiency: f64,
    /// The share of the energy taken out that is discharged.
    pub discharge_efficiency: f64,
    /// The limit on its converter's apparent power, if any. It is finite.
    pub rate_mva: Option<f64>,
    /// Its converter loses this many MW for each squared MVA at 1 p.u.
    pub resistance_per_mva: f64,
    /// What it loses at no power.
    pub standby_loss_mw: f64,
    /// The share of its energy that is left after a period at rest.
    pub retention: f64,
}

impl RegionStorage {
    /// Whether all that it charges comes back, so that only its net power counts.
    pub fn is_lossless(&self) -> bool {
        self.charge_efficiency * self.discharge_efficiency == 1.0
    }
}

/// `lower ≤ p · P + q · Q ≤ upper` on a unit's output in MW and Mvar, with `p² + q² = 1`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OutputLimit {
    /// The factor of active output.
    pub p: f64,
    /// The factor of reactive output.
    pub q: f64,
    /// The least value, or minus infinity.
    pub lower: f64,
    /// The greatest value, or infinity.
    pub upper: f64,
}

impl OutputLimit {
    /// What results call it.
    pub fn name(&self) -> &'static str {
        match self.q > 0.0 {
            _ if self.is_power_factor() => "power factor",
            true => "upper capability curve",
            false => "lower capability curve",
        }
    }

    /// Whether it lets active and reactive output move only together.
    pub fn is_power_factor(&self) -> bool {
        self.lower == self.upper
    }
}

/// A DC line as two units, of which the second gives what the first draws, less the losses.
#[derive(Clone, Debug, PartialEq)]
pub struct RegionDcLine {
    /// The units at the `from` and the `to` end. The first one's output is minus the line's flow.
    pub ends: [RegionUnit; 2],
    /// The loss at no flow.
    pub loss_mw: f64,
    /// The further loss, as a share of what the sending end draws.
    pub loss_share: f64,
    /// The ends that may send, by their places in `ends`. If the share is 0, the first stands for both.
    pub senders: std::ops::Range<usize>,
}

impl RegionDcLine {
    /// The factors on the two ends' outputs in the balance of a flow from `sender`. That sum is
    /// minus `loss_mw` while that end sends, and less while the other does.
    pub fn balance(&self, sender: usize) -> [f64; 2] {
        let mut factors = [1.0; 2];
        factors[sender] -= self.loss_share;
        factors
    }
}

/// A line, transformer or closed switch inside a region.
#[derive(Clone, Debug, PartialEq)]
pub struct RegionBranch {
    /// Its place among the network's branches, from 1. Switches are counted on from the last.
    pub row: usize,
    /// Its table, id and name.
    pub element: ElementId,
    /// Which of the network's lists it is in.
    pub kind: BranchKind,
    /// Index into [`Region::buses`] of the end that has the tap.
    pub from: usize,
    /// Index into [`Region::buses`] of the other end.
    pub to: usize,
    /// Its electrical figures.
    pub line: Line,
}

/// What a [`RegionBranch`] stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BranchKind {
    /// A line or a transformer.
    Branch,
    /// A closed switch.
    Switch,
}

/// A [`Circuit`] in the form that the equations take: angles in radians, and no figure left open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line {
    /// Series resistance.
    pub r: f64,
    /// Series reactance.
    pub x: f64,
    /// Shunt conductance at the `from` end, behind the tap, and at the `to` end.
    pub g: [f64; 2],
    /// Shunt susceptance, likewise.
    pub b: [f64; 2],
    /// Turns ratio, above 0.
    pub ratio: f64,
    /// Phase shift.
    pub shift_rad: f64,
    /// Limit at both ends, if any. It is finite.
    pub rate_mva: Option<f64>,
    /// Multiplies that limit at each end.
    pub rate_factors: [f64; 2],
    /// Whether the limit bounds the current, as MVA at 1 p.u., and not the apparent power.
    pub limits_current: bool,
    /// The cost of its series losses in $/MWh.
    pub loss_weight: f64,
    /// Least angle of `from` against `to`; minus infinity if there is no limit.
    pub angmin_rad: f64,
    /// Greatest angle of `from` against `to`; infinity if there is no limit.
    pub angmax_rad: f64,
}

impl From<Circuit> for Line {
    fn from(circuit: Circuit) -> Self {
        let limits = circuit.angle_limits_deg;
        let [low, high] = limits.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
        Self {
            r: circuit.r,
            x: circuit.x,
            g: [circuit.g_from, circuit.g_to],
            b: [circuit.b_from, circuit.b_to],
            ratio: circuit.ratio.unwrap_or(1.0),
            shift_rad: circuit.shift_deg.to_radians(),
            rate_mva: circuit.rate_mva.filter(|rate| rate.is_finite()),
            rate_factors: circuit.rate_factors,
            limits_current: circuit.flow_limit == Some(FlowLimit::Current),
            loss_weight: circuit.loss_cost,
            angmin_rad: low.to_radians(),
            angmax_rad: high.to_radians(),
        }
    }
}

impl Default for Line {
    fn default() -> Self {
        Circuit::new(0.0, 0.0).into()
    }
}

impl Line {
    /// Whether it has no impedance, and so is a closed switch.
    pub fn is_switch(&self) -> bool {
        self.r == 0.0 && self.x == 0.0
    }

    /// The limit at each end, if there is one.
    pub fn ratings(&self) -> Option<[f64; 2]> {
        (self.rate_mva).map(|rate| self.rate_factors.map(|factor| factor * rate))
    }

    /// What is held against `rate_mva`, given each end's apparent power and voltage.
    pub fn load(&self, apparent: [f64; 2], vm: [f64; 2]) -> f64 {
        let [from, to] = [0, 1].map(|end| {
            let divisor = if self.limits_current { vm[end] } else { 1.0 };
            apparent[end] / (divisor * self.rate_factors[end])
        });
        from.max(to)
    }

    /// The line, which is on `base_mva`, with `unit_mva` as the unit of power. Its rating, too, is
    /// then in that unit.
    #[must_use]
    pub fn in_unit(&self, base_mva: f64, unit_mva: f64) -> Self {
        let factor = unit_mva / base_mva;
        Self {
            r: self.r * factor,
            x: self.x * factor,
            g: self.g.map(|g| g / factor),
            b: self.b.map(|b| b / factor),
            rate_mva: self.rate_mva.map(|rating| rating / unit_mva),
            ..*self
        }
    }
}

/// One region's end of a tie.
#[derive(Clone, Debug, PartialEq)]
pub struct Terminal {
    /// Index of the tie in the system.
    pub tie: usize,
    /// Whether this is the `to` end, whose region owns the tie's losses and limits.
    pub is_to_end: bool,
    /// Index into [`Region::buses`].
    pub bus: usize,
    /// The tie's electrical figures.
    pub line: Line,
    /// Its `from` and `to` ends, as `region:bus`.
    pub ends: [String; 2],
    /// What results call it.
    pub identity: TieIdentity,
}
