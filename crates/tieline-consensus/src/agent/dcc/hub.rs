//! The hub's step: a proposal from the quadratic models, and a lower bound from the planes.

use tieline_nlp::{
    ConicProgram, ConicSolution, Iterate, Problem, Relaxation, Settings, Stop, Variable, triangle,
};

use super::all_positive;
use super::master::{Feeder, MasterProblem, Piece};
use crate::agent::Local;
use crate::agent::boundary::{require, require_barrier};
use crate::is_vector;
use crate::message::{FeederModel, Master, Proposal, Refusal};
use crate::parameters::DCC;

impl<P: Problem> Local<P> {
    pub(in crate::agent) fn master(&mut self, request: &Master) -> Result<Proposal, Refusal> {
        require_barrier(request.barrier, &[])?;
        let scales = self.boundary.read_values(&request.scales)?;
        require(all_positive(&scales))?;
        let mut feeders = self.read_models(&request.models)?;
        self.keep_planes(&mut feeders, request.first)?;
        self.leave_other_methods();

        let (hub, boundary) = (self.iterate.problem(), &self.boundary);
        let (n, m) = (hub.structure().variables.len(), hub.structure().rows.len());
        let start = starting_at(hub, self.iterate.variables());
        let (found, solved) = solve(MasterProblem::new(hub, start, &feeders), request.barrier);
        let (x, multipliers) = (found.variables(), found.row_multipliers());
        let point: Vec<f64> = boundary.variables.iter().map(|&v| x[v]).collect();

        // Planes alone would let the boundary run to wherever the hub's grid collapses.
        let mut near = starting_at(hub, x);
        for (&variable, scale) in boundary.variables.iter().zip(&scales) {
            let own = &mut near[variable];
            own.lower = own.lower.max(own.start - scale).min(own.upper);
            own.upper = own.upper.min(own.start + scale).max(own.lower);
        }
        let lower_bound = (solved && (!request.first || feeders.is_empty()))
            .then(|| {
                let planes = MasterProblem::new(hub, near, &self.dcc.feeders);
                solve(planes, request.barrier)
            })
            .filter(|(_, solved)| *solved)
            .map(|(least, _)| boundary.cost(objective(least.problem(), least.variables())));

        let proposal = Proposal {
            solved,
            objective: boundary.cost(objective(hub, &x[..n])),
            boundary: boundary.write(&point),
            bounded: lower_bound.is_some(),
            lower_bound: lower_bound.unwrap_or(0.0),
        };
        // The region's own iterate takes the point as that of a relaxation which keeps every row.
        let solution = ConicSolution {
            x: x.to_vec(),
            bound_multipliers: found.bound_multipliers(),
            row_multipliers: multipliers.to_vec(),
            cone_multipliers: Vec::new(),
            objective: 0.0,
            dual_objective: 0.0,
            accurate: solved,
        };
        let same_rows = Relaxation {
            program: ConicProgram::default(),
            rows: (0..m).collect(),
            cones: Vec::new(),
        };
        self.iterate.adopt(&same_rows, &solution);
        Ok(proposal)
    }

    /// Each feeder with its quadratic model as its only piece, in the problem's own units.
    fn read_models(&self, models: &[FeederModel]) -> Result<Vec<Feeder>, Refusal> {
        let boundary = &self.boundary;
        let mut covered: Vec<usize> = (models.iter().flat_map(|model| &model.positions))
            .map(|&position| position as usize)
            .collect();
        covered.sort_unstable();
        require(covered.into_iter().eq(0..boundary.units.len()))?;
        let read = |model: &FeederModel| {
            let (size, cost) = (model.positions.len(), model.cost_scale);
            require(
                size > 0
                    && all_positive(&[cost])
                    && model.objective.is_finite()
                    && is_vector(&model.boundary, size)
                    && is_vector(&model.slope, size)
                    && is_vector(&model.curvature, triangle::len(size)),
            )?;
            let position = |i: usize| model.positions[i] as usize;
            let unit = |i: usize| boundary.units[position(i)];
            Ok(Feeder {
                variables: (0..size).map(|i| boundary.variables[position(i)]).collect(),
                weight: cost / boundary.objective_unit,
                pieces: vec![Piece {
                    value: model.objective / cost,
                    point: (0..size).map(|i| model.boundary[i] / unit(i)).collect(),
                    slope: (0..size).map(|i| model.slope[i] * unit(i) / cost).collect(),
                    curvature: (triangle::positions(size).zip(&model.curvature))
                        .map(|((i, j), entry)| entry * unit(i) * unit(j) / cost)
                        .collect(),
                }],
            })
        };
        models.iter().map(read).collect()
    }

    /// Adds the earlier planes to the new models, and keeps the new models' planes.
    fn keep_planes(&mut self, feeders: &mut [Feeder], first: bool) -> Result<(), Refusal> {
        let kept = &mut self.dcc.feeders;
        if first {
            *kept = feeders.to_vec();
            kept.iter_mut().for_each(|feeder| feeder.pieces.clear());
            return Ok(());
        }
        let same = |(a, b): (&Feeder, &Feeder)| a.variables == b.variables && a.weight == b.weight;
        if kept.len() != feeders.len() || !kept.iter().zip(&*feeders).all(same) {
            return Err(Refusal::OutOfOrder);
        }
        for (kept, feeder) in kept.iter_mut().zip(feeders) {
            if kept.pieces.len() >= DCC.most_planes {
                kept.pieces.remove(0);
            }
            let plane = Piece {
                curvature: Vec::new(),
                ..feeder.pieces[0].clone()
            };
            feeder.pieces.extend_from_slice(&kept.pieces);
            kept.pieces.push(plane);
        }
        Ok(())
    }
}

fn starting_at(problem: &impl Problem, x: &[f64]) -> Vec<Variable> {
    (problem.structure().variables.iter().zip(x))
        .map(|(variable, &start)| Variable { start, ..*variable })
        .collect()
}

fn objective(problem: &impl Problem, x: &[f64]) -> f64 {
    problem.values(x, &mut vec![0.0; problem.structure().rows.len()])
}

/// The last point, and whether it is a solution.
fn solve<P: Problem>(problem: P, barrier: f64) -> (Iterate<P>, bool) {
    let mut iterate = Iterate::new(problem, DCC.first_barriers[0]);
    let solved = DCC.first_barriers.iter().any(|first| {
        let options = Settings {
            first_barrier: first.max(barrier),
            last_barrier: barrier,
            max_iterations: DCC.most_newton_steps,
            ..Settings::default()
        };
        iterate.restart(options.first_barrier);
        let report = iterate.solve(&options);
        tracing::debug!(?report, "hub solve");
        report.stop == Stop::Converged
    });
    (iterate, solved)
}
