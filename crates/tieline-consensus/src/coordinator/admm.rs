//! Consensus ADMM, with a penalty for each coupling variable that balances its two residuals.
//!
//! It uses ALADIN's local problems, scaling and start, and none of their derivatives.

use super::Run;
use super::assemble::assemble;
use super::coupling::combine;
use crate::join::Assembled;
use crate::parameters::ADMM;

use crate::iteration::{Iteration, Phase};
use crate::message::{Reply, Request, Solve};
use crate::outcome::PeerError;

/// Returns the optimum, or `None` if a local problem fails or the cap is reached.
pub(super) async fn solve(run: &mut Run) -> Result<Option<Assembled>, PeerError> {
    let mut centres = run.coupling.first_centres();
    let mut barrier = ADMM.first_barrier.max(run.options.last_barrier());
    // Each variable's squared disagreement and price imbalance since its penalty last changed.
    let mut sums = vec![(0.0, 0.0); centres.len()];
    while run.exchange.iterations < run.options.max_iterations.unwrap_or(ADMM.most_iterations) {
        let coupling = &run.coupling;
        let request = |region| {
            let (consensus, multipliers, weights) = coupling.proximal_term(region, &centres);
            Request::Solve(Solve {
                consensus,
                multipliers,
                weights,
                barrier,
                plain: true,
                ..Solve::default()
            })
        };
        let read = |region, reply| match reply {
            Reply::Solution(s) if s.objective.is_finite() && coupling.fits(region, &s.boundary) => {
                Some(s)
            }
            _ => None,
        };
        let solutions = run.exchange.ask(request, read).await?;
        let boundary = coupling.gather(solutions.iter().map(|solution| &solution.boundary));
        let residual = coupling.residual(&centres, &boundary);
        let (primal_residual, dual_residual) = coupling.errors(&residual);
        let objective: f64 = solutions.iter().map(|solution| solution.objective).sum();

        let iteration = Iteration {
            objective,
            primal_residual,
            dual_residual,
            barrier,
            step: 1.0,
            merit: objective + crate::PENALTY * coupling.disagreement_cost(&boundary),
            ..Iteration::of(Phase::Admm)
        };
        run.exchange
            .record(iteration, coupling.tie_values(&boundary));
        if !solutions.iter().all(|solution| solution.solved) {
            break;
        }
        if barrier <= run.options.last_barrier()
            && primal_residual.max(dual_residual) <= run.options.tolerance
        {
            let point = assemble(run).await?;
            if point.holds {
                return Ok(Some(point));
            }
        }

        // Averaging the partners and moving each multiplier by its disagreement is this one step.
        let partners: Vec<f64> = run
            .coupling
            .variables
            .iter()
            .map(|own| residual[own.partner])
            .collect();
        centres = combine(&centres, -0.5 * ADMM.over_relaxation, &partners);
        barrier = (ADMM.barrier_share * barrier).max(run.options.last_barrier());
        for ((sum, own), other) in sums.iter_mut().zip(&residual).zip(&partners) {
            *sum = (sum.0 + (own - other).powi(2), sum.1 + (own + other).powi(2));
        }
        if run
            .exchange
            .iterations
            .is_multiple_of(ADMM.balance_interval)
        {
            let most =
                1.0 + 1.0 / (1.0 + run.exchange.iterations as f64 / ADMM.balance_decay).powi(2);
            let factor = |&(primal, dual): &(f64, f64)| {
                ((primal + 1e-300) / (dual + 1e-300))
                    .powf(0.25)
                    .clamp(1.0 / most, most)
            };
            run.coupling
                .reweigh(&sums.iter().map(factor).collect::<Vec<_>>(), [&mut centres]);
            sums.fill((0.0, 0.0));
        }
    }
    Ok(None)
}
