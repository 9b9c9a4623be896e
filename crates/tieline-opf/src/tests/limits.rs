//! Each kind of limit binds, alike in both models and both solvers, at its true shadow price.

use std::collections::BTreeSet;

use num_complex::Complex64;

use super::grid::Grid;
use super::solve::{Solved, assert_near, assert_same_optimum, central, cost_slope, distributed};

/// The corridor's edges, each with its region and its name there.
const EDGES: [(usize, &str); 3] = [(0, "branch 1 (1-2)"), (1, "tie 1"), (1, "branch 1 (3-4)")];

/// Checks the limit that `ease` eases by one unit, and whose quantity `measure` finds at `value`.
#[track_caller]
fn assert_binds(
    grid: &Grid,
    (region, element): (usize, &str),
    (limit, value): (&str, f64),
    measure: impl Fn(&Solved) -> f64,
    ease: impl Fn(&mut Grid, f64),
) {
    let (reference, saving) = (central(grid), -cost_slope(grid, 1e-4, ease));
    for model in ["branch-flow", "bus-injection"] {
        let grid = grid.clone().with_model(model);
        let what = format!("{limit} of {element} under {model}");
        for solved in [central(&grid), distributed(&grid)] {
            assert_same_optimum(&solved, &reference, &what);
            assert_near(measure(&solved), value, 1e-5 * value.abs(), &what);
            let mut binding = solved.regions[region].binding.iter();
            let found = binding
                .find(|found| found.element == element && found.limit == limit)
                .expect(&what);
            assert_near(found.value, value, 1e-9, &what);
            assert_near(found.shadow_price, saving, 1e-3 * saving, &what);
        }
    }
}

fn voltage(solved: &Solved, bus: usize) -> Complex64 {
    Complex64::from_polar(solved.bus(bus).vm, solved.bus(bus).va_deg.to_radians())
}

#[test]
fn ratings_of_apparent_power_and_of_current() {
    for (index, element) in EDGES.into_iter().enumerate() {
        for (limits_current, charging) in [(false, 0.03), (true, 0.03), (true, 0.0)] {
            let mut grid = Grid::corridor();
            grid.regions[element.0].limits_current = limits_current;
            grid.edges[index].charging = charging;
            grid.edges[index].rate_mva = 40.0;
            let edge = &grid.edges[index];
            let load = |solved: &Solved| {
                let voltages = edge.ends.map(|bus| voltage(solved, bus));
                let divisors = voltages.map(|v| if limits_current { v.norm() } else { 1.0 });
                let [from, to] = edge.powers(voltages);
                (from.norm() / divisors[0]).max(to.norm() / divisors[1])
            };
            assert_binds(&grid, element, ("rating", 40.0), load, |grid, step| {
                grid.edges[index].rate_mva += step
            });
        }
    }
}

#[test]
fn angle_limits_across_a_phase_shift() {
    for (index, element) in EDGES.into_iter().enumerate() {
        let angle = |solved: &Solved| solved.bus(index).va_deg - solved.bus(index + 1).va_deg;
        let mut grid = Grid::corridor();
        grid.edges[index].angle_deg = [20.0, 31.5];
        assert_binds(&grid, element, ("angmax", 31.5), angle, |grid, step| {
            grid.edges[index].angle_deg[1] += step
        });

        // With the units and the load swapped, the flow turns round.
        (grid.units[0].bus, grid.units[1].bus) = (3, 0);
        (grid.buses[0].load, grid.buses[3].load) = (grid.buses[3].load, grid.buses[0].load);
        grid.edges[index].angle_deg = [28.5, 40.0];
        assert_binds(&grid, element, ("angmin", 28.5), angle, |grid, step| {
            grid.edges[index].angle_deg[0] -= step
        });
    }
}

#[test]
fn voltage_limits() {
    let mut grid = Grid::corridor();
    grid.buses[0].band[1] = 1.0;
    grid.buses[3].band[0] = 0.96;
    assert_binds(
        &grid,
        (0, "bus 1"),
        ("Vmax", 1.0),
        |solved| solved.bus(0).vm,
        |grid, step| grid.buses[0].band[1] += step,
    );
    assert_binds(
        &grid,
        (1, "bus 4"),
        ("Vmin", 0.96),
        |solved| solved.bus(3).vm,
        |grid, step| grid.buses[3].band[0] -= step,
    );
}

#[test]
fn a_dear_unit_draws_power_down_to_its_limit() {
    let mut grid = Grid::corridor();
    grid.units[1].p_mw[0] = -10.0;
    for solved in [central(&grid), distributed(&grid)] {
        assert_near(solved.regions[1].generators[0].pg_mw, -10.0, 1e-4, "output");
    }
}

#[test]
fn a_slack_limit_is_not_listed() {
    let mut grid = Grid::corridor();
    for edge in &mut grid.edges {
        (edge.rate_mva, edge.angle_deg) = (120.0, [20.0, 40.0]);
    }
    let solved = central(&grid);
    let binding = solved.regions.iter().flat_map(|region| &region.binding);
    assert_eq!(
        binding.map(|found| &*found.limit).collect::<BTreeSet<_>>(),
        ["Vmax"].into()
    );
}

#[test]
fn an_angle_limit_past_half_a_turn_changes_nothing_while_it_is_slack() {
    let mut grid = Grid::corridor();
    grid.edges[0].shift_deg = 330.0;
    let unlimited = central(&grid);
    grid.edges[0].angle_deg = [310.0, 350.0];
    assert_same_optimum(&central(&grid), &unlimited, "330 degrees");
}
