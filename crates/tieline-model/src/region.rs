//! One region's grid as the solver sees it: what is in service, with the buses resolved to indices,
//! and with the region's settings and ties applied.
//!
//! Powers are in MW and Mvar. Impedances are per unit on [`Region::base_mva`].

use crate::diagnostic::Diagnostic;
use crate::element::ElementId;
use crate::network::{Circuit, FlowLimit};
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
    /// The length of the period.
    pub hours: f64,
    /// Whether its source numbers the generators, branches and DC lines by their rows, so that an
    /// id needs no table beside it.
    pub ids_are_rows: bool,
    /// This region's ends of the ties, in the order of the ties.
    pub terminals: Vec<Terminal>,
    /// What its forecast errors move.
    pub exposures: Vec<Exposure>,
    /// Cost of series losses in $/MWh, on the branches and on the ties that end here.
    pub loss_weight: f64,
    /// What the ratings of those branches and ties bound.
    pub flow_limit: FlowLimit,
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
}

/// A bus in service, with the sums of its loads and shunts.
#[derive(Clone, Debug, PartialEq)]
pub struct RegionBus {
    /// Its id in the network.
    pub id: u64,
    /// Its name, if it has one.
    pub name: Option<String>,
    /// Whether the network makes it a reference bus.
    pub is_reference: bool,
    /// Active load, after `load_scale`.
    pub pd_mw: f64,
    /// Reactive load, after `load_scale`.
    pub qd_mvar: f64,
    /// Power that the shunts draw at 1 p.u.
    pub gs_mw: f64,
    /// Reactive power that the shunts inject at 1 p.u.
    pub bs_mvar: f64,
    /// Lowest voltage magnitude in per unit.
    pub vmin: f64,
    /// Highest voltage magnitude in per unit.
    pub vmax: f64,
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
    /// The further loss, as a share of the flow.
    pub loss_share: f64,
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
