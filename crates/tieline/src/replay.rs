//! Plays forecast errors on a result.

use std::sync::Arc;

use tieline_consensus::JointSamples;
use tieline_model::Region;
use tieline_opf::{ReplayRegion, sample_times};

use crate::{Diagnostic, Error, RegionResult, Replay, Series, Solution, System};

/// Runs the AC power flow of each sample of `errors` on a solution of `system`, and counts how often
/// each limit breaks. `errors` pairs a region's name with its history, and rows of the same time are
/// one sample. With none, the system's own histories are played.
///
/// The units respond as the solution says. One that was solved without a risk gets the response that
/// a dispatch under risk starts with.
///
/// # Errors
/// The solution is not a whole and valid one of this system, or the errors do not fit the system, or
/// have no time in common.
pub fn replay(
    system: &System,
    solution: &Solution,
    errors: &[(&str, &Series)],
) -> Result<Replay, Error> {
    replay_warning(system, solution, errors, |_| {})
}

/// The same, and reports what is left out.
pub(crate) fn replay_warning(
    system: &System,
    solution: &Solution,
    errors: &[(&str, &Series)],
    mut warn: impl FnMut(Diagnostic),
) -> Result<Replay, Error> {
    let (summary, interconnection) = (&solution.summary, &system.interconnection);
    let has_dispatch = summary.status == crate::Status::Converged
        || (summary.risk.as_ref()).is_some_and(|risk| risk.could_meet.is_some());
    if !has_dispatch {
        let status = summary.status.name();
        return Err(Error::Usage(format!(
            "the result is {status}, so it has no dispatch to replay"
        )));
    }
    let spec = interconnection.spec();
    let ends = (spec.ties.iter()).map(|tie| [&tie.from, &tie.to].map(|end| spec.label(end)));
    if summary.regions.len() != spec.regions.len()
        || !ends.eq((summary.ties.iter()).map(|tie| [tie.from.clone(), tie.to.clone()]))
    {
        let cause = "the result has other regions or ties than the system";
        return Err(Error::Input(cause.into()));
    }
    let mut regions = system.periods();
    if !errors.is_empty() {
        let mut histories = vec![None; regions.len()];
        for &(name, history) in errors {
            histories[interconnection.index_of(name)?] = Some(Arc::new(history.clone()));
        }
        for (index, history) in histories.into_iter().enumerate() {
            let mut changed = system.regions[index].clone();
            changed.errors = history;
            regions[index] = changed.again(spec, index)?.periods;
        }
    }
    let joint = JointSamples::new(&Vec::from_iter(
        regions.iter().map(|own| sample_times(own.errors())),
    ));
    joint.require(1.0).map_err(
        |error| match regions.iter().all(|own| own.errors().is_none()) {
            true => Error::Usage("there are no forecast errors to replay".into()),
            false => Error::Input(error.to_string()),
        },
    )?;
    let mut all = Vec::new();
    for (index, (region, rows)) in regions.iter().zip(&joint.rows).enumerate() {
        let (name, known) = (
            interconnection.name(index),
            &system.regions[index].first().warnings,
        );
        let unfit = |cause| Error::Input(format!("the result {cause} region `{name}`"));
        let result = solution.region(name).ok_or_else(|| unfit("lacks"))?;
        let (periods, results) = (region.periods(), result.periods());
        if periods.len() != results.len() || !periods.iter().zip(results).all(fits) {
            return Err(unfit("has other elements or periods than the system's"));
        }
        let new = region
            .first()
            .warnings
            .iter()
            .filter(|own| !known.contains(own));
        new.cloned()
            .chain(region.errors().and_then(|own| own.left_out(rows.len())))
            .for_each(&mut warn);
        all.push(ReplayRegion {
            region,
            result,
            rows,
        });
    }
    let mut replay = Replay::of(&all, joint.folds.len());
    replay.run_id.clone_from(&summary.stamp.run_id);
    Ok(replay)
}

fn fits((region, result): (&Region, &RegionResult)) -> bool {
    let ends =
        |own: &tieline_model::RegionBranch| [own.from, own.to].map(|bus| region.buses[bus].id);
    (region.buses.iter().map(|bus| bus.id)).eq(result.buses.iter().map(|bus| bus.id))
        && (region.generators.iter().map(|own| own.row))
            .eq(result.generators.iter().map(|own| own.row))
        && (region.branches.iter().map(ends))
            .eq(result.branches.iter().map(|own| [own.from, own.to]))
}
