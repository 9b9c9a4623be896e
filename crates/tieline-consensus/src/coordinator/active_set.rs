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
use qp::{CoupledQp, QpStep};

/// The cap on the iterations, unless the options give one.
const MOST_ITERATIONS: usize = 100;
/// Neither `ρ` nor `μ` grows past this.
const LARGEST_PENALTY: f64 = 1e10;
/// `μ` times the residual is at most this. Where both sides' active limits pin a quantity, the QP
/// moves its multiplier by `μ` times the disagreement, which would otherwise blow it up.
const LARGEST_PRICE_STEP: f64 = 3.0;
/// The QP does not see inactive limits, so a step is cut to move no variable further than this.
const LONGEST_STEP: f64 = 10.0;
/// A violation of the active constraints above this, in the regions' units, calls for a correction.
const TOLERABLE_VIOLATION: f64 = 1e-6;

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
            .copies
            .iter()
            .map(|copy| copy.start_multiplier)
            .collect(),
        rho: settings.rho,
        residual: 1.0,
    };
    let (mut mu, mut corrected, mut length) = (settings.mu, false, 0.0);
    while run.exchange.iterations < run.options.max_iterations.unwrap_or(MOST_ITERATIONS) {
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
            mu.min(LARGEST_PRICE_STEP / primal.max(dual)),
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
        let (share, [towards_x, along_p, towards_lambda]) =
            ((LONGEST_STEP / longest).min(1.0), settings.step_sizes);
        length = share * along_p;
        centre.advance(&points, &step, [towards_x, length, share * towards_lambda]);
        centre.residual = primal.max(dual);
        centre.rho = (centre.rho * settings.rho_growth).min(LARGEST_PENALTY);
        mu = (mu * settings.mu_growth).min(LARGEST_PENALTY);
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

/// The normalised copies at one point of each region.
fn boundary_of(run: &Run, solutions: &[FullSolution], points: &[&[f64]]) -> Vec<f64> {
    let copies = |(solution, point): (&FullSolution, &&[f64])| -> Vec<f64> {
        let shared = solution.shared_variables.iter().zip(&solution.shared_units);
        shared
            .map(|(&variable, unit)| unit * point[variable as usize])
            .collect()
    };
    run.coupling.gather(
        solutions
            .iter()
            .zip(points)
            .map(copies)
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
        .any(|value| value.abs() > TOLERABLE_VIOLATION);
    violated && merit(run, solutions, shares, &boundary) > before
}
