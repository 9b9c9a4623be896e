//! Condensed ALADIN, with and without the second-order correction.

use tieline_nlp::{Shifts, knob};

use super::Run;
use super::assemble::assemble;
use super::coupled::CoupledSystem;
use super::coupling::combine;
use crate::all_finite;
use crate::join::Assembled;
use crate::message::{Predict, Prediction, Reply, Request, Solution, Solve};
use crate::outcome::{Iteration, Method, PeerError, Phase};

/// The regions' solutions for one set of targets.
struct Trial {
    targets: Vec<f64>,
    barriers: Vec<f64>,
    solutions: Vec<Solution>,
    residual: Vec<f64>,
    norm: f64,
}

impl Trial {
    fn solved(&self) -> bool {
        self.solutions.iter().all(|solution| solution.solved)
    }
}

#[derive(Clone)]
struct Stride {
    step: Vec<f64>,
    barriers: Vec<f64>,
    carries: Vec<f64>,
}

impl Stride {
    fn request(&self, run: &super::Coupling, region: usize) -> Predict {
        Predict {
            target_step: run.scatter(region, &self.step),
            barrier: self.barriers[region],
            carry: self.carries[region],
        }
    }
}

async fn solve_locally(
    run: &mut Run,
    from: &[f64],
    stride: &Stride,
    go_back: bool,
) -> Result<Trial, PeerError> {
    let (coupling, targets) = (&run.coupling, combine(from, 1.0, &stride.step));
    let request = |region| {
        let (consensus, multipliers, weights) = coupling.proximal_term(region, &targets);
        Request::Solve(Solve {
            consensus,
            multipliers,
            weights,
            barrier: stride.barriers[region],
            go_back,
            carry: stride.carries[region],
        })
    };
    let read = |region, reply| {
        let Reply::Solution(solution) = reply else {
            return None;
        };
        let fits = solution.objective.is_finite()
            && coupling.fits(region, &solution.boundary)
            && coupling.fits(region, &solution.barrier_drift)
            && coupling.fits_triangle(region, &solution.compliance);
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
        barriers: stride.barriers.clone(),
        solutions,
        residual,
    })
}

async fn predict(run: &mut Run, stride: &Stride) -> Result<Vec<Prediction>, PeerError> {
    let coupling = &run.coupling;
    let read = |region, reply| {
        let Reply::Prediction(p) = reply else {
            return None;
        };
        let fits = coupling.fits(region, &p.miss) && coupling.fits(region, &p.boundary);
        (fits && all_finite(&[p.reach, p.error, p.greatest_product])).then_some(p)
    };
    run.exchange
        .ask(
            |region| Request::Predict(stride.request(coupling, region)),
            read,
        )
        .await
}

fn record(run: &mut Run, trial: &Trial, step: f64, corrected: bool, accepted: bool) {
    let (primal_residual, dual_residual) = run.coupling.errors(&trial.residual);
    run.exchange.record(Iteration {
        number: 0,
        phase: Phase::Aladin,
        objective: trial
            .solutions
            .iter()
            .map(|solution| solution.objective)
            .sum(),
        primal_residual,
        dual_residual,
        barrier: trial.barriers.iter().copied().fold(0.0, f64::max),
        step,
        corrected,
        accepted,
    });
}

pub(super) async fn solve(run: &mut Run) -> Result<Option<Assembled>, PeerError> {
    let (last_barrier, tolerance) = (run.options.last_barrier(), run.options.tolerance);
    let cap = run
        .options
        .max_iterations
        .unwrap_or(knob("cap", 60.0) as usize);
    let mut system = CoupledSystem::new(&run.coupling);
    let (regions, size) = (run.plan.setups.len(), run.coupling.copies.len());
    let start = Stride {
        step: vec![0.0; size],
        barriers: vec![knob("t0", 1e-2); regions],
        carries: vec![0.0; regions],
    };
    let mut current = solve_locally(run, &run.coupling.first_targets(), &start, false).await?;
    record(run, &current, 0.0, false, true);
    let mut recent = Vec::new();
    let mut radii = vec![knob("radius", 1.0); run.coupling.groups];
    let group: Vec<usize> = run.coupling.copies.iter().map(|c| c.group).collect();
    while current.solved() {
        let (primal, dual) = run.coupling.errors(&current.residual);
        if current.barriers.iter().all(|&b| b <= last_barrier) && primal.max(dual) <= tolerance {
            let point = assemble(run).await?;
            if point.holds {
                return Ok(Some(point));
            }
        }
        let residuals = run.coupling.group_norms(&current.residual);
        let mut barriers: Vec<f64> = (0..regions)
            .map(|region| {
                let old = current.barriers[region];
                let range = run.coupling.range(region);
                let energy: f64 = current.residual[range.clone()].iter().map(|r| r * r).sum();
                let energy = energy / (range.len().max(3) as f64 / 3.0).powf(knob("mean", 0.0));
                let own = (energy / (run.plan.price * run.plan.setups[region].power_scale)).sqrt();
                let mesh = range
                    .filter(|&i| run.coupling.copies[i].on_loop)
                    .map(|i| residuals[group[i]])
                    .fold(0.0, f64::max);
                let norm = (own * knob("own", 1.0)).max(mesh * knob("mesh", 0.0));
                let floor = if old < knob("late", 1e-5) {
                    knob("cutl", 0.001)
                } else {
                    knob("cut", 0.05)
                };
                let new = (knob("kappa", 1.0) * norm.powf(knob("pw", 3.0)))
                    .clamp(floor * old, old * knob("up", 1.0))
                    .min(knob("tmax", 1e-1));
                if new < 2.0 * last_barrier {
                    last_barrier
                } else {
                    new
                }
            })
            .collect();
        let mut shift = Shifts::default();
        loop {
            let shifts: Vec<Shifts> = group
                .iter()
                .map(|&g| Shifts {
                    primal: shift.primal + knob("lmp", 0.0) * residuals[g].min(1.0),
                    dual: shift.dual + knob("lmd", 0.0) * residuals[g].min(1.0),
                })
                .collect();
            match system.factor(current.solutions.iter().map(|s| &s.compliance), &shifts) {
                Some(0) => {
                    if shift.primal > 1e-6 && knob("over", 1.0) > 1.0 && shift.dual != 1e-15 {
                        shift.primal *= knob("over", 1.0);
                        shift.dual = 1e-15;
                        continue;
                    }
                    break;
                }
                _ if shift.primal > 1e6 => return Ok(None),
                Some(excess) if excess > 0 => shift.primal = (4.0 * shift.primal).max(1e-5),
                _ => {
                    shift = Shifts {
                        dual: (10.0 * shift.dual).max(1e-11),
                        primal: (10.0 * shift.primal).max(1e-11),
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
        let full = system.step(&combine(
            &current.residual,
            -2.0,
            &run.coupling.gather(drift.iter()),
        ));
        if !all_finite(&full) {
            return Ok(None);
        }
        let sizes = run.coupling.group_norms(&full);
        let lengths: Vec<f64> = (0..radii.len())
            .map(|g| (radii[g].max(knob("rmin", 2.0) * residuals[g]) / sizes[g]).min(1.0))
            .collect();
        let length = lengths.iter().copied().fold(1.0, f64::min);
        if knob("tl", 1.0) > 0.0 {
            for (region, barrier) in barriers.iter_mut().enumerate() {
                let range = run.coupling.range(region);
                let weight = |i: usize| {
                    (run.coupling.copies[i].root_weight * run.coupling.copies[i].scale).powi(2)
                };
                let held = range
                    .map(|i| {
                        (1.0 - lengths[group[i]])
                            * (weight(i) / (run.plan.price * run.plan.setups[region].power_scale))
                                .min(1.0)
                                .powf(knob("hp", 4.0))
                    })
                    .fold(0.0, f64::max);
                *barrier += held * (current.barriers[region] - *barrier);
            }
        }
        let step: Vec<f64> = (0..size).map(|i| full[i] * lengths[group[i]]).collect();
        let mut stride = Stride {
            step: step.clone(),
            barriers,
            carries: vec![0.0; regions],
        };
        let corrected = run.options.method == Method::AladinCor;
        let (mut ratio, mut reach) = (0.0_f64, 0.0);
        let mut go_back = false;
        let sizes = run.coupling.group_norms(&step);
        let last = stride.barriers.iter().all(|&b| b <= last_barrier);
        let passes = if corrected {
            if last {
                knob("ncl", 3.0)
            } else {
                knob("nc", 1.0)
            }
        } else {
            0.0
        };
        for pass in 0..passes as usize {
            let predictions = predict(run, &stride).await?;
            if pass == 0 {
                reach = predictions
                    .iter()
                    .map(|p| p.reach)
                    .fold(f64::INFINITY, f64::min);
            }
            let ahead = run.coupling.residual(
                &combine(&current.targets, 1.0, &stride.step),
                &run.coupling.gather(predictions.iter().map(|p| &p.boundary)),
            );
            let (primal, dual) = run.coupling.errors(&ahead);
            if last
                && primal.max(dual) <= tolerance
                && predictions.iter().all(|p| {
                    p.reach >= 1.0
                        && p.error <= 0.1 * tolerance
                        && p.greatest_product <= knob("gp", 3.0) * last_barrier
                })
            {
                let coupling = &run.coupling;
                run.exchange
                    .tell(|region| Request::Advance(stride.request(coupling, region)))
                    .await?;
                let point = assemble(run).await?;
                if point.holds {
                    return Ok(Some(point));
                }
                go_back = true;
                break;
            }
            let trust: Vec<f64> = predictions
                .iter()
                .map(|p| (knob("cr", 1e9) * p.reach).min(1.0))
                .collect();
            let misses: Vec<Vec<f64>> = predictions
                .iter()
                .zip(&trust)
                .map(|(p, t)| p.miss.iter().map(|e| -2.0 * t * e).collect())
                .collect();
            let correction = system.step(&run.coupling.gather(misses.iter()));
            let ratios: Vec<f64> = run
                .coupling
                .group_norms(&correction)
                .iter()
                .zip(&sizes)
                .map(|(c, s)| c / s.max(1e-300))
                .collect();
            if !all_finite(&ratios) {
                break;
            }
            let shares: Vec<f64> = ratios
                .iter()
                .map(|r| {
                    if pass == 0 || last {
                        (knob("ccap", 0.5) / r).min(1.0).powf(knob("cp", 1.0))
                    } else {
                        (knob("ccap", 0.5) / r).min(1.0)
                    }
                })
                .collect();
            ratio = ratios.iter().copied().fold(0.0, f64::max);
            stride.step = (0..size)
                .map(|i| step[i] + shares[group[i]] * correction[i])
                .collect();
            stride.carries = (0..regions)
                .map(|r| {
                    trust[r]
                        * run
                            .coupling
                            .range(r)
                            .map(|i| shares[group[i]])
                            .reduce(f64::max)
                            .unwrap_or(1.0)
                })
                .collect();
            if !last && ratio > knob("stop", 0.5) {
                break;
            }
        }
        recent.push(current.norm);
        let bar = knob("rej", 10.0)
            * recent
                .iter()
                .rev()
                .take(3)
                .copied()
                .fold(0.0, f64::max)
                .max(current.barriers.iter().copied().fold(0.0, f64::max).sqrt());
        for attempt in 0.. {
            if run.exchange.iterations >= cap {
                return Ok(None);
            }
            let trial = solve_locally(run, &current.targets, &stride, go_back).await?;
            let accepted = trial.solved() && (trial.norm < bar || attempt >= 3);
            tracing::debug!(
                "it {} tau {:.0e} {:.0e} norm {:.1e} reach {reach:.1e} len {length:.2} step {:.1e} ratio {ratio:.1e} shift {:.0e} obj {:.6e} {accepted} {}",
                run.exchange.iterations + 1,
                trial.barriers.iter().copied().fold(1.0, f64::min),
                trial.barriers.iter().copied().fold(0.0, f64::max),
                trial.norm,
                sizes.iter().copied().fold(0.0, f64::max),
                shift.primal,
                trial.solutions.iter().map(|s| s.objective).sum::<f64>(),
                trial.solved()
            );
            record(run, &trial, length, corrected, accepted);
            if accepted {
                let new = run.coupling.group_norms(&trial.residual);
                let taken = run.coupling.group_norms(&stride.step);
                for g in 0..radii.len() {
                    if new[g] > knob("bad", 1.0) * residuals[g]
                        && new[g] > knob("bads", 0.1) * taken[g]
                    {
                        radii[g] = knob("shrink", 0.5) * taken[g];
                    } else {
                        radii[g] = radii[g].max(knob("grow", 2.0) * taken[g]);
                    }
                }
                current = trial;
                break;
            }
            if attempt >= 3 {
                return Ok(None);
            }
            go_back = true;
            stride.step.iter_mut().for_each(|s| *s *= 0.3);
            stride
                .barriers
                .iter_mut()
                .zip(&current.barriers)
                .for_each(|(new, old)| *new = old + 0.3 * (*new - old));
        }
    }
    Ok(None)
}
