//! What must hold at the optimum of any system.

use std::collections::BTreeSet;
use std::ops::Range;

use petgraph::unionfind::UnionFind;
use tieline_consensus::message::{Refusal, Termination};
use tieline_consensus::{Cause, Method, Options};

use super::generator::generate;
use super::grid::Grid;
use super::solve::{
    assert_near, assert_same_optimum, central, cost_slope, distributed, plainly, try_central,
    try_distributed, try_with,
};
use crate::Model;

const SEEDS: Range<u64> = 0..40;

/// The label of each bus's connected part, through branches and, if asked, ties.
fn parts(grid: &Grid, with_ties: bool) -> Vec<usize> {
    let mut sets = UnionFind::new(grid.buses.len());
    for edge in &grid.edges {
        let [from, to] = grid.regions_of(edge);
        if with_ties || from == to {
            sets.union(edge.ends[0], edge.ends[1]);
        }
    }
    sets.into_labeling()
}

#[test]
fn the_seeds_cover_every_shape_of_system() {
    let count = |labels: Vec<usize>| BTreeSet::from_iter(labels).len();
    let mut seen = BTreeSet::new();
    for (grid, _) in SEEDS.map(generate) {
        let (topology, regions) = grid.load();
        let (islands, components) = (count(parts(&grid, true)), count(parts(&grid, false)));
        let shapes = [
            ("islands", islands > 1),
            ("a region in components", components > regions.len()),
            ("a loop of ties", topology.ties.len() + islands > components),
            (
                "a mesh",
                regions.iter().any(|r| r.branches.len() >= r.buses.len()),
            ),
            ("one bus", regions.iter().any(|r| r.buses.len() == 1)),
            ("no unit", regions.iter().any(|r| r.generators.is_empty())),
            (
                "a feeder under a feeder",
                grid.regions.iter().any(|r| r.base_mva == 1.0),
            ),
            (
                "a tie upwards",
                topology.ties.iter().any(|tie| tie.from > tie.to),
            ),
            (
                "a shift of 150",
                grid.edges.iter().any(|edge| edge.shift_deg == 150.0),
            ),
        ];
        seen.extend(
            shapes
                .into_iter()
                .filter(|shape| shape.1)
                .map(|shape| shape.0),
        );
    }
    assert_eq!(seen.len(), 9, "only {seen:?}");
}

#[test]
fn the_optimum_is_no_dearer_than_a_known_feasible_point() {
    for seed in SEEDS {
        let (grid, witness) = generate(seed);
        assert!(
            central(&grid).cost() <= witness + 1e-6 * witness.abs(),
            "seed {seed}"
        );
    }
}

#[test]
fn distributed_equals_central() {
    let mut stalls = Vec::new();
    for seed in SEEDS {
        let (grid, _) = generate(seed);
        let reference = central(&grid);
        for method in [Method::AladinCor, Method::AladinStd, Method::InteriorPoint] {
            let what = format!("seed {seed}, {method:?}");
            let solved = try_distributed(&grid, method, plainly).unwrap();
            if method == Method::AladinStd && solved.outcome.status == Termination::NotConverged {
                stalls.push(seed);
                continue;
            }
            assert_eq!(solved.outcome.status, Termination::Converged, "{what}");
            assert_same_optimum(&solved, &reference, &what);
        }
    }
    // Without its correction, ALADIN may stall on one of these systems.
    assert!(stalls.len() <= 1, "seeds {stalls:?}");
}

#[test]
fn the_model_does_not_change_the_optimum() {
    let mut branch_flow = 0;
    for seed in SEEDS {
        let (grid, _) = generate(seed);
        let (auto, forced) = (central(&grid), central(&grid.with_model("bus-injection")));
        assert!(
            forced
                .regions
                .iter()
                .all(|region| region.model == Model::BusInjection)
        );
        branch_flow += auto
            .regions
            .iter()
            .filter(|region| region.model == Model::BranchFlow)
            .count();
        assert_same_optimum(&forced, &auto, &format!("seed {seed}"));
    }
    assert!(branch_flow >= SEEDS.count());
}

#[test]
fn a_price_is_the_slope_of_the_cost_by_the_load() {
    for seed in SEEDS.take(8) {
        let (grid, _) = generate(seed);
        let solved = central(&grid);
        for bus in (0..grid.buses.len()).step_by(3) {
            let slope = cost_slope(&grid, 1e-4, |grid, step| grid.buses[bus].load.re += step);
            assert_near(
                solved.bus(bus).lmp,
                slope,
                1e-3 * slope.abs(),
                &format!("seed {seed}, bus {bus}"),
            );
        }
    }
}

#[test]
fn an_island_s_angle_is_0_at_its_first_reference_bus_else_at_its_first_bus() {
    for seed in SEEDS {
        let (grid, _) = generate(seed);
        let (solved, island) = (central(&grid), parts(&grid, true));
        for label in BTreeSet::from_iter(&island) {
            let members = (0..island.len()).filter(|&bus| island[bus] == *label);
            let rank = |&bus: &usize| (!grid.buses[bus].is_reference, grid.buses[bus].region, bus);
            let reference = members.min_by_key(rank).unwrap();
            assert_near(
                solved.bus(reference).va_deg,
                0.0,
                1e-9,
                &format!("seed {seed}"),
            );
        }
    }
}

#[test]
fn a_tie_may_start_at_the_reference_bus_or_at_a_pinned_voltage() {
    let (mut looped, mut pinned) = (Grid::corridor(), Grid::corridor());
    looped.buses[0].is_reference = false;
    looped.buses[1].is_reference = true;
    looped.edges.push(looped.edges[1].clone());
    pinned.buses[1].band = [1.0; 2];
    for (grid, what) in [(looped, "reference"), (pinned, "pinned")] {
        assert_same_optimum(&distributed(&grid), &central(&grid), what);
    }
}

#[test]
fn the_currency_does_not_change_the_path() {
    let mut yen = Grid::corridor();
    yen.units
        .iter_mut()
        .for_each(|unit| unit.cost = unit.cost.map(|c| 1e3 * c));
    yen.regions
        .iter_mut()
        .for_each(|owner| owner.loss_weight *= 1e3);
    let (dollars, yen) = (distributed(&Grid::corridor()), distributed(&yen));
    assert_eq!(yen.outcome.iterations, dollars.outcome.iterations);
    assert_near(yen.cost() / dollars.cost(), 1e3, 1e-5, "cost");
}

#[test]
fn too_much_load_is_infeasible() {
    let mut grid = Grid::corridor();
    grid.buses[3].load.re = 500.0;
    assert_eq!(
        try_central(&grid).unwrap().outcome.status,
        Termination::Infeasible
    );
    let solved = try_with(&grid, Options::default(), plainly).unwrap();
    assert!(solved.outcome.fallback);
    assert_eq!(solved.outcome.status, Termination::Infeasible);
}

#[test]
fn branch_flow_is_refused_where_it_is_not_exact() {
    for (doubled, refusal) in [
        (2, Refusal::BranchFlowMeshed),
        (1, Refusal::BranchFlowOnLoop),
    ] {
        let mut grid = Grid::corridor();
        grid.regions[1].model = "branch-flow";
        grid.edges.push(grid.edges[doubled].clone());
        for result in [
            try_central(&grid),
            try_distributed(&grid, Method::default(), plainly),
        ] {
            let error = result.err().unwrap();
            assert_eq!((error.region, error.cause), (1, Cause::Refused(refusal)));
        }
    }
}
