//! `split` and `merge`: the optimum stays, and no file is lost.

use crate::support::{Site, assert_optimal, example, number};

fn with_case() -> Site {
    let site = Site::empty();
    site.write("grid.m", &example("grids/ieee39.m"));
    site
}

fn central(site: &Site, input: &str) -> serde_json::Value {
    let printed = site.run(&format!("solve {input} --method central --json"), 0);
    serde_json::from_str(&printed.stdout).unwrap()
}

#[test]
fn every_kind_of_cut_keeps_the_optimum_and_so_does_merging_it() {
    let site = with_case();
    let optimum = number(&central(&site, "grid.m")["objective"]);
    // One region is a single bus with no generator, and the others are in several connected
    // components.
    let region = |bus: usize| {
        if bus == 4 {
            "lone"
        } else {
            ["even", "odd"][bus / 6 % 2]
        }
    };
    let rows: String = (1..=39)
        .map(|bus| format!("{bus};{}\n", region(bus)))
        .collect();
    site.write("map.csv", &format!("Bus;Region\n{rows}"));
    for cut in ["--parts 4", "--by area", "--by zone", "--map map.csv"] {
        site.run(&format!("split grid.m {cut} --out cut"), 0);
        assert_optimal(&central(&site, "cut/system.toml"), optimum);
        let printed = site.run("merge cut/system.toml --out whole.m", 0);
        assert!(printed.stdout.contains("Bus ids are kept"), "{cut}");
        assert_optimal(&central(&site, "whole.m"), optimum);
    }
}

#[test]
fn a_merged_example_has_the_optimum_of_the_system_without_what_it_warns_of() {
    let site = Site::with_example("itd-84");
    site.run("merge system.toml --out whole.m", 0)
        .says(&["warning: system.toml:", "`loss_weight`"]);
    let text = site.read("system.toml");
    let is_kept = |line: &&str| !line.starts_with("loss_weight") && !line.starts_with("flow_limit");
    site.write(
        "plain.toml",
        &text.lines().filter(is_kept).collect::<Vec<_>>().join("\n"),
    );
    let optimum = number(&central(&site, "plain.toml")["objective"]);
    assert_optimal(&central(&site, "whole.m"), optimum);
}

#[test]
fn a_split_replaces_an_earlier_one_and_nothing_else() {
    let site = with_case();
    site.run("split grid.m --parts 4 --out .", 0);
    site.write("copy.m", &site.read("region_4.m"));
    site.run("split grid.m --parts 2 --out .", 0);
    assert_eq!(
        site.list("."),
        [
            "copy.m",
            "grid.m",
            "region_1.m",
            "region_2.m",
            "system.toml"
        ]
    );

    site.write("mine/system.toml", "# mine");
    site.run("split grid.m --parts 2 --out mine", 2)
        .says(&["system.toml: this is in the way"]);
    assert_eq!(site.list("mine"), ["system.toml"]);
    assert_eq!(site.read("mine/system.toml"), "# mine");
}

#[test]
fn no_input_is_overwritten_or_removed() {
    let site = with_case();
    site.run("split grid.m --parts 3 --out cut", 0);
    let contents = || -> Vec<_> {
        let names = site.list("cut").into_iter();
        names
            .map(|name| site.read(&format!("cut/{name}")))
            .collect()
    };
    let before = contents();
    for command in [
        "split cut/region_1.m --parts 2 --out cut",
        "split cut/region_3.m --parts 2 --out cut/../cut",
        "merge cut/system.toml --out ./cut/region_2.m",
        "merge cut/system.toml --out cut/system.toml",
        "merge cut/system.toml --out cut/new/../region_2.m",
    ] {
        site.run(command, 2).says(&["is an input"]);
        let _ = std::fs::remove_dir(site.path("cut/new"));
        assert_eq!(contents(), before, "{command}");
    }
}

#[test]
fn bad_usage_exits_2_and_writes_nothing() {
    let site = with_case();
    for (arguments, words) in [
        ("split grid.m", "--parts"),
        ("split grid.m --parts 2 --by area", "cannot be used with"),
        ("split grid.m --parts 0", "ask for 1 to 39 parts"),
        ("split grid.m --parts 40", "ask for 1 to 39 parts"),
        (
            "split grid.m --map none.csv",
            "none.csv: there is no such file",
        ),
        ("split system.toml --parts 2", "tieline merge"),
        ("merge grid.m", "ends in .m"),
    ] {
        site.run(&format!("{arguments} --out out"), 2)
            .says(&[words]);
        assert_eq!(site.list("."), ["grid.m"], "{arguments}");
    }
}
