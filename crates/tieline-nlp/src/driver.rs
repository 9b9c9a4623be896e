//! The decisions of the interior-point method.

mod phase;

use std::ops::ControlFlow;

use crate::parameters::PARAMETERS;
use crate::steps::{Measures, Steps};
use phase::Phase;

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
    /// When to turn to the problem of least violation.
    pub restoration: Restoration,
}

/// When the method seeks the least violation in place of the least objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Restoration {
    /// A stall stops the method.
    Never,
    /// After a stall. The first time, it is enough to halve the violation.
    AfterStall,
    /// At the start too, because the problem may well be infeasible.
    First,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            first_barrier: 0.01,
            last_barrier: 1e-9,
            tolerance: 1e-8,
            max_iterations: 1000,
            restoration: Restoration::AfterStall,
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
    /// Whether the point is near enough to the central path for the barrier weight to fall.
    pub is_central: bool,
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
    if options.restoration != Restoration::Never {
        phase.raises = PARAMETERS.most_raises;
    }
    // During restoration: the phase that it interrupted, and the violation to get below.
    let mut interrupted: Option<(Phase, f64)> = None;
    // Each restoration must beat the last, or the two phases could take turns for ever.
    let mut last_restored = None;
    let mut is_stalled = options.restoration == Restoration::First;
    let (mut iterations, mut recentrings) = (0, 0);
    let stop = loop {
        if std::mem::take(&mut is_stalled) {
            let merit = measures.merit;
            let goal = PARAMETERS.restored_share
                * merit.violation.min(last_restored.unwrap_or(f64::INFINITY));
            phase.interrupt(merit);
            let barrier = phase.barrier.max(1e-2 * measures.primal_error.min(1.0));
            measures = steps.set_restoration(true, barrier).await?;
            let elastic = Phase::elastic(barrier, &measures);
            interrupted = Some((std::mem::replace(&mut phase, elastic), goal));
        }
        let solved = phase.is_solved(&measures);
        if let Some((main, goal)) = interrupted.take() {
            let original = measures.original;
            let is_admitted =
                (main.filter).admits(original.violation, original.barrier_objective(main.barrier));
            let is_enough = match (options.restoration, last_restored) {
                (Restoration::AfterStall, None) => is_admitted,
                _ => measures.worst_violation <= PARAMETERS.restored_violation,
            };
            if (is_enough && original.violation <= goal) || (solved && measures.is_feasible()) {
                phase = main;
                last_restored = Some(original.violation);
                if !is_admitted {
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
        let progress = phase.newton_step(steps, &measures).await?;
        if phase.is_near {
            break Stop::Converged;
        }
        let flow = observe(
            steps,
            &progress.unwrap_or(Progress {
                measures,
                barrier: phase.barrier,
                step: 0.0,
                corrected: false,
                is_central: false,
                restoring,
            }),
        );
        if flow.is_break() {
            break Stop::Cancelled;
        }
        if let Some(progress) = progress {
            measures = progress.measures;
            if !phase.is_jammed(&measures) {
                continue;
            }
        }
        if restoring && phase.shows_infeasibility(&measures) {
            break Stop::Infeasible;
        }
        if restoring && recentrings < PARAMETERS.most_recentrings {
            recentrings += 1;
            measures = steps.set_restoration(true, options.first_barrier).await?;
            phase = Phase::elastic(options.first_barrier, &measures);
            continue;
        }
        let may_restore = options.restoration != Restoration::Never && !restoring;
        if !may_restore || phase.is_feasible(&measures) {
            break Stop::Stalled;
        }
        is_stalled = true;
    };
    Ok(Report { stop, iterations })
}
