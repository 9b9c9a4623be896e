//! Plays forecast errors on a result, and counts how often each limit breaks.
//!
//! It solves the AC power flow of the whole system in one place, and shares no code with the margins.

mod network;
mod period;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use tieline_model::MultiPeriod;

use crate::result::RegionResult;
use period::Period;

/// A region with the errors to play, and its result.
#[derive(Clone, Copy)]
pub struct ReplayRegion<'a> {
    /// Its periods, whose errors are those to play.
    pub region: &'a MultiPeriod,
    /// Its result, which has the same elements in each period.
    pub result: &'a RegionResult,
    /// For each sample, the row of its errors; none if it has none.
    pub rows: &'a [u32],
}

/// How often a result's limits break under some samples of the errors.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Replay {
    /// The id of the run whose result this is of.
    pub run_id: Option<String>,
    /// The probability that the system allows, if it has a risk.
    pub probability: Option<f64>,
    /// How many joint samples were played.
    pub samples: usize,
    /// The share of them that has no power flow, in the worst period. They break every limit.
    pub without_power_flow: f64,
    /// Each side of a limit that some power flow breaks, most often broken first.
    pub limits: Vec<BrokenLimit>,
}

/// One side of a limit that some sample breaks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BrokenLimit {
    /// The name of its region.
    pub region: String,
    /// What is limited, as in [`BindingLimit::element`](crate::BindingLimit::element). The units that
    /// hold the voltage of a bus count together, as that bus.
    pub element: String,
    /// The element's name, if it has one.
    pub name: Option<String>,
    /// Which limit, as in `Vmax` or `rating`.
    pub limit: String,
    /// What kind of limit that is.
    pub kind: LimitKind,
    /// The share of the samples that break it.
    pub share: f64,
    /// Over a horizon, the period from 1 in which that share is largest.
    pub period: Option<usize>,
}

/// What a limit bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum LimitKind {
    /// A bus's voltage.
    Voltage,
    /// The flow of a branch or tie, or the angle across it.
    Flow,
    /// A unit's active output.
    Active,
    /// A unit's reactive output, also by its capability curve.
    Reactive,
}

impl Replay {
    /// Plays so many samples in every period.
    #[doc(hidden)]
    pub fn of(regions: &[ReplayRegion], samples: usize) -> Self {
        let (mut worst, mut failures) = (BTreeMap::<_, BrokenLimit>::new(), 0);
        for period in 0..regions[0].region.periods().len() {
            let (broken, failed) = Period::new(regions, period).play(samples);
            failures = failures.max(failed);
            for mut own in broken {
                own.period = (!regions[0].region.times().is_empty()).then_some(period + 1);
                let key = (own.region.clone(), own.element.clone(), own.limit.clone());
                if worst.get(&key).is_none_or(|other| own.share > other.share) {
                    worst.insert(key, own);
                }
            }
        }
        let mut limits = Vec::from_iter(worst.into_values());
        limits.sort_by(|a, b| b.share.total_cmp(&a.share));
        Self {
            run_id: None,
            probability: regions[0].region.risk().map(|risk| risk.probability),
            samples,
            without_power_flow: failures as f64 / samples as f64,
            limits,
        }
    }

    /// The share of the samples that break the most often broken limit of a kind.
    pub fn most_often(&self, kind: LimitKind) -> f64 {
        let shares = self
            .limits
            .iter()
            .filter(|own| own.kind == kind)
            .map(|own| own.share);
        shares.fold(self.without_power_flow, f64::max)
    }

    /// Whether no limit breaks more often than the system allows, if it has a risk.
    pub fn holds(&self) -> Option<bool> {
        let worst =
            (self.limits.iter().map(|own| own.share)).fold(self.without_power_flow, f64::max);
        self.probability.map(|allowed| worst <= allowed)
    }
}
