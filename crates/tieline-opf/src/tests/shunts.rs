//! Branches and ties with a conductance, and with another shunt at each end.

use num_complex::Complex64;
use tieline_consensus::message::Termination;
use tieline_consensus::{Method, Options};

use super::grid::{BASE_MVA, Grid};
use super::solve::{Solved, assert_near, assert_same_optimum, central, plainly, try_with};
use crate::CentralModel;

const MODELS: [&str; 2] = ["branch-flow", "bus-injection"];

/// The corridor, with shunts that draw a few MW on both its branches and on its tie.
fn lossy() -> Grid {
    let mut grid = Grid::corridor();
    for edge in &mut grid.edges {
        edge.shunts = [Complex64::new(0.03, -0.05), Complex64::new(0.01, 0.02)];
    }
    grid
}

/// The same power flow, with the shunts at the buses.
fn at_buses(mut grid: Grid) -> Grid {
    for edge in &mut grid.edges {
        let [from, to] = std::mem::take(&mut edge.shunts);
        grid.buses[edge.ends[0]].shunt += from / edge.ratio.powi(2) * BASE_MVA;
        grid.buses[edge.ends[1]].shunt += to * BASE_MVA;
    }
    grid
}

fn without_fallback(grid: &Grid, method: Method, certify: bool) -> Solved {
    let mut options = Options::default();
    (options.method, options.fallback, options.certify) = (method, false, certify);
    let solved = try_with(grid, options, plainly).unwrap();
    assert_eq!(solved.outcome.status, Termination::Converged);
    solved
}

pub fn aladin(grid: &Grid) -> Solved {
    without_fallback(grid, Method::default(), false)
}

/// The optimum with its lower bound: from the whole system, and from its regions.
pub fn certified(grid: &Grid) -> [(f64, f64); 2] {
    let (topology, regions) = grid.load();
    let mut options = Options::default();
    options.certify = true;
    let model = CentralModel::new(&topology, &regions, None).unwrap();
    let whole = model.solve(&options, &mut |_| std::ops::ControlFlow::Continue(()));
    let parts = without_fallback(grid, Method::default(), true);
    [whole.unwrap().0, parts.outcome].map(|outcome| {
        (
            outcome.region_objectives.iter().sum(),
            outcome.lower_bound.unwrap(),
        )
    })
}

#[test]
fn unrated_they_are_shunts_at_the_buses() {
    let reference = central(&at_buses(lossy()));
    assert!(reference.cost() > central(&Grid::corridor()).cost() + 100.0);
    for model in MODELS {
        let grid = lossy().with_model(model);
        assert_same_optimum(&central(&grid), &reference, model);
        assert_same_optimum(&aladin(&grid), &reference, model);
    }
}

#[test]
fn they_count_in_the_flows_and_in_the_rating() {
    for (index, limits_current) in (0..3).flat_map(|index| [(index, false), (index, true)]) {
        let mut grid = lossy();
        grid.edges.iter_mut().for_each(|edge| edge.charging = 0.0);
        grid.regions
            .iter_mut()
            .for_each(|owner| owner.limits_current = limits_current);
        grid.edges[index].rate_mva = 40.0;
        let (reference, edge) = (central(&grid), &grid.edges[index]);
        assert!(reference.cost() > central(&at_buses(grid.clone())).cost() + 10.0);
        for model in MODELS {
            let grid = grid.clone().with_model(model);
            let what = format!("edge {index}, {model}, current {limits_current}");
            for solved in [central(&grid), aladin(&grid)] {
                assert_same_optimum(&solved, &reference, &what);
                let buses = edge.ends.map(|bus| solved.bus(bus));
                let voltages = buses.map(|b| Complex64::from_polar(b.vm, b.va_deg.to_radians()));
                let powers = edge.powers(voltages);
                let [from, to] = [0, 1].map(|end| {
                    powers[end].norm() / if limits_current { buses[end].vm } else { 1.0 }
                });
                assert_near(from.max(to), 40.0, 1e-3, &what);
                if index != 1 {
                    let branch = &solved.regions[index / 2].branches[0];
                    assert_near(branch.pf_mw, powers[0].re, 1e-9, &what);
                    assert_near(branch.qt_mvar, powers[1].im, 1e-9, &what);
                }
            }
        }
    }
}

#[test]
fn a_closed_switch_may_have_them() {
    let mut grid = lossy();
    grid.edges[2].impedance = Complex64::ZERO;
    let reference = central(&at_buses(grid.clone()));
    for model in MODELS {
        assert_same_optimum(&central(&grid.clone().with_model(model)), &reference, model);
    }
}

#[test]
fn the_relaxation_has_them_too() {
    for rating in [0.0, 60.0] {
        let mut grid = lossy();
        grid.units.iter_mut().for_each(|unit| unit.cost[0] = 0.0);
        grid.edges[1].rate_mva = rating;
        for (cost, bound) in certified(&grid) {
            let gap = (cost - bound) / cost;
            assert!((-1e-7..1e-5).contains(&gap), "{rating}: {gap}");
        }
    }
}
