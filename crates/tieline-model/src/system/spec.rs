//! A system's regions and ties as a user gives them, before they are validated.

use crate::network::{Circuit, FlowLimit};

/// How a region's network enters the problem. The fields are the system file's keys.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RegionSettings {
    /// Multiplies every fixed load. The default is 1.
    pub load_scale: f64,
    /// Multiplies the costs of generators and DC lines. The default is 1.
    pub generation_weight: f64,
    /// Cost of series losses in $/MWh. The default is 0.
    pub loss_weight: f64,
    /// What the ratings bound. The default is what the network says.
    pub flow_limit: Option<FlowLimit>,
    /// The power-flow equations to use.
    pub model: ModelChoice,
}

impl Default for RegionSettings {
    fn default() -> Self {
        Self {
            load_scale: 1.0,
            generation_weight: 1.0,
            loss_weight: 0.0,
            flow_limit: None,
            model: ModelChoice::default(),
        }
    }
}

/// The power-flow equations that a region asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelChoice {
    /// Branch flow wherever that is exact, else bus injection.
    #[default]
    Auto,
    /// Bus injection in polar form.
    BusInjection,
    /// Branch flow; an error where that is not exact.
    BranchFlow,
}

/// A region of a system, without its network.
#[derive(Clone, Debug, PartialEq)]
pub struct RegionSpec {
    /// Its name. A valid one is safe as a file name, and differs from the others by more than case.
    pub name: String,
    /// How its network enters the problem.
    pub settings: RegionSettings,
    /// Where it is in its system's file.
    pub lines: KeyLines,
}

/// A branch between two regions, which it names.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TieSpec {
    /// The region and the bus id at the end that has the tap.
    pub from: (String, u64),
    /// The same at the other end, whose region owns the tie's losses and limits.
    pub to: (String, u64),
    /// Its equivalent circuit, on the system's base.
    pub circuit: Circuit,
    /// Whether the generators at the `to` bus are dropped, as they stood for the upstream grid. If
    /// that bus's voltage is pinned, it gets the widest band of its region.
    pub replaces_slack: bool,
    /// Where it is in its system's file.
    #[doc(hidden)]
    pub lines: KeyLines,
}

impl TieSpec {
    /// A tie between two buses, each given as its region's name and its id.
    pub fn new(from: (&str, u64), to: (&str, u64), circuit: Circuit) -> Self {
        Self {
            from: (from.0.into(), from.1),
            to: (to.0.into(), to.1),
            circuit,
            replaces_slack: false,
            lines: KeyLines::default(),
        }
    }

    /// The same in place of the generators at its `to` bus.
    #[must_use]
    pub fn replacing_slack(mut self) -> Self {
        self.replaces_slack = true;
        self
    }
}

/// The lines of a region's or a tie's entry in a file. One made in memory has none.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct KeyLines {
    /// The line on which the entry starts.
    pub entry: Option<usize>,
    /// The line of each of its keys.
    pub keys: Vec<(&'static str, usize)>,
}

impl KeyLines {
    /// The line of `key`, or of the entry if it has no such key.
    pub fn of(&self, key: &str) -> Option<usize> {
        let found = self.keys.iter().find(|(name, _)| *name == key);
        found.map(|&(_, line)| line).or(self.entry)
    }
}
