//! The accepted trials of a run: which one was best, what to accept next, and when to give up.

use super::rounds::Trial;
use crate::coordinator::coupling::Coupling;
use crate::parameters::ALADIN;

/// The trial that came nearest to the end.
pub(super) struct Best {
    /// In the weights of the moment.
    pub centres: Vec<f64>,
    /// Its largest barrier weight.
    pub barrier: f64,
}

struct Entry {
    residual: f64,
    barrier: f64,
}

/// A measure of how far the end is from the nearest of these trials.
fn distance(entries: &[Entry]) -> f64 {
    let each = entries
        .iter()
        .map(|entry| entry.residual + entry.barrier.cbrt());
    each.fold(f64::INFINITY, f64::min)
}

#[derive(Default)]
pub(super) struct History {
    entries: Vec<Entry>,
    pub best: Option<Best>,
    /// The regions that have no feasible point.
    pub infeasible: Vec<usize>,
    /// The ties whose prices the last trial had raised far.
    pub dear_ties: Vec<usize>,
    /// If there are any, the regions' coupling variables in that trial, in physical units.
    pub boundary: Vec<f64>,
}

impl History {
    pub fn note(&mut self, coupling: &Coupling, trial: &Trial) {
        let (before, barrier) = (distance(&self.entries), trial.largest_barrier());
        self.entries.push(Entry {
            residual: trial.norm,
            barrier,
        });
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
        if distance(&self.entries) < before {
            let centres = trial.centres.clone();
            self.best = Some(Best { centres, barrier });
        }
    }

    /// Whether the method has stopped getting anywhere.
    pub fn has_stalled(&self) -> bool {
        let patience = match self.seems_infeasible() {
            true => ALADIN.infeasible_iterations,
            false => ALADIN.stall_iterations,
        };
        let (earlier, lately) =
            (self.entries).split_at(self.entries.len().saturating_sub(patience));
        distance(lately) > 0.5 * distance(earlier)
    }

    /// Whether a region cannot be solved at all, or prices have risen far to bring two together.
    pub fn seems_infeasible(&self) -> bool {
        self.entries.is_empty() || !self.dear_ties.is_empty()
    }

    /// A rise of the residual is normal, since a local solve moves to its own limits at once, and
    /// the next step makes use of it. Only a large one is rejected.
    pub fn accepts(&self, trial: &Trial) -> bool {
        let recent = self.entries.iter().rev().take(ALADIN.remembered_trials);
        let from_barrier = self.entries.last().map_or(0.0, |last| last.barrier.sqrt());
        let worst = recent.fold(from_barrier, |worst, entry| entry.residual.max(worst));
        trial.norm < ALADIN.rejection_ratio * worst
    }
}
