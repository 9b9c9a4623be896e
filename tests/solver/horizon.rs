//! Horizons on small systems, against figures that follow by hand or from plain solves.

mod day;
mod free_power;
mod infeasible;
mod outages;
mod ramps;
mod storage;

use tieline::network::Storage;
use tieline::{Error, Form, Horizon, Method, Options, Solver, Status, System};

use crate::{factor, options};
use day::*;

#[test]
fn one_period_without_storage_gives_the_plain_result() {
    let plain = System::example().unwrap();
    for (method, minutes) in METHODS.into_iter().zip([60, 15, 120, 30]) {
        let mut single = plain.clone();
        single.set_horizon(Horizon::new(1, minutes)).unwrap();
        let [expected, found] = [&plain, &single].map(|system| converged(system, method));
        let cost = expected.summary.objective;
        assert_eq!(found.summary.objective, cost, "{method}");
        assert_eq!(found.summary.ties, expected.summary.ties);
        let total = cost * f64::from(minutes) / 60.0;
        assert_near(&[found.summary.total_cost.unwrap()], &[total], 1e-9 * total);
        assert_eq!(expected.summary.total_cost, None);
        for (found, expected) in found.regions.iter().zip(&expected.regions) {
            assert_eq!((found.schedule.len(), expected.schedule.len()), (1, 0));
            assert_eq!(found.buses, expected.buses);
            assert_eq!(found.schedule[0].branches, expected.branches);
        }
    }
}

#[test]
fn quarter_hours_scale_energy_and_cost_and_leave_prices_per_mwh() {
    let mut day = Day::priced(&[10.0, 50.0]).with(battery());
    day.minutes = 15;
    for solution in day.solutions() {
        assert_store(&solution, &[-5.0, 3.6], &[1.125, 0.0]);
        assert_near(&town_prices(&solution), &[10.0, 50.0], PRICE);
        let ties = solution.tie_schedule.iter();
        let prices = Vec::from_iter(ties.map(|period| period.ties[0].price_to));
        assert_near(&prices, &[10.0, 50.0], PRICE);
        let rates = 10.0 * 15.0 + 50.0 * 6.4;
        assert_cost(&solution, rates / 4.0);
        assert_near(&[solution.summary.objective], &[rates / 2.0], COST);
    }
}

/// The example with a battery in each feeder, ramp limits, and loads that rise and fall.
fn example_day() -> System {
    let mut system = System::example().unwrap();
    system.set_horizon(Horizon::new(4, 60)).unwrap();
    for feeder in ["dso-1", "dso-2", "dso-3"] {
        let mut store = Storage::new(1, 11, 0.9, 0.3);
        (store.energy_mwh, store.charge_efficiency) = (0.45, 0.95);
        system.update(feeder, |n| n.storage.push(store)).unwrap();
    }
    let limited = system.update("tso", |network| {
        let units = network.generators.iter_mut().step_by(2);
        units.for_each(|unit| unit.ramp.mw_in_30_min = Some(40.0));
    });
    limited.unwrap();
    system.set_series("tso", counted("load", &LOADS)).unwrap();
    system
}

const LOADS: [f64; 4] = [0.7, 0.8, 0.95, 0.85];

#[test]
fn a_new_series_is_solved_warm_and_gives_the_central_result() {
    for method in [Method::AladinCor, Method::Central] {
        let mut solver = Solver::new(example_day(), options(method)).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        let mut before = solver.solve().unwrap().summary;
        let cold = before.iterations;
        for region in ["tso", "dso-2"] {
            let loads = LOADS.map(|load| load * factor(&mut rng, 0.02));
            solver.set_series(region, counted("load", &loads)).unwrap();
            let warm = solver.solve().unwrap().summary;
            let fresh = converged(solver.system(), Method::Central).summary;
            assert_eq!(warm.status, Status::Converged);
            let tolerance = 1e-7 * fresh.objective;
            assert_near(&[warm.objective], &[fresh.objective], tolerance);
            assert!((warm.objective - before.objective).abs() > 10.0 * tolerance);
            assert!(warm.iterations < cold, "{method}: {warm:?} after {cold}");
            before = warm;
        }
    }
}

#[test]
fn a_refused_series_or_horizon_changes_nothing() {
    let mut system = Day::priced(&[10.0, 50.0]).with(battery()).system();
    assert!(system.set_horizon(Horizon::new(3, 60)).is_err());
    let mut solver = Solver::new(system, options(Method::AladinCor)).unwrap();
    for (region, series) in [
        ("grid", counted("gen:1:price", &[1.0])),
        ("grid", counted("gen:7:price", &[1.0, 2.0])),
        ("town", counted("load", &[1.0, f64::NAN])),
        ("nowhere", counted("load", &[1.0, 2.0])),
    ] {
        assert!(solver.set_series(region, series).is_err());
    }
    assert_cost(&solver.solve().unwrap(), 10.0 * 15.0 + 50.0 * 6.4);
}

#[test]
fn the_baselines_and_the_lower_bound_say_that_they_do_not_apply() {
    let system = Day::priced(&[10.0, 50.0]).system();
    let (mut active_set, mut certify) = (Options::default(), Options::default());
    (active_set.form, certify.certify) = (Form::ActiveSet, true);
    for (options, name) in [
        (options(Method::Admm), "admm"),
        (options(Method::Dcc), "dcc"),
        (active_set, "active-set"),
        (certify, "lower bound"),
    ] {
        let Err(Error::NotApplicable(reason)) = tieline::solve(&system, &options) else {
            panic!("{name} is not refused");
        };
        assert!(reason.contains(name) && reason.contains("horizon"));
    }
}
