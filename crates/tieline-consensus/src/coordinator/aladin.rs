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
    barriers: Vec<f64>,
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
    barriers: Vec<f64>,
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
            barrier: barriers[region],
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
        barrier: barriers.iter().copied().fold(0.0, f64::max),
        barriers,
        solutions,
        residual,
    })
}

async fn predict(
    run: &mut Run,
    step: &[f64],
    barriers: &[f64],
    carry: f64,
) -> Result<(Vec<f64>, Vec<f64>), PeerError> {
    let coupling = &run.coupling;
    let request = |region| {
        Request::Predict(Predict {
            target_step: coupling.scatter(region, step),
            barrier: barriers[region],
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
    let cap = run
        .options
        .max_iterations
        .unwrap_or(knob("cap", 60.0) as usize);
    let mut system = CoupledSystem::new(&run.coupling);
    let mut current = solve_locally(
        run,
        run.coupling.first_targets(),
        vec![knob("t0", 1e-2); run.plan.setups.len()],
        false,
        0.0,
    )
    .await?;
    record(run, &current, 0.0, false, true);
    let mut recent = Vec::new();
    let mut improved = true;
    'outer: while current.solved() {
        let (primal, dual) = run.coupling.errors(&current.residual);
        if current.barrier <= last_barrier && primal.max(dual) <= run.options.tolerance {
            let point = assemble(run).await?;
            if point.holds {
                return Ok((Status::Converged, point));
            }
        }
        let barriers: Vec<f64> = (0..current.barriers.len())
            .map(|region| {
                let old = current.barriers[region];
                let energy: f64 = current.residual[run.coupling.range(region)]
                    .iter()
                    .map(|r| r * r)
                    .sum();
                let own = (energy / (run.plan.price * run.plan.setups[region].power_scale)).sqrt();
                let norm = (own * knob("own", 1.0)).max(current.norm * knob("all", 0.0));
                let floor = if old < knob("late", 1e-5) {
                    knob("cutl", 0.01)
                } else {
                    knob("cut", 0.05)
                };
                let new = (knob("kappa", 0.1) * norm.powf(knob("pw", 2.0)))
                    .clamp(
                        floor * old,
                        old * if improved {
                            knob("force", 1.0)
                        } else {
                            knob("up", 1.0)
                        },
                    )
                    .min(knob("tmax", 1e-1));
                if new < 2.0 * last_barrier {
                    last_barrier
                } else {
                    new
                }
            })
            .collect();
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
        let drift: Vec<Vec<f64>> = current
            .solutions
            .iter()
            .enumerate()
            .map(|(i, s)| {
                s.barrier_drift
                    .iter()
                    .map(|b| b * (barriers[i] - current.barriers[i]))
                    .collect()
            })
            .collect();
        let step = system.step(&combine(
            &current.residual,
            -2.0,
            &run.coupling.gather(drift.iter()),
        ));
        let (reach, miss) = predict(run, &step, &barriers, 0.0).await?;
        let reach = reach.into_iter().fold(f64::INFINITY, f64::min);
        let corrected = run.options.method == Method::AladinCor;
        let mut correction = system.step(&miss.iter().map(|e| -2.0 * e).collect::<Vec<_>>());
        let size = run.coupling.norm(&step);
        let ratio = run.coupling.norm(&correction) / size.max(1e-300);
        let mut length = (if improved {
            knob("grow", 1e9)
        } else {
            knob("growb", 1e9)
        } * reach)
            .max(knob("minl", 0.0))
            .min(knob("rat", 1e9) / ratio)
            .min(knob("radius", 1e9) / size)
            .min(1.0);
        let at = |length: f64| -> Vec<f64> {
            barriers
                .iter()
                .zip(&current.barriers)
                .map(|(new, old)| new + (1.0 - length) * (old - new))
                .collect()
        };
        let mut carry = if corrected {
            length * length.min(knob("ccap", 0.5) / ratio)
        } else {
            0.0
        };
        let mut change = carry * ratio * size;
        for _ in 0..knob("nc", 0.0) as usize {
            let total = combine(
                &combine(&vec![0.0; step.len()], length, &step),
                carry,
                &correction,
            );
            if length < 1.0 {
                break;
            }
            let (_, miss) = predict(run, &total, &at(length), carry).await?;
            let next = system.step(&miss.iter().map(|e| -2.0 * e).collect::<Vec<_>>());
            let moved = run.coupling.norm(&combine(&next, -carry, &correction));
            if !(moved < change) {
                correction = combine(&total, -length, &step);
                carry = -1.0;
                break;
            }
            (correction, carry, change) = (next, 1.0, moved);
        }
        recent.push(current.norm.max(size * knob("bars", 0.0)));
        let bar = knob("rej", 10.0)
            * recent
                .iter()
                .rev()
                .take(3)
                .copied()
                .fold(0.0, f64::max)
                .max(current.barrier.sqrt());
        if !(size < 1e4) {
            break;
        }
        for attempt in 0.. {
            if run.exchange.iterations >= cap {
                break 'outer;
            }
            let targets = combine(
                &combine(&current.targets, length, &step),
                carry.abs(),
                &correction,
            );
            let trial =
                solve_locally(run, targets, at(length), attempt > 0, carry.max(0.0)).await?;
            let accepted = trial.solved() && (trial.norm < bar || attempt >= 3);
            tracing::debug!(
                "it {} tau {:.0e} norm {:.1e} reach {reach:.1e} len {length:.2} step {size:.1e} ratio {ratio:.1e} change {change:.1e} shift {:.0e} {accepted} {}",
                run.exchange.iterations + 1,
                trial.barrier,
                trial.norm,
                shifts.primal,
                trial.solved()
            );
            record(run, &trial, length, corrected, accepted);
            if accepted {
                improved = length == 1.0
                    && trial.norm < current.norm.max(knob("imps", 0.0) * size) * knob("imp", 1.0);
                current = trial;
                break;
            }
            length *= 0.3;
            carry *= 0.09;
        }
    }
    Ok((Status::NotConverged, assemble(run).await?))
}
