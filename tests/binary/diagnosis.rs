//! A run that finds no optimum says why, and a feasible system is never called infeasible.

use serde_json::Value;

use crate::support::*;

const METHODS: [&str; 3] = ["aladin-cor", "interior-point", "central"];

/// Two lossless regions in a row, so that a deficit follows from the figures alone. Each has a
/// unit at bus 71 and a load at bus 72, given as `[load, Pmin, Pmax]` in MW.
fn pair(west: [f64; 3], east: [f64; 3], tie_rating: f64) -> Site {
    let site = Site::empty();
    let mut system = String::from("base_mva = 100.0\n");
    for (name, [load, pmin, pmax]) in [("west", west), ("east", east)] {
        let case = format!(
            "mpc.version = '2';
             mpc.baseMVA = 100;
             mpc.bus = [71 3 0 0 0 0 1 1 0 110 1 1.1 0.9; 72 1 {load} 0 0 0 1 1 0 110 1 1.1 0.9];
             mpc.gen = [71 0 0 100 -100 1 100 1 {pmax} {pmin}];
             mpc.branch = [71 72 0 0.05 0 0 0 0 0 0 1 -360 360];
             mpc.gencost = [2 0 0 3 0.01 10 0];"
        );
        site.write(&format!("{name}.m"), &case);
        system += &format!("[[region]]\nname = '{name}'\ncase = '{name}.m'\n");
    }
    system += "[[tie]]\nfrom = 'west:72'\nto = 'east:71'\nr = 0.0\nx = 0.05\n";
    site.write(
        "system.toml",
        &format!("{system}rate_mva = {tie_rating:?}\n"),
    );
    site
}

/// `itd-84` with another load on its first feeder.
fn feeder_at(load_scale: f64) -> Site {
    let site = Site::with_example("itd-84");
    site.edit(
        "system.toml",
        "load_scale = 0.91",
        &format!("load_scale = {load_scale:?}"),
    );
    site
}

#[track_caller]
fn solve(site: &Site, method: &str, exit_code: i32) -> Printed {
    let options = format!("--method {method} --transport memory --out out");
    site.run(&format!("solve system.toml {options}"), exit_code)
}

fn entries(site: &Site, file: &str, key: &str) -> Vec<Value> {
    site.json(&format!("out/{file}.json"))[key]
        .as_array()
        .unwrap()
        .clone()
}

fn violating_regions(site: &Site) -> Vec<Value> {
    let regions = entries(site, "summary", "regions").into_iter();
    regions
        .filter(|region| region["falls_short"] == true)
        .map(|region| region["name"].clone())
        .collect()
}

#[track_caller]
fn assert_total(site: &Site, regions: &[&str], kind: &str, expected_mw: f64) {
    let total: f64 = regions
        .iter()
        .flat_map(|region| entries(site, &format!("regions/{region}"), "violations"))
        .filter(|violation| violation["fault"] == kind)
        .map(|violation| number(&violation["amount"]))
        .sum();
    assert!((total - expected_mw).abs() < 2e-3, "{kind}: {total} MW");
}

fn is_binding(site: &Site, region: &str, element: &str, limit: &str) -> bool {
    let limits = entries(site, &format!("regions/{region}"), "binding");
    limits
        .iter()
        .any(|entry| entry["element"] == element && entry["limit"] == limit)
}

#[test]
fn load_above_capacity_gives_a_deficit_of_the_difference() {
    for (method, deficit) in METHODS.into_iter().flat_map(|m| [(m, 10.0), (m, 0.1)]) {
        let site = pair([50.0, 0.0, 100.0], [70.0 + deficit, 0.0, 20.0], 0.0);
        let printed = solve(&site, method, 3);
        assert!(printed.stdout.contains("The diagnosis is local"));
        assert_total(&site, &["west", "east"], "active power short", deficit);
        assert!(is_binding(&site, "west", "generator 1 (bus 71)", "Pmax"));
    }
}

#[test]
fn load_just_below_capacity_is_served() {
    let site = pair([50.0, 0.0, 100.0], [69.99, 0.0, 20.0], 0.0);
    let cost = |mw: f64| 0.01 * mw * mw + 10.0 * mw;
    for method in METHODS {
        solve(&site, method, 0);
        assert_optimal(&site.json("out/summary.json"), cost(99.99) + cost(20.0));
    }
}

#[test]
fn minimum_generation_above_load_is_in_excess_by_the_difference() {
    let site = pair([20.0, 80.0, 100.0], [30.0, 10.0, 20.0], 0.0);
    for method in METHODS {
        solve(&site, method, 3);
        assert_total(&site, &["west", "east"], "active power in excess", 40.0);
        assert!(is_binding(&site, "east", "generator 1 (bus 71)", "Pmin"));
    }
}

#[test]
fn an_island_with_no_supply_has_a_deficit_of_its_load() {
    let site = feeder_at(1.0);
    let in_service = "0.00849256198\t0\t0\t0\t0\t0\t0\t1";
    site.write("cut.m", &site.read("grids/feeder15.m"));
    site.edit("cut.m", in_service, "0.00849256198 0 0 0 0 0 0 0");
    site.edit("system.toml", "grids/feeder15.m", "cut.m");
    for method in METHODS {
        solve(&site, method, 3);
        assert_eq!(violating_regions(&site), ["dso-1"]);
        assert_total(&site, &["dso-1"], "active power short", 0.0441);
        for violation in entries(&site, "regions/dso-1", "violations") {
            assert_eq!(violation["element"], "bus 5");
        }
    }
}

#[test]
fn voltage_limits_that_cannot_hold_are_named() {
    let site = feeder_at(1.0);
    site.write("high.m", &site.read("grids/feeder15.m"));
    site.edit("high.m", "1.05\t0.95;\n\t6", "1.2\t1.15;\n\t6");
    site.edit("system.toml", "grids/feeder15.m", "high.m");
    for method in METHODS {
        solve(&site, method, 3);
        assert_eq!(violating_regions(&site), ["dso-1"]);
        assert!(is_binding(&site, "dso-1", "bus 5", "Vmin"));
        assert!(is_binding(&site, "dso-1", "bus 4", "Vmax"));
    }
}

#[test]
fn a_feeder_a_little_past_its_limit_is_the_only_region_named() {
    for load_scale in [2.15, 2.2, 2.3] {
        let site = feeder_at(load_scale);
        for method in METHODS {
            solve(&site, method, 3);
            assert_eq!(violating_regions(&site), ["dso-1"]);
        }
    }
}

#[test]
fn the_coordinator_names_the_tie_and_the_agent_the_buses() {
    let site = pair([20.0, 0.0, 100.0], [50.0, 0.0, 20.0], 25.0);
    let (coordinator, address) = site.coordinator("");
    let [west, east] = ["west", "east"].map(|region| site.agent(region, &address));
    let printed = coordinator.ends_with(3);
    let told = printed.stdout + &printed.stderr + &site.read("out/summary.json");
    assert!(told.contains("(their agents say where): east\n"));
    assert!(told.contains("Ties with binding limits: west:72 to east:71\n"));
    assert!(told.contains("The diagnosis is local"));
    assert!(!told.contains("bus 7") && !told.contains("east:72"));

    let west = west.ends_with(3).stdout;
    assert!(
        west.contains("limits hold. Regions in which they fail: east\n")
            && !west.contains("Violations"),
        "{west}"
    );
    let east = east.ends_with(3).stdout;
    for text in [
        "bus 72",
        "rating",
        "In all, active power short: 5.00",
        "is local",
    ] {
        assert!(east.contains(text), "no {text:?} in {east}");
    }
    assert_total(&site, &["east"], "active power short", 5.0);
}

#[test]
fn the_fallback_says_that_it_takes_over_and_finds_the_fault_soon() {
    let site = feeder_at(3.0);
    solve(&site, "aladin-cor", 3).says(&["ALADIN has stalled: the fallback"]);
    let summary = site.json("out/summary.json");
    assert_eq!(summary["fallback"], true);
    assert!(number(&summary["round_trips"]) <= 300.0);
    let rows = site.read("out/iterations.csv");
    for phase in [",aladin,", ",restoration,"] {
        assert!(rows.contains(phase), "no {phase:?}");
    }
}

#[test]
fn without_the_fallback_a_stall_exits_4_and_names_the_ties_that_disagree() {
    let site = feeder_at(3.0);
    let printed = site.run("solve system.toml --no-fallback --out out", 4);
    assert!(!printed.stderr.contains("fallback"));
    assert!(printed.stdout.contains("the last iterate"));
    assert!(printed.stdout.contains("still disagree: tso:4 to dso-1:1"));
    let summary = site.json("out/summary.json");
    assert_eq!(summary["status"], "not-converged");
    assert_eq!(summary["fallback"], false);
    assert_eq!(summary["ties"][0]["agrees"], false);
}

#[test]
fn the_cap_counts_the_fallbacks_steps_too() {
    let site = feeder_at(3.0);
    for method in METHODS {
        solve(&site, &format!("{method} --max-iterations 20"), 4);
        assert_eq!(site.json("out/summary.json")["iterations"], 20);
    }
}
