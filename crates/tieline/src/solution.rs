//! What a run yields.

use std::path::Path;

use serde::{Deserialize, Serialize};
use tieline_consensus::message;
use tieline_opf::nullable;

use crate::folder::Folder;
use crate::{Error, Form, Method, RegionResult};

/// The end of a run: what the coordinator knows, and each region's own result.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// Status, cost and ties.
    pub summary: Summary,
    /// The way there.
    pub iterations: Vec<Iteration>,
    /// Voltages, dispatch, flows and prices of each region, in the order of the system file.
    pub regions: Vec<RegionResult>,
}

impl Solution {
    /// The result of the region with this name.
    pub fn region(&self, name: &str) -> Option<&RegionResult> {
        self.regions.iter().find(|region| region.name == name)
    }

    /// Reads a result folder back, with whichever of its regions' files are there.
    pub(crate) fn read(folder: impl AsRef<Path>) -> Result<Self, Error> {
        Folder::new(folder.as_ref()).read()
    }

    /// Writes the result folder of `tieline solve --out` in place of any older result. It leaves out
    /// the solved cases, which need the case files.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        let folder = Folder::new(folder.as_ref());
        folder.clear()?;
        folder.write_with_report(self)
    }
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// The point is a local optimum, and every region has checked its balances and limits.
    Converged,
    /// The method stopped without such a point. The figures are those of its last iterate.
    NotConverged,
    /// The method ended at a point of locally least violation.
    Infeasible,
}

impl Status {
    pub(crate) fn of(status: message::Status) -> Self {
        match status {
            message::Status::Converged => Self::Converged,
            message::Status::NotConverged => Self::NotConverged,
            message::Status::Infeasible => Self::Infeasible,
        }
    }
}

/// What the coordinator knows at the end of a run, as `summary.json` holds it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// How the run ended.
    pub status: Status,
    /// The method.
    pub method: Method,
    /// ALADIN's form; `None` for the other methods.
    pub form: Option<Form>,
    /// Sum of the regions' costs in $/h.
    #[serde(deserialize_with = "nullable::number")]
    pub objective: f64,
    /// A cost in $/h that no feasible point is below, if one was asked for and found.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<f64>,
    /// The most that a converged objective can lie above the global optimum, as a share of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub certified_gap: Option<f64>,
    /// How often the agents were asked to solve their local problems, rejected trials included.
    /// Each Newton step of the interior-point method counts as one.
    pub iterations: usize,
    /// How many steps had a second-order correction.
    pub corrections: usize,
    /// Whether the interior-point method took over from ALADIN.
    pub fallback: bool,
    /// How many exchanges the coordinator waited for.
    pub round_trips: usize,
    /// Encoded size of all questions and answers.
    pub bytes: u64,
    /// Time from the last agent's joining, or from the built central model, to the last result.
    #[serde(deserialize_with = "nullable::number")]
    pub seconds: f64,
    /// Where the processor time went.
    #[serde(default)]
    pub cpu_seconds: CpuSeconds,
    /// Each region's cost, in the order of the system file.
    pub regions: Vec<RegionCost>,
    /// Each tie's flow and prices, in the order of the system file.
    pub ties: Vec<TieFlow>,
}

/// The processor time of a run, without that of the network and of waiting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CpuSeconds {
    /// Each round's slowest agent, plus the coordinator: what operators on their own hosts would
    /// wait for, besides the round trips.
    #[serde(deserialize_with = "nullable::number")]
    pub critical_path: f64,
    /// The coordinator's part of that. For [`Method::Central`], the whole solve.
    #[serde(deserialize_with = "nullable::number")]
    pub coordinator: f64,
    /// All agents together.
    #[serde(deserialize_with = "nullable::number")]
    pub agents: f64,
}

/// One region's share of the objective.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RegionCost {
    /// The region's name.
    pub name: String,
    /// Its weighted cost of generation and losses in $/h.
    #[serde(deserialize_with = "nullable::number")]
    pub objective: f64,
    /// Whether a balance or a limit inside it fails. Its own result says where.
    pub falls_short: bool,
}

/// Flow and prices of a tie.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TieFlow {
    /// The `from` end, as `region:bus`.
    pub from: String,
    /// The `to` end, as `region:bus`.
    pub to: String,
    /// Active power into the tie at its `from` end.
    #[serde(deserialize_with = "nullable::number")]
    pub p_mw: f64,
    /// Reactive power into the tie at its `from` end.
    #[serde(deserialize_with = "nullable::number")]
    pub q_mvar: f64,
    /// Price of active power at the `from` end, in $/MWh.
    #[serde(deserialize_with = "nullable::number")]
    pub price_from: f64,
    /// Price of active power at the `to` end, in $/MWh.
    #[serde(deserialize_with = "nullable::number")]
    pub price_to: f64,
    /// How far the two regions' copies of the flow lie apart.
    #[serde(deserialize_with = "nullable::number")]
    pub mismatch_mva: f64,
    /// Whether both regions found the tie's state to agree with their own.
    pub agrees: bool,
    /// Whether one of the tie's limits binds or fails.
    pub at_limit: bool,
}

/// The kind of an iteration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Phase {
    /// A round of ALADIN's local problems.
    Aladin,
    /// A Newton step of the interior-point method.
    Newton,
    /// A Newton step towards the point of least violation.
    Restoration,
    /// A round of ADMM.
    Admm,
    /// A round of DCC: the feeders, and the hub.
    Dcc,
}

/// One iteration, as the progress line and `iterations.csv` show it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Iteration {
    /// Its number, from 1.
    #[serde(rename = "iteration")]
    pub number: usize,
    /// Sum of the regions' costs in $/h.
    pub objective: f64,
    /// Largest disagreement between two copies of a quantity, in units of its scale.
    pub primal_residual: f64,
    /// Largest imbalance of a quantity's prices, in units of the price scale.
    pub dual_residual: f64,
    /// The barrier weight; the largest, where the regions have their own.
    pub barrier: f64,
    /// Length of the step that led here, as a share of the full step.
    pub step: f64,
    /// Whether that step had a second-order correction.
    pub corrected: bool,
    /// Whether the method went on from this point.
    pub accepted: bool,
    /// Time since the start of the run.
    pub seconds: f64,
    /// Its kind.
    pub phase: Phase,
    /// The L1 merit function in $/h: cost, plus a penalty on disagreement and violation.
    pub merit: f64,
    /// Root mean square error of the ties' `u`, `p` and `q` in per unit: against the optimum where
    /// that is known, else against the run's last iterate. Known once the run is over.
    pub coupling_rmse: Option<f64>,
    /// The 2-norm of `(p² + q²) / u − l` over all branches in branch flow form, in per unit. Known
    /// once the run is over, and only where the agents ran on this host.
    pub conic_residual: Option<f64>,
    /// `‖x − x*‖₂` over voltage magnitudes and generators' outputs in per unit, where the optimum
    /// is known.
    pub distance: Option<f64>,
    /// `|f − f*| / |f*|`, where the optimum is known.
    pub gap: Option<f64>,
}
