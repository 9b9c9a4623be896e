//! The record of a central run's steps.

use std::ops::ControlFlow;

use tieline_consensus::{Iteration, Options, interior_point_settings, newton_iteration};
use tieline_nlp::{Progress, Settings};

/// The count of a run's steps, and who is told of each.
pub(super) struct Log<'a> {
    pub iterations: usize,
    pub corrections: usize,
    /// The size of an objective of 1 and the cost that it leaves out, as means in $/h.
    pub objective_unit: f64,
    pub fixed_cost: f64,
    pub options: &'a Options,
    pub on_iteration: &'a mut dyn FnMut(Iteration) -> ControlFlow<()>,
}

impl Log<'_> {
    pub fn record(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.iterations += 1;
        self.corrections += usize::from(progress.corrected);
        let objective =
            self.fixed_cost + self.objective_unit * progress.measures.original.objective;
        let mut iteration = newton_iteration(objective, self.objective_unit, progress);
        iteration.number = self.iterations;
        (self.on_iteration)(iteration)
    }

    pub fn settings(&self) -> Settings {
        interior_point_settings(self.options, self.iterations)
    }
}
