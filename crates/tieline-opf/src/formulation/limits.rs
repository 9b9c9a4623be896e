//! The network's limits by name, and which of them bind.

use tieline_model::{BranchKind, Line, Region, RegionUnit};

use super::Formulation;
use super::branch_flow::FlowBranch;
use super::readout::Solution;
use crate::result::{BindingLimit, Model};

/// A multiplier above this, in the problem's units, marks a binding limit. The barrier leaves a
/// limit with this multiplier less slack than that.
const BINDING: f64 = 1e-4;

/// Something that has a limit, by its index in the region.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Element {
    Bus(usize),
    /// A generator, or after those an end of a DC line.
    Unit(usize),
    Storage(usize),
    Branch(usize),
    Terminal(usize),
    Interface(usize),
    /// All of its buses and ties together.
    Region,
}

impl Element {
    /// The one at `index` among all [`units`](crate::units::units).
    pub fn of_unit(region: &Region, index: usize) -> Self {
        let others = region.generators.len() + 2 * region.dc_lines.len();
        index
            .checked_sub(others)
            .map_or(Self::Unit(index), Self::Storage)
    }

    /// The electrical figures of a branch or tie.
    pub fn line(self, region: &Region) -> Line {
        match self {
            Self::Branch(index) => region.branches[index].line,
            Self::Terminal(index) => region.terminals[index].line,
            _ => Line::default(),
        }
    }

    /// Its table, its id and its name.
    pub fn identity(self, region: &Region) -> (Option<String>, Option<u64>, Option<String>) {
        let element = match self {
            Self::Bus(index) => {
                let bus = &region.buses[index];
                return (None, Some(bus.id), bus.name.clone());
            }
            Self::Unit(index) => &unit_at(region, index).element,
            Self::Storage(index) => &region.storage[index].unit.element,
            Self::Branch(index) => &region.branches[index].element,
            Self::Interface(index) => &region.interfaces[index].element,
            Self::Terminal(_) | Self::Region => return (None, None, None),
        };
        (
            Some(element.table.into()),
            Some(element.id),
            element.name.clone(),
        )
    }

    pub fn name(self, region: &Region) -> String {
        match self {
            Self::Bus(index) => format!("bus {}", region.buses[index].id),
            Self::Unit(index) => {
                let unit = unit_at(region, index);
                let kind = if index >= region.generators.len() {
                    "DC line"
                } else if region.ids_are_rows {
                    "generator"
                } else {
                    unit.element.table
                };
                format!(
                    "{kind} {} (bus {})",
                    unit.element.id, region.buses[unit.bus].id
                )
            }
            Self::Storage(index) => {
                let unit = &region.storage[index].unit;
                format!(
                    "storage {} (bus {})",
                    unit.element.id, region.buses[unit.bus].id
                )
            }
            Self::Branch(index) => {
                let branch = &region.branches[index];
                let [from, to] = [branch.from, branch.to].map(|bus| region.buses[bus].id);
                let kind = match branch.kind {
                    BranchKind::Branch if region.ids_are_rows => "branch",
                    BranchKind::Branch => branch.element.table,
                    BranchKind::Switch => "switch",
                };
                format!("{kind} {} ({from}-{to})", branch.element.id)
            }
            Self::Terminal(index) => format!("tie {}", region.terminals[index].tie + 1),
            Self::Interface(index) => format!("interface {}", region.interfaces[index].element.id),
            Self::Region => "the whole region".into(),
        }
    }
}

fn unit_at(region: &Region, index: usize) -> &RegionUnit {
    match index.checked_sub(region.generators.len()) {
        Some(end) => &region.dc_lines[end / 2].ends[end % 2],
        None => &region.generators[index],
    }
}

/// A kind of limit, with its variable or row.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// With its side: 0 for the lower one.
    Voltage(usize, usize),
    Active(usize),
    Reactive(usize),
    /// The row of a reactive limit that goes with the voltage.
    ReactiveWithVoltage(usize),
    /// With its place among the unit's output limits.
    Capability(usize, usize),
    /// With the factor on the rating at this end.
    Rating(usize, f64),
    Interface(usize),
    Angle(usize),
    /// The change of a generator's output since the period before.
    Ramp(usize),
    Charge(usize),
    Discharge(usize),
    /// The discharge less the charge.
    NetPower(usize),
    Energy(usize),
    /// The energy after the last period, if that has a limit of its own.
    FinalEnergy(usize),
}

/// How far a limit's row moves when the limit does, beyond the change of units.
pub(super) enum Slope {
    One,
    /// A current's rating: the variable `v`, squared.
    Voltage(usize),
    /// A limit that is multiplied by this variable.
    Variable(usize),
    /// An angle in branch flow form: the length of the phasor.
    Phasor(Box<FlowBranch>),
}

pub(super) struct Limit {
    element: Element,
    pub kind: Kind,
    slope: Slope,
}

impl Limit {
    pub fn new(element: Element, kind: Kind) -> Self {
        Self {
            element,
            kind,
            slope: Slope::One,
        }
    }

    pub fn with_slope(self, slope: Slope) -> Self {
        Self { slope, ..self }
    }

    fn slope(&self, x: &[f64]) -> f64 {
        match &self.slope {
            Slope::One => 1.0,
            Slope::Voltage(voltage) => x[*voltage].powi(2),
            Slope::Variable(variable) => x[*variable],
            Slope::Phasor(branch) => branch.phasor(x).norm(),
        }
    }
}

impl Formulation {
    /// The limits that bind, dearest first. Units' ranges count only `with_units`: at an optimum the
    /// dispatch shows which are at their limits.
    pub(super) fn binding_limits(
        &self,
        region: &Region,
        solution: &Solution,
        with_units: bool,
    ) -> Vec<(Element, BindingLimit)> {
        let both_ends = |a: &Limit, b: &Limit| {
            a.element == b.element
                && matches!((a.kind, b.kind), (Kind::Rating(..), Kind::Rating(..)))
        };
        let multiplier = |limit: &Limit| match limit.kind {
            Kind::Voltage(variable, 0) => solution.bound_multipliers[variable].min(0.0),
            Kind::Voltage(variable, _) => solution.bound_multipliers[variable].max(0.0),
            Kind::Active(variable)
            | Kind::Reactive(variable)
            | Kind::Charge(variable)
            | Kind::Discharge(variable)
            | Kind::NetPower(variable)
            | Kind::Energy(variable)
            | Kind::FinalEnergy(variable) => {
                f64::from(with_units) * solution.bound_multipliers[variable]
            }
            Kind::Capability(row, _) => f64::from(with_units) * solution.row_multipliers[row],
            Kind::ReactiveWithVoltage(row) => {
                f64::from(with_units) * solution.row_multipliers[row] * limit.slope(solution.x)
            }
            Kind::Rating(row, factor) => {
                factor * solution.row_multipliers[row] * limit.slope(solution.x)
            }
            Kind::Interface(row) | Kind::Angle(row) | Kind::Ramp(row) => {
                solution.row_multipliers[row] * limit.slope(solution.x)
            }
        };
        let worth = if solution.is_elastic {
            self.power_unit
        } else {
            self.objective_unit()
        };
        let mut binding: Vec<_> = (self.limits.chunk_by(both_ends))
            .map(|same| (&same[0], same.iter().map(multiplier).sum::<f64>()))
            .filter(|(_, multiplier)| multiplier.abs() >= BINDING)
            // That a unit cannot charge or discharge with less than nothing is no limit to ease.
            .filter(|(limit, multiplier)| {
                *multiplier > 0.0 || !matches!(limit.kind, Kind::Charge(_) | Kind::Discharge(_))
            })
            .map(|(limit, multiplier)| {
                let (name, value, unit, per_unit) =
                    self.describe(region, limit, usize::from(multiplier > 0.0));
                let (table, id, own_name) = limit.element.identity(region);
                (
                    limit.element,
                    BindingLimit {
                        table,
                        id,
                        name: own_name,
                        element: limit.element.name(region),
                        limit: name.into(),
                        value,
                        unit: unit.into(),
                        shadow_price: multiplier.abs() * per_unit * worth,
                        period: None,
                    },
                )
            })
            .filter(|(_, limit)| limit.value.is_finite())
            .collect();
        // Easing each by the same share of its size makes limits of all kinds comparable.
        let weight = |limit: &BindingLimit| limit.shadow_price * limit.value.abs();
        binding.sort_by(|a, b| weight(&b.1).total_cmp(&weight(&a.1)));
        binding
    }

    /// Name, value and unit of a limit's lower (0) or upper (1) side, and how far its variable or
    /// row moves with one such unit.
    fn describe(&self, region: &Region, limit: &Limit, side: usize) -> (&str, f64, &str, f64) {
        let (line, per_mva) = (limit.element.line(region), 1.0 / self.power_unit);
        match (limit.kind, limit.element) {
            (Kind::Voltage(..), Element::Bus(bus)) => {
                let value = [region.buses[bus].vmin, region.buses[bus].vmax][side];
                let slope = if self.model == Model::BranchFlow {
                    2.0 * value
                } else {
                    1.0
                };
                (["Vmin", "Vmax"][side], value, "p.u.", slope)
            }
            (Kind::Active(_), Element::Unit(unit)) => {
                let unit = unit_at(region, unit);
                (
                    ["Pmin", "Pmax"][side],
                    [unit.pmin_mw, unit.pmax_mw][side],
                    "MW",
                    per_mva,
                )
            }
            (Kind::Reactive(_) | Kind::ReactiveWithVoltage(_), Element::Unit(unit)) => {
                let unit = unit_at(region, unit);
                (
                    ["Qmin", "Qmax"][side],
                    [unit.qmin_mvar, unit.qmax_mvar][side],
                    "Mvar",
                    per_mva,
                )
            }
            (Kind::Capability(_, at), Element::Unit(unit)) => {
                let curve = unit_at(region, unit).output_limits[at];
                (curve.name(), curve.upper, "MVA", per_mva)
            }
            (Kind::Ramp(_), Element::Unit(unit)) => {
                let value = unit_at(region, unit).ramp_mw.unwrap_or(f64::INFINITY);
                (["ramp down", "ramp up"][side], value, "MW", per_mva)
            }
            (kind, Element::Storage(index)) => {
                let (store, per_mwh) = (&region.storage[index], per_mva / region.hours);
                match (kind, side) {
                    (Kind::Charge(_), _) | (Kind::NetPower(_), 0) => {
                        ("charge rating", store.charge_mw[1], "MW", per_mva)
                    }
                    (Kind::Discharge(_) | Kind::NetPower(_), _) => {
                        ("discharge rating", store.discharge_mw[1], "MW", per_mva)
                    }
                    (Kind::FinalEnergy(_), 0) => (
                        "final energy",
                        store.final_mwh.unwrap_or(0.0),
                        "MWh",
                        per_mwh,
                    ),
                    (Kind::Energy(_) | Kind::FinalEnergy(_), _) => {
                        let name = ["least energy", "energy rating"][side];
                        (name, store.energy_mwh[side], "MWh", per_mwh)
                    }
                    // The case's limits are on the reactive power that it draws.
                    (Kind::Reactive(_), _) => {
                        let value = -[store.unit.qmin_mvar, store.unit.qmax_mvar][side];
                        (["Qmax", "Qmin"][side], value, "Mvar", per_mva)
                    }
                    _ => (
                        "rating",
                        store.rate_mva.unwrap_or(f64::INFINITY),
                        "MVA",
                        per_mva,
                    ),
                }
            }
            (_, Element::Interface(index)) => {
                let value = region.interfaces[index].range_mw[side];
                (["Pmin", "Pmax"][side], value, "MW", per_mva)
            }
            (Kind::Angle(_), _) => {
                let value = [line.angmin_rad, line.angmax_rad][side].to_degrees();
                (
                    ["angmin", "angmax"][side],
                    value,
                    "deg",
                    1.0_f64.to_radians(),
                )
            }
            _ => ("rating", line.rate_mva.unwrap_or(0.0), "MVA", per_mva),
        }
    }
}
