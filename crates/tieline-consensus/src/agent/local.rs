//! ALADIN's local step, its derivatives and its predictions.

use tieline_nlp::{Iterate, Options, Point, Problem, Sensitivity, Stop, knob};

use super::LocalProblem;
use crate::message::{Predict, Prediction, Refusal, Solution, Solve};
use crate::{all_finite, is_vector};

/// The barrier weight of a cold start.
const COLD_BARRIER: f64 = 0.1;
/// Newton steps that a warm start gets before a cold one takes over.
const WARM_STEPS: usize = 30;
/// Newton steps that a cold start gets.
const COLD_STEPS: usize = 200;

/// A local problem's parameters, in the problem's own units.
#[derive(Clone)]
struct Parameters {
    weights: Vec<f64>,
    targets: Vec<f64>,
    barrier: f64,
}

/// A solved local problem, to start the next from.
#[derive(Clone)]
struct Solved {
    parameters: Parameters,
    point: Point,
}

pub(super) struct Local<P> {
    pub iterate: Iterate<P>,
    variables: Vec<usize>,
    units: Vec<f64>,
    objective_unit: f64,
    fixed_cost: f64,
    /// The solution whose factors the iterate holds.
    current: Option<Solved>,
    /// The solution that the last solve started from.
    previous: Option<Solved>,
}

impl<P: Problem> Local<P> {
    pub fn new(local: LocalProblem<P>) -> Self {
        let (variables, units) = local.shared.into_iter().unzip();
        Self {
            iterate: Iterate::new(local.problem, COLD_BARRIER),
            variables,
            units,
            objective_unit: local.objective_unit,
            fixed_cost: local.fixed_cost,
            current: None,
            previous: None,
        }
    }

    pub fn solve(&mut self, request: &Solve) -> Result<Solution, Refusal> {
        let size = self.variables.len();
        let vectors = [&request.consensus, &request.multipliers, &request.weights];
        if !vectors.iter().all(|vector| is_vector(vector, size))
            || !request.weights.iter().all(|&weight| weight > 0.0)
            || !is_step(request.barrier, request.carry)
        {
            return Err(Refusal::Malformed);
        }
        let weights: Vec<f64> = (request.weights.iter().zip(&self.units))
            .map(|(weight, unit)| weight * unit * unit / self.objective_unit)
            .collect();
        let parameters = Parameters {
            targets: self.targets(request, &weights),
            weights,
            barrier: request.barrier,
        };
        let warm = self.warm_start(request);
        self.set(&parameters);
        let sensitivity = self.run(request.barrier, warm);
        self.current = sensitivity.is_some().then(|| Solved {
            parameters,
            point: self.iterate.point(),
        });
        let mut rows = vec![0.0; self.iterate.problem().layout().rows.len()];
        let objective = self
            .iterate
            .problem()
            .values(self.iterate.variables(), &mut rows);
        let objective = self.fixed_cost + self.objective_unit * objective;
        let solved = sensitivity.is_some();
        let sensitivity = sensitivity.unwrap_or_else(|| Sensitivity {
            boundary: self.iterate.boundary_values(),
            compliance: vec![0.0; size * (size + 1) / 2],
            barrier_drift: vec![0.0; size],
        });
        Ok(Solution {
            solved,
            objective: if objective.is_finite() {
                objective
            } else {
                0.0
            },
            boundary: self.physical(&sensitivity.boundary),
            compliance: sensitivity.compliance,
            barrier_drift: self.physical(&sensitivity.barrier_drift),
        })
    }

    /// `t = z − R⁻¹λ` for the given weights, in the problem's units.
    fn targets(&self, request: &Solve, weights: &[f64]) -> Vec<f64> {
        (self.units.iter().zip(weights).enumerate())
            .map(|(i, (unit, weight))| {
                request.consensus[i] / unit
                    - request.multipliers[i] * unit / self.objective_unit / weight
            })
            .collect()
    }

    fn set(&mut self, parameters: &Parameters) {
        self.iterate.set_boundary(
            &self.variables,
            &parameters.weights,
            &parameters.targets,
            false,
        );
    }

    /// Moves the iterate to where the last accepted solution predicts the new one, if there is any.
    fn warm_start(&mut self, request: &Solve) -> bool {
        let has_factors = !request.go_back && self.current.is_some();
        if has_factors {
            self.previous = self.current.take();
        }
        let Some(start) = self.previous.clone() else {
            return false;
        };
        if !has_factors {
            self.iterate.set_point(&start.point);
            self.set(&start.parameters);
            self.iterate.measure();
            if self.iterate.linearise(start.parameters.barrier).is_none() {
                return true;
            }
        }
        let targets = self.targets(request, &start.parameters.weights);
        let step: Vec<f64> = targets
            .iter()
            .zip(&start.parameters.targets)
            .map(|(new, old)| new - old)
            .collect();
        self.iterate.jump(
            &step,
            request.barrier,
            if has_factors { request.carry } else { 0.0 },
        );
        true
    }

    /// Solves to the central path at `barrier`, and linearises there.
    fn run(&mut self, barrier: f64, warm: bool) -> Option<Sensitivity> {
        let options = Options {
            first_barrier: barrier,
            last_barrier: barrier,
            tolerance: (knob("ltol", 1.0) * barrier).clamp(1e-8, knob("lmax", 1e-3)),
            max_iterations: knob("warm", WARM_STEPS as f64) as usize,
            restoration: false,
        };
        let mut steps = 0;
        let mut stop = Stop::Stalled;
        if warm {
            stop = self.iterate.solve(&options, |_, _| steps += 1).stop;
        }
        if stop != Stop::Converged {
            let first_barrier = knob("cold", COLD_BARRIER).max(barrier);
            match &self.previous {
                Some(previous) => {
                    self.iterate.set_point(&previous.point);
                    self.iterate.recentre(first_barrier);
                }
                None => self.iterate.restart(first_barrier),
            }
            let options = Options {
                first_barrier,
                max_iterations: COLD_STEPS,
                restoration: true,
                ..options
            };
            stop = self.iterate.solve(&options, |_, _| steps += 1).stop;
        }
        tracing::debug!(steps, ?stop, "local solve");
        (stop == Stop::Converged).then_some(())?;
        let sensitivity = self.iterate.linearise(barrier)?;
        let parts = [
            &sensitivity.boundary,
            &sensitivity.compliance,
            &sensitivity.barrier_drift,
        ];
        parts
            .iter()
            .all(|part| all_finite(part))
            .then_some(sensitivity)
    }

    pub fn predict(&mut self, request: &Predict) -> Result<Prediction, Refusal> {
        if !is_vector(&request.target_step, self.units.len())
            || !is_step(request.barrier, request.carry)
        {
            return Err(Refusal::Malformed);
        }
        self.current.as_ref().ok_or(Refusal::OutOfOrder)?;
        let step: Vec<f64> = request
            .target_step
            .iter()
            .zip(&self.units)
            .map(|(step, unit)| step / unit)
            .collect();
        let prediction = self.iterate.predict(&step, request.barrier, request.carry);
        Ok(Prediction {
            reach: prediction.reach.min(f64::MAX),
            miss: self.physical(&prediction.miss),
        })
    }

    /// A boundary vector in physical units, with 0 for what has overflowed.
    fn physical(&self, vector: &[f64]) -> Vec<f64> {
        let values = vector
            .iter()
            .zip(&self.units)
            .map(|(value, unit)| value * unit);
        values
            .map(|value| if value.is_finite() { value } else { 0.0 })
            .collect()
    }
}

fn is_step(barrier: f64, carry: f64) -> bool {
    barrier > 0.0 && all_finite(&[barrier, carry])
}
