//! Today's binary opens what the release stored, whole.

use crate::site::{REGIONS, files, released};
use crate::support::{assert_optimal, number};

/// The cells of a report's tables that hold a number.
fn figures(html: &str) -> Vec<&str> {
    let cells = html
        .split("</td>")
        .filter_map(|part| part.rsplit('>').next());
    cells.filter(|cell| cell.parse::<f64>().is_ok()).collect()
}

#[test]
fn a_report_shows_every_figure_that_the_released_one_did() {
    let site = released();
    for folder in ["converged", "infeasible", "comparison"] {
        let path = format!("{folder}/report.html");
        let before = site.read(&path);
        site.write(&path, "");
        site.run(&format!("report {folder}"), 0);
        let after = site.read(&path);
        let (before, after) = (figures(&before), figures(&after));
        assert!(before.len() > 10, "{folder}");
        for figure in before {
            assert!(after.contains(&figure), "{folder}: no {figure}");
        }
    }
}

#[test]
fn an_audit_counts_the_same_messages_and_knows_them_all() {
    // Each line that has a count: its first word, and its numbers.
    let counts = |text: &str| -> Vec<String> {
        let is_count = |word: &&str| word.parse::<usize>().is_ok();
        let of_line = |line: &str| {
            let mut words = line.split_whitespace();
            let first = words.next()?;
            let numbers: Vec<_> = words.take(5).filter(is_count).collect();
            (!numbers.is_empty()).then(|| format!("{first} {}", numbers.join(" ")))
        };
        text.lines().filter_map(of_line).collect()
    };
    let site = released();
    let (before, after) = (
        site.read("audit.txt"),
        site.run("audit audit.log", 0).stdout,
    );
    assert!(counts(&before).len() > 10);
    assert_eq!(counts(&after), counts(&before));
    assert!(!after.contains("WARNING"), "{after}");
}

#[test]
fn the_keys_serve_a_run_over_tls_and_the_audit_log_goes_on() {
    let site = released();
    let log = site.read("audit.log");
    let (coordinator, address) = site.coordinator("--no-fallback --key keys/coordinator.key");
    let agents = REGIONS.map(|region| {
        let audit = if region == "town" {
            "--audit-log audit.log"
        } else {
            ""
        };
        site.agent_with(
            region,
            &address,
            &format!("--key keys/{region}.key {audit}"),
        )
    });
    for party in agents.into_iter().chain([coordinator]) {
        party.ends_with(0);
    }
    let optimum = number(&site.json("converged/summary.json")["objective"]);
    assert_optimal(&site.json("out/summary.json"), optimum);
    let longer = site.read("audit.log");
    assert!(longer.len() > log.len() && longer.starts_with(&log));
    assert!(!site.run("audit audit.log", 0).stdout.contains("WARNING"));
}

#[test]
fn a_new_run_replaces_every_file_of_a_stored_one() {
    let site = released();
    site.run("solve grids/east.m --out empty", 0);
    let cost = |folder: &str| site.json(&format!("{folder}/summary.json"))["objective"].clone();
    for folder in ["converged", "infeasible", "comparison"] {
        site.run(&format!("solve grids/east.m --out {folder}"), 0);
        assert_eq!(files(&site.path(folder)), files(&site.path("empty")));
        assert_eq!(cost(folder), cost("empty"));
        for file in files(&site.path(folder)) {
            if file.contains("east") {
                let [new, fresh] = [folder, "empty"].map(|f| {
                    let text = site.read(&format!("{f}/{file}"));
                    let is_stamp =
                        |line: &str| line.contains("solved_at") || line.contains("run_id");
                    String::from_iter(text.split_inclusive('\n').filter(|line| !is_stamp(line)))
                });
                assert_eq!(new, fresh, "{folder}/{file}");
            }
        }
    }
}

#[test]
fn a_solved_case_is_still_a_case() {
    let site = released();
    for region in REGIONS {
        site.run(
            &format!("check converged/solved/{region}/solved_{region}.m"),
            0,
        );
    }
}

#[test]
fn a_split_has_the_optimum_of_its_case_and_a_new_one_replaces_it() {
    let site = released();
    site.run("solve grids/east.m --method central --out whole", 0);
    site.run("solve split/system.toml --no-fallback --out parts", 0);
    let optimum = number(&site.json("whole/summary.json")["objective"]);
    assert_optimal(&site.json("parts/summary.json"), optimum);

    for folder in ["split", "empty"] {
        site.run(&format!("split grids/town.m --by area --out {folder}"), 0);
    }
    assert_eq!(files(&site.path("split")), files(&site.path("empty")));
    assert_eq!(
        site.read("split/system.toml"),
        site.read("empty/system.toml")
    );
}
