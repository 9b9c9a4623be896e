//! What leaves an agent, as its audit log and the coordinator's output show it.

mod horizon;

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};

use serde_json::{Value, json};

use crate::support::*;

const CLEAN: &str = "The log holds no full point, Jacobian or Hessian.";

/// Runs the parties with audit logs, and returns what the coordinator and each agent printed.
/// `exit_codes` are the coordinator's and the agents'.
fn run_logged(
    site: &Site,
    regions: &[&str],
    options: &str,
    exit_codes: [i32; 2],
) -> (Printed, Vec<Printed>) {
    let arguments = format!("coordinator system.toml --listen 127.0.0.1:0 --out out {options}");
    let mut command = site.command(&arguments);
    let mut coordinator = Party(command.env("TIELINE_LOG", "debug").spawn().unwrap());
    let mut line = String::new();
    let stdout = coordinator.0.stdout.as_mut().unwrap();
    BufReader::with_capacity(1, stdout)
        .read_line(&mut line)
        .unwrap();
    let address = line.split_whitespace().last().unwrap();
    let start = |region| {
        site.start(&format!(
            "agent system.toml --region {region} --connect {address} --out own \
             --audit-log {region}.log --allow-active-set"
        ))
    };
    let agents: Vec<_> = regions.iter().map(start).collect();
    let printed = coordinator.ends_with(exit_codes[0]);
    let ends = |agent: Party| agent.ends_with(exit_codes[1]);
    (printed, agents.into_iter().map(ends).collect())
}

/// The kind and the count of numbers of each reply in a region's log.
fn replies(site: &Site, region: &str) -> Vec<(String, usize)> {
    fn numbers(value: &Value) -> usize {
        match value {
            Value::Array(items) => items.iter().map(numbers).sum(),
            Value::Object(fields) => fields.values().map(numbers).sum(),
            value => usize::from(!value.is_boolean()),
        }
    }
    let log = site.read(&format!("{region}.log"));
    let reply = |line| {
        let record: Value = serde_json::from_str(line).unwrap();
        let reply = record["message"]["answer"]["reply"].as_object()?;
        let (kind, body) = reply.iter().next().unwrap();
        Some((kind.clone(), numbers(body)))
    };
    log.lines().filter_map(reply).collect()
}

/// `itd-84` with 69 buses in its second feeder, and 15 in the others.
fn unequal_feeders() -> Site {
    let second = "name = \"dso-2\"\ncase = \"grids/feeder";
    let system = example("itd-84.toml").replace(&format!("{second}15"), &format!("{second}69"));
    assert!(system.contains("feeder69"));
    Site::with_system(&system)
}

/// The counts that a reply may have, from a region of one connected component with so many ties on
/// no loop.
fn sizes(kind: &str, ties: usize, is_admm: bool) -> Vec<usize> {
    let (shared, triangle) = (3 * ties, 3 * ties * (3 * ties + 1) / 2);
    match kind {
        "done" => vec![0],
        "description" => vec![3 * ties + 2],
        "solution" if is_admm => vec![1 + shared],
        "solution" | "cut" => vec![1 + 2 * shared + triangle],
        "prediction" => vec![3 + 2 * shared],
        "measured" => vec![11 + shared],
        "factors" => vec![1 + shared + triangle],
        "direction" => vec![3 + shared],
        "merit" => vec![3],
        "proposal" => vec![2 + shared],
        "certificate" => vec![1, 1 + shared, 1 + 2 * shared],
        "ports" => vec![5 * ties],
        "verdict" => vec![1],
        _ => panic!("{kind} is no condensed reply"),
    }
}

#[test]
fn the_size_of_each_condensed_message_depends_on_the_ties_alone() {
    let mut kinds = BTreeSet::new();
    for (options, exit_code) in [
        ("--certify", 0),
        ("--method interior-point", 0),
        ("--method admm --max-iterations 3", 4),
        ("--method dcc --max-iterations 2", 4),
    ] {
        let site = unequal_feeders();
        run_logged(&site, &REGIONS, options, [exit_code; 2]);
        let [small, large] =
            ["dso-1", "dso-2"].map(|name| BTreeSet::from_iter(replies(&site, name)));
        assert_eq!(small, large);
        for (region, ties) in [("tso", 3), ("dso-2", 1)] {
            for (kind, count) in replies(&site, region) {
                let allowed = sizes(&kind, ties, options.contains("admm"));
                assert!(allowed.contains(&count), "{region}: {count} in {kind}");
                kinds.insert(kind);
            }
            let audit = site.run(&format!("audit {region}.log"), 0).stdout;
            assert!(audit.contains(CLEAN), "{audit}");
        }
    }
    assert_eq!(kinds.len(), 13, "a kind went untested: {kinds:?}");
}

#[test]
fn a_hub_sends_a_block_for_each_feeder_and_products_that_the_audit_knows() {
    const FEEDERS: usize = 340;
    let site = Site::empty();
    site.write("hub.m", &example("grids/ieee39.m"));
    site.write("feeders.m", &{
        let rows = |row: &dyn Fn(usize) -> String| (1..=FEEDERS).map(row).collect::<String>();
        format!(
            "mpc.version = '2';\nmpc.baseMVA = 100;\nmpc.bus = [{}];\nmpc.gen = [{}];\nmpc.branch = [];\nmpc.gencost = [{}];",
            rows(&|bus| format!("{bus} 1 1 0.3 0 0 1 1 0 20 1 1.1 0.9;")),
            rows(&|bus| format!("{bus} 0 0 0.2 -0.2 1 100 1 2 0;")),
            rows(&|_| "2 0 0 3 5 8 0;".into()),
        )
    });
    let tie = |bus| {
        format!(
            "[[tie]]\nfrom = 'hub:{}'\nto = 'feeders:{bus}'\nr = 0.05\nx = 1.0\n",
            1 + bus % 29
        )
    };
    let ties: String = (1..=FEEDERS).map(tie).collect();
    let regions = ["hub", "feeders"];
    let tables = regions.map(|name| format!("[[region]]\nname = '{name}'\ncase = '{name}.m'\n"));
    site.write(
        "system.toml",
        &format!("base_mva = 100.0\n{}{ties}", tables.concat()),
    );
    run_logged(&site, &regions, "--no-fallback", [0; 2]);
    let replies = replies(&site, "hub");
    for (kind, for_each, more) in [("solution", 2 * 3 + 6, 1), ("product", 3, 0)] {
        let counts = replies
            .iter()
            .filter(|reply| reply.0 == kind)
            .map(|reply| reply.1);
        assert_eq!(
            BTreeSet::from_iter(counts),
            [for_each * FEEDERS + more].into(),
            "{kind}"
        );
    }
    let audit = site.run("audit hub.log", 0).stdout;
    assert!(
        audit.contains(CLEAN) && audit.contains("product") && !audit.contains("unknown"),
        "{audit}"
    );
}

#[test]
fn the_audit_warns_of_the_active_set_form() {
    let site = Site::with_example("itd-84");
    let options = "--form active-set --max-iterations 2";
    run_logged(&site, &REGIONS, options, [4; 2]);
    let audit = site.run("audit dso-1.log", 0).stdout;
    for what in ["a full point", "a Jacobian", "a Hessian"] {
        let warning = format!("WARNING: {what} left this host");
        assert!(audit.contains(&warning), "{audit}");
    }
    assert!(!audit.contains(CLEAN) && !audit.contains("unknown"));
}

/// Interior buses' ids and their names, a line's reactance, and the case's own name.
const MARKERS: [&str; 5] = [
    "73915528",
    "73915529",
    "Quillfeather",
    "0.04817263",
    "marrow",
];

/// Two regions. Behind its tie, `east` has a load that its last line carries up to 50 MVA.
fn marked(load: &str) -> Site {
    let site = Site::empty();
    site.write("west.m", &example("grids/ieee39.m"));
    let case = format!(
        "function mpc = marrow
         mpc.version = '2';
         mpc.baseMVA = 100;
         mpc.bus = [1 3 0 0 0 0 1 1 0 110 1 1.1 0.9
                    73915528 1 1 0 0 0 1 1 0 110 1 1.1 0.9
                    73915529 1 {load} 0 0 0 1 1 0 110 1 1.1 0.9];
         mpc.gen = [73915528 0 0 50 -50 1 100 1 5 0];
         mpc.branch = [1 73915528 0.01 0.05 0 0 0 0 0 0 1 -360 360
                       73915528 73915529 0.01 0.04817263 0 50 0 0 0 0 1 -360 360];
         mpc.gencost = [2 0 0 3 0.01 10 0];
         mpc.bus_name = {{'Gate'; 'Quillfeather'; 'Quillfeather End'}};"
    );
    site.write("marrow.m", &case);
    site.write(
        "system.toml",
        "base_mva = 100.0
         [[region]]\nname = 'west'\ncase = 'west.m'
         [[region]]\nname = 'east'\ncase = 'marrow.m'
         [[tie]]\nfrom = 'west:4'\nto = 'east:1'\nr = 0.01\nx = 0.05\n",
    );
    site
}

/// All that the coordinator has printed and written, and every message.
fn seen_by_others(site: &Site, coordinator: &Printed) -> Vec<String> {
    let mut texts = vec![coordinator.stdout.clone(), coordinator.stderr.clone()];
    let mut paths = vec![String::from("out")];
    while let Some(path) = paths.pop() {
        paths.extend(site.list(&path).iter().map(|name| format!("{path}/{name}")));
        texts.extend(site.path(&path).is_file().then(|| site.read(&path)));
    }
    let logs = site.list("").into_iter();
    texts.extend(logs.filter(|f| f.ends_with(".log")).map(|f| site.read(&f)));
    texts
}

#[track_caller]
fn assert_unmarked(site: &Site, coordinator: Printed) {
    for text in seen_by_others(site, &coordinator) {
        for marker in MARKERS {
            assert!(!text.contains(marker), "{marker} is in {text}");
        }
    }
}

#[test]
fn no_interior_bus_or_line_reaches_the_coordinator_or_a_neighbour() {
    for (load, exit_code) in [("20", 0), ("80", 3)] {
        let site = marked(load);
        let (coordinator, _) = run_logged(&site, &["west", "east"], "", [exit_code; 2]);
        assert!(site.read("own/regions/east.json").contains(MARKERS[1]));
        assert!(replies(&site, "east").len() > 5);
        assert_unmarked(&site, coordinator);
    }
}

#[test]
fn an_error_in_a_case_file_is_told_to_its_owner_alone() {
    let site = marked("20");
    site.edit("marrow.m", "73915529 1 20", "73915528 1 20");
    let (coordinator, agents) = run_logged(&site, &["east"], "--join-timeout 1", [5, 2]);
    agents[0].says(&["marrow.m", MARKERS[0]]);
    coordinator.says(&["east"]);
    assert_unmarked(&site, coordinator);
}

fn record(direction: &str, message: Value) -> String {
    format!(r#"{{"tieline_audit":1,"unix_ms":0,"direction":"{direction}","message":{message}}}"#)
}

fn answer(reply: Value) -> String {
    record("out", json!({"answer": {"round": 1, "reply": reply}}))
}

#[test]
fn the_audit_counts_and_reports_cut_lines() {
    let site = Site::empty();
    let merit = answer(json!({"merit": {"violation": "NaN", "objective": 1, "barrier_sum": 2.5}}));
    let (cut, welcome) = (&merit[..70], record("in", json!({"welcome": {}})));
    site.write("log", &[&welcome, &merit, cut, &merit, cut].join("\n"));
    let audit = site.run("audit log", 0).stdout;
    for text in [
        "Left this host: 2 messages, 6 numbers",
        "Came in: 1 message, 0 numbers",
        "Line 3 is cut off",
        "Line 5 is cut off",
        CLEAN,
    ] {
        assert!(audit.contains(text), "no {text:?} in {audit}");
    }
}

#[test]
fn the_audit_vouches_for_nothing_that_it_does_not_know() {
    let site = Site::empty();
    for (reply, warning) in [
        (
            json!({"storage\u{1b}": {}}),
            "unknown kind \"storage\\u{1b}\"",
        ),
        (json!({"merit": {"loads": [1]}}), "unknown field \"loads\""),
        (json!({"done": {}, "extra": {}}), "unknown kind"),
    ] {
        site.write("log", &answer(reply));
        let audit = site.run("audit log", 0).stdout;
        assert!(audit.contains(warning), "{audit}");
        assert!(!audit.contains(CLEAN) && !audit.contains('\u{1b}'));
    }
}

#[test]
fn a_damaged_log_is_refused_with_its_line() {
    let site = Site::empty();
    let good = answer(json!({"done": {}}));
    for (bad, cause) in [
        ("mpc.version = '2';".into(), "not a line of an audit log"),
        (good.replace("\"out\"", "out"), "damaged"),
        (good.replace("\"out\"", "\"up\""), "damaged"),
        (good.replace("audit\":1", "audit\":2"), "format 2"),
    ] {
        site.write("log", &format!("{good}\n{bad}\n"));
        site.run("audit log", 2).says(&["log:2: ", cause]);
    }
    site.run("audit missing", 2).says(&["missing"]);
}
