//! Several methods on one system, each measured against the central solution.

use serde::{Deserialize, Serialize};

use crate::measure::{Optimum, Record};
use crate::options::{FORMS, METHODS, label};
use crate::{Error, Form, Method, Solution, Status};

/// A method, in one of its forms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Entrant {
    pub method: Method,
    pub form: Form,
}

impl Entrant {
    pub const CENTRAL: Self = Self {
        method: Method::Central,
        form: Form::Condensed,
    };

    /// Every method, and ALADIN in both forms.
    pub fn all() -> impl Iterator<Item = Self> {
        let forms = |method| FORMS.map(|form| Self { method, form });
        let all = METHODS.into_iter().flat_map(forms);
        all.filter(|entrant| entrant.method.is_aladin() || entrant.form == Form::default())
    }

    pub fn named(label: &str) -> Option<Self> {
        Self::all().find(|entrant| entrant.label() == label)
    }

    pub fn label(self) -> String {
        label(self.method, Some(self.form))
    }
}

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

impl ComparisonRow {
    pub(crate) fn new(
        entrant: Entrant,
        run: Result<Record, Error>,
        optimum: Option<&Optimum>,
    ) -> Self {
        let (outcome, solution) = match run {
            Ok(record) => {
                let solution = match optimum {
                    Some(optimum) => record.measured_against(optimum),
                    None => record.measured(),
                };
                (RowOutcome::Ended(solution.summary.status), Some(solution))
            }
            Err(Error::NotApplicable(reason)) => (RowOutcome::DoesNotApply(reason), None),
            Err(error) => (RowOutcome::Failed(error.to_string()), None),
        };
        let summary = solution.as_ref().map(|solution| &solution.summary);
        let last = solution
            .as_ref()
            .and_then(|solution| solution.iterations.last());
        let against = optimum.zip(solution.as_ref());
        Self {
            label: entrant.label(),
            outcome,
            objective: summary.map(|summary| summary.objective),
            iterations: summary.map(|summary| summary.iterations),
            corrections: summary.map(|summary| summary.corrections),
            seconds: summary.map(|summary| summary.seconds),
            distance: against.and_then(|(optimum, run)| optimum.distance(&run.regions)),
            gap: against.map(|(optimum, run)| optimum.gap(run.summary.objective)),
            conic_residual: last.and_then(|last| last.conic_residual),
            round_trips: summary.map(|summary| summary.round_trips),
            bytes: summary.map(|summary| summary.bytes),
            solution,
        }
    }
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
            Self::Ended(status) => status.name(),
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
