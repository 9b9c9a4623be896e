//! `--log-format json`.

use serde_json::Value;

use crate::support::*;

fn lines(printed: &Printed) -> Vec<Value> {
    let parse = |line| serde_json::from_str(line).unwrap_or_else(|_| panic!("no JSON: {line}"));
    let lines: Vec<Value> = printed.stderr.lines().map(parse).collect();
    assert!(!lines.is_empty());
    for line in &lines {
        let has_texts = ["time", "level", "message"].map(|key| line[key].is_string());
        assert_eq!(has_texts, [true; 3], "{line}");
        assert!(line.get("region").is_some(), "{line}");
        assert!(line["round"].is_u64(), "{line}");
    }
    lines
}

#[test]
fn every_line_has_region_and_round() {
    let site = Site::with_example("itd-84");
    let (coordinator, address) = site.coordinator("--log-format json");
    let agent = |system, region| {
        let link = format!("--connect {address} --out out --log-format json");
        site.start(&format!("agent {system} --region {region} {link}"))
    };
    let other = site.read("system.toml").replace("dso-3", "dso-9");
    site.write("other.toml", &other);
    let stranger = lines(&agent("other.toml", "dso-9").ends_with(5));
    assert_eq!(stranger.last().unwrap()["level"], "error");

    let agents = REGIONS.map(|region| (agent("system.toml", region), region));
    let log = lines(&coordinator.ends_with(0));
    assert!(log.iter().any(|line| line["level"] == "warn"));
    let progress = log.iter().filter(|line| line["objective"].is_f64());
    let rounds: Vec<_> = progress.map(|line| number(&line["round"])).collect();
    assert_eq!(site.json("out/summary.json")["iterations"], rounds.len());
    assert!(rounds.is_sorted() && rounds[0] > 0.0);
    for (agent, region) in agents {
        let log = lines(&agent.ends_with(0));
        assert!(log.iter().all(|line| line["region"] == region));
    }
}
