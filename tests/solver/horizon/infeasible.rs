//! Days that cannot be served name the period, and the ramp or the store that is the cause.

use tieline::{Options, Solution, Status};

use super::day::*;

/// Checks by each method that the balances fail in `period` alone, by `missing_mw`, and that the
/// region names this limit.
#[track_caller]
fn assert_diagnosis(day: &Day, (period, missing_mw): (usize, f64), region: &str, limit: &str) {
    for method in METHODS {
        let mut options = Options::default();
        options.method = method;
        let Solution {
            summary, regions, ..
        } = tieline::solve(&day.system(), &options).unwrap();
        assert_eq!(summary.status, Status::Infeasible, "{method}");
        let mut short = Vec::from_iter(summary.regions.iter().flat_map(|r| &r.periods_short));
        short.dedup();
        assert_eq!(short, [&period], "{method}");

        let violations = Vec::from_iter(regions.iter().flat_map(|own| &own.violations));
        let is_then = violations.iter().all(|found| found.period == Some(period));
        assert!(is_then, "{method}: {violations:?}");
        assert!(
            violations.iter().all(|found| found.unit == "MW"),
            "{method}"
        );
        let amount = violations.iter().map(|found| found.amount).sum();
        assert_near(&[amount], &[missing_mw], POWER);
        let binding = &regions.iter().find(|r| r.name == region).unwrap().binding;
        let is_named = |found: &tieline::BindingLimit| found.limit == limit;
        assert!(binding.iter().any(is_named), "{method}: {binding:?}");
    }
}

#[test]
fn a_load_that_rises_faster_than_the_plant_names_the_ramp() {
    let mut day = Day::priced(&[10.0; 4])
        .in_grid("gen:1:pmax", &[10.0, 10.0, 100.0, 100.0])
        .in_town("bus:1:pd", &[10.0, 10.0, 20.0, 12.0]);
    day.grid.generators[0].ramp.mw_in_30_min = Some(2.0);
    assert_diagnosis(&day, (3, 6.0), "grid", "ramp up");
}

#[test]
fn a_peak_that_is_too_much_for_the_store_names_its_rating() {
    let (mut small, mut weak) = (battery(), battery());
    (small.energy_rating_mwh, weak.discharge_rating_mw) = (2.5, 2.0);
    for (store, limit) in [(small, "energy rating"), (weak, "discharge rating")] {
        let mut day = Day::priced(&[10.0; 3]).in_town("bus:1:pd", &[10.0, 23.0, 10.0]);
        day.grid.generators[0].pmax_mw = 20.0;
        assert_diagnosis(&day.with(store), (2, 1.0), "town", limit);
    }
}

#[test]
fn a_store_that_cannot_be_refilled_names_its_final_energy() {
    let mut store = battery();
    store.energy_mwh = 10.0;
    let day = Day::priced(&[10.0; 2]).with(store);
    let day = day.in_grid("gen:1:pmax", &[11.0, 8.0]);
    assert_diagnosis(&day, (2, 2.0 - 0.72), "town", "final energy");
}

#[test]
fn a_surplus_that_a_store_could_only_burn_is_infeasible() {
    let mut store = battery();
    store.energy_rating_mwh = 0.9;
    let day = Day::priced(&[10.0; 2]).with(store);
    let day = day.in_grid("gen:1:pmin", &[0.0, 11.5]);
    assert_diagnosis(&day, (2, 0.5), "town", "energy rating");
}
