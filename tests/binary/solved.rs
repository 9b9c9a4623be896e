//! The CSV tables and the solved cases.

use tieline_io::Case;

use crate::support::*;

#[test]
fn the_tables_hold_the_figures_of_the_json_and_names_stay_text() {
    let site = Site::with_example("itd-84");
    site.write(
        "system.toml",
        &site.read("system.toml").replace("tso", "=tso"),
    );
    site.run("solve system.toml --out out", 0);
    let (region, summary) = (
        site.json("out/regions/=tso.json"),
        site.json("out/summary.json"),
    );
    for (path, entries) in [
        ("out/solved/=tso/buses.csv", &region["buses"]),
        ("out/solved/=tso/generators.csv", &region["generators"]),
        ("out/solved/=tso/branches.csv", &region["branches"]),
        ("out/ties.csv", &summary["ties"]),
    ] {
        let mut table = csv::Reader::from_path(site.path(path)).unwrap();
        let header = table.headers().unwrap().clone();
        let rows: Vec<_> = table.records().map(Result::unwrap).collect();
        assert_eq!(rows.len(), entries.as_array().unwrap().len());
        for (row, entry) in rows.iter().zip(entries.as_array().unwrap()) {
            assert!(row[0].starts_with("'=tso"));
            assert_eq!(&row[row.len() - 1], "converged");
            for (title, cell) in header.iter().zip(row) {
                assert_eq!(cell.parse().ok(), entry[title].as_f64(), "{path}: {title}");
            }
        }
    }
}

#[test]
fn a_solved_case_has_the_ties_flows_as_injections_and_one_reference() {
    let site = Site::with_example("itd-84");
    site.run("solve system.toml --out out", 0);
    let case = Case::load(site.path("out/solved/tso/solved_tso.m")).unwrap();
    for tie in site.json("out/summary.json")["ties"].as_array().unwrap() {
        let mut added = case.generators.rows().skip(10);
        let unit = added.find(|row| tie["from"] == format!("tso:{}", row.cells[0]));
        let cells = unit.unwrap().cells;
        assert!((cells[1] + number(&tie["p_mw"])).abs() < 1e-3);
        assert!((cells[2] + number(&tie["q_mvar"])).abs() < 1e-3);
    }
    let feeder = Case::load(site.path("out/solved/dso-1/solved_dso_1.m")).unwrap();
    let references = feeder.buses.rows().filter(|row| row.cells[1] == 3.0);
    assert_eq!(
        references.map(|row| row.cells[0]).collect::<Vec<_>>(),
        [1.0]
    );
    let at_root = feeder.generators.rows().filter(|row| row.cells[0] == 1.0);
    assert_eq!(
        at_root.map(|row| row.cells[7]).collect::<Vec<_>>(),
        [0.0, 1.0]
    );
}

#[test]
fn a_run_that_did_not_converge_says_so_in_every_file() {
    let site = Site::empty();
    site.run("solve --max-iterations 1 --out out", 4);
    let mut files = site.list("out/solved/tso");
    assert_eq!(files.len(), 4);
    files.push("../../ties.csv".into());
    for file in files {
        let text = site.read(&format!("out/solved/tso/{file}"));
        assert!(text.contains("not-converged"), "{file}");
    }
    let case = site.read("out/solved/tso/solved_tso.m");
    assert!(case.ends_with("mpc.success = 0;\n"));
}

#[test]
fn neither_an_input_nor_a_users_file_is_replaced() {
    let site = Site::with_example("itd-84");
    site.run("solve --out out", 0);
    let path = "out/solved/tso/solved_tso.m";
    let before = site.read(path);
    site.write(
        "again.toml",
        &format!("[[region]]\nname = 'a'\ncase = '{path}'"),
    );
    site.write("faulty.toml", &(site.read("again.toml") + "\nscale ="));
    for system in [path, "again.toml", "faulty.toml"] {
        let printed = site.run(&format!("solve {system} --out out"), 2);
        printed.says(&["this file is an input"]);
        assert_eq!(site.read(path), before);
    }
    site.write("out/solved/tso/mine.m", &before);
    site.write("out/ties.csv", "mine");
    site.run("solve --out out", 2).says(&["out/ties.csv"]);
    assert_eq!(site.read("out/ties.csv"), "mine");
    assert_eq!(site.list("out/solved"), ["tso"]);
    assert_eq!(site.list("out/solved/tso"), ["mine.m"]);
}
