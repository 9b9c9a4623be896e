//! `report.html`: what it shows, what it leaves out, and that names stay text.

use std::fs;

use serde_json::{Value, json};

use crate::schedule::{SOLVE, day, day_84};
use crate::support::{REGIONS, Site, number};

fn solved(options: &str, exit_code: i32) -> Site {
    let site = Site::with_example("itd-84");
    let solve = format!("solve system.toml --transport memory --out out {options}");
    site.run(&solve, exit_code);
    site
}

fn report(site: &Site) -> String {
    site.run("report out", 0);
    site.read("out/report.html")
}

fn edit_json(site: &Site, path: &str, edit: impl FnOnce(&mut Value)) {
    let mut value = site.json(path);
    edit(&mut value);
    site.write(path, &value.to_string());
}

/// Sets each number that has a fraction, which leaves ids and counts.
fn set_floats(value: &mut Value, to: &Value) {
    match value {
        Value::Number(number) if number.is_f64() => *value = to.clone(),
        Value::Array(items) => items.iter_mut().for_each(|item| set_floats(item, to)),
        Value::Object(items) => items.values_mut().for_each(|item| set_floats(item, to)),
        _ => {}
    }
}

#[test]
fn solve_writes_a_self_contained_report_that_the_folder_reproduces() {
    let site = solved("", 0);
    let html = site.read("out/report.html");
    let summary = site.json("out/summary.json");
    let flow = number(&summary["ties"][0]["p_mw"]);
    let (cost, flow) = (number(&summary["objective"]), format!("<td>{flow:.3}</td>"));
    for text in [
        "Converged",
        &format!("{cost:.2} $/h"),
        &flow,
        "<figcaption>Primal residual",
        "<figcaption>Merit",
    ] {
        assert!(html.contains(text), "no {text}");
    }
    assert_eq!(html.matches("<circle").count(), REGIONS.len());
    for reference in ["<script", "href=", "src=", "url(", "http:", "https:"] {
        assert!(!html.contains(reference), "{reference}");
    }
    fs::remove_file(site.path("out/report.html")).unwrap();
    assert!(report(&site) == html);
}

#[test]
fn only_the_regions_whose_files_are_there_are_shown_inside() {
    let site = solved("", 0);
    for (gone, name) in REGIONS.iter().enumerate() {
        fs::remove_file(site.path(&format!("out/regions/{name}.json"))).unwrap();
        let html = report(&site);
        assert!(html.contains(&format!("results of {} of 4 regions", 3 - gone)));
        assert_eq!(html.matches("<circle").count(), REGIONS.len());
        for (index, name) in REGIONS.iter().enumerate() {
            assert_eq!(html.contains(&format!("<h3>{name}</h3>")), index > gone);
        }
    }
}

#[test]
fn a_run_that_did_not_converge_says_so_before_any_figure() {
    let html = report(&solved("--max-iterations 1", 4));
    let (top, _) = html.split_once("total cost").unwrap();
    assert!(top.contains("NOT CONVERGED"));
    assert!(top.contains("Ties that still disagree: </b>tso:"));
    assert!(!html.contains("Binding limits"));
}

#[test]
fn names_stay_text() {
    let site = solved("", 0);
    let name = "\"'><img x=y>&amp;<!--";
    fs::remove_file(site.path("out/regions/dso-1.json")).unwrap();
    let quoted = name.replace('"', "\\\"");
    let summary = site.read("out/summary.json").replace("dso-1", &quoted);
    site.write(
        "out/summary.json",
        &summary.replace("\"converged\"", "\"infeasible\""),
    );
    edit_json(&site, "out/regions/tso.json", |region| {
        region["violations"] =
            json!([{"element": name, "fault": name, "amount": 1.0, "unit": name}]);
        region["binding"] = json!([{"element": name, "limit": name, "value": 1.0, "unit": name, "shadow_price": 1.0}]);
    });
    let html = report(&site);
    assert!(
        html.matches("&quot;'&gt;&lt;img x=y&gt;&amp;amp;&lt;!--")
            .count()
            >= 9
    );
    assert!(!html.contains("<img") && !html.contains("<!--"));
}

#[test]
fn zero_absent_and_huge_figures_leave_the_drawing_whole() {
    let cases = [
        (json!(0.0), "0.0"),
        (json!(null), "NaN"),
        (json!(-1.7e308), "inf"),
    ];
    for (value, cell) in cases {
        let site = solved("", 0);
        let files = REGIONS.map(|name| format!("out/regions/{name}.json"));
        for file in files.iter().map(String::as_str).chain(["out/summary.json"]) {
            edit_json(&site, file, |file| set_floats(file, &value));
        }
        let table = site.read("out/iterations.csv");
        let row = |row: &str| {
            let cells = row
                .split(',')
                .map(|old| if old.contains('.') { cell } else { old });
            cells.collect::<Vec<_>>().join(",") + "\n"
        };
        let header = table.lines().next().unwrap().to_owned();
        for table in [table.lines().map(row).collect(), header] {
            site.write("out/iterations.csv", &table);
            let html = report(&site);
            assert!(!html.contains("NaN") && !html.contains("inf"), "{cell}");
            assert_eq!(html.matches("<circle").count(), REGIONS.len());
        }
    }
}

#[test]
fn a_large_region_makes_no_large_report() {
    let site = solved("", 0);
    let before = site.read("out/report.html").len();
    edit_json(&site, "out/regions/tso.json", |region| {
        for key in ["buses", "branches", "generators"] {
            let items = region[key].as_array().unwrap().iter().cycle();
            region[key] = items.take(10_000).cloned().collect();
        }
    });
    let html = report(&site);
    assert!(html.contains("the 60 of 10000 units"));
    assert!(html.len() < before + 50_000, "{} bytes", html.len());
}

#[test]
fn a_folder_without_a_result_is_bad_input() {
    let site = Site::empty();
    site.write("out/notes.txt", "");
    site.run("report out", 2).says(&["summary.json"]);
    assert_eq!(site.list("out"), ["notes.txt"]);
}

#[test]
fn a_day_is_drawn_over_time_and_the_folder_reproduces_it() {
    let site = day_84();
    site.run(SOLVE, 0);
    let html = site.read("out/report.html");
    let (whole, _) = html.split_once("Each region over the horizon").unwrap();
    let total = number(&site.json("out/summary.json")["total_cost"]);
    for text in [
        &format!("{total:.2} $<"),
        "<figcaption>Dispatch by kind",
        "with no curtailment",
        "<figcaption>Stored energy",
        "<figcaption>Tie flows",
        "<figcaption>Prices at the ties",
        "<figcaption>Voltage band",
        "</svg>tso: branch 3 (2-3)",
        ">20:00</text>",
    ] {
        assert!(whole.contains(text), "no {text}");
    }
    for title in ["Regions and ties", "Ties", "Inside the regions"] {
        assert!(html.contains(&format!(">{title} in the first period")));
    }
    assert!(report(&site) == html);

    for name in REGIONS {
        fs::remove_file(site.path(&format!("out/regions/{name}.json"))).unwrap();
    }
    fs::remove_dir_all(site.path("out/schedule")).unwrap();
    let html = report(&site);
    assert!(html.contains("</svg>tso:4 to dso-1:1") && html.contains(">20:00</text>"));
    assert!(!html.contains("Dispatch by kind"));
}

#[test]
fn curtailment_is_what_renewables_could_give_and_do_not() {
    let site = day(&[20, 20], 50, 0);
    site.run(SOLVE, 0);
    let used = site.read("out/schedule/east/totals.csv");
    let generation = |row: &str| row.split(',').nth(4).unwrap().parse::<f64>().unwrap();
    let curtailed = 50.0 - 0.5 * used.lines().skip(1).map(generation).sum::<f64>();
    let text = format!("{curtailed:.1} of 50.0 MWh of renewable energy");
    assert!(curtailed > 10.0 && report(&site).contains(&text));
}

#[test]
fn a_long_horizon_makes_no_large_report() {
    let loads = Vec::from_iter((0..1440).map(|at| 20 + at * 7 % 31));
    let site = day(&loads, 0, 0);
    site.run(SOLVE, 0);
    let html = site.read("out/report.html");
    assert!(html.contains("the mean of 8 periods") && html.contains(">6 Jun</text>"));
    assert!(html.len() < 200_000, "{} bytes", html.len());
}

#[test]
fn names_in_a_schedule_stay_text() {
    let site = day(&[20, 50], 0, 0);
    site.run(SOLVE, 0);
    for table in [
        "schedule/east/storage",
        "schedule/east/branches",
        "tie_schedule",
    ] {
        let path = format!("out/{table}.csv");
        site.write(&path, &site.read(&path).replace(",\n", ",<img x=y>\n"));
    }
    let html = report(&site);
    assert!(html.matches("&lt;img x=y&gt;").count() >= 6 && !html.contains("<img"));
}

#[test]
fn storage_without_a_horizon_gets_a_table() {
    let site = day(&[20], 0, 0);
    site.edit("system.toml", "[horizon]\nperiods = 1\nminutes = 30\n", "");
    site.edit("system.toml", "series = \"east.csv\"\n", "");
    let printed = site.run(SOLVE, 0).stdout;
    let store = &site.json("out/regions/east.json")["storage"][0];
    let energy = format!("{:.3}", number(&store["energy_mwh"]));
    let row = printed.lines().find(|line| line.contains("storage 1"));
    assert!(row.unwrap().ends_with(&energy));
    let html = report(&site);
    assert!(html.contains(&format!("<td>{energy}</td><td>10.000</td>")));
    assert!(!html.contains("horizon") && !html.contains("first period"));
}
