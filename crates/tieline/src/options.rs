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
    /// One interior-point solve of the whole system, with no privacy between the regions.
    Central,
}

impl Method {
    pub(crate) const ALL: [Self; 4] = [
        Self::AladinCor,
        Self::AladinStd,
        Self::InteriorPoint,
        Self::Central,
    ];

    /// The name on the command line and in `summary.json`.
    pub fn name(self) -> &'static str {
        match self {
            Self::AladinCor => "aladin-cor",
            Self::AladinStd => "aladin-std",
            Self::InteriorPoint => "interior-point",
            Self::Central => "central",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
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
        Ok(consensus::Options {
            method: match self.method {
                Method::InteriorPoint | Method::Central => consensus::Method::InteriorPoint,
                Method::AladinCor => consensus::Method::AladinCor,
                Method::AladinStd => consensus::Method::AladinStd,
            },
            tolerance: self.tolerance,
            max_iterations: self.max_iterations,
            fallback: self.fallback,
            ..consensus::Options::default()
        })
    }
}
