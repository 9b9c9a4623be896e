//! The paper's Algorithm 1 to the letter: ALADIN with active sets and full derivatives.

mod qp;
mod rounds;

use super::Run;
use super::assemble::assemble;
use super::coupling::combine;
use crate::all_finite;
use crate::iteration::{Iteration, Phase};
use crate::join::Assembled;
use crate::message::{Evaluation, FullSolution};
use crate::options::Method;
use crate::outcome::PeerError;
use crate::parameters::ACTIVE_SET;
use qp::{CoupledQp, QpStep};

/// `z`, `λ` and what else the next local problems need.
struct Centre {
    points: Vec<Vec<f64>>,
    multipliers: Vec<f64>,
    rho: f64,
    residual: f64,
}

/// Returns the optimum, or `None` if the method breaks down or reaches its cap.
pub(super) async fn solve(run: &mut Run) -> Result<Option<Assembled>, PeerError> {
    let settings = run.options.active_set.clone();
    let mut centre = Centre {
        points: vec![Vec::new(); run.plan.setups.len()],
        multipliers: run
            .coupling
            .variables
            .iter()
            .map(|own| own.start_multiplier)
            .collect(),
        rho: settings.rho,
        residual: 1.0,
    };
    let (mut mu, mut corrected, mut length) = (settings.mu, false, 0.0);
    while run.exchange.iterations
        < run
            .options
            .max_iterations
            .unwrap_or(ACTIVE_SET.most_iterations)
    {
        let solutions = rounds::solve_locally(run, &centre).await?;
        let points: Vec<&[f64]> = solutions
            .iter()
            .map(|solution| solution.point.as_slice())
            .collect();
        let boundary = boundary_of(run, &solutions, &points);
        let primal = run.coupling.disagreement(&boundary);
        let dual = solutions
            .iter()
            .map(|solution| solution.distance)
            .fold(0.0, f64::max);
        let shares = solutions
            .iter()
            .map(|solution| (solution.objective, solution.violation));
        let merit = merit(run, &solutions, shares, &boundary);
        let iteration = Iteration {
            objective: solutions.iter().map(|solution| solution.objective).sum(),
            primal_residual: primal,
            dual_residual: dual,
            step: length,
            corrected,
            merit,
            ..Iteration::of(Phase::Aladin)
        };
        run.exchange
            .record(iteration, run.coupling.tie_values(&boundary));
        if !solutions.iter().all(|solution| solution.solved) {
            break;
        }
        if primal.max(dual) <= run.options.tolerance {
            let point = assemble(run).await?;
            if point.holds {
                return Ok(Some(point));
            }
        }

        let Some(qp) = CoupledQp::new(
            &run.coupling,
            &solutions,
            &centre.multipliers,
            mu.min(ACTIVE_SET.largest_price_step / primal.max(dual)),
        ) else {
            break;
        };
        let mut step = qp.standard_step();
        if !is_finite(&step) {
            break;
        }
        corrected = false;
        if run.options.method == Method::AladinCor {
            let ends: Vec<Vec<f64>> = points
                .iter()
                .zip(&step.steps)
                .map(|(x, p)| combine(x, 1.0, p))
                .collect();
            let evaluations = rounds::evaluate(run, &solutions, &ends).await?;
            if needs_correction(run, &solutions, &ends, &evaluations, merit) {
                step = qp.corrected_step(
                    step,
                    evaluations
                        .iter()
                        .map(|evaluation| &evaluation.active_values),
                );
                corrected = true;
            }
        }
        if !is_finite(&step) {
            break;
        }
        let longest = step
            .steps
            .iter()
            .flatten()
            .fold(0.0_f64, |most, change| most.max(change.abs()));
        let (share, [towards_x, along_p, towards_lambda]) = (
            (ACTIVE_SET.longest_step / longest).min(1.0),
            settings.step_sizes,
        );
        length = share * along_p;
        centre.advance(&points, &step, [towards_x, length, share * towards_lambda]);
        centre.residual = primal.max(dual);
        centre.rho = (centre.rho * settings.rho_growth).min(ACTIVE_SET.largest_penalty);
        mu = (mu * settings.mu_growth).min(ACTIVE_SET.largest_penalty);
    }
    Ok(None)
}

impl Centre {
    /// The update (20). Before the first one, `z` is each region's own flat start, which the
    /// coordinator does not know; the first local solution stands in for it.
    fn advance(
        &mut self,
        solutions: &[&[f64]],
        step: &QpStep,
        [towards_x, along_p, towards_lambda]: [f64; 3],
    ) {
        for ((z, x), p) in self.points.iter_mut().zip(solutions).zip(&step.steps) {
            let between = |i: usize| z.get(i).map_or(x[i], |z| z + towards_x * (x[i] - z));
            *z = (0..x.len()).map(|i| between(i) + along_p * p[i]).collect();
        }
        for (old, new) in self.multipliers.iter_mut().zip(&step.multipliers) {
            *old += towards_lambda * (new - *old);
        }
    }
}

fn is_finite(step: &QpStep) -> bool {
    step.steps
        .iter()
        .chain([&step.multipliers])
        .all(|part| all_finite(part))
}

/// The normalised boundary at one point of each region.
fn boundary_of(run: &Run, solutions: &[FullSolution], points: &[&[f64]]) -> Vec<f64> {
    let boundary = |(solution, point): (&FullSolution, &&[f64])| -> Vec<f64> {
        let shared = solution.shared_variables.iter().zip(&solution.shared_units);
        shared
            .map(|(&variable, unit)| unit * point[variable as usize])
            .collect()
    };
    run.coupling.gather(
        solutions
            .iter()
            .zip(points)
            .map(boundary)
            .collect::<Vec<_>>()
            .iter(),
    )
}

/// The merit function (8) in $/h, from each region's cost and violation. Both penalties are twice
/// the price scale, above the multipliers that are usual.
fn merit(
    run: &Run,
    solutions: &[FullSolution],
    shares: impl Iterator<Item = (f64, f64)>,
    boundary: &[f64],
) -> f64 {
    let regions = shares
        .zip(solutions)
        .map(|((cost, violation), own)| cost + crate::PENALTY * own.objective_unit * violation);
    regions.sum::<f64>() + crate::PENALTY * run.coupling.disagreement_cost(boundary)
}

/// Whether the merit rises at the standard step's ends, with the active constraints violated.
fn needs_correction(
    run: &Run,
    solutions: &[FullSolution],
    ends: &[Vec<f64>],
    evaluations: &[Evaluation],
    before: f64,
) -> bool {
    let boundary = boundary_of(
        run,
        solutions,
        &ends.iter().map(Vec::as_slice).collect::<Vec<_>>(),
    );
    let shares = evaluations
        .iter()
        .map(|evaluation| (evaluation.objective, evaluation.violation));
    let violated = evaluations
        .iter()
        .flat_map(|evaluation| &evaluation.active_values)
        .any(|value| value.abs() > ACTIVE_SET.tolerable_violation);
    violated && merit(run, solutions, shares, &boundary) > before
}
