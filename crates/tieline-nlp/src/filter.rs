//! The filter line search of Wächter and Biegler (2006), section 2.3.

use crate::parameters::PARAMETERS;
use crate::steps::{Merit, Steps};

/// Relative rounding error of the barrier objective.
const ROUNDING: f64 = 1e-14;

/// The pairs of violation and barrier objective that later points must improve on.
pub(crate) struct Filter {
    entries: Vec<(f64, f64)>,
    /// `θ_max`: no point may be more infeasible.
    ceiling: f64,
    /// `θ_min`: below it, a step that promises descent must deliver it.
    nearly_feasible: f64,
    /// Violations below this are as good as none.
    negligible: f64,
    /// How many searches in a row the entries have cut short.
    blocked: usize,
}

/// A step that the line search accepts.
pub(crate) struct Accepted {
    pub step: f64,
    pub dual_step: f64,
    pub corrected: bool,
}

/// The point that a search starts from.
struct Origin {
    violation: f64,
    objective: f64,
    slope: f64,
    barrier: f64,
}

impl Filter {
    pub fn new(first_violation: f64, negligible: f64) -> Self {
        Self {
            entries: Vec::new(),
            ceiling: 1e4 * first_violation.max(1.0),
            nearly_feasible: 1e-4 * first_violation.max(1.0),
            negligible,
            blocked: 0,
        }
    }

    pub fn clear(&mut self) {
        self.entries.clear();
        self.blocked = 0;
    }

    pub fn add(&mut self, violation: f64, objective: f64) {
        let violation_bar = (1.0 - PARAMETERS.violation_margin) * violation;
        self.entries.push((
            violation_bar,
            objective - PARAMETERS.objective_margin * violation,
        ));
    }

    pub fn admits(&self, violation: f64, objective: f64) -> bool {
        let improves =
            |&(v, o): &(f64, f64)| violation <= v.max(self.negligible) || at_most(objective, o);
        objective.is_finite() && violation <= self.ceiling && self.entries.iter().all(improves)
    }

    /// Searches along the Newton direction. `None` means that restoration is due.
    pub async fn search<S: Steps>(
        &mut self,
        steps: &mut S,
        merit: Merit,
        barrier: f64,
    ) -> Result<Option<Accepted>, S::Error> {
        if self.blocked >= PARAMETERS.filter_reset_steps {
            self.clear();
        }
        let direction = steps.direction().await?;
        let origin = Origin {
            violation: merit.violation,
            objective: merit.barrier_objective(barrier),
            slope: direction.slope,
            barrier,
        };
        let blocked_before = std::mem::take(&mut self.blocked);
        let shortest = self.shortest_step(&origin);
        let mut step = direction.primal_step;
        loop {
            let trial = steps.trial(step).await?;
            if self.judge(&origin, step, trial, blocked_before) {
                let dual_step = direction.dual_step;
                return Ok(Some(Accepted {
                    step,
                    dual_step,
                    corrected: false,
                }));
            }
            if step == direction.primal_step && trial.violation >= origin.violation {
                let (mut corrected_step, mut violation) = (step, trial.violation);
                for _ in 0..PARAMETERS.most_corrections {
                    let corrected = steps.correct(corrected_step).await?;
                    corrected_step = corrected.primal_step;
                    let trial = steps.trial(corrected_step).await?;
                    if self.judge(&origin, step, trial, blocked_before) {
                        let (step, dual_step) = (corrected_step, corrected.dual_step);
                        return Ok(Some(Accepted {
                            step,
                            dual_step,
                            corrected: true,
                        }));
                    }
                    if trial.violation > 0.99 * violation {
                        break;
                    }
                    violation = trial.violation;
                }
                steps.direction().await?;
            }
            step *= 0.5;
            if step.is_nan() || step < shortest {
                return Ok(None);
            }
        }
    }

    /// Whether `trial` is acceptable. If so, and it was not for its descent, the filter grows.
    fn judge(&mut self, origin: &Origin, step: f64, trial: Merit, blocked_before: usize) -> bool {
        let objective = trial.barrier_objective(origin.barrier);
        let promises_descent = origin.slope < 0.0
            && step * (-origin.slope).powf(PARAMETERS.switch_slope_power)
                > origin.violation.powf(PARAMETERS.switch_violation_power);
        let descends = at_most(
            objective,
            origin.objective + PARAMETERS.armijo_share * step * origin.slope,
        );
        let in_the_noise = origin.violation.max(trial.violation) <= self.negligible
            && (objective - origin.objective).abs() <= self.negligible;
        let improves = if promises_descent && origin.violation <= self.nearly_feasible {
            descends
        } else {
            trial.violation <= (1.0 - PARAMETERS.violation_margin) * origin.violation
                || at_most(
                    objective,
                    origin.objective - PARAMETERS.objective_margin * origin.violation,
                )
        };
        if !(improves || in_the_noise) {
            return false;
        }
        if !self.admits(trial.violation, objective) {
            self.blocked = blocked_before + 1;
            return false;
        }
        if !(promises_descent && descends) {
            self.add(origin.violation, origin.objective);
        }
        true
    }

    /// `α_min`: below it the linear model promises no acceptable point.
    fn shortest_step(&self, origin: &Origin) -> f64 {
        let mut shortest = PARAMETERS.violation_margin;
        if origin.slope < 0.0 {
            shortest = shortest.min(PARAMETERS.objective_margin * origin.violation / -origin.slope);
            if origin.violation <= self.nearly_feasible {
                let descent = (-origin.slope).powf(PARAMETERS.switch_slope_power);
                shortest = shortest
                    .min(origin.violation.powf(PARAMETERS.switch_violation_power) / descent);
            }
        }
        (0.05 * shortest).max(1e-10)
    }
}

fn at_most(value: f64, bar: f64) -> bool {
    value <= bar + ROUNDING * bar.abs()
}
