//! A closed switch is a branch of no impedance, and an open one is nothing.

use num_complex::Complex64;
use tieline_model::Switch;

use super::grid::{Edge, Grid};
use super::shunts::{aladin, certified};
use super::solve::{assert_near, assert_same_optimum, central};

/// The corridor with a switch in place of its last branch.
fn switched(switch: Switch) -> Grid {
    let mut grid = Grid::corridor();
    grid.units.iter_mut().for_each(|unit| unit.cost[0] = 0.0);
    grid.edges.pop();
    grid.switches.push(switch);
    grid
}

#[test]
fn a_closed_switch_carries_up_to_its_rating() {
    let mut switch = Switch::closed(7, 3, 4).named("Coupler");
    switch.rate_mva = Some(40.0);
    let mut as_branch = switched(Switch::open(7, 3, 4));
    as_branch.edges.push(Edge {
        ends: [2, 3],
        impedance: Complex64::ZERO,
        rate_mva: 40.0,
        ..Edge::default()
    });
    let reference = central(&as_branch);
    for model in ["branch-flow", "bus-injection"] {
        let grid = switched(switch.clone()).with_model(model);
        for solved in [central(&grid), aladin(&grid)] {
            assert_same_optimum(&solved, &reference, model);
            assert_near(solved.bus(2).vm, solved.bus(3).vm, 1e-6, model);
            let region = &solved.regions[1];
            let result = &region.branches[0];
            assert_eq!(
                (result.table.as_deref(), result.id),
                (Some("switch"), Some(7))
            );
            assert_eq!((result.row, result.name.as_deref()), (1, Some("Coupler")));
            assert_near(result.pf_mw.hypot(result.qf_mvar), 40.0, 1e-3, model);
            assert!(
                region
                    .binding
                    .iter()
                    .any(|limit| limit.element == "switch 7 (3-4)")
            );
        }
    }
    for (cost, bound) in certified(&switched(switch)) {
        let gap = (cost - bound) / cost;
        assert!((-1e-7..1e-5).contains(&gap), "{gap}");
    }
}

#[test]
fn an_open_switch_carries_nothing() {
    let mut out_of_service = Switch::closed(7, 3, 4);
    out_of_service.in_service = false;
    for switch in [Switch::open(7, 3, 4), out_of_service] {
        let solved = central(&switched(switch));
        assert_eq!(solved.regions[1].branches, []);
        // The dear unit alone supplies the load of 80 MW beside it.
        assert!(solved.regions[1].generators[0].pg_mw > 80.0);
    }
}
