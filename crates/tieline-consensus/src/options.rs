//! How to solve.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// The last barrier weight as a share of the tolerance. The gap that it leaves is about that large.
const LAST_BARRIER_SHARE: f64 = 1e-4;
/// The interior-point method's bound on its errors, as a share of the tolerance.
const NEWTON_TOLERANCE_SHARE: f64 = 1e-2;

/// A way to solve a system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// ALADIN with the second-order correction.
    #[default]
    AladinCor,
    /// ALADIN without it.
    AladinStd,
    /// The distributed interior-point method, which is also ALADIN's fallback.
    InteriorPoint,
    /// Consensus ADMM with an adaptive penalty.
    Admm,
    /// The two-layer distribution-cost correction, for one grid with radial feeders around it.
    Dcc,
    /// One interior-point solve of the whole system, with no privacy between the regions.
    Central,
}

impl Method {
    /// The name on the command line and in `summary.json`.
    pub fn name(self) -> &'static str {
        match self {
            Self::AladinCor => "aladin-cor",
            Self::AladinStd => "aladin-std",
            Self::InteriorPoint => "interior-point",
            Self::Admm => "admm",
            Self::Dcc => "dcc",
            Self::Central => "central",
        }
    }

    /// Whether it is ALADIN, with or without the correction.
    pub fn is_aladin(self) -> bool {
        matches!(self, Self::AladinCor | Self::AladinStd)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A form of ALADIN.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Form {
    /// The coordinator sees derivatives at the ties alone.
    #[default]
    Condensed,
    /// The paper's Algorithm 1. The coordinator sees each region's point and full derivatives.
    ActiveSet,
}

impl Form {
    /// The name on the command line and in `summary.json`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Condensed => "condensed",
            Self::ActiveSet => "active-set",
        }
    }
}

impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The parameters of [`Form::ActiveSet`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ActiveSetOptions {
    /// The proximal weight ρ at the start, above 0, as a multiple of weights that the system's
    /// scales give.
    pub rho: f64,
    /// The factor on ρ after each iteration, at least 1.
    pub rho_growth: f64,
    /// The weight μ of the coupled QP's slack at the start, above 0, in the units of ρ.
    pub mu: f64,
    /// The factor on μ after each iteration, at least 1.
    pub mu_growth: f64,
    /// The step sizes α₁, α₂ and α₃, each above 0 and at most 1.
    pub step_sizes: [f64; 3],
}

impl Default for ActiveSetOptions {
    fn default() -> Self {
        Self {
            rho: 3.0,
            rho_growth: 1.0,
            mu: 100.0,
            mu_growth: 2.0,
            step_sizes: [1.0; 3],
        }
    }
}

/// How to solve. Start from the defaults, and change what you need.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The method; [`Method::AladinCor`] by default.
    pub method: Method,
    /// ALADIN's form; [`Form::Condensed`] by default. The other methods take no other value.
    pub form: Form,
    /// The parameters of [`Form::ActiveSet`]. The condensed form does not read them.
    pub active_set: ActiveSetOptions,
    /// Whether to seek a lower bound from the conic relaxation; not by default.
    pub certify: bool,
    /// Scale of the stop test, above 0; 1e-6 by default.
    pub tolerance: f64,
    /// Cap on the iterations, at least 1. `None`, the default, leaves it to the method.
    pub max_iterations: Option<usize>,
    /// Whether [`Method::InteriorPoint`] takes over when ALADIN stalls; it does by default.
    pub fallback: bool,
    /// The time after which a run is given up as not converged; none by default.
    pub deadline: Option<Duration>,
    /// How long a round of ALADIN waits for an agent on another host, before it goes on with that
    /// region's last linear model. By default it waits for every answer.
    pub patience: Option<Duration>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::default(),
            form: Form::default(),
            active_set: ActiveSetOptions::default(),
            certify: false,
            tolerance: 1e-6,
            max_iterations: None,
            fallback: true,
            deadline: None,
            patience: None,
        }
    }
}

impl Options {
    /// The barrier weight that a run ends at.
    pub(crate) fn last_barrier(&self) -> f64 {
        LAST_BARRIER_SHARE * self.tolerance
    }
}

/// The settings of the interior-point method on the whole system, after `done` iterations.
pub fn interior_point_settings(options: &Options, done: usize) -> tieline_nlp::Settings {
    let defaults = tieline_nlp::Settings::default();
    tieline_nlp::Settings {
        last_barrier: options.last_barrier(),
        tolerance: NEWTON_TOLERANCE_SHARE * options.tolerance,
        max_iterations: (options.max_iterations)
            .map_or(defaults.max_iterations, |cap| cap.saturating_sub(done)),
        ..defaults
    }
}
