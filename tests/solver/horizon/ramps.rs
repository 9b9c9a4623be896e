//! A cheap plant that is slow to move, and a dear unit in the town that makes up for it.

use super::day::*;

fn slow_plant(loads_mw: &[f64]) -> Day {
    let mut day = Day::priced(&vec![10.0; loads_mw.len()]).in_town("bus:1:pd", loads_mw);
    day.grid.generators[0].ramp.mw_in_30_min = Some(2.0);
    day.town.generators.push(unit(1, 1, 50.0));
    day
}

#[test]
fn a_ramp_limit_holds_both_ways_and_grows_with_the_period() {
    for (minutes, step) in [(60, 4.0), (15, 1.0)] {
        let mut day = slow_plant(&[30.0, 10.0, 30.0, 30.0]);
        day.minutes = minutes;
        for solution in day.solutions() {
            let expected = [10.0 + step, 10.0, 10.0 + step, 10.0 + 2.0 * step];
            assert_near(&plant_output(&solution), &expected, POWER);
            // A further MW in the trough lets the plant replace one of the dear unit three times.
            let prices = [50.0, 10.0 - 3.0 * 40.0, 50.0, 50.0];
            assert_near(&town_prices(&solution), &prices, PRICE);
        }
    }
}

#[test]
fn a_binding_ramp_is_listed_in_its_period_with_what_it_costs() {
    for solution in slow_plant(&[10.0, 30.0]).solutions() {
        let schedule = &solution.region("grid").unwrap().schedule;
        assert_eq!(schedule[0].binding, []);
        let [limit] = &schedule[1].binding[..] else {
            panic!("{:?}", schedule[1].binding);
        };
        assert_eq!((&*limit.limit, limit.period), ("ramp up", Some(2)));
        assert_near(&[limit.value, limit.shadow_price], &[4.0, 40.0], PRICE);
    }
}

#[test]
fn a_unit_leaves_and_enters_service_at_any_output() {
    let day = slow_plant(&[20.0, 20.0, 20.0, 30.0]).in_grid("gen:1:status", &[1.0, 0.0, 1.0, 1.0]);
    for solution in day.solutions() {
        assert_near(&plant_output(&solution), &[20.0, 0.0, 20.0, 24.0], POWER);
        assert_cost(&solution, 10.0 * 64.0 + 50.0 * 26.0);
    }
}

#[test]
fn a_ramp_stays_with_its_unit_while_another_is_out() {
    let mut day = slow_plant(&[10.0, 30.0, 30.0]).in_grid("gen:2:status", &[1.0, 0.0, 1.0]);
    day.grid.generators.insert(0, unit(2, 1, 90.0));
    for solution in day.solutions() {
        assert_near(&plant_output(&solution), &[10.0, 14.0, 18.0], POWER);
    }
}
