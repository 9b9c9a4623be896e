//! The lower bound is true on any system, and tight where the relaxation is exact.

use tieline_consensus::message::{Certify, Refusal, Reply, Request, Termination};
use tieline_consensus::{Coordinator, Method, Options, Outcome, Step};

use super::generator::generate;
use super::grid::Grid;
use super::solve::try_distributed;
use crate::{CentralModel, RegionAgent};

fn options() -> Options {
    let mut options = Options::default();
    options.certify = true;
    options
}

/// The optimal cost and its bound.
fn figures(outcome: &Outcome) -> (f64, f64) {
    assert_eq!(outcome.status, Termination::Converged);
    let cost = outcome.region_objectives.iter().sum();
    (cost, outcome.lower_bound.unwrap())
}

fn central(grid: &Grid) -> (f64, f64) {
    let (topology, regions) = grid.load();
    let model = CentralModel::new(&topology, &regions, None).unwrap();
    figures(
        &model
            .solve(&options(), &mut |_| std::ops::ControlFlow::Continue(()))
            .unwrap()
            .0,
    )
}

/// Without `steps`, the agents take none, so the bound is that of the final multipliers.
fn distributed(grid: &Grid, steps: bool) -> (f64, f64) {
    let (topology, regions) = grid.load();
    let mut agents: Vec<_> = regions.into_iter().map(RegionAgent::new).collect();
    let mut coordinator = Coordinator::new(topology, options());
    let serve = |(agent, request): (&mut RegionAgent, Request)| match request {
        Request::Certify(step) if !steps && !step.weights.is_empty() => {
            Reply::Certificate(Default::default())
        }
        request => agent.handle(request),
    };
    let mut replies = Vec::new();
    loop {
        match coordinator.advance(replies).unwrap() {
            Step::Ask(requests) => replies = agents.iter_mut().zip(requests).map(serve).collect(),
            Step::Done(outcome) => return figures(&outcome),
        }
    }
}

#[test]
fn the_bound_never_exceeds_the_optimum() {
    for seed in 0..40 {
        let (grid, _) = generate(seed);
        let (cost, whole) = central(&grid);
        let (_, split) = distributed(&grid, true);
        // The optimum itself is known only to the solver's tolerance.
        let most = cost + 1e-7 * cost.abs();
        assert!(
            whole <= most && split <= most,
            "seed {seed}: {whole}, {split} above {cost}"
        );
    }
}

#[test]
fn the_final_multipliers_close_the_gap_where_the_relaxation_is_exact() {
    for (model, limits_current) in [("bus-injection", false), ("branch-flow", true)] {
        for rating in [0.0, 60.0] {
            let mut grid = Grid::corridor().with_model(model);
            grid.units.iter_mut().for_each(|unit| unit.cost[0] = 0.0);
            grid.regions[1].limits_current = limits_current;
            grid.edges[1].rate_mva = rating;
            for (cost, bound) in [central(&grid), distributed(&grid, false)] {
                let gap = (cost - bound) / cost;
                assert!((-1e-7..1e-5).contains(&gap), "{model}, {rating}: {gap}");
            }
        }
    }
}

#[test]
fn a_request_that_does_not_fit_the_ties_is_refused() {
    let misfits = [
        (vec![1.0; 2], vec![], vec![]),
        (vec![f64::NAN; 3], vec![], vec![]),
        (vec![1.0; 3], vec![], vec![1.0; 3]),
        (vec![1.0; 3], vec![1.0; 3], vec![-1.0; 3]),
    ];
    let mut refused = 0;
    try_distributed(&Grid::corridor(), Method::default(), |_, agent, request| {
        if matches!(request, Request::Finish(_)) {
            for (prices, consensus, weights) in misfits.clone() {
                let reply = agent.handle(Request::Certify(Certify {
                    opening: false,
                    prices,
                    consensus,
                    weights,
                }));
                refused += usize::from(reply == Reply::Refused(Refusal::Malformed));
            }
        }
        agent.handle(request)
    })
    .unwrap();
    assert_eq!(refused, 2 * misfits.len());
}
