//! Several methods on one system, each measured against the central solution.

use serde::{Deserialize, Serialize};

use crate::{Solution, Status};

/// What `tieline compare` finds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The central solution, then a row a method.
    pub rows: Vec<ComparisonRow>,
}

/// One method's run. A figure is `None` if the run did not end, or if it cannot be known.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ComparisonRow {
    /// The method and its form, as in `aladin-cor-active-set`. It names the run's folder too.
    pub label: String,
    /// How the run ended.
    pub outcome: RowOutcome,
    /// Total cost in $/h.
    pub objective: Option<f64>,
    /// As in [`Summary`](crate::Summary).
    pub iterations: Option<usize>,
    /// As in [`Summary`](crate::Summary).
    pub corrections: Option<usize>,
    /// As in [`Summary`](crate::Summary).
    pub seconds: Option<f64>,
    /// `‖x − x*‖₂` of the result, as in [`Iteration`](crate::Iteration).
    pub distance: Option<f64>,
    /// `|f − f*| / |f*|` of the result.
    pub gap: Option<f64>,
    /// The conic residual of the last iterate.
    pub conic_residual: Option<f64>,
    /// As in [`Summary`](crate::Summary).
    pub round_trips: Option<usize>,
    /// As in [`Summary`](crate::Summary).
    pub bytes: Option<u64>,
    /// The run itself, if it ended.
    #[serde(skip)]
    pub solution: Option<Solution>,
}

/// How one method of a comparison fared.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RowOutcome {
    /// The run ended with this status.
    Ended(Status),
    /// The method does not apply to the system, for this reason.
    DoesNotApply(String),
    /// The run broke off, for this reason.
    Failed(String),
}

impl RowOutcome {
    /// The status's name in `summary.json`, or `does-not-apply`, or `failed`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Ended(Status::Converged) => "converged",
            Self::Ended(Status::NotConverged) => "not-converged",
            Self::Ended(Status::Infeasible) => "infeasible",
            Self::DoesNotApply(_) => "does-not-apply",
            Self::Failed(_) => "failed",
        }
    }

    /// Why there is no result.
    pub fn reason(&self) -> Option<&str> {
        match self {
            Self::Ended(_) => None,
            Self::DoesNotApply(reason) | Self::Failed(reason) => Some(reason),
        }
    }
}
