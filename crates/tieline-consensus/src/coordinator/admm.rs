//! Consensus ADMM, with a penalty for each shared quantity that balances its two residuals.
//!
//! It uses ALADIN's local problems, scaling and start, and none of their derivatives.

use super::Run;
use super::assemble::assemble;
use super::coupling::combine;
use crate::join::Assembled;

use crate::iteration::{Iteration, Phase};
use crate::message::{Reply, Request, Solve};
use crate::outcome::PeerError;

/// The cap on the iterations, unless the options give one.
const MOST_ITERATIONS: usize = 5000;
/// The barrier weight of the first local problems, and the share of it that each iteration keeps.
const BARRIER: (f64, f64) = (1e-3, 0.5);

/// Over-relaxation, in the range that Boyd et al. (2011) report to help.
const RELAXATION: f64 = 1.5;
/// The penalties change after every so many iterations, by at most a factor of 2.
const BALANCE_EVERY: usize = 5;
/// The changes die away over so many iterations, since convergence needs penalties that settle.
const FADE: f64 = 200.0;

/// Returns the optimum, or `None` if a local problem fails or the cap is reached.
pub(super) async fn solve(run: &mut Run) -> Result<Option<Assembled>, PeerError> {
    let mut centres = run.coupling.first_centres();
    let mut barrier = BARRIER.0.max(run.options.last_barrier());
    // Each copy's squared disagreement and price imbalance since its penalty last changed.
    let mut sums = vec![(0.0, 0.0); centres.len()];
    while run.exchange.iterations < run.options.max_iterations.unwrap_or(MOST_ITERATIONS) {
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

        // Averaging the copies and moving each multiplier by its disagreement is this one step.
        let partners: Vec<f64> = run
            .coupling
            .copies
            .iter()
            .map(|copy| residual[copy.partner])
            .collect();
        centres = combine(&centres, -0.5 * RELAXATION, &partners);
        barrier = (BARRIER.1 * barrier).max(run.options.last_barrier());
        for ((sum, own), other) in sums.iter_mut().zip(&residual).zip(&partners) {
            *sum = (sum.0 + (own - other).powi(2), sum.1 + (own + other).powi(2));
        }
        if run.exchange.iterations.is_multiple_of(BALANCE_EVERY) {
            let most = 1.0 + 1.0 / (1.0 + run.exchange.iterations as f64 / FADE).powi(2);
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
