//! The trials of a run: which to come back to, and when to give up.

use super::rounds::Trial;
use crate::coordinator::coupling::Coupling;
use crate::parameters::ALADIN;

/// A trial to come back to.
#[derive(Clone)]
pub(super) struct Earlier {
    /// In the weights of the moment.
    pub centres: Vec<f64>,
    /// Its largest barrier weight.
    pub barrier: f64,
}

/// How far the end is, and for how many iterations that has not halved.
struct Progress {
    distance: f64,
    iterations: usize,
}

impl Default for Progress {
    fn default() -> Self {
        Self {
            distance: f64::INFINITY,
            iterations: 0,
        }
    }
}

impl Progress {
    fn note(&mut self, distance: f64, counts: bool) {
        self.iterations += usize::from(counts);
        if distance < 0.5 * self.distance {
            (self.distance, self.iterations) = (distance, 0);
        }
    }
}

#[derive(Default)]
pub(super) struct History {
    progress: Progress,
    /// The trial at which the distance last halved.
    pub best: Option<Earlier>,
    /// The last trial whose barrier weight left the limits room to change sides.
    pub central: Option<Earlier>,
    /// The regions that have no feasible point.
    pub infeasible: Vec<usize>,
    /// The ties whose prices the last trial had raised far.
    pub dear_ties: Vec<usize>,
    /// If there are any, the regions' coupling variables in that trial, in physical units.
    pub boundary: Vec<f64>,
}

impl History {
    /// Along negative curvature the residual grows on the way down, so such a step is no setback.
    pub fn note(&mut self, coupling: &Coupling, trial: &Trial, was_convex: bool) {
        let multipliers = coupling
            .variables
            .iter()
            .zip(coupling.multipliers(&trial.centres));
        let dear = multipliers.filter(|(_, multiplier)| *multiplier > ALADIN.infeasible_multiplier);
        self.dear_ties = dear.map(|(own, _)| own.variable.tie).collect();
        if !self.dear_ties.is_empty() {
            self.boundary =
                Vec::from_iter(trial.solutions.iter().flat_map(|own| own.boundary.clone()));
        }
        let (barrier, before) = (trial.largest_barrier(), self.progress.distance);
        let distance = trial.norm + barrier.powf(ALADIN.barrier_power.recip());
        (self.progress).note(distance, was_convex || !self.dear_ties.is_empty());
        let earlier = || {
            let centres = trial.centres.clone();
            Some(Earlier { centres, barrier })
        };
        if self.progress.distance < before {
            self.best = earlier();
        }
        if barrier >= ALADIN.near_barrier {
            self.central = earlier();
        }
    }

    /// Starts counting anew, for a problem that has changed.
    pub fn forget_progress(&mut self) {
        self.progress = Progress::default();
    }

    /// Whether the method has stopped getting anywhere.
    pub fn has_stalled(&self) -> bool {
        self.progress.iterations
            >= match self.dear_ties.is_empty() {
                true => ALADIN.stall_iterations,
                false => ALADIN.watchdog_iterations,
            }
    }

    /// Whether a region cannot be solved at all, or prices have risen far to bring two together.
    pub fn seems_infeasible(&self) -> bool {
        self.best.is_none() || !self.dear_ties.is_empty()
    }

    /// The centres that it keeps, which must follow the weights.
    pub fn centres(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        (self.best.iter_mut().chain(&mut self.central)).map(|own| &mut own.centres)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn creeping_is_a_stall_but_not_along_negative_curvature() {
        for (share, counts, stalls) in
            [(0.99, true, true), (0.9, true, false), (1.01, false, false)]
        {
            let mut history = History::default();
            (0..50).for_each(|step| history.progress.note(f64::powi(share, step), counts));
            assert_eq!(history.has_stalled(), stalls, "{share}");
        }
    }
}
