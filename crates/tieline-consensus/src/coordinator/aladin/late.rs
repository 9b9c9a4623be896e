//! Asynchronous rounds: ALADIN while some regions' answers are late.
//!
//! A late region stays in the trial with its last solution, so the coupled QP takes it to follow
//! its last linear model. The stop test waits for every region's real solution, each for its own
//! centres. So it means the same as in synchronous rounds.

use tieline_nlp::triangle;

use super::rounds::{self, Part, Question, Step, Trial};
use crate::coordinator::Run;
use crate::message::Solution;
use crate::outcome::PeerError;
use crate::parameters::ALADIN;

pub(super) struct LateRegions {
    /// The local problems whose solutions are late.
    pub open: Vec<Option<Question>>,
    /// Those that have yet to be asked for a first solution.
    unasked: Vec<bool>,
    /// For how many iterations each region has been late.
    ages: Vec<usize>,
    /// Those that have been late since the last call of [`Self::has_all_come_back`] that was true.
    owing: Vec<bool>,
}

impl LateRegions {
    pub fn new(regions: usize) -> Self {
        Self {
            open: vec![None; regions],
            unasked: vec![true; regions],
            ages: vec![0; regions],
            owing: vec![false; regions],
        }
    }

    /// The solutions for the centres of `trial`. A late region has no model yet, so it is waited
    /// for, unless it is a feeder that the others hardly feel.
    pub async fn first_trial(
        &mut self,
        run: &mut Run,
        mut trial: Trial,
    ) -> Result<Trial, PeerError> {
        let (groups, follows) = (run.plan.region_groups.clone(), run.plan.followers());
        let is_feeder = |region: usize| {
            follows[region]
                && groups
                    .iter()
                    .filter(|&&group| group == groups[region])
                    .count()
                    == 1
        };
        self.ask_first(run, &mut trial).await?;
        while late_regions(run).any(|region| !is_feeder(region)) {
            self.collect(run, &mut trial, true).await?;
        }
        for region in late_regions(run) {
            trial.solutions[region] = constant_flow(run, region, &trial.centres);
        }
        trial.measure(&run.coupling);
        Ok(trial)
    }

    /// Asks each region that is free for its first solution, unless it has been asked.
    async fn ask_first(&mut self, run: &mut Run, trial: &mut Trial) -> Result<(), PeerError> {
        let mut step = Step::first(run, trial.barriers.clone());
        for (region, unasked) in self.unasked.iter_mut().enumerate() {
            match *unasked && !run.exchange.is_late(region) {
                true => *unasked = false,
                false => step.parts[region] = Part::None,
            }
        }
        if step.parts.contains(&Part::Optional) {
            *trial = rounds::solve_locally(run, trial, &step, &mut self.open).await?;
        }
        Ok(())
    }

    async fn collect(
        &mut self,
        run: &mut Run,
        trial: &mut Trial,
        waits: bool,
    ) -> Result<(), PeerError> {
        let (coupling, open) = (&run.coupling, &mut self.open);
        let read = |region: usize, reply| match open[region].take() {
            Some(question) => trial.take(coupling, region, &question, reply),
            None => Some(()),
        };
        run.exchange.collect(waits, |_| true, read).await?;
        trial.measure(&run.coupling);
        self.ask_first(run, trial).await
    }

    /// Brings the late solutions that have come into `current`. It waits for one if `waits`, and
    /// for every region whose model has stood in for long enough.
    pub async fn catch_up(
        &mut self,
        run: &mut Run,
        current: &mut Trial,
        mut waits: bool,
    ) -> Result<(), PeerError> {
        while any_is_late(run) && current.solved() {
            let before = current.clone();
            self.collect(run, current, waits).await?;
            if !current.solved() {
                self.go_back(run, current, before).await?;
            }
            for (region, age) in self.ages.iter_mut().enumerate() {
                *age *= usize::from(run.exchange.is_late(region));
            }
            waits = self
                .ages
                .iter()
                .any(|&age| age >= ALADIN.watchdog_iterations);
            if !waits {
                break;
            }
        }
        Ok(())
    }

    /// Has each region whose late solve has failed return to its centres in `before`.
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
        self.open.iter().all(Option::is_none) && !self.unasked.contains(&true)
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

fn late_regions(run: &Run) -> impl Iterator<Item = usize> {
    (0..run.plan.setups.len()).filter(|&region| run.exchange.is_late(region))
}

fn any_is_late(run: &Run) -> bool {
    late_regions(run).next().is_some()
}

/// The model of a feeder that has given none: it carries the flows that the run starts from, at
/// any voltage.
fn constant_flow(run: &Run, region: usize, centres: &[f64]) -> Solution {
    let (coupling, range) = (&run.coupling, run.coupling.range(region));
    let is_free = |row: usize| {
        !coupling.variables[range.start + row]
            .variable
            .kind
            .is_power()
    };
    let (consensus, own) = (
        coupling.proximal_term(region, centres).0,
        coupling.scatter(region, centres),
    );
    let entries = coupling.blocks[region].rows().flat_map(|rows| {
        triangle::positions(rows.len()).map(move |(a, b)| f64::from(a == b && is_free(rows[a])))
    });
    Solution {
        solved: true,
        boundary: Vec::from_iter((0..own.len()).map(|row| {
            if is_free(row) {
                own[row]
            } else {
                consensus[row]
            }
        })),
        sensitivity: entries.collect(),
        barrier_drift: vec![0.0; own.len()],
        ..Solution::default()
    }
}

/// The residual that the barrier weights go by. A leader's at the ties of a late follower is left
/// out, since it cannot fall.
pub(super) fn heard_residual(run: &Run, current: &Trial) -> Vec<f64> {
    let (plan, mut residual) = (&run.plan, current.residual.clone());
    for region in late_regions(run) {
        for own in &run.coupling.variables[run.coupling.range(region)] {
            let ends = plan.ties[own.variable.tie].ends;
            if ends
                .iter()
                .any(|end| plan.leaders.contains(&[end.region, region]))
            {
                residual[own.partner] = 0.0;
            }
        }
    }
    residual
}

/// For each group, whether all its regions have taken `step`.
pub(super) fn whole_groups(run: &Run, step: &Step) -> Vec<bool> {
    let mut is_whole = vec![true; run.plan.groups];
    for (region, &group) in run.plan.region_groups.iter().enumerate() {
        is_whole[group] &= step.parts[region] != Part::None && !run.exchange.is_late(region);
    }
    is_whole
}

/// The regions that are to take the Newton step `full`. None may be, while others are late.
pub(super) fn worth_asking(run: &Run, current: &Trial, full: &Step) -> Vec<bool> {
    let sizes = run.coupling.region_norms(&full.centres);
    let least = match (run.exchange.has_been_late, any_is_late(run)) {
        (false, _) => 0.0,
        (true, true) => ALADIN.asked_share,
        (true, false) => ALADIN.asked_share * sizes.iter().copied().fold(0.0, f64::max).min(1.0),
    };
    let is_worth = |(region, size): (usize, f64)| {
        let (old, new) = (current.barriers[region], full.barriers[region]);
        let has_fallen =
            new < ALADIN.asked_share * old || (new < old && new <= run.options.last_barrier());
        !run.exchange.is_late(region) && (size >= least || has_fallen)
    };
    sizes.into_iter().enumerate().map(is_worth).collect()
}

/// Those of them that are to predict it. Once a reply was late, a follower is spared that.
pub(super) fn worth_predicting(run: &Run, asked: &[bool]) -> Vec<bool> {
    let follows = run.plan.followers();
    let is_spared = |region: usize| run.exchange.has_been_late && follows[region];
    Vec::from_iter((0..asked.len()).map(|region| asked[region] && !is_spared(region)))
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
