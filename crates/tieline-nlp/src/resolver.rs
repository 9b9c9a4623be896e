//! Solves one problem after another, each warm from the one before.

use std::ops::ControlFlow;

use crate::driver::{Progress, Restoration, Settings, Stop};
use crate::iterate::{Iterate, Point};
use crate::parameters::PARAMETERS;
use crate::problem::Problem;

/// What a solve leaves for the next: its analysed matrix, and a point to start from.
///
/// An optimum is pressed against its bounds, from where no step is long. So the point is an earlier
/// one, near the central path at a moderate barrier weight.
pub struct Resolver<P> {
    iterate: Iterate<P>,
    start: Option<(Point, f64)>,
}

impl<P: Problem> Resolver<P> {
    /// Solves `problem`: warm if `earlier` has a point that fits, and else or then cold.
    pub fn solve(
        earlier: Option<Self>,
        problem: P,
        settings: &Settings,
        mut observe: impl FnMut(&Iterate<P>, &Progress) -> ControlFlow<()>,
    ) -> (Self, Stop) {
        let mut this = match earlier {
            Some(earlier) => earlier.with(problem, settings),
            None => Self {
                iterate: Iterate::new(problem, settings.first_barrier),
                start: None,
            },
        };
        let mut rest = *settings;
        if let Some((point, barrier)) = &this.start {
            let warm = Settings {
                first_barrier: *barrier,
                max_iterations: settings.max_iterations.min(PARAMETERS.most_warm_steps),
                restoration: Restoration::Never,
                ..rest
            };
            this.iterate.set_point(point);
            let (stop, steps) = this.run(&warm, &mut observe);
            rest.max_iterations -= steps;
            if rest.max_iterations == 0 || matches!(stop, Stop::Converged | Stop::Cancelled) {
                return (this, stop);
            }
            this.iterate.restart(settings.first_barrier);
        }
        let (stop, _) = this.run(&rest, &mut observe);
        (this, stop)
    }

    /// Goes on from the current point with a problem that has narrower bounds.
    pub fn go_on(
        &mut self,
        problem: P,
        settings: &Settings,
        mut observe: impl FnMut(&Iterate<P>, &Progress) -> ControlFlow<()>,
    ) -> Stop {
        let mut settings = *settings;
        let barrier = self.iterate.barrier().max(PARAMETERS.least_warm_barrier);
        let is_restoring = self.iterate.is_restoring();
        if let Some(point) = self
            .iterate
            .replace(problem, settings.first_barrier)
            .filter(|_| !is_restoring)
        {
            self.iterate.set_point(&point);
            self.iterate.loosen(barrier);
            settings.first_barrier = barrier;
        }
        self.start = None;
        self.run(&settings, &mut observe).0
    }

    /// Follows the central path further from an optimum that `settings` gave, and makes those the
    /// finer ones. If rounding allows no such point, it returns `None` and the optimum stays.
    pub fn refine(
        &mut self,
        settings: &mut Settings,
        observe: impl FnMut(&Iterate<P>, &Progress) -> ControlFlow<()>,
    ) -> Option<Stop> {
        settings.last_barrier *= PARAMETERS.refined_share;
        settings.tolerance *= PARAMETERS.refined_tolerance_share;
        let further = Settings {
            first_barrier: settings.last_barrier,
            max_iterations: settings.max_iterations.min(PARAMETERS.most_refining_steps),
            restoration: Restoration::Never,
            ..*settings
        };
        let optimum = self.iterate.point();
        let stop = self.iterate.solve_observed(&further, observe).stop;
        if !matches!(stop, Stop::Converged | Stop::Cancelled) {
            self.iterate.set_point(&optimum);
            self.iterate.measure();
            return None;
        }
        Some(stop)
    }

    /// The iterate, at the point where the solve ended.
    pub fn iterate(&self) -> &Iterate<P> {
        &self.iterate
    }

    /// Makes the next solve a cold one.
    pub fn forget_point(&mut self) {
        self.start = None;
    }

    fn with(mut self, problem: P, settings: &Settings) -> Self {
        if let Some((point, _)) = &self.start {
            self.iterate.set_point(point);
        }
        let moved = self.iterate.replace(problem, settings.first_barrier);
        self.start = moved.zip(self.start.map(|(_, barrier)| barrier));
        self
    }

    fn run(
        &mut self,
        settings: &Settings,
        observe: &mut impl FnMut(&Iterate<P>, &Progress) -> ControlFlow<()>,
    ) -> (Stop, usize) {
        let start = &mut self.start;
        let report = self.iterate.solve_observed(settings, |iterate, progress| {
            if progress.barrier >= PARAMETERS.least_warm_barrier && !progress.restoring {
                *start = Some((iterate.point(), progress.barrier));
            }
            observe(iterate, progress)
        });
        if report.stop != Stop::Converged {
            self.forget_point();
        }
        (report.stop, report.iterations)
    }
}
