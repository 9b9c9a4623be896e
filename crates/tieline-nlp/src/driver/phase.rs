//! The Newton steps on one problem, and the tests of how far they have come.

use super::Progress;
use crate::filter::Filter;
use crate::parameters::PARAMETERS;
use crate::steps::{Factorisation, Measures, Merit, Regularisation, Steps};

impl Measures {
    /// Whether the original violation is too small to tell from the elastic problem's barrier.
    pub(super) fn is_feasible(&self) -> bool {
        self.worst_violation <= 1e2 * PARAMETERS.restoration_barrier
    }

    fn is_within(&self, tolerance: f64, barrier: f64) -> bool {
        self.primal_error.max(self.dual_error) <= tolerance
            && self.centrality_error(barrier) <= PARAMETERS.centrality * barrier
    }
}

/// The state of the method on one problem: the original, or the elastic one.
pub(super) struct Phase {
    is_elastic: bool,
    pub is_near: bool,
    pub barrier: f64,
    last_barrier: f64,
    tolerance: f64,
    pub filter: Filter,
    /// The last nonzero regularisation of the Hessian.
    last_regularisation: f64,
    short_steps: usize,
    /// How often the barrier weight may still be raised.
    pub raises: usize,
    /// How many steps in a row have ended at an acceptable error for this barrier weight.
    acceptable_steps: usize,
    /// The violation when it was last halved or the barrier weight fell, and the steps since that
    /// brought no new least objective.
    progress: (f64, usize),
    least_objective: f64,
    /// The original violation when it last fell noticeably or the barrier weight fell, and the sum
    /// of the steps' lengths since.
    creep: (f64, f64),
}

impl Phase {
    pub fn new(barrier: f64, last_barrier: f64, tolerance: f64, measures: &Measures) -> Self {
        Self {
            is_elastic: false,
            is_near: false,
            barrier: barrier.max(last_barrier),
            last_barrier,
            tolerance,
            filter: Filter::new(measures.merit.violation, tolerance.min(1e-8)),
            last_regularisation: 0.0,
            short_steps: 0,
            raises: 0,
            acceptable_steps: 0,
            progress: (f64::INFINITY, 0),
            least_objective: f64::INFINITY,
            creep: (f64::INFINITY, 0.0),
        }
    }

    pub fn elastic(barrier: f64, measures: &Measures) -> Self {
        let last = PARAMETERS.restoration_barrier;
        Self {
            is_elastic: true,
            ..Self::new(barrier, last, 10.0 * last, measures)
        }
    }

    /// Leaves a point of this merit for restoration, never to come back to it.
    pub fn interrupt(&mut self, merit: Merit) {
        (self.short_steps, self.acceptable_steps) = (0, 0);
        self.progress = (f64::INFINITY, 0);
        (self.filter).add(merit.violation, merit.barrier_objective(self.barrier));
    }

    /// Whether an elastic problem that goes no further has come far enough for a verdict.
    pub fn shows_infeasibility(&self, measures: &Measures) -> bool {
        self.barrier <= PARAMETERS.verdict_barrier
            && measures.worst_violation
                >= PARAMETERS.verdict_margin * self.barrier.max(measures.primal_error)
    }

    /// Whether an elastic problem only creeps along a flat valley, in which its Hessian is
    /// indefinite and the regularisation keeps every step small.
    fn is_creeping(&self) -> bool {
        self.is_elastic && self.creep.1 >= PARAMETERS.creeping_length
    }

    /// Whether the original problem's rows meet the tolerance.
    pub fn is_feasible(&self, measures: &Measures) -> bool {
        measures.primal_error <= self.tolerance
            && measures.worst_violation <= PARAMETERS.small_row_factor * self.tolerance
    }

    pub fn is_jammed(&self, measures: &Measures) -> bool {
        let is_stuck = self.progress.1 >= PARAMETERS.steps_without_progress;
        if self.is_elastic {
            (is_stuck || self.is_creeping()) && self.shows_infeasibility(measures)
        } else if is_stuck && !measures.is_feasible() && !self.is_feasible(measures) {
            true
        } else if measures.is_feasible() {
            self.short_steps >= PARAMETERS.feasible_short_steps_to_restore
                && measures.primal_error > self.tolerance
        } else {
            self.short_steps >= PARAMETERS.short_steps_to_restore
        }
    }

    pub fn is_solved(&self, measures: &Measures) -> bool {
        (measures.is_within(self.tolerance, self.last_barrier)
            && (self.is_elastic || self.is_feasible(measures)))
            || (self.is_acceptable() && self.barrier <= self.last_barrier)
    }

    /// Whether this barrier weight's problem is solved as well as rounding allows.
    fn is_acceptable(&self) -> bool {
        self.acceptable_steps >= PARAMETERS.acceptable_steps
    }

    pub async fn newton_step<S: Steps>(
        &mut self,
        steps: &mut S,
        measures: &Measures,
    ) -> Result<Option<Progress>, S::Error> {
        self.lower_barrier(measures);
        if self.short_steps >= PARAMETERS.short_steps_to_raise
            && self.raises > 0
            && measures.primal_error > self.barrier
        {
            (self.barrier, self.short_steps, self.raises) =
                (10.0 * self.barrier, 0, self.raises - 1);
            self.filter.clear();
        }
        match self.factor_until_convex(steps).await? {
            Factorisation::Convex => {}
            Factorisation::Near => {
                self.is_near = true;
                return Ok(None);
            }
            _ => return Ok(None),
        }
        let Some(accepted) = self
            .filter
            .search(steps, measures.merit, self.barrier)
            .await?
        else {
            return Ok(None);
        };
        self.short_steps = if accepted.step < PARAMETERS.short_step {
            self.short_steps + 1
        } else {
            0
        };
        let measures = steps.accept(accepted.step, accepted.dual_step).await?;
        let is_cheaper = !self.is_elastic && measures.merit.objective < self.least_objective;
        self.least_objective = self.least_objective.min(measures.merit.objective);
        self.progress = match measures.merit.violation <= 0.5 * self.progress.0 {
            true => (measures.merit.violation, 0),
            false => (self.progress.0, self.progress.1 + usize::from(!is_cheaper)),
        };
        self.creep = match measures.original.violation <= PARAMETERS.creeping_share * self.creep.0 {
            true => (measures.original.violation, 0.0),
            false => (self.creep.0, self.creep.1 + accepted.step),
        };
        self.acceptable_steps =
            if measures.is_within(PARAMETERS.acceptable_factor * self.tolerance, self.barrier) {
                self.acceptable_steps + 1
            } else {
                0
            };
        tracing::trace!(
            barrier = self.barrier,
            accepted.step,
            accepted.dual_step,
            self.last_regularisation,
            ?measures
        );
        Ok(Some(Progress {
            measures,
            barrier: self.barrier,
            step: accepted.step,
            corrected: accepted.corrected,
            is_central: self.is_central(&measures),
            restoring: self.is_elastic,
        }))
    }

    fn is_central(&self, measures: &Measures) -> bool {
        let error = measures.primal_error.max(measures.dual_error);
        error.max(measures.centrality_error(self.barrier))
            <= PARAMETERS.barrier_accuracy * self.barrier
    }

    /// The monotone rule: a fifth at first, superlinear later.
    fn lower_barrier(&mut self, measures: &Measures) {
        while self.barrier > self.last_barrier
            && (self.is_creeping() || self.is_acceptable() || self.is_central(measures))
        {
            self.barrier = (PARAMETERS.barrier_share * self.barrier)
                .min(self.barrier.powf(PARAMETERS.barrier_power))
                .max(self.last_barrier);
            self.acceptable_steps = 0;
            self.progress = (f64::INFINITY, 0);
            self.least_objective = f64::INFINITY;
            self.creep = (f64::INFINITY, 0.0);
            self.filter.clear();
        }
    }

    /// Inertia correction: regularises the Hessian until the step leads to a minimum.
    async fn factor_until_convex<S: Steps>(
        &mut self,
        steps: &mut S,
    ) -> Result<Factorisation, S::Error> {
        let mut regularisation = Regularisation::default();
        loop {
            match steps.factor(self.barrier, regularisation).await? {
                Factorisation::Convex => break,
                Factorisation::Near => return Ok(Factorisation::Near),
                Factorisation::Singular if regularisation.dual == 0.0 => {
                    regularisation.dual = PARAMETERS.dual_regularisation * self.barrier.powf(0.25);
                }
                _ if regularisation.primal > PARAMETERS.largest_regularisation => {
                    return Ok(Factorisation::Singular);
                }
                _ if regularisation.primal > 0.0 => {
                    regularisation.primal *= if self.last_regularisation == 0.0 {
                        PARAMETERS.first_regularisation_growth
                    } else {
                        PARAMETERS.regularisation_growth
                    };
                }
                _ if self.last_regularisation == 0.0 => {
                    regularisation.primal = PARAMETERS.first_regularisation
                }
                _ => {
                    regularisation.primal = (self.last_regularisation
                        / PARAMETERS.regularisation_decrease)
                        .max(PARAMETERS.least_regularisation)
                }
            }
        }
        if regularisation.primal > 0.0 {
            self.last_regularisation = regularisation.primal;
        }
        Ok(Factorisation::Convex)
    }
}
