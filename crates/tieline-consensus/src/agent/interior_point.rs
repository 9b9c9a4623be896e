//! An agent's steps in the distributed interior-point method.

use tieline_nlp::{Measures, Problem, Regularisation};

use super::Local;
use super::boundary::{centres, finite, require, require_barrier};
use crate::all_finite;
use crate::message::{
    Aim, Begin, Direction, Factor, Factors, Measured, Merit, Move, Refusal, Restore,
};

/// How far the current Newton step has come. Each request needs what the earlier ones left.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    #[default]
    Idle,
    Measured,
    Factorised,
    Tried,
}

impl<P: Problem> Local<P> {
    fn require_stage(&self, stage: Stage) -> Result<(), Refusal> {
        (self.stage >= stage)
            .then_some(())
            .ok_or(Refusal::OutOfOrder)
    }

    pub(super) fn begin(&mut self, request: &Begin) -> Result<Measured, Refusal> {
        require_barrier(request.barrier, &[])?;
        let multipliers = self.boundary.read_multipliers(&request.multipliers)?;
        let weights = self.boundary.read_weights(&request.weights)?;
        match self.aladin.point().filter(|_| request.warm) {
            Some(point) => self.iterate.set_point(point),
            None => self.iterate.restart(request.barrier),
        }
        self.leave_other_methods();
        let start: Vec<f64> = self
            .boundary
            .variables
            .iter()
            .map(|&v| self.iterate.variables()[v])
            .collect();
        let centres = centres(&start, &multipliers, &weights);
        self.iterate
            .set_boundary(&self.boundary.variables, &weights, &centres, true);
        let measures = self.iterate.measure();
        Ok(self.measured(&measures))
    }

    pub(super) fn factor(&mut self, request: &Factor) -> Result<Factors, Refusal> {
        require_barrier(
            request.barrier,
            &[request.primal_regularisation, request.dual_regularisation],
        )?;
        self.require_stage(Stage::Measured)?;
        let regularisation = Regularisation {
            primal: request.primal_regularisation,
            dual: request.dual_regularisation,
        };
        self.iterate.convexify_for(regularisation);
        let factors = self
            .iterate
            .factor(request.barrier, regularisation)
            .map(|negative| Factors {
                regular: true,
                negative_curvature: negative.try_into().unwrap_or(u32::MAX),
                boundary_step: self.boundary.write(&self.iterate.boundary_step()),
                sensitivity: self.iterate.sensitivity(&self.blocks),
            });
        let factors = factors.filter(|factors| all_finite(&factors.sensitivity));
        self.stage = if factors.is_some() {
            Stage::Factorised
        } else {
            Stage::Measured
        };
        Ok(factors.unwrap_or_else(|| {
            let (boundary_step, sensitivity) = self.boundary.zeros(&self.blocks);
            Factors {
                regular: false,
                negative_curvature: 0,
                boundary_step,
                sensitivity,
            }
        }))
    }

    pub(super) fn aim(&mut self, request: &Aim) -> Result<Direction, Refusal> {
        let centre_step = self.boundary.read_values(&request.centre_step)?;
        require((0.0..=1.0).contains(&request.corrected_step))?;
        self.require_stage(if request.corrected_step > 0.0 {
            Stage::Tried
        } else {
            Stage::Factorised
        })?;
        if request.reset {
            self.iterate.reset_direction();
        }
        if request.corrected_step > 0.0 {
            self.iterate.correct_direction(request.corrected_step);
        }
        let direction = self.iterate.aim(&centre_step);
        Ok(Direction {
            boundary_step: self.boundary.write(&self.iterate.boundary_step()),
            primal_step: direction.primal_step,
            dual_step: direction.dual_step,
            slope: finite(direction.slope),
        })
    }

    fn require_move(&self, request: &Move) -> Result<(), Refusal> {
        require(
            [request.step, request.dual_step]
                .iter()
                .all(|step| (0.0..=1.0).contains(step)),
        )?;
        self.require_stage(Stage::Factorised)
    }

    pub(super) fn trial(&mut self, request: &Move) -> Result<Merit, Refusal> {
        self.require_move(request)?;
        self.stage = Stage::Tried;
        let [violation, objective, barrier_sum] = sums(self.iterate.trial(request.step));
        Ok(Merit {
            violation,
            objective,
            barrier_sum,
        })
    }

    pub(super) fn accept(&mut self, request: &Move) -> Result<Measured, Refusal> {
        self.require_move(request)?;
        let measures = self.iterate.accept(request.step, request.dual_step);
        Ok(self.measured(&measures))
    }

    pub(super) fn restore(&mut self, request: &Restore) -> Result<Measured, Refusal> {
        require_barrier(request.barrier, &[])?;
        self.require_stage(Stage::Measured)?;
        let measures = self.iterate.set_restoration(request.on, request.barrier);
        Ok(self.measured(&measures))
    }

    fn measured(&mut self, measures: &Measures) -> Measured {
        self.stage = Stage::Measured;
        Measured {
            boundary: self.boundary.write(&self.iterate.boundary_values()),
            cost: self.boundary.cost(measures.original.objective),
            sums: [sums(measures.merit), sums(measures.original)].concat(),
            primal_error: finite(measures.primal_error),
            dual_error: finite(measures.dual_error),
            least_product: finite(measures.least_product),
            greatest_product: finite(measures.greatest_product),
        }
    }
}

fn sums(merit: tieline_nlp::Merit) -> [f64; 3] {
    [merit.violation, merit.objective, merit.barrier_sum].map(finite)
}
