//! ALADIN's local step, its derivatives and its predictions.

use tieline_nlp::{Approach, Linearisation, Point, Problem, Report, Stop};

use super::Local;
use super::boundary::{centres, finite, require_barrier};
use super::interior_point::Stage;
use crate::all_finite;
use crate::message::{Predict, Prediction, Refusal, Solution, Solve};
use crate::parameters::ALADIN;

/// A solved local problem, in the problem's own units.
#[derive(Clone)]
struct Solved {
    weights: Vec<f64>,
    centres: Vec<f64>,
    barrier: f64,
    point: Point,
}

#[derive(Default)]
pub(super) struct State {
    /// The solution that the iterate stands at, and holds the factors of.
    current: Option<Solved>,
    /// The solution that the iterate last moved away from.
    previous: Option<Solved>,
    /// Until there is a solution: the last one of an earlier problem.
    start: Option<Point>,
}

impl State {
    pub fn starting_at(start: Option<Point>) -> Self {
        Self {
            start,
            ..Self::default()
        }
    }

    pub fn has_factors(&self) -> bool {
        self.current.is_some()
    }

    /// The last solution, unless the last request found none.
    pub fn point(&self) -> Option<&Point> {
        self.current.as_ref().map(|solved| &solved.point)
    }
}

impl<P: Problem> Local<P> {
    pub(super) fn solve(&mut self, request: &Solve) -> Result<Solution, Refusal> {
        require_barrier(request.barrier, &[request.carry])?;
        let consensus = self.boundary.read_values(&request.consensus)?;
        let multipliers = self.boundary.read_multipliers(&request.multipliers)?;
        let weights = self.boundary.read_weights(&request.weights)?;
        self.stage = Stage::Idle;
        self.warm_start(request, &consensus, &multipliers);
        let centres = centres(&consensus, &multipliers, &weights);
        self.iterate
            .set_boundary(&self.boundary.variables, &weights, &centres, false);
        let linearisation = self.run(request.barrier, request.plain);
        let solved = linearisation.is_ok();
        let infeasible = matches!(linearisation, Err(Stop::Infeasible));
        self.aladin.current = solved.then(|| Solved {
            weights,
            centres,
            barrier: request.barrier,
            point: self.iterate.point(),
        });
        let linearisation = linearisation.unwrap_or_else(|_| {
            let (barrier_drift, sensitivity) = if request.plain {
                Default::default()
            } else {
                self.boundary.zeros(&self.blocks)
            };
            Linearisation {
                boundary: self.iterate.boundary_values(),
                sensitivity,
                barrier_drift,
            }
        });
        let problem = self.iterate.problem();
        let objective = problem.values(
            self.iterate.variables(),
            &mut vec![0.0; problem.structure().rows.len()],
        );
        Ok(Solution {
            solved,
            infeasible,
            objective: self.boundary.cost(objective),
            boundary: self.boundary.write(&linearisation.boundary),
            sensitivity: linearisation.sensitivity,
            barrier_drift: self.boundary.write(&linearisation.barrier_drift),
            would_restrict: false,
        })
    }

    /// Makes the point that the last solution predicts for `request` the start of the next problem.
    pub(super) fn leap(&mut self, request: &Solve) -> Result<(), Refusal> {
        require_barrier(request.barrier, &[request.carry])?;
        let consensus = self.boundary.read_values(&request.consensus)?;
        let multipliers = self.boundary.read_multipliers(&request.multipliers)?;
        self.warm_start(request, &consensus, &multipliers);
        self.aladin = State::starting_at(Some(self.iterate.point()));
        Ok(())
    }

    /// Moves the iterate to the last solution, and says whether there is one.
    pub(super) fn return_to_solution(&mut self) -> bool {
        let last = self.aladin.current.take().or(self.aladin.previous.take());
        let point = last.map(|last| last.point).or(self.aladin.start.take());
        point
            .inspect(|point| self.iterate.set_point(point))
            .is_some()
    }

    /// Moves the iterate to where the last accepted solution, if any, predicts the new one.
    fn warm_start(&mut self, request: &Solve, consensus: &[f64], multipliers: &[f64]) {
        let has_factors = !request.go_back && self.aladin.has_factors();
        if has_factors {
            self.aladin.previous = self.aladin.current.take();
        }
        let Some(start) = &self.aladin.previous else {
            // A step back over a change of the problem goes on from where it is.
            self.aladin.start =
                (self.aladin.start.take()).or(self.aladin.current.take().map(|own| own.point));
            return;
        };
        if !has_factors {
            self.iterate.set_point(&start.point);
            self.iterate.set_boundary(
                &self.boundary.variables,
                &start.weights,
                &start.centres,
                false,
            );
            self.iterate.measure();
            if self.iterate.settle(start.barrier).is_none() {
                return;
            }
        }
        let new = centres(consensus, multipliers, &start.weights);
        let step: Vec<f64> = new
            .iter()
            .zip(&start.centres)
            .map(|(new, old)| new - old)
            .collect();
        self.iterate.jump(
            &step,
            request.barrier,
            if has_factors { request.carry } else { 0.0 },
        );
    }

    /// Solves to the central path at `barrier`, and linearises there.
    fn run(&mut self, barrier: f64, plain: bool) -> Result<Linearisation, Stop> {
        let start = self.aladin.start.take();
        let last = (self.aladin.previous.as_ref().map(|solved| &solved.point)).or(start.as_ref());
        if let Some(start) = &start {
            self.iterate.set_point(start);
        }
        let approach = Approach {
            barrier,
            cold_barrier: ALADIN.largest_barrier,
            last,
            has_moved: start.is_some(),
            is_rough: !plain,
        };
        let Report {
            stop,
            iterations: steps,
        } = self.iterate.approach(&approach);
        tracing::debug!(steps, ?stop, "local solve");
        (stop == Stop::Converged).then_some(()).ok_or(stop)?;
        let linearisation = if plain {
            Linearisation {
                boundary: self.iterate.settle(barrier).ok_or(Stop::Stalled)?,
                ..Linearisation::default()
            }
        } else {
            (self.iterate.linearise(barrier, &self.blocks)).ok_or(Stop::Stalled)?
        };
        let parts = [
            &linearisation.boundary,
            &linearisation.sensitivity,
            &linearisation.barrier_drift,
        ];
        parts
            .iter()
            .all(|part| all_finite(part))
            .then_some(linearisation)
            .ok_or(Stop::Stalled)
    }

    /// The step of the centres that a request asks of the current solution.
    fn read_step(&self, request: &Predict) -> Result<Vec<f64>, Refusal> {
        require_barrier(request.barrier, &[request.carry])?;
        let step = self.boundary.read_values(&request.centre_step)?;
        self.aladin
            .current
            .as_ref()
            .map(|_| step)
            .ok_or(Refusal::OutOfOrder)
    }

    pub(super) fn predict(&mut self, request: &Predict) -> Result<Prediction, Refusal> {
        let step = self.read_step(request)?;
        let prediction = self.iterate.predict(&step, request.barrier, request.carry);
        Ok(Prediction {
            longest_step: finite(prediction.longest_step),
            boundary: self.boundary.write(&prediction.boundary),
            error: finite(prediction.error),
            greatest_product: finite(prediction.greatest_product),
            correction: self.boundary.write(&prediction.correction),
        })
    }

    pub(super) fn advance(&mut self, request: &Predict) -> Result<(), Refusal> {
        let step = self.read_step(request)?;
        self.aladin.previous = self.aladin.current.take();
        self.iterate.advance(&step, request.barrier, request.carry);
        Ok(())
    }
}
