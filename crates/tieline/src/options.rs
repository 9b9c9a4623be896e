//! How to solve.

use std::fmt;

use serde::{Deserialize, Serialize};
use tieline_consensus as consensus;

use crate::Error;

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
    /// The distributed interior-point method, which is also ALADIN's safeguard.
    InteriorPoint,
    /// Consensus ADMM with an adaptive penalty.
    Admm,
    /// The two-layer distribution-cost correction, for one grid with radial feeders around it.
    Dcc,
    /// One interior-point solve of the whole system, with no privacy between the regions.
    Central,
}

impl Method {
    pub(crate) const ALL: [Self; 6] = [
        Self::AladinCor,
        Self::AladinStd,
        Self::InteriorPoint,
        Self::Admm,
        Self::Dcc,
        Self::Central,
    ];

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

    pub(crate) fn is_aladin(self) -> bool {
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
    pub(crate) const ALL: [Self; 2] = [Self::Condensed, Self::ActiveSet];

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

/// A method's name, with its form unless that is the default.
pub(crate) fn label(method: Method, form: Option<Form>) -> String {
    match form {
        Some(Form::ActiveSet) => format!("{method}-{}", Form::ActiveSet),
        _ => method.name().into(),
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
        let defaults = consensus::ActiveSetOptions::default();
        Self {
            rho: defaults.rho,
            rho_growth: defaults.rho_growth,
            mu: defaults.mu,
            mu_growth: defaults.mu_growth,
            step_sizes: defaults.step_sizes,
        }
    }
}

impl ActiveSetOptions {
    fn validated(&self) -> Result<consensus::ActiveSetOptions, Error> {
        let require = |name: &str, value: f64, holds: bool, range: &str| {
            let fault = || format!("{name} must be a finite number {range}, not {value}");
            (value.is_finite() && holds)
                .then_some(())
                .ok_or_else(|| Error::Usage(fault()))
        };
        for (name, weight) in [("rho", self.rho), ("mu", self.mu)] {
            require(name, weight, weight > 0.0, "above 0")?;
        }
        for (name, growth) in [
            ("the growth of rho", self.rho_growth),
            ("the growth of mu", self.mu_growth),
        ] {
            require(name, growth, growth >= 1.0, "of at least 1")?;
        }
        for size in self.step_sizes {
            require(
                "a step size",
                size,
                size > 0.0 && size <= 1.0,
                "above 0 and at most 1",
            )?;
        }
        Ok(consensus::ActiveSetOptions {
            rho: self.rho,
            rho_growth: self.rho_growth,
            mu: self.mu,
            mu_growth: self.mu_growth,
            step_sizes: self.step_sizes,
        })
    }
}

/// How to solve. Start from the defaults and change what you need:
///
/// ```
/// let mut options = tieline::Options::default();
/// options.method = tieline::Method::Central;
/// assert_eq!(options.tolerance, 1e-6);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The method; [`Method::AladinCor`] by default.
    pub method: Method,
    /// ALADIN's form; [`Form::Condensed`] by default. The other methods take no other value.
    pub form: Form,
    /// The parameters of [`Form::ActiveSet`]. The condensed form does not read them.
    pub active_set: ActiveSetOptions,
    /// Whether to seek a lower bound from the conic relaxation; not by default. It needs agents, so
    /// [`Method::Central`] cannot.
    pub certify: bool,
    /// Scale of the stop test, above 0; 1e-6 by default.
    pub tolerance: f64,
    /// Cap on the iterations, at least 1. `None`, the default, leaves it to the method.
    pub max_iterations: Option<usize>,
    /// Whether [`Method::InteriorPoint`] takes over when ALADIN stalls; it does by default.
    pub fallback: bool,
}

impl Default for Options {
    fn default() -> Self {
        let defaults = consensus::Options::default();
        Self {
            method: Method::default(),
            form: Form::default(),
            active_set: ActiveSetOptions::default(),
            certify: false,
            tolerance: defaults.tolerance,
            max_iterations: defaults.max_iterations,
            fallback: defaults.fallback,
        }
    }
}

impl Options {
    /// Checks the values, and hands them over in the methods' own terms.
    pub(crate) fn validated(&self) -> Result<consensus::Options, Error> {
        if !(self.tolerance.is_finite() && self.tolerance > 0.0) {
            return Err(Error::Usage(format!(
                "the tolerance must be a finite number above 0, not {}",
                self.tolerance
            )));
        }
        if self.max_iterations == Some(0) {
            return Err(Error::Usage(
                "the cap on the iterations must be at least 1".into(),
            ));
        }
        if self.form != Form::default() && !self.method.is_aladin() {
            return Err(Error::Usage(format!(
                "the {} form is one of aladin-cor and aladin-std, not of {}",
                self.form, self.method
            )));
        }
        Ok(consensus::Options {
            method: match self.method {
                Method::InteriorPoint | Method::Central => consensus::Method::InteriorPoint,
                Method::AladinCor => consensus::Method::AladinCor,
                Method::AladinStd => consensus::Method::AladinStd,
                Method::Admm => consensus::Method::Admm,
                Method::Dcc => consensus::Method::Dcc,
            },
            form: match self.form {
                Form::Condensed => consensus::Form::Condensed,
                Form::ActiveSet => consensus::Form::ActiveSet,
            },
            active_set: self.active_set.validated()?,
            certify: self.certify,
            tolerance: self.tolerance,
            max_iterations: self.max_iterations,
            fallback: self.fallback,
        })
    }
}
