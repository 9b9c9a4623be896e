//! What a store does with the prices that it meets.

use fastrand::Rng;
use tieline::network::{Bus, Storage, StorageEnd};
use tieline::{Solution, Solver};

use super::day::*;
use crate::options;

fn holding(energy_mwh: f64, rating_mwh: f64) -> Storage {
    let mut store = battery();
    (store.energy_mwh, store.energy_rating_mwh) = (energy_mwh, rating_mwh);
    store
}

#[test]
fn a_store_trades_up_to_its_ratings_if_the_spread_pays_for_its_losses() {
    let mut slow = battery();
    slow.discharge_rating_mw = 1.44;
    for (store, first_price, charge) in [
        (battery(), 10.0, 5.0),
        (holding(0.0, 2.7), 10.0, 3.0),
        (slow, 10.0, 2.0),
        // The round trip keeps 0.72, so it pays below 36 $/MWh.
        (battery(), 34.0, 5.0),
        (battery(), 38.0, 0.0),
    ] {
        for solution in Day::priced(&[first_price, 50.0]).with(store).solutions() {
            assert_store(&solution, &[-charge, 0.72 * charge], &[0.9 * charge, 0.0]);
            let cost = first_price * (10.0 + charge) + 50.0 * (10.0 - 0.72 * charge);
            assert_cost(&solution, cost);
        }
    }
}

#[test]
fn a_store_ends_with_its_initial_energy_unless_its_end_is_free() {
    for rating_mwh in [20.0, 4.0] {
        for (end, energy) in [(StorageEnd::Initial, 4.0), (StorageEnd::Free, 0.0)] {
            let mut day = Day::priced(&[50.0, 10.0]).with(holding(4.0, rating_mwh));
            day.storage_end = end;
            for solution in day.solutions() {
                assert_store(&solution, &[3.2, -energy / 0.9], &[0.0, energy]);
            }
        }
    }
}

/// One hour at 50 $/MWh, with the town at 1.02 p.u. and a free end.
fn discharging(store: Storage) -> Day {
    let mut day = Day::priced(&[50.0]).with(store);
    (day.town.buses[0], day.storage_end) = (Bus::new(1, 1.02..=1.02), StorageEnd::Free);
    day
}

#[test]
fn a_converter_loses_power_in_its_resistance_and_on_standby() {
    let mut store = holding(20.0, 20.0);
    (store.r, store.p_loss_mw) = (0.2, 0.1);
    (store.qmin_mvar, store.qmax_mvar) = (1.0, 1.0);
    // p = 5 − 0.1 − k (p² + 1), on the town's base of 10 MVA.
    let k: f64 = 0.2 / 10.0 / (1.02 * 1.02);
    let p_mw = ((1.0 + 4.0 * k * (4.9 - k)).sqrt() - 1.0) / (2.0 * k);
    for solution in discharging(store).solutions() {
        assert_store(&solution, &[p_mw], &[20.0 - 5.0 / 0.8]);
    }
}

#[test]
fn a_converter_shares_its_rating_with_the_reactive_power_that_it_draws() {
    let mut store = holding(20.0, 20.0);
    (store.rate_mva, store.qmin_mvar, store.qmax_mvar) = (Some(2.5), 1.5, 4.0);
    for solution in discharging(store).solutions() {
        assert_store(&solution, &[2.0], &[17.5]);
        let q_mvar = over_time(&solution, "town", |period| period.storage[0].q_mvar);
        assert_near(&q_mvar, &[-1.5], POWER);
    }
}

#[test]
fn without_a_horizon_a_store_has_one_period_of_its_case_and_a_free_end() {
    for (hours, p_mw) in [(1.0, 3.2), (2.0, 1.6)] {
        let mut day = Day::priced(&[]).with(holding(4.0, 20.0));
        (day.grid.generators[0], day.town.period_hours) = (unit(1, 1, 50.0), hours);
        let system = day.without_horizon().build().unwrap();
        for solution in METHODS.map(|method| converged(&system, method)) {
            assert_store(&solution, &[p_mw], &[0.0]);
            assert_near(&[solution.summary.objective], &[50.0 * (10.0 - p_mw)], COST);
            assert_eq!(solution.summary.periods, None);
        }
    }
}

/// Checks that the town's one battery keeps its limits with the energy that its power gives it.
#[track_caller]
fn assert_energy_follows_power(solution: &Solution, store: &Storage) {
    let mut energy = store.energy_mwh;
    for period in &solution.region("town").unwrap().schedule {
        let found = &period.storage[0];
        energy -= (found.p_mw * 0.9).max(found.p_mw / 0.8);
        assert_near(&[found.energy_mwh], &[energy], POWER);
        assert!((-POWER..store.energy_rating_mwh + POWER).contains(&energy));
    }
    assert!(energy > store.energy_mwh - POWER);
}

#[test]
fn at_negative_prices_a_full_store_does_not_burn_power() {
    let day = Day::priced(&[-30.0, -20.0, 40.0]).with(holding(0.0, 2.7));
    for solution in day.solutions() {
        assert_store(&solution, &[-3.0, 0.0, 2.16], &[2.7, 2.7, 0.0]);
        assert_cost(&solution, -30.0 * 13.0 - 20.0 * 10.0 + 40.0 * 7.84);
        assert_near(&town_prices(&solution), &[-30.0, -20.0, 40.0], PRICE);
    }
}

#[test]
fn at_a_price_of_zero_the_energy_follows_the_net_power() {
    let store = holding(0.0, 2.7);
    for last in [40.0, 0.0] {
        let day = Day::priced(&[0.0, 0.0, 0.0, last]).with(store.clone());
        for solution in day.solutions() {
            assert_energy_follows_power(&solution, &store);
            assert_cost(&solution, last * 7.84);
        }
    }
}

#[test]
fn on_random_days_with_negative_prices_the_energy_follows_the_net_power() {
    for seed in 0..10 {
        println!("seed {seed}");
        let mut rng = Rng::with_seed(seed);
        let prices = [(); 8].map(|()| 80.0 * rng.f64() - 40.0);
        let store = holding(3.0 * rng.f64(), 3.0 + 5.0 * rng.f64());
        for solution in Day::priced(&prices).with(store.clone()).solutions() {
            assert_energy_follows_power(&solution, &store);
            let when_idle = 10.0 * prices.iter().sum::<f64>();
            assert!(solution.summary.total_cost.unwrap() < when_idle);
        }
    }
}

#[test]
fn a_direction_does_not_outlive_its_solve() {
    let mut day = Day::priced(&[-30.0, -20.0, 40.0]).with(holding(0.0, 2.7));
    day.storage_end = StorageEnd::Free;
    for method in METHODS {
        let mut solver = Solver::new(day.system(), options(method)).unwrap();
        assert_store(
            &solver.solve().unwrap(),
            &[-3.0, 0.0, 2.16],
            &[2.7, 2.7, 0.0],
        );
        // The town's own data stay, and its store must now discharge in the second hour.
        let prices = counted("gen:1:price", &[10.0, 50.0, 20.0]);
        solver.set_series("grid", prices).unwrap();
        assert_store(
            &solver.solve().unwrap(),
            &[-3.0, 2.16, 0.0],
            &[2.7, 0.0, 0.0],
        );
    }
}

#[test]
fn a_full_store_that_is_idle_makes_room_for_a_later_hour() {
    let mut day = Day::priced(&[-20.0, -500.0, 40.0]).with(holding(2.7, 2.7));
    (day.storage_end, day.town.storage[0].charge_rating_mw) = (StorageEnd::Free, 3.0);
    day.town.storage[0].discharge_rating_mw = 2.16;
    for solution in day.solutions() {
        assert_store(&solution, &[2.16, -3.0, 2.16], &[0.0, 2.7, 0.0]);
    }
}

#[test]
fn a_surplus_that_a_store_can_take_after_making_room_is_feasible() {
    let mut day = Day::priced(&[-20.0, -20.0, 40.0]).with(holding(20.0, 20.0));
    day = day.in_grid("gen:1:pmin", &[0.0, 11.0, 0.0]);
    let system = day.system();
    for method in METHODS {
        let mut options = options(method);
        // A direction that leaves no feasible point stalls ALADIN.
        options.fallback = true;
        let solution = tieline::solve(&system, &options).unwrap();
        assert_eq!(
            solution.summary.status,
            tieline::Status::Converged,
            "{method}"
        );
        assert_energy_follows_power(&solution, &day.town.storage[0]);
        assert!(plant_output(&solution)[1] > 11.0 - POWER);
    }
}

#[test]
fn a_store_that_cannot_move_stays_idle() {
    let (mut no_charge, mut no_discharge) = (holding(4.0, 20.0), holding(4.0, 4.0));
    (no_charge.charge_rating_mw, no_discharge.discharge_rating_mw) = (0.0, 0.0);
    for store in [no_charge, no_discharge] {
        for solution in Day::priced(&[50.0, -10.0, 30.0]).with(store).solutions() {
            assert_store(&solution, &[0.0; 3], &[4.0; 3]);
            let power = over_time(&solution, "town", |period| period.storage[0].p_mw);
            assert_near(&power, &[0.0; 3], 1e-7);
        }
    }
}

#[test]
fn a_store_without_losses_trades_within_both_ratings() {
    let mut store = holding(0.0, 20.0);
    (store.charge_efficiency, store.discharge_efficiency) = (1.0, 1.0);
    store.discharge_rating_mw = 3.0;
    for solution in Day::priced(&[10.0, 50.0, 40.0]).with(store).solutions() {
        assert_store(&solution, &[-5.0, 3.0, 2.0], &[5.0, 2.0, 0.0]);
    }
}
