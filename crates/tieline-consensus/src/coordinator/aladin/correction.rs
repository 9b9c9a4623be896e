//! The second-order correction, and the end of a run at a predicted point.

use super::newton::Newton;
use super::rounds::{self, Step, Trial};
use super::step_length::StepLengths;
use super::{is_last, meets_stop_test};
use crate::coordinator::Run;
use crate::coordinator::coupling::combine;
use crate::message::Prediction;
use crate::options::Method;
use crate::outcome::PeerError;
use crate::parameters::ALADIN;

/// Adds the correction to a step, from the predictions for the full Newton step. A group whose step
/// comes near a limit is corrected once more.
///
/// A step that could be the last is corrected again and again on the same factors. Returns whether
/// its predicted point is optimal, so that it needs no further local solve.
pub(super) async fn correct(
    run: &mut Run,
    newton: &mut Newton<'_>,
    lengths: &StepLengths,
    step: &mut Step,
    mut predictions: Vec<Prediction>,
    asked: &[bool],
) -> Result<bool, PeerError> {
    let could_be_last =
        is_last(run, &step.barriers) && step.length() == 1.0 && !run.exchange.has_been_late;
    // A follower is one of many, and each of its predictions is a message.
    let mut margins = vec![ALADIN.step_multiple; run.plan.groups];
    (run.plan.leaders.iter())
        .for_each(|&[_, follower]| margins[run.plan.region_groups[follower]] = 1.0);
    let again = (run.plan.region_groups.iter().zip(asked))
        .map(|(&group, &asked)| asked && (could_be_last || lengths.reach(group) < margins[group]));
    let again = Vec::from_iter(again);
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
            return Ok(true);
        }
        if run.options.method != Method::AladinCor
            || !(newton.correct(run, step, &plain, &predictions, &shares)).await?
        {
            break;
        }
    }
    Ok(false)
}

/// Whether the point at the end of the step passes the tests that a local solution would.
fn predicts_optimum(run: &Run, current: &Trial, step: &Step, predictions: &[Prediction]) -> bool {
    let boundary = (run.coupling).gather(predictions.iter().map(|own| &own.boundary));
    let residual =
        (run.coupling).residual(&combine(&current.centres, 1.0, &step.centres), &boundary);
    meets_stop_test(run, &residual, &step.barriers)
        && predictions.iter().all(|prediction| {
            prediction.longest_step >= 1.0
                && prediction.error <= ALADIN.accuracy * run.options.tolerance
                && prediction.greatest_product <= ALADIN.nearly_last * run.options.last_barrier()
        })
}
