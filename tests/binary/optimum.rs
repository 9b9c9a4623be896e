//! Every method, model and transport reaches the central optimum.

use crate::support::*;

/// With the fallback off, so that it cannot stand in for ALADIN.
fn solve(site: &Site, options: &str) -> serde_json::Value {
    let printed = site.run(
        &format!("solve system.toml --json --no-fallback {options}"),
        0,
    );
    serde_json::from_str(&printed.stdout).unwrap()
}

fn reaches_the_optimum(name: &str, optimum: f64, iterations: u64) {
    let summary = solve(&Site::with_example(name), "");
    assert_optimal(&summary, optimum);
    assert!((number(&summary["objective"]) / optimum - 1.0).abs() <= 1e-7);
    assert_eq!(summary["method"], "aladin-cor");
    assert_eq!(summary["iterations"], iterations);
    for tie in summary["ties"].as_array().unwrap() {
        assert!(number(&tie["mismatch_mva"]) <= 1e-3);
    }
}

#[test]
fn itd_84() {
    reaches_the_optimum("itd-84", ITD_84, 8);
}

#[test]
fn itd_778() {
    reaches_the_optimum("itd-778", ITD_778, 8);
}

#[test]
fn itd_1132() {
    reaches_the_optimum("itd-1132", ITD_1132, 8);
}

#[test]
fn the_correction_saves_iterations_on_every_example() {
    for (name, optimum) in [
        ("itd-84", ITD_84),
        ("itd-778", ITD_778),
        ("itd-1132", ITD_1132),
    ] {
        let site = Site::with_example(name);
        let [with, without] = ["aladin-cor", "aladin-std"].map(|method| {
            let summary = solve(&site, &format!("--method {method} --transport memory"));
            assert_optimal(&summary, optimum);
            number(&summary["iterations"])
        });
        assert!(with < without, "{name}: {with} against {without}");
    }
}

#[test]
fn the_other_methods_reach_it_without_corrections() {
    let site = Site::with_example("itd-84");
    for method in ["aladin-std", "central"] {
        let summary = solve(&site, &format!("--method {method}"));
        assert_optimal(&summary, ITD_84);
        assert_eq!(summary["method"], method);
        assert_eq!(summary["corrections"], 0);
    }
}

#[test]
fn the_interior_point_method_reaches_it_over_both_transports() {
    let site = Site::with_example("itd-84");
    let grpc = solve(&site, "--method interior-point");
    assert_optimal(&grpc, ITD_84);
    assert_eq!(grpc["method"], "interior-point");
    let memory = solve(&site, "--method interior-point --transport memory");
    assert_eq!(timeless(grpc), timeless(memory));
}

#[test]
fn another_base_changes_neither_count_nor_cost() {
    let site = Site::with_example("itd-84");
    let before = solve(&site, "");
    let system = site
        .read("system.toml")
        .replace("base_mva = 100.0", "base_mva = 10.0");
    let converted = system.replace("r = 0.05\nx = 1.0", "r = 0.005\nx = 0.1");
    assert!(converted != system && system.contains("base_mva = 10.0"));
    site.write("system.toml", &converted);
    let after = solve(&site, "");
    assert_optimal(&after, ITD_84);
    assert_eq!(after["iterations"], before["iterations"]);
    assert!((number(&after["objective"]) / number(&before["objective"]) - 1.0).abs() < 1e-9);
}

#[test]
fn bus_injection_everywhere_gives_the_same_point() {
    for (name, optimum) in [("itd-84", ITD_84), ("itd-778", ITD_778)] {
        let site = Site::with_example(name);
        solve(&site, "--out auto");
        let forced = "[[region]]\nmodel = \"bus-injection\"";
        let system = site.read("system.toml").replace("[[region]]", forced);
        site.write("system.toml", &system);
        assert_optimal(&solve(&site, "--out forced"), optimum);

        let auto = site.json("auto/regions/dso-1.json");
        let forced = site.json("forced/regions/dso-1.json");
        assert_eq!(auto["model"], "branch-flow");
        assert_eq!(forced["model"], "bus-injection");
        for (index, bus) in auto["buses"].as_array().unwrap().iter().enumerate() {
            for (key, tolerance) in [("vm", 1e-3), ("va_deg", 0.05), ("lmp", 0.05)] {
                let difference = number(&bus[key]) - number(&forced["buses"][index][key]);
                assert!(difference.abs() < tolerance, "{name}: {key} of {bus}");
            }
        }
    }
}

#[test]
fn both_transports_give_the_same_numbers_to_the_last_bit() {
    let site = Site::with_example("itd-778");
    let grpc = solve(&site, "--out grpc");
    let memory = solve(&site, "--out memory --transport memory");
    assert_eq!(timeless(grpc), timeless(memory));
    let files = site.list("grpc/regions");
    assert_eq!(files.len(), 21);
    for file in files {
        let read = |folder| timeless(site.json(&format!("{folder}/regions/{file}")));
        assert!(read("grpc") == read("memory"), "{file} differs");
    }
}

#[test]
fn one_case_file_is_a_system_of_one_region() {
    let site = Site::empty();
    site.write("new england.m", &example("grids/ieee39.m"));
    let mut command = site.command("solve --no-fallback --out out");
    Party(command.arg("new england.m").spawn().unwrap()).ends_with(0);
    // MATPOWER's optimum of its case39.
    assert_optimal(&site.json("out/summary.json"), 41_864.177_8);
    assert_eq!(site.list("out/regions"), ["new england.json"]);
}

#[test]
fn a_run_that_hits_its_cap_exits_4_and_marks_every_file() {
    let site = Site::empty();
    let printed = site.run("solve --max-iterations 2 --out out", 4);
    assert!(printed.stdout.contains("NOT CONVERGED"));
    assert!(!printed.stdout.contains("Binding limits"));
    assert_eq!(site.json("out/summary.json")["iterations"], 2);
    for file in ["summary", "regions/tso", "regions/dso-3"] {
        let status = &site.json(&format!("out/{file}.json"))["status"];
        assert_eq!(status, "not-converged");
    }
}
