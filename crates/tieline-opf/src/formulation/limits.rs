//! The network's limits by name, and which of them bind.

use tieline_grid::{Line, Region};

use super::Formulation;
use super::readout::Solution;
use crate::result::{BindingLimit, Model};

/// A multiplier above this, in the problem's units, marks a binding limit. The barrier leaves a
/// limit with this multiplier less slack than that.
const BINDING: f64 = 1e-4;

/// Something that has a limit, by its index in the region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Element {
    Bus(usize),
    Branch(usize),
    Port(usize),
}

impl Element {
    /// The electrical figures of a branch or tie.
    pub(super) fn line(self, region: &Region) -> Line {
        match self {
            Self::Bus(_) => Line::default(),
            Self::Branch(index) => region.branches[index].line,
            Self::Port(index) => region.ports[index].line,
        }
    }

    pub fn name(self, region: &Region) -> String {
        match self {
            Self::Bus(index) => format!("bus {}", region.buses[index].id),
            Self::Branch(index) => {
                let branch = &region.branches[index];
                let [from, to] = [branch.from, branch.to].map(|bus| region.buses[bus].id);
                format!("branch {} ({from}-{to})", branch.row)
            }
            Self::Port(index) => format!("tie {}", region.ports[index].tie + 1),
        }
    }
}

/// A kind of limit, with its variable or row.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Voltage(usize),
    Rating(usize),
    Angle(usize),
}

pub(super) struct Limit {
    pub element: Element,
    pub kind: Kind,
}

impl Formulation {
    /// The limits that bind, dearest first.
    pub(super) fn binding_limits(&self, region: &Region, solution: &Solution) -> Vec<BindingLimit> {
        let mut binding: Vec<(f64, BindingLimit)> = Vec::new();
        for same in self.limits.chunk_by(|a, b| {
            a.element == b.element && matches!((a.kind, b.kind), (Kind::Rating(_), Kind::Rating(_)))
        }) {
            let multiplier = |limit: &Limit| match limit.kind {
                Kind::Voltage(variable) => solution.bound_multipliers[variable],
                Kind::Rating(row) | Kind::Angle(row) => solution.row_multipliers[row],
            };
            let multiplier: f64 = same.iter().map(multiplier).sum();
            if multiplier.abs() < BINDING {
                continue;
            }
            let (Limit { element, kind }, upper) = (&same[0], multiplier > 0.0);
            let line = element.line(region);
            let (limit, value, unit, per_unit) = match (kind, *element) {
                (Kind::Voltage(_), Element::Bus(bus)) => {
                    let bus = &region.buses[bus];
                    let (limit, value) = if upper {
                        ("Vmax", bus.vmax)
                    } else {
                        ("Vmin", bus.vmin)
                    };
                    (
                        limit,
                        value,
                        "p.u.",
                        if self.model == Model::BranchFlow {
                            2.0 * value
                        } else {
                            1.0
                        },
                    )
                }
                (Kind::Angle(_), _) => {
                    let (limit, value) = if upper {
                        ("angmax", line.angmax_rad)
                    } else {
                        ("angmin", line.angmin_rad)
                    };
                    (limit, value.to_degrees(), "deg", 1.0_f64.to_radians())
                }
                _ => (
                    "rating",
                    line.rate_mva.unwrap_or(0.0),
                    "MVA",
                    1.0 / self.power_unit,
                ),
            };
            let shadow_price = multiplier.abs() * per_unit * self.objective_unit();
            // Easing each by a hundredth of its size makes limits of all kinds comparable.
            binding.push((
                shadow_price * value.abs(),
                BindingLimit {
                    element: element.name(region),
                    limit: limit.into(),
                    value,
                    unit: unit.into(),
                    shadow_price,
                },
            ));
        }
        binding.sort_by(|a, b| b.0.total_cmp(&a.0));
        binding.into_iter().map(|(_, limit)| limit).collect()
    }
}
