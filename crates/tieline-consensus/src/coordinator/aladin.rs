//! Condensed ALADIN, with and without the second-order correction.

mod rounds;
mod step_size;
mod weights;

use super::Run;
use super::assemble::assemble;
use super::coupled::CoupledSystem;
use super::coupling::{Coupling, combine};
use crate::all_finite;
use crate::join::Assembled;
use crate::message::Prediction;
use crate::options::Method;
use crate::outcome::PeerError;
use crate::parameters::ALADIN;
use rounds::{Step, Trial};
use step_size::StepSizeControl;

/// Where ALADIN starts, and what it keeps from one run to the next.
pub(super) struct State {
    system: CoupledSystem,
    centres: Vec<f64>,
    barrier: f64,
}

impl State {
    /// The flat start.
    pub fn cold(coupling: &Coupling) -> Self {
        Self {
            system: CoupledSystem::new(coupling),
            centres: coupling.first_centres(),
            barrier: ALADIN.first_barrier,
        }
    }
}

/// Returns the optimum, and leaves `state` as a warm start from there. `None` means that the method
/// has stalled or reached its cap.
pub(super) async fn solve(
    run: &mut Run,
    state: &mut State,
) -> Result<Option<Assembled>, PeerError> {
    let Some((optimum, last)) = iterate(run, state).await? else {
        return Ok(None);
    };
    (state.centres, state.barrier) = (last.centres, ALADIN.warm_barrier);
    Ok(Some(optimum))
}

/// Returns the optimum with the last trial.
async fn iterate(
    run: &mut Run,
    state: &mut State,
) -> Result<Option<(Assembled, Trial)>, PeerError> {
    let own_cap = run.exchange.iterations + ALADIN.most_iterations;
    let cap = run.options.max_iterations.unwrap_or(own_cap);
    let system = &mut state.system;
    let mut control = StepSizeControl::new(&run.plan);
    let first = Step::first(run, state.barrier);
    let mut current = rounds::solve_locally(run, &state.centres, &first).await?;
    rounds::record(run, &current, &first, true);
    let mut failures = 0;
    while current.solved() && !control.has_stalled(&current) {
        if meets_stop_test(run, &current.residual, &current.barriers)
            && let Some(optimum) = verified(run).await?
        {
            return Ok(Some((optimum, current)));
        }
        let Some(newton) = newton_step(run, system, &current) else {
            break;
        };
        let predictions = rounds::predict(run, &newton).await?;
        let mut step = control.shorten(run, &current, newton, &predictions);
        if let Some(optimum) = correct(run, system, &current, &mut step, predictions).await? {
            return Ok(Some((optimum, current)));
        }
        weights::adapt(&mut run.coupling, &mut current, &mut step);
        let mut backtracks = 0;
        current = loop {
            if run.exchange.iterations >= cap {
                return Ok(None);
            }
            let trial = rounds::solve_locally(run, &current.centres, &step).await?;
            let accepted =
                trial.solved() && (control.accepts(&trial) || backtracks >= ALADIN.most_backtracks);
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

/// The agents' current points, if their physics holds.
async fn verified(run: &mut Run) -> Result<Option<Assembled>, PeerError> {
    Ok(Some(assemble(run).await?).filter(|point| point.holds))
}

/// Solves the coupled QP for the next barrier weights.
fn newton_step(run: &Run, system: &mut CoupledSystem, current: &Trial) -> Option<Step> {
    let barriers = step_size::next_barriers(run, current);
    let sensitivities = || {
        current
            .solutions
            .iter()
            .map(|solution| &solution.sensitivity)
    };
    system
        .factor_convex(sensitivities, &step_size::damping(run, current))
        .then_some(())?;
    let changes = barriers
        .iter()
        .zip(&current.barriers)
        .map(|(new, old)| new - old);
    let drift = run.coupling.gather_scaled(
        current
            .solutions
            .iter()
            .map(|s| &s.barrier_drift)
            .zip(changes),
    );
    let centres = system.step(&combine(&current.residual, -2.0, &drift));
    all_finite(&centres).then(|| Step::full(centres, barriers))
}

/// Adds the second-order correction to a step, from the predictions for the full Newton step.
///
/// A step that could be the last is corrected again on the same factors. Once its predicted point
/// is optimal the agents move there, which needs no further local solve.
async fn correct(
    run: &mut Run,
    system: &CoupledSystem,
    current: &Trial,
    step: &mut Step,
    mut predictions: Vec<Prediction>,
) -> Result<Option<Assembled>, PeerError> {
    let could_be_last = is_last(run, &step.barriers) && step.length() == 1.0;
    let plain = step.centres.clone();
    for pass in 0..if could_be_last {
        ALADIN.last_step_passes
    } else {
        1
    } {
        if pass > 0 {
            predictions = rounds::predict(run, step).await?;
        }
        if could_be_last && predicts_optimum(run, current, step, &predictions) {
            rounds::advance(run, step).await?;
            step.go_back = true;
            return verified(run).await;
        }
        if run.options.method != Method::AladinCor {
            break;
        }
        // The second-order term grows with the square of the step.
        let squares = step.lengths.iter().map(|length| length * length);
        let terms = predictions.iter().map(|prediction| &prediction.correction);
        let residual = run
            .coupling
            .gather_scaled(terms.zip(squares.clone().map(|square| -2.0 * square)));
        let correction = system.step(&residual);
        if !all_finite(&correction) {
            break;
        }
        let sizes = run
            .coupling
            .group_norms(&plain)
            .into_iter()
            .zip(run.coupling.group_norms(&correction));
        let shares: Vec<f64> = sizes
            .map(|(step, correction)| (ALADIN.largest_correction * step / correction).min(1.0))
            .collect();
        step.centres = (run.coupling.variables.iter().enumerate())
            .map(|(i, own)| plain[i] + shares[own.group] * correction[i])
            .collect();
        step.carries = squares
            .zip(&run.plan.region_groups)
            .map(|(square, &group)| square * shares[group])
            .collect();
        step.corrected = true;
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
