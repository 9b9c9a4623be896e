//! What the coordinator keeps from one run to the next, and how that moves on with the horizon.

use std::collections::HashMap;

use super::Coordinator;
use super::aladin::WarmStart;
use super::coupling::Coupling;
use super::held::HeldRegion;
use crate::message::{RESPONSE_RANKS, Termination};
use crate::options::Options;
use crate::outcome::{Outcome, TieFlow, Topology};

const DAY_MINUTES: u32 = 24 * 60;

/// The period of a schedule that stands for `period`, which may lie past its end: the
/// same time a day earlier if the horizon has that, and else its last period.
fn earlier_period(period: usize, periods: usize, minutes: u32) -> usize {
    let day = DAY_MINUTES.checked_div(minutes).unwrap_or(0) as usize;
    let is_daily = DAY_MINUTES.is_multiple_of(minutes) && day <= periods;
    match period.checked_sub(periods) {
        None => period,
        Some(past) if is_daily => periods - day + past % day,
        Some(_) => periods - 1,
    }
}

/// A coordinator's memory of its last optimum: a warm start, and the ties as they were agreed.
#[derive(Clone, Default)]
pub struct RecedingHorizon {
    warm: Option<WarmStart>,
    /// Those of one period after another; empty if none were ever agreed.
    ties: Vec<TieFlow>,
    /// Under a risk, the weights of each region's responding units.
    weights: Vec<[f64; RESPONSE_RANKS]>,
}

impl RecedingHorizon {
    /// The memory of a coordinator that has only these ties, of one period after another.
    pub fn of_ties(ties: Vec<TieFlow>) -> Self {
        Self {
            ties,
            ..Self::default()
        }
    }

    /// Whether ties were ever agreed. If not, those of a held region carry nothing.
    pub fn has_schedule(&self) -> bool {
        !self.ties.is_empty()
    }

    /// Makes the next run start cold.
    pub fn forget_start(&mut self) {
        self.warm = None;
    }

    /// Moves on by so many periods of `minutes`, to the horizon of `topology`. A new period starts
    /// from the last one.
    pub fn shift(&mut self, by: usize, minutes: u32, topology: &Topology) {
        let count = topology.ties.len();
        let Some(periods @ 1..) = self.ties.len().checked_div(count) else {
            return;
        };
        let source =
            |tie: usize| earlier_period(tie / count + by, periods, minutes) * count + tie % count;
        self.ties =
            Vec::from_iter((0..count * topology.periods).map(|tie| self.ties[source(tie)].clone()));
        self.warm
            .take_if(|warm| warm.plan.periods != topology.periods);
        if let Some(warm) = self.warm.as_mut().filter(|_| by > 0) {
            let origins = origins(&warm.coupling, |tie| {
                (tie / count + by).min(periods - 1) * count + tie % count
            });
            warm.centres = origins.iter().map(|&origin| warm.centres[origin]).collect();
            let weights = Vec::from_iter(
                origins
                    .iter()
                    .map(|&origin| warm.coupling.variables[origin].root_weight),
            );
            for (variable, weight) in warm.coupling.variables.iter_mut().zip(weights) {
                variable.root_weight = weight;
            }
        }
    }

    /// A run from here. With `held`, it stands in for those regions, and names any other that is
    /// [to be held](Outcome::to_hold).
    pub fn method(
        &self,
        topology: Topology,
        options: Options,
        held: Option<&[usize]>,
    ) -> Coordinator {
        let stand_in = |&region: &usize| {
            let scale = self
                .warm
                .as_ref()
                .map(|warm| warm.plan.setups[region].power_scale);
            let weights = self.weights.get(region).copied().unwrap_or_default();
            (
                region,
                HeldRegion::new(&topology, region, &self.ties, scale, weights),
            )
        };
        let held = held.map(|held| (held.iter().map(stand_in).collect(), self.ties.clone()));
        Coordinator::starting_from(self.warm.clone(), held, topology, options)
    }

    /// Takes the end of such a run. One without an optimum leaves the ties, and no warm start.
    pub fn keep(&mut self, method: &mut Coordinator, outcome: &Outcome) {
        self.warm = method.take_warm_start();
        if let Some(risk) = &outcome.risk {
            self.weights.clone_from(&risk.weights);
        }
        if outcome.status == Termination::Converged {
            self.ties.clone_from(&outcome.ties);
        }
    }
}

/// For each coupling variable, that of the same region and kind at the tie that `source` gives.
fn origins(coupling: &Coupling, source: impl Fn(usize) -> usize) -> Vec<usize> {
    let mut origins = Vec::new();
    for range in coupling.ranges() {
        let key = |at: usize| coupling.variables[at].variable;
        let places = HashMap::<_, _>::from_iter(range.clone().map(|at| (key(at), at)));
        origins.extend(range.map(|at| {
            let mut earlier = key(at);
            earlier.tie = source(earlier.tie);
            places.get(&earlier).copied().unwrap_or(at)
        }));
    }
    origins
}

#[cfg(test)]
mod tests {
    use super::earlier_period;

    #[test]
    fn a_new_period_is_like_the_same_time_a_day_earlier_or_else_like_the_last() {
        assert_eq!(
            [5, 24, 25, 49].map(|at| earlier_period(at, 24, 60)),
            [5, 0, 1, 1]
        );
        assert_eq!(earlier_period(48, 48, 60), 24);
        assert_eq!(earlier_period(12, 12, 60), 11);
        assert_eq!(earlier_period(300, 300, 7), 299);
        assert_eq!(earlier_period(3, 1, 0), 0);
    }
}
