//! Bad input gets exit 2, and a message with file, line and cause.

use std::net::TcpListener;

use crate::support::*;

/// Spoils one file of `itd-84`, and checks the message.
#[track_caller]
fn is_refused(file: &str, old: &str, new: &str, cause: &str) {
    let site = Site::with_example("itd-84");
    let line = site.edit(file, old, new);
    let printed = site.run("solve system.toml --out out", 2);
    printed.says(&[&format!("{file}:{line}:"), cause]);
    assert_eq!(printed.stderr.matches("error:").count(), 1);
    assert!(printed.stdout.is_empty());
    assert!(site.list("out").is_empty());
}

#[test]
fn an_unknown_key() {
    is_refused("system.toml", "load_scale", "load_scael", "load_scale");
}

#[test]
fn a_tie_to_a_bus_that_does_not_exist() {
    is_refused("system.toml", "tso:8", "tso:800", "800");
}

#[test]
fn a_case_file_that_does_not_exist() {
    is_refused("system.toml", "ieee39.m", "absent.m", "absent.m");
}

#[test]
fn a_word_in_a_matrix() {
    is_refused("grids/ieee39.m", "\t322\t", "\tplenty\t", "plenty");
}

#[test]
fn branch_flow_in_a_meshed_region() {
    let forced = "model = \"branch-flow\"\nname = \"tso\"";
    is_refused("system.toml", "name = \"tso\"", forced, "`tso`");
}

#[test]
fn branch_flow_on_a_loop_of_ties_is_bad_input_to_its_agent_and_the_coordinator() {
    let second_tie = "[[tie]]\nfrom = \"tso:5\"\nto = \"dso-1:2\"\nr = 0.05\nx = 1.0\n";
    let site = Site::with_system(&(example("itd-84.toml") + second_tie));
    let forced = "model = \"branch-flow\"\nname = \"dso-1\"";
    let line = site.edit("system.toml", "name = \"dso-1\"", forced);
    let message = [&format!("system.toml:{line}:"), "`dso-1`", "loop"];

    let (coordinator, address) = site.coordinator("");
    let mut others = ["tso", "dso-2", "dso-3"].map(|region| site.agent(region, &address));
    for other in &mut others {
        other.wait_for("joined");
    }
    site.agent("dso-1", &address).ends_with(2).says(&message);
    coordinator.ends_with(2).says(&message);
    for other in others {
        other.ends_with(5);
    }
    for options in ["--transport memory", "--method central"] {
        let printed = site.run(&format!("solve system.toml {options}"), 2);
        printed.says(&message);
    }
}

#[test]
fn options_that_cannot_be_used() {
    let site = Site::with_example("itd-84");
    let coordinator = "coordinator system.toml --out out --listen";
    for (arguments, cause) in [
        ("solve absent.toml", "absent.toml"),
        ("solve --tolerance 0", "tolerance"),
        ("solve --tolerance nan", "tolerance"),
        ("solve --max-iterations 0", "iterations"),
        ("solve --join-timeout 1e300", "seconds"),
        ("solve --method simplex", "aladin-cor"),
        (&format!("{coordinator} 7400"), "HOST:PORT"),
        (
            &format!("{coordinator} 127.0.0.1:0 --method central"),
            "aladin-std",
        ),
    ] {
        site.run(arguments, 2).says(&[cause]);
    }
}

#[test]
fn an_agent_of_a_region_that_its_file_does_not_have() {
    let site = Site::with_example("itd-84");
    let unused = TcpListener::bind("127.0.0.1:0").unwrap();
    let agent = site.agent("dso-7", &unused.local_addr().unwrap().to_string());
    agent.ends_with(2).says(&["system.toml", "dso-7", "dso-1"]);
}

#[test]
fn plain_text_off_loopback_needs_insecure() {
    let site = Site::with_example("itd-84");
    let coordinator = "coordinator system.toml --out out --listen 0.0.0.0:0 --join-timeout 0.01";
    site.run(coordinator, 2).says(&["--insecure"]);
    let allowed = site.run(&format!("{coordinator} --insecure"), 5);
    assert!(allowed.stdout.starts_with("listening on 0.0.0.0:"));

    let unused = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("0.0.0.0:{}", unused.local_addr().unwrap().port());
    let agent = site.agent("tso", &address);
    agent.ends_with(2).says(&["--insecure"]);
}

#[test]
fn certificates_are_never_passed_over_for_plain_text() {
    let site = Site::with_example("itd-84");
    let certified = "name = \"tso\"\ncertificate = \"tso.crt\"";
    site.edit("system.toml", "name = \"tso\"", certified);
    let coordinator = "coordinator system.toml --out out --listen 127.0.0.1:0";
    site.run(coordinator, 2).says(&["TLS"]);
}
