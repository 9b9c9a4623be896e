//! Buses, and the fixed loads and shunts at them.

use std::ops::RangeInclusive;

use crate::element::{Origin, elements};

/// A node of the grid.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bus {
    /// The id by which other elements, ties and results name it.
    pub id: u64,
    /// Its name, if it has one.
    pub name: Option<String>,
    /// Where it comes from.
    pub origin: Origin,
    /// Whether it is in service.
    pub in_service: bool,
    /// Its part in a power flow.
    pub kind: BusKind,
    /// Whether it is a node inside a piece of equipment, such as the star point of a three-winding
    /// transformer or the open end of a line. `split --by voltage` cuts no branch at it.
    pub is_internal: bool,
    /// Lowest voltage magnitude in per unit.
    pub vmin: f64,
    /// Highest voltage magnitude in per unit. An infinite one counts as 2, with a warning.
    pub vmax: f64,
    /// Nominal voltage, if it is known.
    pub base_kv: Option<f64>,
    /// The number of its area.
    pub area: Option<i64>,
    /// The number of its zone.
    pub zone: Option<i64>,
    /// A stored voltage magnitude in per unit. It plays no part in the optimum.
    pub vm: f64,
    /// A stored voltage angle. It plays no part in the optimum.
    pub va_deg: f64,
}

/// A bus's part in a power flow. An optimal power flow heeds only the reference, but under a risk
/// the units at a bus that is not [`Pq`](Self::Pq) hold its voltage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BusKind {
    /// Its active and reactive power are given.
    #[default]
    Pq,
    /// Its active power and voltage magnitude are given.
    Pv,
    /// It is the angle reference of its island. Of several, the first counts; an island with none
    /// takes its first bus.
    Reference,
}

impl Bus {
    /// A bus whose voltage magnitude must lie in `band`, in per unit.
    pub fn new(id: u64, band: RangeInclusive<f64>) -> Self {
        Self {
            id,
            name: None,
            origin: Origin::new("bus"),
            in_service: true,
            kind: BusKind::Pq,
            is_internal: false,
            vmin: *band.start(),
            vmax: *band.end(),
            base_kv: None,
            area: None,
            zone: None,
            vm: 1.0,
            va_deg: 0.0,
        }
    }

    /// The same as the angle reference of its island.
    #[must_use]
    pub fn reference(mut self) -> Self {
        self.kind = BusKind::Reference;
        self
    }
}

/// A load of constant power.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Load {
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
    /// Active power drawn.
    pub p_mw: f64,
    /// Reactive power drawn.
    pub q_mvar: f64,
}

impl Load {
    /// A load that draws this power at `bus`.
    pub fn new(id: u64, bus: u64, p_mw: f64, q_mvar: f64) -> Self {
        Self {
            id,
            name: None,
            origin: Origin::new("load"),
            in_service: true,
            bus,
            p_mw,
            q_mvar,
        }
    }
}

/// A constant admittance from a bus to ground.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shunt {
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
    /// Its conductance, as the active power that it draws at 1 p.u.
    pub g_mw: f64,
    /// Its susceptance, as the reactive power that it supplies at 1 p.u. A reactor's is negative.
    pub b_mvar: f64,
}

impl Shunt {
    /// A shunt at `bus` that draws `g_mw` and supplies `b_mvar` at 1 p.u.
    pub fn new(id: u64, bus: u64, g_mw: f64, b_mvar: f64) -> Self {
        Self {
            id,
            name: None,
            origin: Origin::new("shunt"),
            in_service: true,
            bus,
            g_mw,
            b_mvar,
        }
    }
}

elements!(Bus, Load, Shunt);
