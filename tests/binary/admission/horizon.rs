//! Parties must agree on the horizon, unless the coordinator sets it for all.

use crate::support::*;

/// `itd-84` over two hours. The system file ends in its `[horizon]`.
fn two_hours(more: &str) -> Site {
    let horizon = format!("\n[horizon]\nperiods = 2\nminutes = 60\n{more}\n");
    Site::with_system(&(example("itd-84.toml") + &horizon))
}

/// Starts an agent with this system file of its own.
fn agent_of(site: &Site, system: &str, region: &str, address: &str) -> Party {
    site.write(&format!("{region}.toml"), system);
    site.start(&format!(
        "agent {region}.toml --region {region} --connect {address} --out own"
    ))
}

#[test]
fn a_differing_start_or_length_is_refused_at_both_ends_with_its_field() {
    let site = two_hours("start = 2026-06-01T00:00:00");
    let (coordinator, address) = site.coordinator("");
    let with = |old, new| site.read("system.toml").replace(old, new);
    let differences = [
        (with("periods = 2", "periods = 3"), "`periods` is 3"),
        (with("minutes = 60", "minutes = 15"), "`minutes` is 15"),
        (with("06-01T", "06-02T"), "`start` is 2026-06-02T00:00:00"),
        (example("itd-84.toml"), "`[horizon]` is not given"),
    ];
    for (system, cause) in &differences {
        let refused = agent_of(&site, system, "dso-1", &address).ends_with(5);
        refused.says(&[cause]);
    }
    let _agents = REGIONS.map(|region| site.agent(region, &address));
    let printed = coordinator.ends_with(0);
    printed.says(&differences.map(|(_, cause)| cause));
    assert_optimal(&site.json("out/summary.json"), ITD_84);
}

#[test]
fn a_coordinator_s_start_and_periods_replace_those_of_the_files() {
    let site = two_hours("start = 2026-06-01T00:00:00");
    let (coordinator, address) = site.coordinator("--start 2026-06-03T12:00 --periods 3");
    let other = site.read("system.toml").replace("06-01T", "06-02T");
    let agents = REGIONS.map(|region| match region {
        "tso" => site.agent(region, &address),
        _ => agent_of(&site, &other, region, &address),
    });
    coordinator.ends_with(0);
    drop(agents.map(|agent| agent.ends_with(0)));
    let summary = site.json("out/summary.json");
    assert_eq!(summary["start"], "2026-06-03T12:00:00");
    assert_eq!(summary["periods"], 3);
    for file in ["out/schedule/tso/buses.csv", "own/schedule/dso-3/buses.csv"] {
        let buses = site.read(file);
        let last = buses.lines().last().unwrap();
        assert!(last.starts_with("3,2026-06-03T14:00:00,"), "{last}");
    }
}
