//! Figures of a run that need more than one iteration's messages: the regions' traces, the last
//! iterate, or the optimum.

use tieline_opf::Snapshot;

use crate::{Iteration, Phase, Solution};

/// `u`, `p` and `q` of every tie, in per unit.
pub(crate) type TieValues = Vec<[f64; 3]>;

/// A run with what it takes to measure it.
pub(crate) struct Record {
    pub solution: Solution,
    /// One entry an iteration.
    pub ties: Vec<TieValues>,
    /// One entry a region; none if the agents are other parties'.
    pub traces: Vec<Vec<Snapshot>>,
}

impl Record {
    /// The solution, measured against its own last iterate.
    pub fn measured(mut self) -> Solution {
        let last = self.ties.last().cloned().unwrap_or_default();
        self.measure(&last);
        self.solution
    }

    fn measure(&mut self, reference: &TieValues) {
        let snapshots = by_iteration(&self.solution.iterations, &self.traces);
        let iterations = self.solution.iterations.iter_mut();
        for ((iteration, ties), snapshots) in iterations.zip(&self.ties).zip(snapshots) {
            let (ties, reference) = (ties.as_flattened(), reference.as_flattened());
            let error = distance(ties, reference).filter(|_| !ties.is_empty());
            iteration.coupling_rmse = error.map(|norm| norm / (ties.len() as f64).sqrt());
            iteration.conic_residual =
                snapshots.map(|all| norm(all.iter().map(|snapshot| snapshot.conic_residual)));
        }
    }
}

/// For each iteration, every region's snapshot. A Newton step of length 0 leaves none, so it has
/// those of the iteration before. Traces of another length cannot be matched, and give nothing.
fn by_iteration<'a>(
    iterations: &[Iteration],
    traces: &'a [Vec<Snapshot>],
) -> Vec<Option<Vec<&'a Snapshot>>> {
    let moves = |iteration: &Iteration| {
        iteration.step != 0.0 || !matches!(iteration.phase, Phase::Newton | Phase::Restoration)
    };
    let all_moves = iterations
        .iter()
        .filter(|iteration| moves(iteration))
        .count();
    let matched = !traces.is_empty() && traces.iter().all(|trace| trace.len() == all_moves);
    let mut moved = 0_usize;
    let snapshots = iterations.iter().map(|iteration| {
        moved += usize::from(moves(iteration));
        let index = moved.checked_sub(1).filter(|_| matched)?;
        Some(traces.iter().map(|trace| &trace[index]).collect())
    });
    snapshots.collect()
}

fn distance(a: &[f64], b: &[f64]) -> Option<f64> {
    (a.len() == b.len()).then(|| norm(a.iter().zip(b).map(|(a, b)| a - b)))
}

fn norm(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, f64::hypot)
}

/// `difference` as a share of `cost`. A cost below 1 $/h counts as 1 $/h, since 0 has no shares.
pub(crate) fn share(difference: f64, cost: f64) -> f64 {
    difference / cost.abs().max(1.0)
}
