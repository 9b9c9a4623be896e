//! Planned outages of stores and branches.

use tieline::network::{Branch, Bus, Circuit, Load, Storage, TieSpec};
use tieline::{Method, SystemBuilder};

use super::day::*;

#[test]
fn a_store_keeps_its_energy_while_it_is_out() {
    let day = Day::priced(&[10.0, 90.0, 50.0]).with(battery());
    let day = day.with(Storage::new(2, 1, 1.0, 1.0));
    for solution in day
        .in_town("storage:1:status", &[1.0, 0.0, 1.0])
        .solutions()
    {
        let (p_mw, energy_mwh) = ([-5.0, -1.0, 1.0, 3.6, 0.0], [4.5, 1.0, 0.0, 0.0, 0.0]);
        assert_store(&solution, &p_mw, &energy_mwh);
    }
}

#[test]
fn a_store_that_is_out_at_the_end_is_refilled_before() {
    let mut store = battery();
    store.energy_mwh = 3.6;
    let day = Day::priced(&[90.0, 50.0, 10.0, 1.0]).with(store);
    for solution in day
        .in_town("storage:1:status", &[0.0, 1.0, 1.0, 0.0])
        .solutions()
    {
        assert_store(&solution, &[2.88, -4.0], &[0.0, 3.6]);
    }
}

#[test]
fn a_part_that_is_cut_off_lives_on_its_own_unit_and_store() {
    let mut store = battery();
    store.bus = 2;
    let mut day = Day::priced(&[10.0; 3]).with(store);
    day.town.buses.push(Bus::new(2, 0.9..=1.1));
    (day.town.branches).push(Branch::new(1, 1, 2, Circuit::new(0.0, 0.02)));
    day.town.loads.push(Load::new(2, 2, 6.0, 1.0));
    day.town.generators.push(unit(1, 2, 50.0));
    for solution in day.in_town("branch:1:status", &[1.0, 0.0, 1.0]).solutions() {
        assert_store(&solution, &[-5.0, 3.6, 0.0], &[4.5, 0.0, 0.0]);
        assert_near(&plant_output(&solution), &[21.0, 10.0, 16.0], POWER);
        let behind = over_time(&solution, "town", |period| period.buses[1].lmp);
        assert_near(&behind, &[10.0, 50.0, 10.0], PRICE);
        assert_near(&town_prices(&solution), &[10.0; 3], PRICE);
    }
}

#[test]
fn periods_that_open_a_loop_of_ties_or_derate_a_branch_give_their_plain_results() {
    let mut day = Day::priced(&[0.0; 5]);
    day.grid.generators[0] = unit(1, 1, 10.0);
    for (network, r) in [(&mut day.grid, 0.05), (&mut day.town, 0.01)] {
        network.buses.push(Bus::new(2, 0.9..=1.1));
        (network.branches).push(Branch::new(1, 1, 2, Circuit::new(r, 2.0 * r)));
    }
    day.town.loads.push(Load::new(2, 2, 8.0, 1.0));
    day.town.generators.push(unit(1, 2, 50.0));
    let with_loop = |builder: SystemBuilder| {
        let tie = TieSpec::new(("grid", 2), ("town", 2), Circuit::new(0.02, 0.1));
        builder.tie(tie).build().unwrap()
    };
    let in_town = [1.0, 0.0, 1.0, 1.0, 0.0];
    let in_grid = [1.0, 1.0, 0.0, 1.0, 0.0];
    let ratings = [0.0, 0.0, 0.0, 1.0, 0.0];
    let plain = [0, 1, 2, 3, 4].map(|period| {
        let mut day = day.clone();
        day.grid.branches[0].in_service = in_grid[period] == 1.0;
        day.town.branches[0].in_service = in_town[period] == 1.0;
        day.town.branches[0].circuit.rate_mva = Some(ratings[period]).filter(|&mva| mva > 0.0);
        converged(&with_loop(day.without_horizon()), Method::Central)
    });
    let day = day
        .in_grid("branch:1:status", &in_grid)
        .in_town("branch:1:status", &in_town)
        .in_town("branch:1:rate", &ratings);
    let system = with_loop(day.builder());
    for solution in METHODS.map(|method| converged(&system, method)) {
        assert_cost(&solution, plain.iter().map(|s| s.summary.objective).sum());
        for (period, plain) in plain.iter().enumerate() {
            let ties = [&solution.tie_schedule[period].ties, &plain.summary.ties];
            let [found, expected] = ties.map(|ties| [ties[0].p_mw, ties[1].p_mw]);
            assert_near(&found, &expected, POWER);
            let towns = [&solution.regions[1].schedule[period], &plain.regions[1]];
            let [found, expected] = towns.map(|town| [0, 1].map(|bus| town.buses[bus].va_deg));
            assert_near(&found, &expected, 1e-3);
        }
    }
}
