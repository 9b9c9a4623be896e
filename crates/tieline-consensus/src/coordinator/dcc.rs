//! The distribution-cost correction: the hub proposes, and the feeders correct its view of their
//! cost.

mod star;

use super::Run;
use super::assemble::assemble;
use crate::all_finite;
use crate::iteration::{Iteration, Phase};
use crate::join::Assembled;
use crate::message::{Cut, FeederModel, Master, Proposal, Reply, Request, Support};
use crate::outcome::PeerError;
use crate::parameters::DCC;
use star::Star;

/// Returns the optimum, or `None` if a local problem fails, a cone stays slack or the cap is
/// reached.
pub(super) async fn solve(run: &mut Run) -> Result<Option<Assembled>, PeerError> {
    if run.plan.terminals.is_empty() {
        return Ok(None);
    }
    let star = Star::new(&run.plan, &run.coupling)?;
    let targets = run.coupling.first_centres();
    let mut models: Vec<FeederModel> = (0..run.plan.terminals.len())
        .filter(|&region| region != star.hub)
        .map(|region| star.guess(&run.coupling, &targets, region))
        .collect();
    let mut shares = vec![DCC.penalty_share; star.scales.len()];
    let least_size = run.plan.price * run.plan.setups[star.hub].power_scale;
    let (mut best_gap, mut waited, mut meetings) = (f64::INFINITY, 0, 0);
    while run.exchange.iterations < run.options.max_iterations.unwrap_or(DCC.most_iterations) {
        let proposal = propose(run, &star, &models).await?;
        let cuts = support(run, &star, &proposal, &shares).await?;

        let coupling = &run.coupling;
        let boundary = coupling.gather(
            (cuts.iter()).map(|cut| cut.as_ref().map_or(&proposal.boundary, |cut| &cut.boundary)),
        );
        let (mut objective, mut penalty) = (proposal.objective, 0.0);
        let mut mismatches = vec![0.0; shares.len()];
        let mut solved = proposal.solved;
        for (model, cut) in models.iter_mut().zip(cuts.into_iter().flatten()) {
            objective += cut.objective;
            solved &= cut.solved;
            for (i, &position) in model.positions.iter().enumerate() {
                let position = position as usize;
                let mismatch = proposal.boundary[position] - cut.boundary[i];
                penalty += cut.slope[i] * mismatch;
                mismatches[position] = mismatch.abs() / star.scales[position];
            }
            (model.objective, model.boundary) = (cut.objective, cut.boundary);
            (model.slope, model.curvature) = (cut.slope, cut.curvature);
        }
        let upper_bound = objective + penalty;
        let size = upper_bound.abs().max(least_size);
        let gap = if proposal.bounded && solved {
            (upper_bound - proposal.lower_bound).abs() / size
        } else {
            1.0
        };
        let mismatch = coupling.disagreement(&boundary);
        tracing::debug!(upper_bound, proposal.lower_bound, gap, mismatch, "DCC");
        let iteration = Iteration {
            objective,
            primal_residual: mismatch,
            dual_residual: gap,
            barrier: run.options.last_barrier(),
            step: 1.0,
            merit: objective + crate::PENALTY * coupling.disagreement_cost(&boundary),
            ..Iteration::of(Phase::Dcc)
        };
        run.exchange
            .record(iteration, coupling.tie_values(&boundary));
        if !solved {
            break;
        }
        // A mismatch that is worth more than the gap would outlast it: its penalty is too low.
        for (i, share) in shares.iter_mut().enumerate() {
            let worth = *share * star.price_scales[i] * star.scales[i] * mismatches[i];
            if mismatches[i] > run.options.tolerance && worth > DCC.penalty_growth * gap * size {
                *share *= DCC.penalty_growth;
            }
        }
        if proposal.bounded && gap <= run.options.tolerance {
            let point = assemble(run).await?;
            if point.holds {
                return Ok(Some(point));
            }
            meetings += 1;
            if meetings == DCC.most_failed_checks {
                break;
            }
        } else if gap < 0.5 * best_gap {
            (best_gap, waited) = (gap, 0);
        } else {
            waited += 1;
            if waited % DCC.stall_iterations == 0 {
                let entries = models.iter_mut().flat_map(|model| &mut model.curvature);
                entries.for_each(|entry| *entry *= DCC.curvature_share);
            }
        }
    }
    Ok(None)
}

/// The upper layer.
async fn propose(
    run: &mut Run,
    star: &Star,
    models: &[FeederModel],
) -> Result<Proposal, PeerError> {
    let (first, coupling) = (run.exchange.iterations == 0, &run.coupling);
    let request = |region| {
        if region != star.hub {
            return Request::Wait;
        }
        Request::Master(Master {
            first,
            models: models.to_vec(),
            scales: star.scales.clone(),
            barrier: run.options.last_barrier(),
        })
    };
    let read = |region, reply| match reply {
        Reply::Proposal(proposal) => {
            let fits = all_finite(&[proposal.objective, proposal.lower_bound])
                && coupling.fits(region, &proposal.boundary);
            fits.then_some(proposal)
        }
        _ => None,
    };
    Ok(run.exchange.ask(request, read).await?.swap_remove(0))
}

/// The lower layer: a cut from each region but the hub.
async fn support(
    run: &mut Run,
    star: &Star,
    proposal: &Proposal,
    shares: &[f64],
) -> Result<Vec<Option<Cut>>, PeerError> {
    let coupling = &run.coupling;
    let penalties: Vec<f64> = (star.price_scales.iter().zip(shares))
        .map(|(scale, share)| share * scale)
        .collect();
    let request = |region| {
        if region == star.hub {
            return Request::Wait;
        }
        let positions = star.positions(coupling, region);
        let pick = |vector: &[f64]| positions.iter().map(|&i| vector[i]).collect();
        Request::Support(Support {
            boundary: pick(&proposal.boundary),
            multipliers: (coupling.variables[coupling.range(region)].iter())
                .map(|own| own.start_multiplier)
                .collect(),
            penalties: pick(&penalties),
            scales: pick(&star.scales),
        })
    };
    let read = |region, reply| match reply {
        Reply::Cut(cut) => {
            let fits = cut.objective.is_finite()
                && coupling.fits(region, &cut.boundary)
                && coupling.fits(region, &cut.slope)
                && coupling.fits_triangle(region, &cut.curvature);
            fits.then_some(Some(cut))
        }
        _ => None,
    };
    let mut cuts = run.exchange.ask(request, read).await?;
    cuts.insert(star.hub, None);
    Ok(cuts)
}
