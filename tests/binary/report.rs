//! `report.html`: what it shows, what it leaves out, and that names stay text.

mod agent;
mod steps;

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

/// What the first chart with this title says, from left to right, when it is pointed at.
fn hints<'a>(html: &'a str, title: &str) -> Vec<&'a str> {
    let (_, chart) = html.split_once(&format!("<figcaption>{title}<")).unwrap();
    let titles = chart
        .split_once("</figure>")
        .unwrap()
        .0
        .split("<title>")
        .skip(1);
    titles.map(|rest| rest.split_once('<').unwrap().0).collect()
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
fn the_system_and_the_time_come_first_and_the_grid_before_the_method() {
    let site = solved("", 0);
    edit_json(&site, "out/summary.json", |summary| {
        summary["solved_at"] = json!("2026-06-01T00:15:02.500Z");
        summary["label"] = json!("<noon>");
    });
    let (html, summary) = (report(&site), site.json("out/summary.json"));
    let places = [
        "<h1>system.toml</h1>",
        "solved 2026-06-01 00:15:02 UTC",
        "label &lt;noon&gt;",
        summary["run_id"].as_str().unwrap(),
        summary["input_hash"].as_str().unwrap(),
        "Converged",
        "<h2>Regions and ties",
        "<h3>dso-3</h3>",
        "<h2>Convergence",
    ]
    .map(|text| html.find(text).expect(text));
    assert!(places.is_sorted(), "{places:?}");
}

#[test]
fn every_bus_branch_unit_and_iteration_is_named_with_its_figure() {
    let site = solved("", 0);
    let (html, tso) = (report(&site), site.json("out/regions/tso.json"));
    for chart in html.split("<figure>").skip(1) {
        assert!(chart.split_once("</figure>").unwrap().0.contains("<title>"));
    }
    assert!(hints(&html, "Voltage")[1].starts_with("dso-1\nlowest: "));
    assert!(hints(&html, "Primal residual")[1].starts_with("aladin-cor, iteration 2: "));
    let (_, own) = html.split_once("<h3>tso</h3>").unwrap();
    let list = |key: &str| tso[key].as_array().unwrap();
    let (voltages, prices) = (hints(own, "Voltage"), hints(own, "Bus prices"));
    for (index, bus) in list("buses").iter().enumerate() {
        let (id, vm, price) = (&bus["id"], number(&bus["vm"]), number(&bus["lmp"]));
        assert!(voltages[index].starts_with(&format!("bus {id}: {vm:.4} p.u.")));
        assert_eq!(prices[index], format!("bus {id}: {price:.2} $/MWh"));
        assert!(own.contains(&format!(
            ">bus {id}</td><td>{price:.2}</td><td>{vm:.4}</td>"
        )));
    }
    let loadings = hints(own, "Line loading").join("\n");
    for branch in list("branches") {
        let name = format!(
            "branch {} ({}-{})",
            branch["id"], branch["from"], branch["to"]
        );
        let percent = 100.0 * number(&branch["loading"]);
        assert!(loadings.contains(&format!("{name}: {percent:.1} %")));
        assert!(own.contains(&format!(">{name}</td><td>{percent:.1}</td>")));
    }
    let outputs = hints(own, "Dispatch").join("\n");
    for unit in list("generators") {
        let (id, bus, mw) = (&unit["id"], &unit["bus"], number(&unit["pg_mw"]));
        assert!(outputs.contains(&format!("gen {id} at bus {bus}: {mw:.3} MW")));
    }
}

#[test]
fn prices_that_differ_by_a_cent_look_the_same() {
    let site = solved("", 0);
    edit_json(&site, "out/summary.json", |summary| {
        for tie in summary["ties"].as_array_mut().unwrap() {
            (tie["price_from"], tie["price_to"]) = (json!(40.0), json!(40.01));
        }
    });
    edit_json(&site, "out/regions/tso.json", |region| {
        for (index, bus) in region["buses"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .enumerate()
        {
            bus["lmp"] = json!([40.0, 40.01][index % 2]);
        }
    });
    let html = report(&site);
    let red = |node: &str| u8::from_str_radix(&node.split_once("fill=\"#").unwrap().1[..2], 16);
    let reds = Vec::from_iter(html.split("<circle").skip(1).map(|node| red(node).unwrap()));
    assert!(reds[0].abs_diff(reds[1]) <= 3, "{reds:?}");
    let (_, chart) = html.split_once("<h3>tso</h3>").unwrap();
    let (_, chart) = chart.split_once("<figcaption>Bus prices").unwrap();
    let (_, dots) = chart.split_once("class=\"dots\" d=\"").unwrap();
    let heights = Vec::from_iter(
        dots.split(['V', 'M'])
            .take(5)
            .filter_map(|y| y.parse::<f64>().ok()),
    );
    assert!((heights[0] - heights[1]).abs() < 2.0, "{heights:?}");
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
        fs::remove_file(site.path("out/summary.json")).unwrap();
        let html = report(&site);
        assert!(html.contains("Own ties") && !html.contains("NaN") && !html.contains("inf"));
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
        region["buses"][5_000]["lmp"] = json!(-777.0);
        region["buses"][6_000]["lmp"] = json!(888.0);
    });
    let html = report(&site);
    assert!(html.contains("the 60 of 10000 units"));
    assert!(html.contains("Branches (the 300 most loaded of 10000)"));
    assert!(html.contains("(the 150 dearest and the 150 cheapest of 10000)"));
    assert!(html.contains("<td>-777.00</td>") && html.contains("<td>888.00</td>"));
    assert!(html.contains("lowest: -777.00 $/MWh at bus "));
    assert!(html.len() < before + 300_000, "{} bytes", html.len());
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
        "<summary>Branches over the horizon",
        "<summary>Bus prices over the horizon (84)",
    ] {
        assert!(whole.contains(text), "no {text}");
    }
    let evening = hints(whole, "Prices at the buses")[20];
    assert!(evening.starts_with("period 21 (20:00)\n") && evening.contains(" $/MWh at dso-"));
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
    assert!(html.len() < 800_000, "{} bytes", html.len());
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
