//! Condensed ALADIN, with and without the second-order correction.

mod barriers;
mod history;
mod newton;
mod rounds;
mod step_size;
mod weights;

use super::Run;
use super::assemble::{assemble, restrict};
use super::coupled::CoupledSystem;
use super::coupling::{Coupling, combine};
use super::interior_point::Handover;
use crate::join::Assembled;
use crate::message::Prediction;
use crate::options::Method;
use crate::outcome::PeerError;
use crate::parameters::ALADIN;
use history::History;
use newton::Newton;
use rounds::{Step, Trial};
use step_size::StepSizeControl;

/// Where ALADIN starts, and what it keeps from one run to the next.
pub(super) struct State {
    system: CoupledSystem,
    centres: Vec<f64>,
    barrier: f64,
    history: History,
}

impl State {
    /// The flat start.
    pub fn cold(coupling: &Coupling) -> Self {
        Self {
            system: CoupledSystem::new(coupling),
            centres: coupling.first_centres(),
            barrier: ALADIN.first_barrier,
            history: History::default(),
        }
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
        (state.centres, state.barrier) = (last.centres, ALADIN.warm_barrier);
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
        let step = Step {
            go_back: true,
            ..Step::first(run, vec![barrier; run.plan.setups.len()])
        };
        let trial = rounds::solve_locally(run, &centres, &step).await?;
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
    let own_cap = run.exchange.iterations + ALADIN.most_iterations;
    let cap = run.options.max_iterations.unwrap_or(own_cap);
    let (system, history) = (&mut state.system, &mut state.history);
    let mut control = StepSizeControl::new(&run.plan);
    let first = Step::first(run, barriers::first(run, state.barrier));
    let mut current = rounds::solve_locally(run, &state.centres, &first).await?;
    rounds::record(run, &current, &first, true);
    let mut failures = 0;
    while current.solved() {
        history.note(&run.coupling, &current);
        if meets_stop_test(run, &current.residual, &current.barriers)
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
        let Some((mut step, predictions)) = choose_step(run, &mut newton, &mut control).await?
        else {
            break;
        };
        if let Some(optimum) = correct(run, &mut newton, &control, &mut step, predictions).await? {
            return Ok(Some((optimum, current)));
        }
        let factors = weights::growth(&run.coupling, system, &current, &step);
        let best = history.best.iter_mut().map(|best| &mut best.centres);
        (run.coupling).reweigh(
            &factors,
            best.chain([&mut current.centres, &mut step.centres]),
        );
        let mut backtracks = 0;
        current = loop {
            if run.exchange.iterations >= cap {
                return Ok(None);
            }
            let trial = rounds::solve_locally(run, &current.centres, &step).await?;
            let accepted =
                trial.solved() && (history.accepts(&trial) || backtracks >= ALADIN.most_backtracks);
            rounds::record(run, &trial, &step, accepted);
            if accepted {
                control.learn(&current, &trial);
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
) -> Result<Option<(Step, Vec<Prediction>)>, PeerError> {
    let (current, regions) = (newton.from, run.plan.setups.len());
    control.take_prices(&run.plan, &run.coupling, current);
    let Some(mut full) = newton
        .full_step(run, barriers::next(run, current, control))
        .await?
    else {
        return Ok(None);
    };
    let mut predictions = vec![Prediction::default(); regions];
    rounds::predict(run, &full, &vec![true; regions], &mut predictions).await?;
    control.take_predictions(&run.plan, &predictions);
    control.take_step(&run.plan, &run.coupling, current, &full);

    let eased = barriers::eased(run, current, &full, control);
    let changes: Vec<bool> = (eased.iter().zip(&full.barriers))
        .map(|(a, b)| a != b)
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
/// is optimal the agents move there, which needs no further local solve. A group in trouble gets a
/// second correction too.
async fn correct(
    run: &mut Run,
    newton: &mut Newton<'_>,
    control: &StepSizeControl,
    step: &mut Step,
    mut predictions: Vec<Prediction>,
) -> Result<Option<Assembled>, PeerError> {
    let could_be_last = is_last(run, &step.barriers) && step.length() == 1.0;
    let groups = run
        .plan
        .region_groups
        .iter()
        .map(|&group| control.group(group));
    let again: Vec<bool> = groups
        .map(|group| could_be_last || group.is_blocked())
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
        if could_be_last && predicts_optimum(run, newton.from, step, &predictions) {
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
