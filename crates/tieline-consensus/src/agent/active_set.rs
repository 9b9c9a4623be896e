//! Steps 1, 2 and 5 of the paper's Algorithm 1, on an agent.

use tieline_nlp::{Problem, Settings, Stop};

use super::Local;
use super::boundary::{finite, require};
use super::linearisation::{ActiveSet, violation};
use crate::message::{Evaluate, Evaluation, FullSolution, FullSolve, Refusal};
use crate::parameters::ACTIVE_SET;
use crate::{all_finite, is_vector};

impl<P: Problem> Local<P> {
    pub(super) fn solve_in_full(&mut self, request: &FullSolve) -> Result<FullSolution, Refusal> {
        let variables = &self.iterate.problem().structure().variables;
        let n = variables.len();
        let centre = match request.point.as_slice() {
            [] => variables.iter().map(|variable| variable.start).collect(),
            point => point.to_vec(),
        };
        let scalars = [request.interior_weight, request.residual];
        require(
            is_vector(&centre, n) && all_finite(&scalars) && scalars[0] > 0.0 && scalars[1] >= 0.0,
        )?;
        let (mut weights, mut prices) = (vec![request.interior_weight; n], vec![0.0; n]);
        let shared = (self.boundary.read_weights(&request.weights)?.into_iter())
            .zip(self.boundary.read_multipliers(&request.multipliers)?);
        for (&variable, (weight, multiplier)) in self.boundary.variables.iter().zip(shared) {
            weights[variable] += weight;
            prices[variable] += multiplier;
        }
        self.leave_other_methods();
        let is_relaxed = self.solve_relaxed(&centre, &weights, &prices);
        if is_relaxed && request.residual < ACTIVE_SET.polishing_distance {
            self.polish(&centre, &weights, &prices);
        }
        let solved = is_relaxed || self.solve_exact(&centre, &weights, &prices);

        let (problem, x) = (self.iterate.problem(), self.iterate.variables());
        let (objective, violation) = violation(problem, x);
        let distances = (0..n).map(|i| (weights[i].min(1.0) * (x[i] - centre[i])).abs());
        let mut solution = FullSolution {
            objective: self.boundary.cost(objective),
            violation: finite(violation),
            objective_unit: self.boundary.objective_unit,
            shared_variables: self
                .boundary
                .variables
                .iter()
                .map(|&variable| variable as u32)
                .collect(),
            shared_units: self.boundary.units.clone(),
            point: x.iter().copied().map(finite).collect(),
            distance: finite(distances.fold(0.0, f64::max)),
            gradient: vec![0.0; n],
            ..FullSolution::default()
        };
        self.active_set = solved.then(|| ActiveSet::of(&self.iterate));
        if let Some(active) = &self.active_set {
            active.linearise(
                &self.iterate,
                &self.boundary.variables,
                request.residual,
                &mut solution,
            );
        }
        Ok(solution)
    }

    /// Solves with the cones relaxed, where that makes the problem convex.
    fn solve_relaxed(&mut self, centre: &[f64], weights: &[f64], prices: &[f64]) -> bool {
        let Some(mut relaxation) = self.iterate.problem().relaxation() else {
            return false;
        };
        for (index, variable) in relaxation.program.variables.iter_mut().enumerate() {
            variable.curvature += weights[index];
            variable.slope += prices[index] - weights[index] * centre[index];
        }
        let solution = relaxation.program.solve(ACTIVE_SET.local_accuracy);
        solution
            .map(|solution| self.iterate.adopt(&relaxation, &solution))
            .is_some()
    }

    /// Replaces the relaxation's solution by the exact problem's, if that is the same point.
    fn polish(&mut self, centre: &[f64], weights: &[f64], prices: &[f64]) {
        let relaxed = self.iterate.variables().to_vec();
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() < ACTIVE_SET.polishing_distance;
        if !(self.solve_exact(centre, weights, prices)
            && self.iterate.variables().iter().zip(&relaxed).all(is_near))
        {
            self.solve_relaxed(centre, weights, prices);
        }
    }

    fn solve_exact(&mut self, centre: &[f64], weights: &[f64], prices: &[f64]) -> bool {
        let all: Vec<usize> = (0..centre.len()).collect();
        let centres = super::boundary::centres(centre, prices, weights);
        self.iterate.set_boundary(&all, weights, &centres, false);
        let options = Settings {
            last_barrier: ACTIVE_SET.local_accuracy,
            tolerance: 1e2 * ACTIVE_SET.local_accuracy,
            max_iterations: 300,
            ..Settings::default()
        };
        self.iterate.restart(options.first_barrier);
        self.iterate.solve(&options).stop == Stop::Converged
    }

    pub(super) fn evaluate(&mut self, request: &Evaluate) -> Result<Evaluation, Refusal> {
        let problem = self.iterate.problem();
        require(is_vector(
            &request.point,
            problem.structure().variables.len(),
        ))?;
        let active = self.active_set.as_ref().ok_or(Refusal::OutOfOrder)?;
        let (objective, violation) = violation(problem, &request.point);
        Ok(Evaluation {
            objective: self.boundary.cost(objective),
            violation: finite(violation),
            active_values: active
                .values(problem, &request.point)
                .into_iter()
                .map(finite)
                .collect(),
        })
    }
}
