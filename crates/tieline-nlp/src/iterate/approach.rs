//! The way to one point of the central path, from a prediction of it.

use super::{Iterate, Point};
use crate::driver::{Report, Restoration, Settings, Stop};
use crate::parameters::PARAMETERS;
use crate::problem::Problem;

/// Where [`Iterate::approach`] is to go, and what is known of the way.
#[derive(Clone, Copy)]
pub struct Approach<'a> {
    /// The barrier weight.
    pub barrier: f64,
    /// The weight of a cold start.
    pub cold_barrier: f64,
    /// The last solution. If there is one, the iterate stands at a prediction from there.
    pub last: Option<&'a Point>,
    /// Whether that solution is one of another problem.
    pub has_moved: bool,
    /// Whether a point will do from which one more Newton step is short.
    pub is_rough: bool,
}

impl<P: Problem> Iterate<P> {
    /// Solves to the central path: warm if there is a last solution, and else or then cold.
    pub fn approach(&mut self, approach: &Approach) -> Report {
        let Approach { barrier, last, .. } = *approach;
        let defaults = Settings::default();
        let mut settings = Settings {
            first_barrier: barrier,
            last_barrier: barrier,
            tolerance: barrier.max(defaults.tolerance),
            max_iterations: PARAMETERS.most_warm_steps,
            restoration: Restoration::Never,
        };
        self.rough_goal = approach.is_rough.then_some(barrier);
        let mut report = Report {
            stop: Stop::Stalled,
            iterations: 0,
        };
        if last.is_some() {
            if approach.has_moved {
                settings.first_barrier = barrier.max(PARAMETERS.moved_barrier);
                self.loosen(settings.first_barrier);
            }
            report = self.solve(&settings);
        }
        if report.stop != Stop::Converged {
            let first_barrier = approach.cold_barrier.max(barrier);
            match last {
                Some(last) => {
                    self.set_point(last);
                    self.recentre(first_barrier);
                }
                None => self.restart(first_barrier),
            }
            let cold = self.solve(&Settings {
                first_barrier,
                max_iterations: PARAMETERS.most_cold_steps,
                restoration: Restoration::AfterStall,
                ..settings
            });
            (report.stop, report.iterations) = (cold.stop, report.iterations + cold.iterations);
        }
        self.rough_goal = None;
        report
    }

    /// Whether the Newton step of the last factorisation is so short that its end will do for the
    /// point of the central path. The factors then serve for the derivatives there.
    pub(super) fn is_near_goal(&self) -> bool {
        let is_short = |((bound, z), dz): ((&super::Bound, &f64), &f64)| {
            let slack = bound.sign * self.direction.w[bound.unknown] / bound.slack(&self.point.w);
            let range = 1.0 / PARAMETERS.near_factor..PARAMETERS.near_factor;
            range.contains(&(1.0 + slack)) && range.contains(&(1.0 + dz / z))
        };
        self.rough_goal == Some(self.barrier)
            && !self.form.is_elastic
            && self.error * self.error < PARAMETERS.near_error * self.barrier
            && (self
                .form
                .bounds
                .iter()
                .zip(&self.point.z)
                .zip(&self.direction.z))
            .all(is_short)
    }
}
