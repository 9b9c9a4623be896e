//! Which unit holds a voltage, and what a unit's own errors do to its limits.

use tieline::network::{Branch, Bus, BusKind, CapabilityCurve, Circuit, Generator, Load, Network};
use tieline::{LimitKind, Method, Status, System};

use super::{
    assert_near, extremes, history, line, margin, premium, ramp, solve, town, uncertain_load,
};
use crate::options;

fn limit_reactive(system: &mut System, region: &str, range: f64) {
    let change = |own: &mut Network| {
        (own.generators[0].qmin_mvar, own.generators[0].qmax_mvar) = (-range, range);
    };
    system.update(region, change).unwrap();
}

#[test]
fn the_voltage_is_held_where_there_is_the_reactive_range_for_it() {
    // The town's unit regulates, and the upper one has the larger share.
    for (ranges, upper_holds) in [
        ([0.0, 200.0], false),
        ([0.01, 200.0], false),
        ([200.0, 100.0], false),
        ([200.0, 0.01], true),
    ] {
        let mut system = town(Circuit::new(0.02, 0.02), history(&[("bus:1:pd", ramp())]));
        let kinds = [("upper", BusKind::Pq), ("town", BusKind::Reference)];
        for ((region, kind), range) in kinds.into_iter().zip(ranges) {
            (system.update(region, |own| own.buses[0].kind = kind)).unwrap();
            limit_reactive(&mut system, region, range);
        }
        let solution = solve(&system);
        let holds = [0, 1].map(|at| solution.regions[at].generators[0].holds_voltage);
        assert_eq!(holds, [Some(upper_holds), Some(!upper_holds)], "{ranges:?}");
        let replay = tieline::replay(&system, &solution, &[]).unwrap();
        assert_eq!(replay.holds(), Some(true));
    }
}

#[test]
fn an_island_of_two_regions_in_which_no_unit_can_hold_a_voltage_has_no_room() {
    let mut system = uncertain_load(line().with_shunt(0.0, 0.01));
    limit_reactive(&mut system, "upper", 0.0);
    limit_reactive(&mut system, "town", 0.0);
    let solution = tieline::solve(&system, &options(Method::Central)).unwrap();
    assert_eq!(solution.summary.status, Status::Infeasible);
    let fault = &solution.regions[1].violations[0].fault;
    assert_eq!(fault, "no unit of its island can answer its errors");
}

#[test]
fn a_bus_that_is_switched_to_a_held_one_gets_no_margin() {
    let mut system = town(line(), history(&[("load", extremes(0.3))]));
    let change = |own: &mut Network| {
        own.buses[0].kind = BusKind::Pv;
        own.buses.push(Bus::new(2, 0.9..=1.1));
        own.branches
            .push(Branch::new(1, 1, 2, Circuit::new(0.0, 0.0)));
        own.loads = vec![Load::new(1, 2, 50.0, 120.0)];
    };
    system.update("town", change).unwrap();
    let solution = solve(&system);
    assert_eq!(solution.regions[1].generators[0].holds_voltage, Some(true));
    assert!((solution.regions[1].margins.iter()).all(|own| own.unit != "p.u."));
}

#[test]
fn a_units_own_errors_move_it_against_its_capability_curve() {
    let mut system = uncertain_load(line());
    // It gives 10 Mvar, which its curve allows up to 40 MW.
    let mut wind = Generator::new(2, 1, 0.0..=50.0, 10.0..=50.0);
    wind.capability = Some(CapabilityCurve::new([0.0, 50.0], [10.0; 2], [50.0, 0.0]));
    (system.update("town", |own| own.generators.push(wind))).unwrap();
    (system.set_errors("town", history(&[("gen:2:p", extremes(10.0))]))).unwrap();
    let solution = solve(&system);
    assert_near(solution.regions[1].generators[1].pg_mw, 40.0 / 1.202, 0.1);
    let cost = margin(&solution, "town", "upper capability curve").cost;
    assert!((0.2..1.0).contains(&(cost / premium(&solution))), "{cost}");

    let broken = |size| {
        let errors = history(&[("gen:2:p", extremes(size))]);
        let replay = tieline::replay(&system, &solution, &[("town", &errors)]);
        replay.unwrap().most_often(LimitKind::Reactive)
    };
    assert_eq!([10.0, 11.0].map(broken), [0.0, 0.5]);
}
