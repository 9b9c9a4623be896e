//! What leaves an agent over a horizon.

use super::*;

/// The forecast of a load and of a unit, the battery's initial energy, and its rating.
const PRIVATE: [f64; 8] = [
    21.738_194, 17.462_853, 23.915_627, 4.372_819, 3.184_726, 2.659_371, 1.283_746, 3.719_482,
];

/// [`marked`] over three hours, with a battery in `east`. Power from `west` has a negative price
/// in the first two, so the battery would charge and discharge at once.
fn marked_day() -> Site {
    let site = marked("20");
    let [a, b, c, d, e, f, energy, rating] = PRIVATE;
    let storage =
        format!("mpc.storage = [73915528 0 0 {energy} {rating} 5 5 0.9 0.8 9 0 0 0 0 0 0 1];");
    site.edit(
        "marrow.m",
        "mpc.gencost",
        &format!("{storage}\nmpc.gencost"),
    );
    site.write(
        "east.csv",
        &format!("time,bus:73915529:pd,gen:1:pmax\n1,{a},{d}\n2,{b},{e}\n3,{c},{f}\n"),
    );
    site.write(
        "west.m",
        "mpc.version = '2';\nmpc.baseMVA = 100;\nmpc.bus = [4 3 0 0 0 0 1 1 0 110 1 1.05 0.95];
         mpc.gen = [4 0 0 50 -50 1 100 1 90 0];\nmpc.branch = [];\nmpc.gencost = [2 0 0 2 0 0];",
    );
    site.write("west.csv", "time,gen:1:price\n1,-30\n2,-20\n3,40\n");
    site.edit("system.toml", "'west.m'", "'west.m'\nseries = 'west.csv'");
    site.edit(
        "system.toml",
        "'marrow.m'",
        "'marrow.m'\nseries = 'east.csv'",
    );
    let horizon = "[horizon]\nperiods = 3\nminutes = 60\n";
    site.write("system.toml", &(site.read("system.toml") + horizon));
    site
}

/// The private figures that a text holds to seven digits, in MW or per unit.
fn private_figures(text: &str) -> Vec<f64> {
    let words = text.split(|c: char| !c.is_ascii_digit() && c != '.');
    let numbers = Vec::from_iter(words.flat_map(str::parse::<f64>));
    let is_there = |private: &f64| {
        let mut scaled = numbers.iter().flat_map(|number| [*number, 100.0 * number]);
        scaled.any(|number| (number / private - 1.0).abs() < 1e-7)
    };
    PRIVATE.into_iter().filter(is_there).collect()
}

#[test]
fn no_forecast_or_stored_energy_leaves_its_region_and_the_audit_knows_every_field() {
    for (load, exit_code) in [("17.462853", 0), ("80", 3)] {
        let site = marked_day();
        site.edit("east.csv", "17.462853", load);
        let (coordinator, _) = run_logged(&site, &["west", "east"], "", [exit_code; 2]);
        let own =
            ["storage", "generators"].map(|t| site.read(&format!("own/schedule/east/{t}.csv")));
        assert_ne!(private_figures(&own.concat()), [0.0; 0]);
        for text in seen_by_others(&site, &coordinator) {
            assert_eq!(private_figures(&text), [0.0; 0], "{text}");
        }
        assert_unmarked(&site, coordinator);

        let log = site.read("east.log");
        let expected = match exit_code {
            0 => [r#""would_restrict":true"#, r#""restrict":{}"#],
            _ => [r#""periods_short":[1]"#, r#""minutes":60"#],
        };
        for field in expected {
            assert!(log.contains(field), "no {field}");
        }
        assert!(!site.read("west.log").contains(r#""restrict""#));
        let audit = site.run("audit east.log", 0).stdout;
        assert!(
            audit.contains(CLEAN) && !audit.contains("unknown"),
            "{audit}"
        );
    }
}

#[test]
fn a_store_and_a_forecast_add_no_number_to_any_reply() {
    let site = marked_day();
    run_logged(&site, &["west", "east"], "--no-fallback", [0; 2]);
    let [bare, full] = ["west", "east"].map(|name| BTreeSet::from_iter(replies(&site, name)));
    assert_eq!(bare, full);
    assert!(full.contains(&("ports".into(), 3 * 5)), "{full:?}");
}

#[test]
fn the_end_of_a_series_that_is_too_short_is_told_to_its_owner_alone() {
    let site = marked_day();
    let (coordinator, agents) = run_logged(&site, &["west", "east"], "--periods 4", [5, 2]);
    agents[1].says(&["east.csv:4"]);
    coordinator.says(&["does not cover the horizon"]);
    for text in seen_by_others(&site, &coordinator) {
        assert!(!text.contains("east.csv"), "{text}");
    }
}
