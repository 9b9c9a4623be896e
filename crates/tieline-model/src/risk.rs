//! How often a limit may be broken when the forecasts are wrong.

use std::fmt;

use crate::diagnostic::Diagnostics;
use crate::system::KeyLines;

/// Above this, a limit would be broken more often than not.
const LARGEST_PROBABILITY: f64 = 0.5;

/// The risk that a dispatch may take. All parties share it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Risk {
    /// The most that each side of each limit is broken with: above 0, and up to 0.5.
    pub probability: f64,
    /// The distributions of the errors for which that must hold.
    pub ambiguity: Ambiguity,
    /// The radius of the Wasserstein ball, in standard deviations. By default each limit gets its
    /// own, by cross-validation.
    pub radius: Option<f64>,
}

/// Which distributions count as near a history of errors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ambiguity {
    /// Those in a Wasserstein ball around it.
    #[default]
    Wasserstein,
    /// All that give a limited quantity the same mean and variance.
    Moments,
    /// The normal one among those alone. It is for comparison, and not robust.
    Normal,
}

impl fmt::Display for Ambiguity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Wasserstein => "wasserstein",
            Self::Moments => "moments",
            Self::Normal => "normal",
        })
    }
}

impl Risk {
    /// This probability, over a Wasserstein ball.
    pub fn new(probability: f64) -> Self {
        Self {
            probability,
            ambiguity: Ambiguity::default(),
            radius: None,
        }
    }

    /// Reports the figures that are out of range.
    #[doc(hidden)]
    pub fn check(&self, lines: &KeyLines, errors: &mut Diagnostics) {
        let probability = self.probability;
        if !(probability > 0.0 && probability <= LARGEST_PROBABILITY) {
            errors.add(
                lines.of("probability"),
                format!("`probability` is {probability}"),
                format!("give a share above 0 and up to {LARGEST_PROBABILITY}, as 0.05 for 5%"),
            );
        }
        match self.radius {
            Some(_) if self.ambiguity != Ambiguity::Wasserstein => errors.add(
                lines.of("radius"),
                format!("`radius` means nothing for \"{}\"", self.ambiguity),
                "remove it, or use ambiguity = \"wasserstein\"",
            ),
            Some(radius) if !(radius.is_finite() && radius >= 0.0) => errors.add(
                lines.of("radius"),
                format!("`radius` is {radius}"),
                "give a finite number that is not negative, or leave it out",
            ),
            _ => {}
        }
    }
}
