//! The decisions of the interior-point method.

use std::ops::ControlFlow;

use crate::filter::Filter;
use crate::parameters::PARAMETERS;
use crate::steps::{Factorisation, Measures, Regularisation, Steps};

/// Where to start, and when to stop.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The barrier weight to start with.
    pub first_barrier: f64,
    /// The barrier weight whose point of the central path is sought.
    pub last_barrier: f64,
    /// Bound on the primal and the dual error.
    pub tolerance: f64,
    /// Cap on the Newton steps.
    pub max_iterations: usize,
    /// Whether a stall starts restoration. If not, it stops the method.
    pub restoration: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            first_barrier: 0.01,
            last_barrier: 1e-9,
            tolerance: 1e-8,
            max_iterations: 1000,
            restoration: true,
        }
    }
}

/// Why the method stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The point meets the tolerances.
    Converged,
    /// The point is a local minimum of the violation, which is not zero. It is still the elastic
    /// problem's, so the caller can see which rows gave way.
    Infeasible,
    /// No acceptable step was found.
    Stalled,
    /// The cap on the steps was reached.
    IterationLimit,
    /// The observer asked for it.
    Cancelled,
}

/// The end of a run.
#[derive(Clone, Copy, Debug)]
pub struct Report {
    /// Why it stopped.
    pub stop: Stop,
    /// Newton steps taken.
    pub iterations: usize,
}

/// One Newton step.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// The new point.
    pub measures: Measures,
    /// The barrier weight.
    pub barrier: f64,
    /// The step length.
    pub step: f64,
    /// Whether the step had a second-order correction.
    pub corrected: bool,
    /// Whether the step was one of restoration.
    pub restoring: bool,
}

/// Moves `steps` to a local minimum. `observe` sees every Newton step, and may cancel the run.
pub async fn minimize<S: Steps>(
    steps: &mut S,
    options: &Settings,
    mut observe: impl FnMut(&mut S, &Progress) -> ControlFlow<()>,
) -> Result<Report, S::Error> {
    let mut measures = steps.start().await?;
    let mut phase = Phase::new(
        options.first_barrier,
        options.last_barrier,
        options.tolerance,
        &measures,
    );
    if options.restoration {
        phase.raises = PARAMETERS.most_raises;
    }
    // During restoration: the phase that it interrupted, and the violation to get below.
    let mut interrupted: Option<(Phase, f64)> = None;
    // Each restoration must beat the last, or the two phases could take turns for ever.
    let mut last_restored = f64::INFINITY;
    let (mut iterations, mut recentrings) = (0, 0);
    let stop = loop {
        let solved = phase.is_solved(&measures);
        if let Some((main, goal)) = interrupted.take() {
            let original = measures.original;
            let restored = original.violation <= goal
                && main
                    .filter
                    .admits(original.violation, original.barrier_objective(main.barrier));
            if restored || (solved && measures.is_feasible()) {
                phase = main;
                last_restored = original.violation;
                if !restored {
                    phase.filter.clear();
                }
                measures = steps.set_restoration(false, phase.barrier).await?;
            } else if solved {
                break Stop::Infeasible;
            } else {
                interrupted = Some((main, goal));
            }
        } else if solved {
            break Stop::Converged;
        }
        if iterations >= options.max_iterations {
            break Stop::IterationLimit;
        }
        iterations += 1;
        let restoring = interrupted.is_some();
        let progress = phase.newton_step(steps, &measures, restoring).await?;
        let flow = observe(
            steps,
            &progress.unwrap_or(Progress {
                measures,
                barrier: phase.barrier,
                step: 0.0,
                corrected: false,
                restoring,
            }),
        );
        if flow.is_break() {
            break Stop::Cancelled;
        }
        if let Some(progress) = progress {
            measures = progress.measures;
            if restoring || !phase.is_jammed(&measures) {
                continue;
            }
        }
        if restoring && recentrings < PARAMETERS.most_recentrings {
            recentrings += 1;
            measures = steps.set_restoration(true, options.first_barrier).await?;
            phase = Phase::elastic(options.first_barrier, &measures);
            continue;
        }
        if restoring || !options.restoration || measures.primal_error <= options.tolerance {
            break Stop::Stalled;
        }
        (phase.short_steps, phase.acceptable_steps) = (0, 0);
        let merit = measures.merit;
        phase
            .filter
            .add(merit.violation, merit.barrier_objective(phase.barrier));
        let barrier = phase.barrier.max(1e-2 * measures.primal_error.min(1.0));
        measures = steps.set_restoration(true, barrier).await?;
        let elastic = Phase::elastic(barrier, &measures);
        interrupted = Some((
            std::mem::replace(&mut phase, elastic),
            PARAMETERS.restored_share * merit.violation.min(last_restored),
        ));
    };
    Ok(Report { stop, iterations })
}

impl Measures {
    /// Whether the original violation is too small to tell from the elastic problem's barrier.
    fn is_feasible(&self) -> bool {
        self.original.violation <= 1e3 * PARAMETERS.restoration_barrier
    }
}

/// The state of the method on one problem: the original, or the elastic one.
struct Phase {
    barrier: f64,
    last_barrier: f64,
    tolerance: f64,
    filter: Filter,
    /// The last nonzero regularisation of the Hessian.
    last_regularisation: f64,
    short_steps: usize,
    /// How often the barrier weight may still be raised.
    raises: usize,
    /// How many steps in a row have ended at an acceptable error.
    acceptable_steps: usize,
}

impl Phase {
    fn new(barrier: f64, last_barrier: f64, tolerance: f64, measures: &Measures) -> Self {
        Self {
            barrier: barrier.max(last_barrier),
            last_barrier,
            tolerance,
            filter: Filter::new(measures.merit.violation, tolerance.min(1e-8)),
            last_regularisation: 0.0,
            short_steps: 0,
            raises: 0,
            acceptable_steps: 0,
        }
    }

    fn elastic(barrier: f64, measures: &Measures) -> Self {
        Self::new(
            barrier,
            PARAMETERS.restoration_barrier,
            10.0 * PARAMETERS.restoration_barrier,
            measures,
        )
    }

    fn is_jammed(&self, measures: &Measures) -> bool {
        if measures.is_feasible() {
            self.short_steps >= PARAMETERS.feasible_short_steps_to_restore
                && measures.primal_error > self.tolerance
        } else {
            self.short_steps >= PARAMETERS.short_steps_to_restore
        }
    }

    fn is_solved(&self, measures: &Measures) -> bool {
        self.is_within(self.tolerance, measures)
            || self.acceptable_steps >= PARAMETERS.acceptable_steps
    }

    fn is_within(&self, tolerance: f64, measures: &Measures) -> bool {
        measures.primal_error.max(measures.dual_error) <= tolerance
            && measures.centrality_error(self.last_barrier)
                <= PARAMETERS.centrality * self.last_barrier
    }

    async fn newton_step<S: Steps>(
        &mut self,
        steps: &mut S,
        measures: &Measures,
        restoring: bool,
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
        if !self.factor_until_convex(steps).await? {
            return Ok(None);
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
        self.acceptable_steps =
            if self.is_within(PARAMETERS.acceptable_factor * self.tolerance, &measures) {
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
            restoring,
        }))
    }

    /// The monotone rule: a fifth at first, superlinear later.
    fn lower_barrier(&mut self, measures: &Measures) {
        let error = measures.primal_error.max(measures.dual_error);
        while self.barrier > self.last_barrier
            && error.max(measures.centrality_error(self.barrier))
                <= PARAMETERS.barrier_accuracy * self.barrier
        {
            self.barrier = (PARAMETERS.barrier_share * self.barrier)
                .min(self.barrier.powf(PARAMETERS.barrier_power))
                .max(self.last_barrier);
            self.filter.clear();
        }
    }

    /// Inertia correction: regularises the Hessian until the step leads to a minimum.
    async fn factor_until_convex<S: Steps>(&mut self, steps: &mut S) -> Result<bool, S::Error> {
        let mut regularisation = Regularisation::default();
        loop {
            match steps.factor(self.barrier, regularisation).await? {
                Factorisation::Convex => break,
                Factorisation::Singular if regularisation.dual == 0.0 => {
                    regularisation.dual = PARAMETERS.dual_regularisation * self.barrier.powf(0.25);
                }
                _ if regularisation.primal > PARAMETERS.largest_regularisation => return Ok(false),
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
        Ok(true)
    }
}
