//! Condensed ALADIN, with and without the second-order correction.

mod pace;
mod rounds;
mod weights;

use super::Run;
use super::assemble::assemble;
use super::coupled::CoupledSystem;
use super::coupling::combine;
use crate::all_finite;
use crate::join::Assembled;
use crate::message::Prediction;
use crate::options::Method;
use crate::outcome::PeerError;
use pace::Pace;
use rounds::{Stride, Trial};

/// The cap on the iterations, unless the options give one.
const MOST_ITERATIONS: usize = 150;
/// A correction is at most this share of its step; a larger one shows that the series is no guide.
const LARGEST_CORRECTION: f64 = 0.5;
/// So many predictions may refine a step that could be the last.
const LAST_STEP_PASSES: usize = 3;
/// How often a step is shortened at most. More failed local solves than this in a run are a stall.
const MOST_RETREATS: usize = 3;
/// The share of a rejected step that is tried next.
const RETREAT: f64 = 0.3;

/// Returns the optimum, or `None` if the method stalls or reaches its cap.
pub(super) async fn solve(run: &mut Run) -> Result<Option<Assembled>, PeerError> {
    let cap = run.options.max_iterations.unwrap_or(MOST_ITERATIONS);
    let mut system = CoupledSystem::new(&run.coupling);
    let mut pace = Pace::new(&run.plan);
    let first = Stride::first(run);
    let mut current = rounds::solve_locally(run, &run.coupling.first_centres(), &first).await?;
    rounds::record(run, &current, &first, true);
    let mut failures = 0;
    while current.solved() && !pace.has_stalled(&current) {
        if meets_stop_test(run, &current.residual, &current.barriers)
            && let Some(optimum) = verified(run).await?
        {
            return Ok(Some(optimum));
        }
        let Some(newton) = newton_stride(run, &mut system, &current) else {
            break;
        };
        let predictions = rounds::predict(run, &newton).await?;
        let mut stride = pace.shorten(run, &current, newton, &predictions);
        if let Some(optimum) = correct(run, &system, &current, &mut stride, predictions).await? {
            return Ok(Some(optimum));
        }
        weights::adapt(&mut run.coupling, &mut current, &mut stride);
        let mut retreats = 0;
        current = loop {
            if run.exchange.iterations >= cap {
                return Ok(None);
            }
            let trial = rounds::solve_locally(run, &current.centres, &stride).await?;
            let accepted = trial.solved() && (pace.accepts(&trial) || retreats >= MOST_RETREATS);
            rounds::record(run, &trial, &stride, accepted);
            if accepted {
                pace.learn(&current, &trial);
                break trial;
            }
            failures += usize::from(!trial.solved());
            if failures > MOST_RETREATS {
                return Ok(None);
            }
            retreats += 1;
            stride.retreat(&current, RETREAT);
            pace.retreat(RETREAT);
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
fn newton_stride(run: &Run, system: &mut CoupledSystem, current: &Trial) -> Option<Stride> {
    let barriers = pace::next_barriers(run, current);
    let sensitivities = || {
        current
            .solutions
            .iter()
            .map(|solution| &solution.sensitivity)
    };
    system
        .factor_convex(sensitivities, &pace::damping(run, current))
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
    let step = system.step(&combine(&current.residual, -2.0, &drift));
    all_finite(&step).then(|| Stride::full(step, barriers))
}

/// Adds the second-order correction to a stride, from the predictions for the full Newton step.
///
/// A stride that could be the last is corrected again on the same factors. Once its predicted point
/// is optimal the agents move there, which needs no further local solve.
async fn correct(
    run: &mut Run,
    system: &CoupledSystem,
    current: &Trial,
    stride: &mut Stride,
    mut predictions: Vec<Prediction>,
) -> Result<Option<Assembled>, PeerError> {
    let could_be_last = is_last(run, &stride.barriers) && stride.length() == 1.0;
    let plain = stride.step.clone();
    for pass in 0..if could_be_last { LAST_STEP_PASSES } else { 1 } {
        if pass > 0 {
            predictions = rounds::predict(run, stride).await?;
        }
        if could_be_last && predicts_optimum(run, current, stride, &predictions) {
            rounds::advance(run, stride).await?;
            stride.go_back = true;
            return verified(run).await;
        }
        if run.options.method != Method::AladinCor {
            break;
        }
        // What the linear model misses grows with the square of the step.
        let squares = stride.lengths.iter().map(|length| length * length);
        let misses = predictions.iter().map(|prediction| &prediction.correction);
        let miss = run
            .coupling
            .gather_scaled(misses.zip(squares.clone().map(|square| -2.0 * square)));
        let correction = system.step(&miss);
        if !all_finite(&correction) {
            break;
        }
        let sizes = run
            .coupling
            .group_norms(&plain)
            .into_iter()
            .zip(run.coupling.group_norms(&correction));
        let shares: Vec<f64> = sizes
            .map(|(step, correction)| (LARGEST_CORRECTION * step / correction).min(1.0))
            .collect();
        stride.step = (run.coupling.copies.iter().enumerate())
            .map(|(i, copy)| plain[i] + shares[copy.group] * correction[i])
            .collect();
        stride.carries = squares
            .zip(&run.plan.region_groups)
            .map(|(square, &group)| square * shares[group])
            .collect();
        stride.corrected = true;
    }
    Ok(None)
}

/// Whether the point at the end of the stride passes the tests that a local solution would.
fn predicts_optimum(
    run: &Run,
    current: &Trial,
    stride: &Stride,
    predictions: &[Prediction],
) -> bool {
    let boundary = run
        .coupling
        .gather(predictions.iter().map(|prediction| &prediction.boundary));
    let residual = run
        .coupling
        .residual(&combine(&current.centres, 1.0, &stride.step), &boundary);
    meets_stop_test(run, &residual, &stride.barriers)
        && predictions.iter().all(|prediction| {
            prediction.longest_step >= 1.0
                && prediction.error <= 0.1 * run.options.tolerance
                && prediction.greatest_product <= 3.0 * run.options.last_barrier()
        })
}
