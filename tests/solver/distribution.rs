//! What sets distribution grids apart: an external grid with wide limits, reverse flow, and levels
//! that differ many thousandfold in size.

use tieline::network::{Branch, Bus, Circuit, Cost, Generator, Load, Network, TieSpec};
use tieline::{Method, Options, Solution, Status, System};

use crate::options;

const BUSES: u64 = 8;
const PRICE: f64 = 50.0;

/// A feeder in one row. Each bus has a load and, if `solar` is above 0, a unit so many times that.
fn feeder(load_mw: f64, solar: f64) -> Network {
    let mut network = Network::new(100.0);
    for id in 0..BUSES {
        network.buses.push(Bus::new(id, 0.9..=1.1));
        network.loads.push(Load::new(id, id, load_mw, 0.0));
        let (mw, cost) = (solar * load_mw, Cost::polynomial([0.0, id as f64]));
        let unit = Generator::new(id, id, 0.0..=mw, -0.3 * mw..=0.3 * mw).with_cost(cost);
        network.generators.extend((solar > 0.0).then_some(unit));
    }
    let line = Circuit::new(0.02 / load_mw, 0.02 / load_mw);
    network.branches = (1..BUSES)
        .map(|id| Branch::new(id, id - 1, id, line))
        .collect();
    network
}

/// An external grid alone in its region, and feeders of 10 MW, 100 kW and 1 kW a bus, one under the
/// other. The lowest transformer has this rating.
fn levels(limit_mw: f64, solar: f64, rating_mva: f64) -> System {
    let mut external = Network::new(100.0);
    external.buses.push(Bus::new(0, 1.0..=1.0).reference());
    let unit = Generator::new(0, 0, -limit_mw..=limit_mw, -limit_mw..=limit_mw);
    (external.generators).push(unit.with_cost(Cost::polynomial([0.0, PRICE])));
    let mut builder = System::builder(100.0).region("external", external);
    let mut above = ("external", 0);
    for (name, load_mw, rating) in [
        ("hv", 10.0, 1e4),
        ("mv", 0.1, 1e2),
        ("lv", 0.001, rating_mva),
    ] {
        let transformer = Circuit::new(0.0, 0.1 / load_mw).with_rating(rating);
        builder = builder.region(name, feeder(load_mw, solar));
        builder = builder.tie(TieSpec::new(above, (name, 0), transformer));
        above = (name, 2);
    }
    builder.build().unwrap()
}

#[track_caller]
fn optimum(system: &System, method: Method) -> Solution {
    let solution = tieline::solve(system, &options(method)).unwrap();
    assert_eq!(solution.summary.status, Status::Converged, "{method:?}");
    solution
}

#[track_caller]
fn assert_same_cost(a: &Solution, b: &Solution) {
    let gap = a.summary.objective / b.summary.objective - 1.0;
    assert!(gap.abs() <= 1e-7, "{gap}");
}

#[test]
fn a_limit_that_never_binds_changes_neither_cost_nor_count() {
    for method in [Method::AladinCor, Method::Central] {
        let unlimited = optimum(&levels(f64::INFINITY, 0.5, 1.0), method);
        for limit_mw in [1e4, 1e9] {
            let limited = optimum(&levels(limit_mw, 0.5, 1.0), method);
            assert_same_cost(&limited, &unlimited);
            assert!(
                limited
                    .summary
                    .iterations
                    .abs_diff(unlimited.summary.iterations)
                    <= 1
            );
        }
    }
}

#[test]
fn generation_far_above_the_load_is_curtailed_at_the_voltage_limit() {
    for solar in [25.0, 90.0] {
        let system = levels(1e9, solar, 1.0);
        let solution = optimum(&system, Method::AladinCor);
        assert_same_cost(&solution, &optimum(&system, Method::Central));
        assert!(solution.summary.iterations <= 30);
        assert!(solution.summary.ties.iter().all(|tie| tie.p_mw < 0.0));
        let mut buses = solution.regions.iter().flat_map(|region| &region.buses);
        assert!(buses.any(|bus| (bus.vm - 1.1).abs() < 1e-5));
    }
}

#[test]
fn a_deficit_of_two_kilowatts_under_a_grid_of_eighty_megawatts_is_found() {
    let system = levels(1e9, 0.0, 0.006);
    for method in [Method::AladinCor, Method::Central] {
        let mut options = Options::default();
        options.method = method;
        let solution = tieline::solve(&system, &options).unwrap();
        assert_eq!(solution.summary.status, Status::Infeasible, "{method:?}");
        let short = solution
            .summary
            .regions
            .iter()
            .filter(|region| region.falls_short);
        assert!(short.map(|region| &region.name).eq(["lv"]), "{method:?}");
        let violations = solution
            .regions
            .iter()
            .flat_map(|region| &region.violations);
        let deficit_mw: f64 = violations.map(|violation| violation.amount).sum();
        assert!(
            (deficit_mw - 0.002).abs() < 1e-4,
            "{method:?}: {deficit_mw}"
        );
    }
}
