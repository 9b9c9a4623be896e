//! Condensed ALADIN, with and without the second-order correction.

mod barriers;
mod history;
mod late;
mod newton;
mod rounds;
mod step_size;
mod weights;

use super::Run;
use super::assemble::{assemble, restrict};
use super::coupled::CoupledSystem;
use super::coupling::{Coupling, combine};
use super::held::furthest_from_agreed;
use super::interior_point::Handover;
use crate::join::{Assembled, Plan};
use crate::message::Prediction;
use crate::options::Method;
use crate::outcome::{PeerError, TieFlow};
use crate::parameters::ALADIN;
use history::History;
use late::LateRegions;
use newton::Newton;
use rounds::{Part, Step, Trial};
use step_size::StepSizeControl;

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
        if !restrict(run, &optimum).await? {
            return Ok(Some(optimum).filter(|optimum| optimum.holds));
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
        let raised = ALADIN.handover_factor * best.barrier;
        barrier = raised
            .clamp(ALADIN.late_barrier, ALADIN.first_barrier)
            .max(run.options.last_barrier());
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
    let mut control = StepSizeControl::new(&run.plan, state.is_warm);
    let mut late = LateRegions::new(run.plan.setups.len());
    let first = Step::first(run, barriers::first(run, state.barrier));
    let blank = Trial::blank(&run.coupling, state.centres.clone(), first.barriers.clone());
    let mut current = late.first_trial(run, blank, &control).await?;
    rounds::record(run, &current, &first, true);
    let (mut failures, mut waits) = (0, false);
    loop {
        late.catch_up(run, &mut current, std::mem::take(&mut waits))
            .await?;
        if !current.solved() {
            let regions = 0..current.solutions.len();
            history.infeasible = regions
                .filter(|&at| current.solutions[at].infeasible)
                .collect();
            break;
        }
        match late.has_all_come_back(run) {
            true => history.note(&run.coupling, &current),
            false => own_cap += 1,
        }
        if late.is_in_step()
            && meets_stop_test(run, &current.residual, &current.barriers)
            && let Some(optimum) = verified(run).await?
        {
            return Ok(Some((optimum, current)));
        }
        system.load(current.take_sensitivities());
        let damping = step_size::damping(&run.coupling, &current);
        if history.has_stalled() || !system.factor_convex(&damping) {
            break;
        }
        let mut newton = Newton {
            system,
            from: &current,
        };
        control.take_prices(&run.plan, &run.coupling, &current);
        let aims = late::keep_barriers(run, &current, barriers::next(run, &current, &control));
        let Some(full) = newton.full_step(run, aims).await? else {
            break;
        };
        let asked = late::worth_asking(run, &current, &full);
        waits = !asked.contains(&true);
        if waits {
            continue;
        }
        let predicted = late::worth_predicting(run, &control, &asked);
        let Some((mut step, predictions)) =
            choose_step(run, &mut newton, &mut control, full, &predicted).await?
        else {
            break;
        };
        if let Some(optimum) = correct(
            run,
            &mut newton,
            &control,
            &mut step,
            predictions,
            &predicted,
        )
        .await?
        {
            return Ok(Some((optimum, current)));
        }
        let mut factors = weights::growth(&run.coupling, system, &current, &step);
        late::assign_parts(run, &mut step, &asked, &mut factors);
        let best = history.best.iter_mut().map(|best| &mut best.centres);
        (run.coupling).reweigh(
            &factors,
            best.chain([&mut current.centres, &mut step.centres]),
        );
        let mut backtracks = 0;
        current = loop {
            if run.exchange.iterations >= run.options.max_iterations.unwrap_or(own_cap) {
                return Ok(None);
            }
            let trial = rounds::solve_locally(run, &current, &step, &mut late.open).await?;
            late.grow_older(run);
            let accepted =
                trial.solved() && (history.accepts(&trial) || backtracks >= ALADIN.most_backtracks);
            rounds::record(run, &trial, &step, accepted);
            if accepted {
                control.learn(run, &step, &current, &trial);
                break trial;
            }
            failures += usize::from(!trial.solved());
            if failures > ALADIN.most_backtracks {
                return Ok(None);
            }
            backtracks += 1;
            step.backtrack(&current, ALADIN.backtrack_share);
            control.backtrack(ALADIN.backtrack_share);
        };
    }
    Ok(None)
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

/// The next step, as yet without its correction, and the predictions for the full Newton step.
async fn choose_step(
    run: &mut Run,
    newton: &mut Newton<'_>,
    control: &mut StepSizeControl,
    mut full: Step,
    asked: &[bool],
) -> Result<Option<(Step, Vec<Prediction>)>, PeerError> {
    let (current, mut predictions) = (newton.from, rounds::no_predictions(&run.coupling));
    rounds::predict(run, &full, asked, &mut predictions).await?;
    control.take_predictions(&run.plan, &predictions);
    control.take_step(&run.plan, &run.coupling, current, &full);

    let eased = barriers::eased(run, current, &full, control);
    let changes: Vec<bool> = (eased.iter().zip(&full.barriers).zip(asked))
        .map(|((a, b), &asked)| asked && a != b)
        .collect();
    if changes.contains(&true) {
        let Some(step) = newton.full_step(run, eased).await? else {
            return Ok(None);
        };
        full = step;
        rounds::predict(run, &full, &changes, &mut predictions).await?;
        control.take_predictions(&run.plan, &predictions);
    }

    let lengths = control.choose_lengths(&run.coupling, current, &full);
    if lengths.iter().all(|&length| length == 1.0) {
        return Ok(Some((full, predictions)));
    }
    let barriers = barriers::after_short_step(&run.plan, current, &full.barriers, control);
    let step = newton.short_step(run, &lengths, barriers).await?;
    Ok(step.map(|step| (step, predictions)))
}

/// Adds the second-order correction to a step, from the predictions for the full Newton step.
///
/// A step that could be the last is corrected again on the same factors. Once its predicted point
/// is optimal the agents move there, which needs no further local solve, and so every answer. A group in trouble gets a
/// second correction too.
async fn correct(
    run: &mut Run,
    newton: &mut Newton<'_>,
    control: &StepSizeControl,
    step: &mut Step,
    mut predictions: Vec<Prediction>,
    asked: &[bool],
) -> Result<Option<Assembled>, PeerError> {
    let could_be_last =
        is_last(run, &step.barriers) && step.length() == 1.0 && !run.exchange.has_been_late;
    let groups = run
        .plan
        .region_groups
        .iter()
        .map(|&group| control.group(group));
    let again: Vec<bool> = (groups.zip(asked))
        .map(|(group, &asked)| asked && (could_be_last || group.is_blocked()))
        .collect();
    let passes = match could_be_last {
        true => ALADIN.last_step_passes,
        false => 1 + usize::from(again.contains(&true)),
    };
    let plain = step.centres.clone();
    // The second-order term grows with the square of the step.
    let mut shares: Vec<f64> = step.lengths.iter().map(|length| length * length).collect();
    for pass in 0..passes {
        if pass > 0 {
            rounds::predict(run, step, &again, &mut predictions).await?;
            (shares.iter_mut().zip(&again))
                .for_each(|(share, &again)| *share = share.max(again.into()));
        }
        let is_predicted = could_be_last && !run.exchange.has_been_late;
        if is_predicted && predicts_optimum(run, newton.from, step, &predictions) {
            rounds::advance(run, step).await?;
            step.go_back = true;
            return verified(run).await;
        }
        if run.options.method != Method::AladinCor
            || !newton
                .correct(run, step, &plain, &predictions, &shares)
                .await?
        {
            break;
        }
    }
    Ok(None)
}

/// Whether the point at the end of the step passes the tests that a local solution would.
fn predicts_optimum(run: &Run, current: &Trial, step: &Step, predictions: &[Prediction]) -> bool {
    let boundary = run
        .coupling
        .gather(predictions.iter().map(|prediction| &prediction.boundary));
    let residual = run
        .coupling
        .residual(&combine(&current.centres, 1.0, &step.centres), &boundary);
    meets_stop_test(run, &residual, &step.barriers)
        && predictions.iter().all(|prediction| {
            prediction.longest_step >= 1.0
                && prediction.error <= ALADIN.prediction_accuracy * run.options.tolerance
                && prediction.greatest_product
                    <= ALADIN.prediction_centrality * run.options.last_barrier()
        })
}
