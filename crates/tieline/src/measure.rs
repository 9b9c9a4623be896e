//! Figures of a run that need more than one iteration's messages: the regions' traces, the last
//! iterate, or the optimum.

use tieline_model::MultiPeriod;
use tieline_opf::Snapshot;

use crate::{Iteration, Phase, RegionResult, Solution, Status};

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

/// The central solution, in the terms that runs are measured in.
pub(crate) struct Optimum {
    objective: f64,
    base_mva: f64,
    state: Vec<f64>,
    ties: TieValues,
}

impl Optimum {
    /// `None` unless the solution has converged.
    pub fn of(base_mva: f64, regions: &[MultiPeriod], solution: &Solution) -> Option<Self> {
        let summary = &solution.summary;
        (summary.status == Status::Converged).then_some(())?;
        let (count, mut ties) = (summary.ties.len(), Vec::new());
        for (region, result) in regions.iter().zip(&solution.regions) {
            ties.resize(count * region.periods().len(), [0.0; 3]);
            for (period, (region, result)) in
                region.periods().iter().zip(result.periods()).enumerate()
            {
                let terminals = region.terminals.iter().zip(&result.ties);
                for (terminal, tie) in terminals.filter(|(end, _)| !end.is_to_end) {
                    let vm = result.buses.get(terminal.bus)?.vm;
                    ties[period * count + terminal.tie] =
                        [vm * vm, tie.p_mw / base_mva, tie.q_mvar / base_mva];
                }
            }
        }
        Some(Self {
            objective: summary.objective,
            base_mva,
            state: state(&solution.regions, base_mva),
            ties,
        })
    }

    pub fn gap(&self, objective: f64) -> f64 {
        share((objective - self.objective).abs(), self.objective)
    }

    pub fn distance(&self, regions: &[RegionResult]) -> Option<f64> {
        distance(&state(regions, self.base_mva), &self.state)
    }
}

/// The regions' results in the order and units of [`Snapshot::state`].
fn state(regions: &[RegionResult], base_mva: f64) -> Vec<f64> {
    let mut state = Vec::new();
    for region in regions.iter().flat_map(RegionResult::periods) {
        state.extend(region.buses.iter().map(|bus| bus.vm));
        for unit in &region.generators {
            state.extend([unit.pg_mw / base_mva, unit.qg_mvar / base_mva]);
        }
    }
    state
}

impl Record {
    /// The solution, measured against its own last iterate.
    pub fn measured(mut self) -> Solution {
        let last = self.ties.last().cloned().unwrap_or_default();
        self.measure(&last, None);
        self.solution
    }

    /// The solution, measured against the optimum.
    pub fn measured_against(mut self, optimum: &Optimum) -> Solution {
        self.measure(&optimum.ties, Some(optimum));
        self.solution
    }

    fn measure(&mut self, reference: &TieValues, optimum: Option<&Optimum>) {
        let snapshots = by_iteration(&self.solution.iterations, &self.traces);
        let iterations = self.solution.iterations.iter_mut();
        for ((iteration, ties), snapshots) in iterations.zip(&self.ties).zip(snapshots) {
            let (ties, reference) = (ties.as_flattened(), reference.as_flattened());
            let error = distance(ties, reference).filter(|_| !ties.is_empty());
            iteration.coupling_rmse = error.map(|norm| norm / (ties.len() as f64).sqrt());
            iteration.gap = optimum.map(|optimum| optimum.gap(iteration.objective));
            iteration.distance = optimum.zip(snapshots.as_ref()).and_then(|(optimum, all)| {
                let state: Vec<f64> = all.iter().flat_map(|at| &at.state).copied().collect();
                distance(&state, &optimum.state)
            });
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
