//! A lone run is on the data of its moment, says which those were, and fails early or not at all.

use crate::proxy::Proxy;
use crate::support::{ITD_84, REGIONS, Site, assert_optimal, number};

#[test]
fn an_agent_that_is_left_over_from_a_dead_run_serves_the_next_on_new_data() {
    let site = Site::with_example("itd-84");
    let (first, address) = site.coordinator("");
    let proxy = Proxy::start(&address, 6_000);
    let agents = REGIONS.map(|region| site.agent(region, &proxy.address));
    proxy.wait_until_held();
    drop(first);
    site.edit(
        "system.toml",
        "name = \"dso-2\"",
        "name = \"dso-2\"\ngeneration_weight = 3.0",
    );
    let (second, address) = site.coordinator("");
    proxy.redirect(&address);
    proxy.cut();
    proxy.release();
    second.ends_with(0).says(&["dso-2 has joined"]);
    agents
        .into_iter()
        .for_each(|agent| drop(agent.ends_with(0)));
    site.run("solve system.toml --transport memory --out new", 0);
    let [found, new] =
        ["out", "new"].map(|out| number(&site.json(&format!("{out}/summary.json"))["objective"]));
    assert!(
        found == new && (found - ITD_84).abs() > 0.1,
        "{found} against {new}"
    );
}

#[test]
fn all_parties_share_a_label_and_a_run_id_and_each_has_its_own_hash() {
    let site = Site::with_example("itd-84");
    let (coordinator, address) = site.coordinator("--label monday");
    for label in ["", "--label sunday"] {
        let refused = site.agent_with("tso", &address, label).ends_with(5);
        refused.says(&["`--label` is", "\"monday\" for the coordinator"]);
    }
    let _agents = REGIONS.map(|region| site.agent_with(region, &address, "--label monday"));
    coordinator.ends_with(0);
    let [summary, tso, feeder] = ["summary", "regions/tso", "regions/dso-1"]
        .map(|file| site.json(&format!("out/{file}.json")));
    for file in [&summary, &tso, &feeder] {
        assert_eq!(
            (&file["label"], &file["system"]),
            (&"monday".into(), &"system.toml".into())
        );
        assert_eq!(file["run_id"].as_str().unwrap().len(), 16);
        assert_eq!(file["run_id"], summary["run_id"]);
        assert!(
            file["solved_at"]
                .as_str()
                .unwrap()
                .parse::<jiff::Timestamp>()
                .is_ok()
        );
    }
    assert!(
        summary["input_hash"] != tso["input_hash"] && tso["input_hash"] != feeder["input_hash"]
    );
}

#[test]
fn the_hash_changes_with_any_input_and_with_nothing_else() {
    let site = Site::with_example("itd-84");
    let hash = |way: &str| {
        site.run(&format!("solve system.toml --out out {way}"), 0);
        site.json("out/summary.json")["input_hash"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    let before = hash("");
    assert_eq!(hash("--method central"), before);
    site.write(
        "grids/feeder15.m",
        &(site.read("grids/feeder15.m") + "% a remark\n"),
    );
    assert_ne!(hash("--transport memory"), before);
}

#[test]
fn a_folder_that_goes_bad_in_a_run_costs_only_its_own_party_the_result() {
    let site = Site::with_example("itd-84");
    let (coordinator, address) = site.coordinator("");
    let proxy = Proxy::start(&address, 6_000);
    let _others = ["tso", "dso-1", "dso-2"].map(|region| site.agent(region, &proxy.address));
    let unlucky = site.start(&format!(
        "agent system.toml --region dso-3 --connect {} --out own",
        proxy.address
    ));
    proxy.wait_until_held();
    site.write("own/regions", "a file in the way");
    proxy.release();
    unlucky.ends_with(1).says(&["own/regions"]);
    coordinator
        .ends_with(0)
        .says(&["could not write its result", "dso-3"]);
    assert_optimal(&site.json("out/summary.json"), ITD_84);
}

#[cfg(target_os = "linux")]
#[test]
fn an_agent_that_cannot_write_does_not_join() {
    let site = Site::with_example("itd-84");
    let printed = site.run(
        "agent system.toml --region tso --connect 127.0.0.1:0 --out /proc/self",
        1,
    );
    printed.says(&["cannot write in /proc/self"]);
    assert!(!printed.stderr.contains("dialling"));
}

#[test]
fn a_run_ends_at_its_deadline_whatever_happens() {
    let site = Site::with_example("itd-84");
    let (coordinator, address) = site.coordinator("--deadline 0.5");
    let proxy = Proxy::start(&address, 6_000);
    let _agents = REGIONS.map(|region| site.agent(region, &proxy.address));
    assert!(
        coordinator
            .ends_with(4)
            .stdout
            .contains("NOT CONVERGED: the deadline has passed")
    );
    assert_eq!(site.json("out/summary.json")["status"], "not-converged");

    let site = crate::schedule::day_84();
    for way in ["", "--transport memory", "--method central"] {
        site.run(
            &format!("solve system.toml --out out --deadline 0.001 {way}"),
            4,
        );
        assert_eq!(
            site.json("out/summary.json")["failure"],
            "the deadline has passed"
        );
    }
}

#[test]
fn with_next_to_no_patience_the_optimum_is_the_same() {
    let site = Site::with_example("itd-84");
    site.run(
        "solve system.toml --out out --no-fallback --patience 0.001",
        0,
    );
    assert_optimal(&site.json("out/summary.json"), ITD_84);
    site.run("solve system.toml --patience 1 --method admm", 2)
        .says(&["patience applies only"]);
}
