//! A region's result over a horizon.

use serde::{Deserialize, Serialize};
use tieline_consensus::nullable;
use tieline_model::{Region, UnitKind};

use super::RegionResult;

/// What a storage unit does in a period.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StorageResult {
    /// Row in the case file, or place in the network's storage units, from 1.
    pub row: usize,
    /// Id of its bus.
    pub bus: u64,
    /// Active power given to the bus, which is negative while it charges.
    #[serde(deserialize_with = "nullable::number")]
    pub p_mw: f64,
    /// Reactive power given to the bus.
    #[serde(deserialize_with = "nullable::number")]
    pub q_mvar: f64,
    /// What it holds at the end of the period.
    #[serde(deserialize_with = "nullable::number")]
    pub energy_mwh: f64,
    /// The most that it can hold, if there is a limit.
    pub energy_rating_mwh: Option<f64>,
    /// The table that lists it in its source.
    pub table: String,
    /// Its id in that table, which in a MATPOWER file is `row`.
    pub id: u64,
    /// Its name, if it has one.
    pub name: Option<String>,
}

/// One of a region's own ties.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TieResult {
    /// Its place among the system's ties, from 1.
    pub tie: usize,
    /// Id of the region's bus at which it ends.
    pub bus: u64,
    /// Active power into the tie at its `from` end.
    #[serde(deserialize_with = "nullable::number")]
    pub p_mw: f64,
    /// Reactive power into the tie at its `from` end.
    #[serde(deserialize_with = "nullable::number")]
    pub q_mvar: f64,
    /// Active power that the tie gives to the region's bus.
    #[serde(deserialize_with = "nullable::number")]
    pub import_mw: f64,
    /// Price of active power at that bus, in $/MWh.
    #[serde(deserialize_with = "nullable::number")]
    pub price: f64,
    /// The `from` end, as `region:bus`. An older stored result has none.
    #[serde(default)]
    pub from: Option<String>,
    /// The `to` end, likewise.
    #[serde(default)]
    pub to: Option<String>,
    /// The table that listed it before its network was cut, if the system says.
    #[serde(default)]
    pub table: Option<String>,
    /// Its id in that table.
    #[serde(default)]
    pub id: Option<u64>,
    /// Its name, if the system gives one.
    #[serde(default)]
    pub name: Option<String>,
}

/// What a schedule files a generator under.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum GeneratorKind {
    /// Any other.
    Conventional,
    /// It stands for the upstream grid.
    ExternalGrid,
    /// The series gives its greatest output, and it is free or a static generator. What it does
    /// not give is curtailed.
    Renewable,
    /// It only draws power.
    FlexibleLoad,
}

impl RegionResult {
    /// Every period's result: [`Self::schedule`], or without a horizon this one alone.
    pub fn periods(&self) -> &[Self] {
        match self.schedule.is_empty() {
            true => std::slice::from_ref(self),
            false => &self.schedule,
        }
    }

    /// The mean cost of its periods, in $/h.
    #[doc(hidden)]
    pub fn mean_objective(&self) -> f64 {
        let periods = self.periods();
        periods.iter().map(|period| period.objective).sum::<f64>() / periods.len() as f64
    }

    /// Makes it the result of one period of a horizon, in which the grid is `region`.
    pub(crate) fn date(&mut self, period: usize, time: String, region: &Region) {
        self.time = Some(time);
        self.number(period);
        for (result, unit) in self.generators.iter_mut().zip(&region.generators) {
            result.kind = Some(match unit.kind {
                UnitKind::Conventional => GeneratorKind::Conventional,
                UnitKind::Renewable => GeneratorKind::Renewable,
                UnitKind::ExternalGrid => GeneratorKind::ExternalGrid,
                UnitKind::FlexibleLoad => GeneratorKind::FlexibleLoad,
            });
        }
    }

    /// The result of a receding horizon, from the period that each step has applied.
    #[doc(hidden)]
    pub fn of_applied(mut periods: Vec<Self>) -> Self {
        for (number, period) in (1..).zip(&mut periods) {
            period.number(number);
        }
        Self::over(periods, false)
    }

    /// Changes one period, wherever it stands.
    pub(crate) fn in_period(&mut self, period: usize, change: impl Fn(&mut Self)) {
        self.schedule.get_mut(period).into_iter().for_each(&change);
        if period == 0 {
            change(self);
        }
    }

    fn number(&mut self, period: usize) {
        (self.violations.iter_mut()).for_each(|violation| violation.period = Some(period));
        (self.binding.iter_mut()).for_each(|limit| limit.period = Some(period));
    }

    /// The result of a horizon, from those of its periods.
    pub(crate) fn over(mut schedule: Vec<Self>, is_least_violation: bool) -> Self {
        let mut first = schedule[0].clone();
        schedule[0].warnings.clear();
        first.violations = Vec::from_iter(schedule.iter().flat_map(|p| p.violations.clone()));
        if is_least_violation {
            first.binding = Vec::from_iter(schedule.iter().flat_map(|p| p.binding.clone()));
        }
        Self { schedule, ..first }
    }
}
