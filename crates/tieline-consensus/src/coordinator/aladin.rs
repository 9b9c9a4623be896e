//! Condensed ALADIN, with and without the second-order correction.

mod barriers;
mod correction;
mod history;
mod late;
mod newton;
mod regularisation;
mod rounds;
mod step_length;

use super::Run;
use super::assemble::{assemble, restrict};
use super::coupled::CoupledSystem;
use super::coupling::Coupling;
use super::held::furthest_from_agreed;
use super::interior_point::Handover;
use crate::join::{Assembled, Plan};
use crate::options::Method;
use crate::outcome::{PeerError, TieFlow};
use crate::parameters::ALADIN;
use history::History;
use late::LateRegions;
use newton::Newton;
use regularisation::Damping;
use rounds::{Part, Step, Trial};
use step_length::StepLengths;

/// The end of a run that ALADIN has brought to an optimum: its units, its weights, `z` and `λ`. The
/// agents keep the rest.
#[derive(Clone)]
pub(super) struct WarmStart {
    pub plan: Plan,
    pub coupling: Coupling,
    pub centres: Vec<f64>,
}

/// Where ALADIN starts, and how it has fared.
pub(super) struct State {
    system: CoupledSystem,
    centres: Vec<f64>,
    barrier: f64,
    /// Whether it takes the full steps of a warm start.
    is_warm: bool,
    history: History,
}

impl State {
    fn new(coupling: &Coupling, centres: Vec<f64>, barrier: f64) -> Self {
        let mut system = CoupledSystem::new(coupling);
        system.is_patient = true;
        Self {
            system,
            centres,
            barrier,
            is_warm: false,
            history: History::default(),
        }
    }

    /// The flat start.
    pub fn cold(coupling: &Coupling) -> Self {
        Self::new(coupling, coupling.first_centres(), ALADIN.first_barrier)
    }

    /// The start from an earlier optimum.
    pub fn warm(run: &mut Run, centres: Vec<f64>) -> Self {
        let mut state = Self::new(&run.coupling, centres, ALADIN.near_barrier);
        state.warm_up(run);
        state
    }

    /// With light weights a feeder's own solve finds which of its limits bind, so a weak barrier and
    /// full steps will do. Among meshed regions alone, only the barrier finds that.
    fn warm_up(&mut self, run: &mut Run) {
        if run.plan.ties.iter().any(|tie| !tie.on_loop) {
            (run.coupling).lighten_powers(&run.plan, ALADIN.warm_power_weight, &mut self.centres);
            (self.barrier, self.is_warm) = (ALADIN.warm_barrier, true);
        }
    }

    pub fn into_warm_start(self, plan: Plan, coupling: Coupling) -> WarmStart {
        WarmStart {
            plan,
            coupling,
            centres: self.centres,
        }
    }

    /// After a stall: the regions that have no feasible point, or that cannot meet a neighbour.
    pub fn infeasible_regions(&self, run: &Run, agreed: &[TieFlow]) -> Vec<usize> {
        let history = &self.history;
        let mut regions = furthest_from_agreed(run, &history.dear_ties, &history.boundary, agreed);
        regions.extend(&history.infeasible);
        regions.sort_unstable();
        regions.dedup();
        regions
    }
}

/// Returns the optimum, and leaves `state` as a warm start from there. `None` means that the method
/// has stalled or reached its cap.
pub(super) async fn solve(
    run: &mut Run,
    state: &mut State,
) -> Result<Option<Assembled>, PeerError> {
    loop {
        state.history = History::default();
        let Some((optimum, last)) = iterate(run, state).await? else {
            return Ok(None);
        };
        (state.centres, state.barrier, state.is_warm) = (last.centres, ALADIN.near_barrier, false);
        if !restrict(run, &optimum.would_restrict).await? {
            return Ok(Some(optimum).filter(|optimum| optimum.holds));
        }
        if let Some(central) = state.history.central.take() {
            (state.centres, state.barrier) = (central.centres, central.barrier);
        }
    }
}

/// After a stall, has the agents go back to the best trial, at a barrier weight that leaves the
/// interior-point method room to move.
///
/// `None` calls for a flat start: no trial got past the first barrier weight. The regions then
/// stand at their own optima for prices that are far off, which leads to dearer local optima.
pub(super) async fn hand_over(run: &mut Run, state: State) -> Result<Option<Handover>, PeerError> {
    let seems_infeasible = state.history.seems_infeasible();
    let (mut centres, mut barrier) = (state.centres, state.barrier);
    if let Some(best) = state.history.best {
        if best.barrier >= ALADIN.first_barrier && !seems_infeasible {
            return Ok(None);
        }
        let raised = ALADIN.barrier_growth * best.barrier.max(ALADIN.near_barrier);
        barrier = (raised.min(ALADIN.first_barrier)).max(run.options.last_barrier());
        centres = best.centres;
        let regions = run.plan.setups.len();
        let step = Step {
            go_back: true,
            parts: vec![Part::Required; regions],
            ..Step::first(run, vec![barrier; regions])
        };
        let blank = Trial::blank(&run.coupling, centres.clone(), step.barriers.clone());
        let trial = rounds::solve_locally(run, &blank, &step, &mut vec![None; regions]).await?;
        rounds::record(run, &trial, &step, true);
    }
    Ok(Some(Handover {
        centres,
        barrier,
        seems_infeasible,
    }))
}

/// Returns the optimum with the last trial.
async fn iterate(
    run: &mut Run,
    state: &mut State,
) -> Result<Option<(Assembled, Trial)>, PeerError> {
    let mut own_cap = run.exchange.iterations + ALADIN.most_iterations;
    let (system, history) = (&mut state.system, &mut state.history);
    let mut lengths = StepLengths::new(&run.plan, state.is_warm);
    let mut damping = Damping::new(run.plan.groups);
    let mut late = LateRegions::new(run.plan.setups.len());
    let first = Step::first(run, barriers::first(run, state.barrier));
    let blank = Trial::blank(&run.coupling, state.centres.clone(), first.barriers.clone());
    let mut current = late.first_trial(run, blank).await?;
    rounds::record(run, &current, &first, true);
    let (mut failures, mut waits, mut is_convex) = (0, false, Vec::new());
    let mut has_prices = true;
    loop {
        late.catch_up(run, &mut current, std::mem::take(&mut waits))
            .await?;
        if !current.solved() {
            let regions = 0..current.solutions.len();
            history.infeasible = regions
                .filter(|&at| current.solutions[at].infeasible)
                .collect();
            return Ok(None);
        }
        match late.has_all_come_back(run) {
            true => history.note(&run.coupling, &current, !is_convex.contains(&false)),
            false => own_cap += 1,
        }
        if late.is_in_step()
            && has_prices
            && meets_stop_test(run, &current.residual, &current.barriers)
            && let Some(optimum) = verified(run).await?
        {
            return Ok(Some((optimum, current)));
        }
        system.load(current.take_sensitivities());
        if history.has_stalled() || !system.factor_convex(&damping.pairs(run, &current)) {
            return Ok(None);
        }
        is_convex = system.convex_groups(&run.coupling);
        let offers = current
            .solutions
            .iter()
            .map(|own| own.would_restrict && late.is_in_step());
        let offers = Vec::from_iter(offers);
        let mut aims = barriers::next(run, &current.barriers, &late::heard_residual(run, &current));
        // The weight stays while the problem changes, or while the way down is still to be found.
        for (region, &group) in run.plan.region_groups.iter().enumerate() {
            if offers.contains(&true) || !is_convex[group] || run.exchange.is_late(region) {
                aims[region] = current.barriers[region];
            }
        }
        let mut newton = Newton {
            system,
            from: &current,
        };
        let Some(full) = newton.full_step(run, aims).await? else {
            return Ok(None);
        };
        let asked = late::worth_asking(run, &current, &full);
        waits = !asked.contains(&true);
        if waits {
            continue;
        }
        let predicted = late::worth_predicting(run, &asked);
        let chosen = newton.choose_step(run, &mut lengths, &is_convex, full, &predicted);
        let Some((mut step, predictions)) = chosen.await? else {
            return Ok(None);
        };
        if correction::correct(
            run,
            &mut newton,
            &lengths,
            &mut step,
            predictions,
            &predicted,
        )
        .await?
        {
            rounds::advance(run, &step).await?;
            if let Some(optimum) = verified(run).await? {
                return Ok(Some((optimum, current)));
            }
            step.go_back = true;
        } else if restrict(run, &offers).await? {
            history.forget_progress();
            let restricted = step
                .parts
                .iter_mut()
                .zip(offers)
                .filter(|(_, offers)| *offers);
            restricted.for_each(|(part, _)| *part = Part::Required);
        }
        let mut factors = regularisation::weight_growth(&run.coupling, system, &current, &step);
        late::assign_parts(run, &mut step, &asked, &mut factors);
        let centres = history
            .centres()
            .chain([&mut current.centres, &mut step.centres]);
        run.coupling.reweigh(&factors, centres);
        let trial = loop {
            if run.exchange.iterations >= run.options.max_iterations.unwrap_or(own_cap) {
                return Ok(None);
            }
            let trial = rounds::solve_locally(run, &current, &step, &mut late.open).await?;
            late.grow_older(run);
            rounds::record(run, &trial, &step, trial.solved());
            if trial.solved() {
                break trial;
            }
            failures += 1;
            if failures == ALADIN.watchdog_iterations {
                return Ok(None);
            }
            step.halve(&current);
        };
        let all = late::whole_groups(run, &step);
        let sizes = run.coupling.group_norms(&step.centres);
        damping.learn(
            run,
            [&current, &trial],
            &step,
            &sizes,
            all.clone(),
            &is_convex,
        );
        lengths.learn(
            [&current, &trial],
            &sizes,
            &all,
            &is_convex,
            run.options.tolerance,
        );
        // Without the correction, a step that lowers the weight leaves an error in the prices.
        has_prices = run.options.method == Method::AladinCor || is_last(run, &current.barriers);
        current = trial;
    }
}

fn is_last(run: &Run, barriers: &[f64]) -> bool {
    barriers
        .iter()
        .all(|&barrier| barrier <= run.options.last_barrier())
}

fn meets_stop_test(run: &Run, residual: &[f64], barriers: &[f64]) -> bool {
    let (primal, dual) = run.coupling.errors(residual);
    is_last(run, barriers) && primal.max(dual) <= run.options.tolerance
}

/// The agents' current points, if their physics holds or a narrower problem would mend it.
async fn verified(run: &mut Run) -> Result<Option<Assembled>, PeerError> {
    Ok(Some(assemble(run).await?)
        .filter(|point| point.holds || point.would_restrict.contains(&true)))
}
