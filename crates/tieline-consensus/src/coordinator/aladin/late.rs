//! Asynchronous rounds: ALADIN while some regions' answers are late.
//!
//! A late region stays in the trial with its last solution, so the coupled QP takes it to follow
//! its last linear model. The residual is always that of real solutions, each for its own centres.
//! So the stop test means the same as in synchronous rounds.

use super::rounds::{self, Part, Question, Step, Trial};
use crate::coordinator::Run;
use crate::outcome::PeerError;
use crate::parameters::ALADIN;

pub(super) struct LateRegions {
    /// The local problems whose solutions are late.
    pub open: Vec<Option<Question>>,
    /// For how many iterations each region has been late.
    ages: Vec<usize>,
    /// Those that have been late since the last call of [`Self::has_all_come_back`] that was true.
    owing: Vec<bool>,
}

impl LateRegions {
    pub fn new(regions: usize) -> Self {
        Self {
            open: (0..regions).map(|_| None).collect(),
            ages: vec![0; regions],
            owing: vec![false; regions],
        }
    }

    /// The first trial. No region has a model yet, so it needs them all.
    pub async fn first_trial(
        &mut self,
        run: &mut Run,
        blank: Trial,
        step: &Step,
    ) -> Result<Trial, PeerError> {
        let (mut trial, mut step) = (blank, step.clone());
        loop {
            let was_late = Vec::from_iter((0..self.ages.len()).map(|at| run.exchange.is_late(at)));
            let regions = step.parts.iter().zip(&was_late);
            if regions
                .into_iter()
                .any(|(&part, &late)| part == Part::Required || (part == Part::Optional && !late))
            {
                trial = rounds::solve_locally(run, &trial, &step, &mut self.open).await?;
            }
            for (part, was_late) in step.parts.iter_mut().zip(was_late) {
                if !was_late || *part == Part::Required {
                    *part = Part::None;
                }
            }
            if !any_is_late(run) && step.parts.iter().all(|&part| part == Part::None) {
                trial.measure(&run.coupling);
                return Ok(trial);
            }
            let (coupling, open) = (&run.coupling, &mut self.open);
            let read = |region: usize, reply| match open[region].take() {
                Some(question) => trial.take(coupling, region, &question, reply),
                None => Some(()),
            };
            run.exchange.collect(true, |_| true, read).await?;
        }
    }

    /// Brings the late solutions that have come into `current`. It waits for one if `waits`, and
    /// for every region whose model has stood in for long enough.
    pub async fn catch_up(
        &mut self,
        run: &mut Run,
        current: &mut Trial,
        mut waits: bool,
    ) -> Result<(), PeerError> {
        while any_is_late(run) {
            let (before, coupling, open) = (current.clone(), &run.coupling, &mut self.open);
            let read = |region: usize, reply| match open[region].take() {
                Some(question) => current.take(coupling, region, &question, reply),
                None => Some(()),
            };
            run.exchange.collect(waits, |_| true, read).await?;
            current.measure(&run.coupling);
            if !current.solved() {
                self.go_back(run, current, before).await?;
            }
            for (region, age) in self.ages.iter_mut().enumerate() {
                *age *= usize::from(run.exchange.is_late(region));
            }
            waits = self
                .ages
                .iter()
                .any(|&age| age >= ALADIN.most_late_iterations);
            if !waits {
                break;
            }
        }
        Ok(())
    }

    /// Has each region whose late solve has failed return to its solution in `before`.
    async fn go_back(
        &mut self,
        run: &mut Run,
        current: &mut Trial,
        before: Trial,
    ) -> Result<(), PeerError> {
        let mut step = Step::first(run, before.barriers);
        step.go_back = true;
        for (region, range) in run.coupling.ranges().enumerate() {
            step.parts[region] = Part::None;
            if !current.solutions[region].solved {
                current.centres[range.clone()].copy_from_slice(&before.centres[range]);
                step.parts[region] = Part::Required;
            }
        }
        *current = rounds::solve_locally(run, current, &step, &mut self.open).await?;
        Ok(())
    }

    /// Counts an iteration.
    pub fn grow_older(&mut self, run: &Run) {
        for (region, age) in self.ages.iter_mut().enumerate() {
            *age = usize::from(run.exchange.is_late(region)) * (*age + 1);
        }
    }

    /// Whether every region stands at its solution in the trial.
    pub fn is_in_step(&self) -> bool {
        self.open.iter().all(Option::is_none)
    }

    /// Whether every region has been heard from since this was last true. Only then has the method
    /// had the chance to get on.
    pub fn has_all_come_back(&mut self, run: &Run) -> bool {
        let regions = || (0..self.ages.len()).map(|region| run.exchange.is_late(region));
        (self.owing.iter_mut().zip(regions())).for_each(|(owes, is_late)| *owes &= is_late);
        let all = !self.owing.contains(&true);
        if all {
            self.owing = regions().collect();
        }
        all
    }
}

fn any_is_late(run: &Run) -> bool {
    (0..run.plan.setups.len()).any(|region| run.exchange.is_late(region))
}

/// The weights `aims`, but for a late region the one that it has.
pub(super) fn keep_barriers(run: &Run, current: &Trial, mut aims: Vec<f64>) -> Vec<f64> {
    for region in (0..aims.len()).filter(|&region| run.exchange.is_late(region)) {
        aims[region] = current.barriers[region];
    }
    aims
}

/// The regions that are to take the Newton step `full`. None may be, while others are late.
pub(super) fn worth_asking(run: &Run, current: &Trial, full: &Step) -> Vec<bool> {
    let sizes = run.coupling.region_norms(&full.centres);
    let least = match (run.exchange.has_been_late, any_is_late(run)) {
        (false, _) => 0.0,
        (true, true) => crate::knob("LAS", ALADIN.least_asked_step),
        (true, false) => (ALADIN.least_asked_share * sizes.iter().copied().fold(0.0, f64::max))
            .min(ALADIN.least_asked_step),
    };
    let is_worth = |(region, size): (usize, f64)| {
        let (old, new) = (current.barriers[region], full.barriers[region]);
        let has_fallen = new < 0.5 * old || (new < old && new <= run.options.last_barrier());
        !run.exchange.is_late(region) && (size >= least || has_fallen)
    };
    sizes.into_iter().enumerate().map(is_worth).collect()
}

/// Settles who takes `step`, of those that are `asked`, and keeps the weights of all other regions'
/// ties. A region whose weights grow is waited for, since its last model is no longer for those.
pub(super) fn assign_parts(run: &Run, step: &mut Step, asked: &[bool], factors: &mut [f64]) {
    let coupling = &run.coupling;
    for (region, range) in coupling.ranges().enumerate() {
        if !asked[region] || run.exchange.is_late(region) {
            step.parts[region] = Part::None;
            range
                .for_each(|at| (factors[at], factors[coupling.variables[at].partner]) = (1.0, 1.0));
        }
    }
    for (region, mut range) in coupling.ranges().enumerate() {
        if range.any(|at| factors[at].max(factors[coupling.variables[at].partner]) > 1.0) {
            step.parts[region] = Part::Required;
        }
    }
}
