//! Lines, transformers and switches.

use crate::element::{Origin, elements};

/// The table of a transformer that is part of a generator. The generator is at its `to` end.
pub const STEP_UP_TABLE: &str = "step-up transformer";

/// The equivalent circuit of a branch or a tie, with its limits: an ideal transformer at the `from`
/// end, and then a π section. All is per unit, on the base of its network or system.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Circuit {
    /// Series resistance.
    pub r: f64,
    /// Series reactance. With `r` also 0, the section is a closed switch.
    pub x: f64,
    /// Shunt conductance at the `from` end, behind the ideal transformer.
    pub g_from: f64,
    /// Shunt susceptance at the `from` end, behind the ideal transformer. A line's is positive.
    pub b_from: f64,
    /// Shunt conductance at the `to` end.
    pub g_to: f64,
    /// Shunt susceptance at the `to` end.
    pub b_to: f64,
    /// A transformer's off-nominal turns ratio; `None` for a line, which is as 1.
    pub ratio: Option<f64>,
    /// Phase shift. If it is positive, the `to` end lags.
    pub shift_deg: f64,
    /// The limit on the flow at both ends, shunts included.
    pub rate_mva: Option<f64>,
    /// What the rating bounds, if that is not what holds for the rest of its network.
    pub flow_limit: Option<FlowLimit>,
    /// Multiplies the rating at the `from` end and at the `to` end. A winding whose rated voltage is
    /// not its bus's has its rated current at another MVA. The default is 1.
    pub rate_factors: [f64; 2],
    /// The cost of its series losses in $/MWh, beyond its region's `loss_weight`.
    pub loss_cost: f64,
    /// The least and the greatest angle of `from` against `to`. A side with no limit is infinite.
    pub angle_limits_deg: Option<[f64; 2]>,
}

impl Circuit {
    /// A series impedance with no shunt, tap or limit.
    pub fn new(r: f64, x: f64) -> Self {
        Self {
            r,
            x,
            g_from: 0.0,
            b_from: 0.0,
            g_to: 0.0,
            b_to: 0.0,
            ratio: None,
            shift_deg: 0.0,
            rate_mva: None,
            flow_limit: None,
            rate_factors: [1.0; 2],
            loss_cost: 0.0,
            angle_limits_deg: None,
        }
    }

    /// The same with a total shunt admittance of `g + jb`, half of it at each end.
    #[must_use]
    pub fn with_shunt(mut self, g: f64, b: f64) -> Self {
        [self.g_from, self.g_to] = [0.5 * g; 2];
        [self.b_from, self.b_to] = [0.5 * b; 2];
        self
    }

    /// The same as a transformer with this turns ratio and phase shift.
    #[must_use]
    pub fn with_tap(mut self, ratio: f64, shift_deg: f64) -> Self {
        (self.ratio, self.shift_deg) = (Some(ratio), shift_deg);
        self
    }

    /// The same with a rating.
    #[must_use]
    pub fn with_rating(mut self, rate_mva: f64) -> Self {
        self.rate_mva = Some(rate_mva);
        self
    }

    /// The same circuit on a base that is `factor` times its own.
    #[doc(hidden)]
    #[must_use]
    pub fn rebased(self, factor: f64) -> Self {
        Self {
            r: self.r * factor,
            x: self.x * factor,
            g_from: self.g_from / factor,
            b_from: self.b_from / factor,
            g_to: self.g_to / factor,
            b_to: self.b_to / factor,
            ..self
        }
    }
}

/// What a branch's rating bounds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FlowLimit {
    /// Apparent power at both ends.
    #[default]
    Apparent,
    /// Current at both ends, as MVA at 1 p.u.
    Current,
}

/// A line or a transformer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Branch {
    /// Its id within its table.
    pub id: u64,
    /// Its name, if it has one.
    pub name: Option<String>,
    /// Where it comes from.
    pub origin: Origin,
    /// Whether it is in service.
    pub in_service: bool,
    /// The id of the bus at the end that has the tap.
    pub from: u64,
    /// The id of the bus at the other end.
    pub to: u64,
    /// Its equivalent circuit and its limits.
    pub circuit: Circuit,
    /// The rating of the switches at its ends. No series lifts the circuit's rating above it.
    pub switch_rate_mva: Option<f64>,
    /// Its short-term rating. It plays no part in the optimum.
    pub short_term_rate_mva: Option<f64>,
    /// Its emergency rating. It plays no part in the optimum.
    pub emergency_rate_mva: Option<f64>,
}

impl Branch {
    /// A branch between two buses.
    pub fn new(id: u64, from: u64, to: u64, circuit: Circuit) -> Self {
        Self {
            id,
            name: None,
            origin: Origin::new("branch"),
            in_service: true,
            from,
            to,
            circuit,
            switch_rate_mva: None,
            short_term_rate_mva: None,
            emergency_rate_mva: None,
        }
    }

    /// Gives its circuit this rating, or that of its switches if that is lower.
    #[doc(hidden)]
    pub fn set_rate(&mut self, rate_mva: Option<f64>) {
        let rates = [rate_mva, self.switch_rate_mva];
        self.circuit.rate_mva = rates.into_iter().flatten().reduce(f64::min);
    }
}

/// A breaker or a disconnector between two buses. Closed, it gives both the same voltage.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Switch {
    /// Its id within its table.
    pub id: u64,
    /// Its name, if it has one.
    pub name: Option<String>,
    /// Where it comes from.
    pub origin: Origin,
    /// Whether it is in service.
    pub in_service: bool,
    /// The id of the bus at one end.
    pub from: u64,
    /// The id of the bus at the other end.
    pub to: u64,
    /// Whether it is closed.
    pub closed: bool,
    /// The limit on the flow through it.
    pub rate_mva: Option<f64>,
}

impl Switch {
    /// A closed switch between two buses.
    pub fn closed(id: u64, from: u64, to: u64) -> Self {
        Self {
            id,
            name: None,
            origin: Origin::new("switch"),
            in_service: true,
            from,
            to,
            closed: true,
            rate_mva: None,
        }
    }

    /// An open switch between two buses.
    pub fn open(id: u64, from: u64, to: u64) -> Self {
        Self {
            closed: false,
            ..Self::closed(id, from, to)
        }
    }

    /// The branch of no impedance that stands for it, which is out of service while it is open.
    #[doc(hidden)]
    pub fn to_branch(&self) -> Branch {
        let mut circuit = Circuit::new(0.0, 0.0);
        circuit.rate_mva = self.rate_mva;
        Branch {
            name: self.name.clone(),
            origin: self.origin.clone(),
            in_service: self.in_service && self.closed,
            ..Branch::new(self.id, self.from, self.to, circuit)
        }
    }
}

elements!(Branch, Switch);
