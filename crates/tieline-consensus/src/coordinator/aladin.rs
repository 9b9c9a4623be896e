//! Condensed ALADIN, with and without the second-order correction.

use tieline_nlp::{Shifts, knob};

use super::Run;
use super::assemble::{Assembled, assemble};
use super::coupled::CoupledSystem;
use crate::is_vector;
use crate::message::{Predict, Reply, Request, Solution, Solve, Status};
use crate::outcome::{Iteration, Method, PeerError};

/// The regions' solutions for one set of targets.
struct Trial {
    targets: Vec<f64>,
    barrier: f64,
    solutions: Vec<Solution>,
    residual: Vec<f64>,
    norm: f64,
}

impl Trial {
    fn solved(&self) -> bool {
        self.solutions.iter().all(|solution| solution.solved)
    }
}

async fn solve_locally(
    run: &mut Run,
    targets: Vec<f64>,
    barrier: f64,
    go_back: bool,
    carry: f64,
) -> Result<Trial, PeerError> {
    let coupling = &run.coupling;
    let request = |region| {
        let (consensus, multipliers) = coupling.consensus_and_multipliers(region, &targets);
        let weights = coupling.copies[coupling.range(region)]
            .iter()
            .map(|c| c.root_weight.powi(2))
            .collect();
        Request::Solve(Solve {
            consensus,
            multipliers,
            weights,
            barrier,
            go_back,
            carry,
        })
    };
    let read = |region, reply| {
        let size = coupling.range(region).len();
        let Reply::Solution(solution) = reply else {
            return None;
        };
        let fits = solution.objective.is_finite()
            && is_vector(&solution.boundary, size)
            && is_vector(&solution.barrier_drift, size)
            && is_vector(&solution.compliance, size * (size + 1) / 2);
        fits.then_some(solution)
    };
    let solutions = run.exchange.ask(request, read).await?;
    let residual = coupling.residual(
        &targets,
        &coupling.gather(solutions.iter().map(|s| &s.boundary)),
    );
    Ok(Trial {
        norm: coupling.norm(&residual),
        targets,
        barrier,
        solutions,
        residual,
    })
}

async fn predict(
    run: &mut Run,
    step: &[f64],
    barrier: f64,
    carry: f64,
) -> Result<(Vec<f64>, Vec<f64>), PeerError> {
    let coupling = &run.coupling;
    let request = |region| {
        Request::Predict(Predict {
            target_step: coupling.scatter(region, step),
            barrier,
            carry,
        })
    };
    let read = |region, reply| match reply {
        Reply::Prediction(p)
            if p.reach >= 0.0 && is_vector(&p.miss, coupling.range(region).len()) =>
        {
            Some(p)
        }
        _ => None,
    };
    let predictions = run.exchange.ask(request, read).await?;
    Ok((
        predictions.iter().map(|p| p.reach).collect(),
        coupling.gather(predictions.iter().map(|p| &p.miss)),
    ))
}

fn record(run: &mut Run, trial: &Trial, step: f64, corrected: bool, accepted: bool) {
    let (primal_residual, dual_residual) = run.coupling.errors(&trial.residual);
    run.exchange.record(Iteration {
        number: 0,
        objective: trial
            .solutions
            .iter()
            .map(|solution| solution.objective)
            .sum(),
        primal_residual,
        dual_residual,
        barrier: trial.barrier,
        step,
        corrected,
        accepted,
    });
}

fn combine(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

pub(super) async fn solve(run: &mut Run) -> Result<(Status, Assembled), PeerError> {
    let last_barrier = 1e-3 * run.options.tolerance * knob("tend", 1.0);
    let cap = run.options.max_iterations.unwrap_or(100);
    let mut system = CoupledSystem::new(&run.coupling);
    let mut current = solve_locally(
        run,
        run.coupling.first_targets(),
        knob("t0", 1e-2),
        false,
        0.0,
    )
    .await?;
    record(run, &current, 0.0, false, true);
    let mut recent = Vec::new();
    'outer: while current.solved() {
        let (primal, dual) = run.coupling.errors(&current.residual);
        if current.barrier <= last_barrier && primal.max(dual) <= run.options.tolerance {
            let point = assemble(run).await?;
            if point.holds {
                return Ok((Status::Converged, point));
            }
        }
        let mut barrier = current.barrier;
        for _ in 0..knob("jump", 2.0) as usize {
            if current.norm < knob("kappa", 1.0) * barrier.sqrt() {
                barrier = (0.1 * barrier).max(last_barrier);
            }
        }
        if barrier < 1.5 * last_barrier {
            barrier = last_barrier;
        }
        let mut shifts = Shifts {
            primal: knob("lmp", 0.0) * current.norm.min(1.0),
            dual: knob("lmd", 0.0) * current.norm.min(1.0),
        };
        loop {
            match system.factor(current.solutions.iter().map(|s| &s.compliance), shifts) {
                Some(0) => break,
                _ if shifts.primal > 1e6 => break 'outer,
                Some(excess) if excess > 0 => shifts.primal = (4.0 * shifts.primal).max(1e-5),
                _ => {
                    shifts = Shifts {
                        dual: (10.0 * shifts.dual).max(1e-11),
                        primal: (10.0 * shifts.primal).max(1e-11),
                    }
                }
            }
        }
        let drift = run
            .coupling
            .gather(current.solutions.iter().map(|s| &s.barrier_drift));
        let step = system.step(&combine(
            &current.residual,
            -2.0 * (barrier - current.barrier),
            &drift,
        ));
        let (reach, miss) = predict(run, &step, barrier, 0.0).await?;
        let reach = reach.into_iter().fold(f64::INFINITY, f64::min);
        let mut length = (knob("grow", 2.0) * reach).min(1.0);
        let corrected = run.options.method == Method::AladinCor;
        let correction = system.step(&miss.iter().map(|e| -2.0 * e).collect::<Vec<_>>());
        let ratio = run.coupling.norm(&correction) / run.coupling.norm(&step);
        if barrier != current.barrier {
            recent.clear();
        }
        recent.push(current.norm);
        let worst = recent.iter().rev().take(3).copied().fold(0.0, f64::max);
        let bar = if barrier == current.barrier {
            worst
        } else {
            worst.max(3.0 * current.barrier.sqrt())
        };
        for attempt in 0.. {
            if run.exchange.iterations >= cap {
                break 'outer;
            }
            let carry = if corrected {
                length * length.min(0.5 / ratio)
            } else {
                0.0
            };
            let targets = combine(
                &combine(&current.targets, length, &step),
                carry,
                &correction,
            );
            let trial = solve_locally(run, targets, barrier, attempt > 0, carry).await?;
            let accepted = trial.solved() && (trial.norm < bar || attempt >= 5);
            tracing::debug!(
                "it {} tau {barrier:.0e} norm {:.1e} reach {reach:.1e} len {length:.2} step {:.1e} ratio {ratio:.1e} shift {:.0e} {accepted}",
                run.exchange.iterations + 1,
                trial.norm,
                run.coupling.norm(&step),
                shifts.primal
            );
            record(run, &trial, length, corrected, accepted);
            if accepted {
                current = trial;
                break;
            }
            length *= 0.3;
        }
    }
    Ok((Status::NotConverged, assemble(run).await?))
}
