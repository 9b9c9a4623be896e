//! What a method reports of each iteration.

use serde::{Deserialize, Serialize};

use crate::variables::TieVector;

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
    /// Largest disagreement between two regions on a coupling variable, in units of its scale.
    pub primal_residual: f64,
    /// Largest imbalance of a coupling variable's prices, in units of the price scale.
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

/// An iteration as a method knows it. Whoever drives the method fills in the time and the
/// measures against other runs.
#[derive(Clone, Debug, PartialEq)]
pub struct IterationRecord {
    /// Its figures.
    pub iteration: Iteration,
    /// For each tie, the mean of both regions' `u`, `p` and `q`. Empty for the central method.
    pub ties: Vec<TieVector>,
}

impl Iteration {
    /// An accepted iteration of this kind, with every figure 0.
    pub(crate) fn of(phase: Phase) -> Self {
        Self {
            number: 0,
            objective: 0.0,
            primal_residual: 0.0,
            dual_residual: 0.0,
            barrier: 0.0,
            step: 0.0,
            corrected: false,
            accepted: true,
            seconds: 0.0,
            phase,
            merit: 0.0,
            coupling_rmse: None,
            conic_residual: None,
            distance: None,
            gap: None,
        }
    }
}

/// A step of the interior-point method that ends at the cost `objective`. That, and the size
/// `unit` of an objective of 1, are in $/h.
pub fn newton_iteration(objective: f64, unit: f64, progress: &tieline_nlp::Progress) -> Iteration {
    let phase = if progress.restoring {
        Phase::Restoration
    } else {
        Phase::Newton
    };
    Iteration {
        objective,
        primal_residual: progress.measures.primal_error,
        dual_residual: progress.measures.dual_error,
        barrier: progress.barrier,
        step: progress.step,
        corrected: progress.corrected,
        merit: objective + crate::PENALTY * unit * progress.measures.original.violation,
        ..Iteration::of(phase)
    }
}
