//! Solving a [`Grid`], and comparing solutions.

use std::ops::ControlFlow;

use tieline_consensus::message::{Reply, Request, Termination};
use tieline_consensus::{Coordinator, Iteration, Method, Options, Outcome, PeerError, Step};

use super::grid::Grid;
use crate::{BusResult, CentralModel, RegionAgent, RegionResult};

pub struct Solved {
    pub outcome: Outcome,
    pub regions: Vec<RegionResult>,
    /// A distributed run's iterations.
    pub log: Vec<Iteration>,
    /// The largest of the agents' conic residuals at the last iteration.
    pub conic_residual: f64,
}

impl Solved {
    pub fn cost(&self) -> f64 {
        self.outcome.region_objectives.iter().sum()
    }

    /// The bus at `index` of the grid.
    pub fn bus(&self, index: usize) -> &BusResult {
        let mut buses = self.regions.iter().flat_map(|region| &region.buses);
        buses.find(|bus| bus.id == index as u64 + 1).unwrap()
    }

    #[track_caller]
    fn converged(self) -> Self {
        assert_eq!(self.outcome.status, Termination::Converged);
        self
    }
}

pub fn try_central(grid: &Grid) -> Result<Solved, PeerError> {
    let (topology, regions) = grid.load();
    let (outcome, regions, _) = CentralModel::new(&topology, &regions, None)?
        .solve(&Options::default(), &mut |_| ControlFlow::Continue(()))?;
    Ok(Solved {
        outcome,
        regions,
        log: Vec::new(),
        conic_residual: 0.0,
    })
}

/// Runs `method` with the fallback off. Every request goes through `serve`, with the index of its
/// region.
pub fn try_distributed(
    grid: &Grid,
    method: Method,
    serve: impl FnMut(usize, &mut RegionAgent, Request) -> Reply,
) -> Result<Solved, PeerError> {
    let mut options = Options::default();
    options.method = method;
    options.fallback = false;
    try_with(grid, options, serve)
}

pub fn try_with(
    grid: &Grid,
    options: Options,
    mut serve: impl FnMut(usize, &mut RegionAgent, Request) -> Reply,
) -> Result<Solved, PeerError> {
    let (topology, regions) = grid.load();
    let mut agents: Vec<_> = regions.into_iter().map(RegionAgent::new).collect();
    agents.iter_mut().for_each(RegionAgent::allow_active_set);
    let mut coordinator = Coordinator::new(topology, options);
    let mut replies = Vec::new();
    loop {
        match coordinator.advance(replies)? {
            Step::Ask(requests) => {
                let requests = requests.into_iter().map(|request| match request {
                    Request::Optional(request) => *request,
                    request => request,
                });
                let pairs = agents.iter_mut().zip(requests).enumerate();
                replies = pairs
                    .map(|(index, (agent, request))| serve(index, agent, request))
                    .collect();
            }
            Step::Done(outcome) => {
                let regions = agents.iter().map(|agent| agent.result().unwrap().clone());
                return Ok(Solved {
                    outcome,
                    regions: regions.collect(),
                    log: (coordinator.take_iterations().into_iter())
                        .map(|record| record.iteration)
                        .collect(),
                    conic_residual: agents
                        .iter()
                        .filter_map(|agent| agent.trace().last())
                        .map(|last| last.conic_residual)
                        .fold(0.0, f64::max),
                });
            }
        }
    }
}

pub fn plainly(_: usize, agent: &mut RegionAgent, request: Request) -> Reply {
    agent.handle(request)
}

#[track_caller]
pub fn central(grid: &Grid) -> Solved {
    try_central(grid).unwrap().converged()
}

#[track_caller]
pub fn distributed(grid: &Grid) -> Solved {
    try_distributed(grid, Method::default(), plainly)
        .unwrap()
        .converged()
}

/// The derivative of the optimal cost by the figure that `nudge` adds to.
pub fn cost_slope(grid: &Grid, step: f64, nudge: impl Fn(&mut Grid, f64)) -> f64 {
    let [ahead, behind] = [step, -step].map(|step| {
        let mut grid = grid.clone();
        nudge(&mut grid, step);
        central(&grid).cost()
    });
    (ahead - behind) / (2.0 * step)
}

#[track_caller]
pub fn assert_near(a: f64, b: f64, tolerance: f64, what: &str) {
    assert!((a - b).abs() <= tolerance, "{what}: {a} against {b}");
}

#[track_caller]
pub fn assert_same_optimum(a: &Solved, b: &Solved, what: &str) {
    let size: f64 = b.regions.iter().map(|region| region.objective.abs()).sum();
    assert_near(a.cost(), b.cost(), 1e-6 * size, &format!("{what}, cost"));
    for index in 0..a.regions.iter().map(|region| region.buses.len()).sum() {
        let (a, b, what) = (
            a.bus(index),
            b.bus(index),
            format!("{what}, bus {}", index + 1),
        );
        assert_near(a.vm, b.vm, 1e-4, &format!("{what}, vm"));
        assert_near(a.va_deg, b.va_deg, 1e-2, &format!("{what}, angle"));
        assert_near(
            a.lmp,
            b.lmp,
            1e-3 * b.lmp.abs().max(10.0),
            &format!("{what}, price"),
        );
    }
}
