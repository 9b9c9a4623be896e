//! Who may take part in a run: keys, certificates, and the terms that the parties compare.

mod horizon;

use crate::support::*;

const LISTEN: &str = "coordinator system.toml --listen 127.0.0.1:0 --out out";

/// Runs an agent with a changed copy of the system file.
fn agent_with(site: &Site, address: &str, region: &str, key: &str, edits: &[[&str; 2]]) -> Party {
    site.write("changed.toml", &site.read("system.toml"));
    for [old, new] in edits {
        site.edit("changed.toml", old, new);
    }
    site.start(&format!(
        "agent changed.toml --region {region} --key keys/{key}.key --connect {address} --out out"
    ))
}

fn goes_on(site: &Site, coordinator: Party, address: &str) -> Printed {
    let _agents = REGIONS.map(|region| site.certified_agent(region, address));
    let printed = coordinator.ends_with(0);
    assert_optimal(&site.json("out/summary.json"), ITD_84);
    printed
}

#[test]
fn identity_makes_a_private_key_and_never_replaces_a_file() {
    let site = Site::empty();
    let printed = site.run("identity north.v2 --out keys", 0);
    assert!(printed.stdout.contains("fingerprint"));
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        let file = site.path("keys/north.v2.key").metadata().unwrap();
        assert_eq!(file.mode() & 0o777, 0o600);
    }
    let key = site.read("keys/north.v2.key");
    let again = site.run("identity north.v2 --out keys", 2);
    again.says(&["north.v2.key exists"]);
    assert_eq!(site.read("keys/north.v2.key"), key);

    site.write("keys/south.crt", "another party's");
    site.run("identity south --out keys", 2);
    site.run("identity ../west --out keys", 2);
    let files = ["north.v2.crt", "north.v2.key", "south.crt"];
    assert_eq!(site.list("keys"), files);
}

#[test]
fn unlisted_and_borrowed_keys_are_refused_and_the_run_goes_on() {
    let site = Site::certified("itd-84");
    site.run("identity other --out keys", 0);
    let (mut coordinator, address) = site.coordinator(COORDINATOR_KEY);
    for key in ["other", "dso-2"] {
        let knows = agent_with(&site, &address, "dso-1", key, &[]).ends_with(2);
        knows.says(&[&format!("{key}.key cannot be the key of region `dso-1`")]);

        let edit = ["dso-1.crt", &format!("{key}.crt")];
        let refused = agent_with(&site, &address, "dso-1", key, &[edit]).ends_with(5);
        refused.says(&["refused", "certificate"]);
        coordinator.wait_for("certificate");
    }
    let edit = ["coordinator.crt", "other.crt"];
    let wary = agent_with(&site, &address, "dso-1", "dso-1", &[edit]).ends_with(5);
    wary.says(&["certificate"]);
    goes_on(&site, coordinator, &address);
}

#[test]
fn a_differing_tie_or_base_is_refused_at_both_ends() {
    let site = Site::certified("itd-84");
    let (coordinator, address) = site.coordinator(COORDINATOR_KEY);
    let shifted = ["to = \"dso-1:1\"", "to = \"dso-1:1\"\nshift_deg = 30"];
    let tie = ["tso:4", "dso-1:1", "shift_deg", "30"];
    let refused = agent_with(&site, &address, "dso-1", "dso-1", &[shifted]).ends_with(5);
    refused.says(&tie);
    let rebased = ["base_mva = 100", "base_mva = 10"];
    let refused = agent_with(&site, &address, "tso", "tso", &[rebased]).ends_with(5);
    refused.says(&["base_mva"]);
    let printed = goes_on(&site, coordinator, &address);
    printed.says(&tie);
    printed.says(&["base_mva"]);
}

#[test]
fn a_coordinator_starts_only_with_its_key_and_a_certificate_a_party() {
    let site = Site::certified("itd-84");
    site.run(LISTEN, 2).says(&["--key"]);
    site.run(&format!("{LISTEN} --insecure"), 2).says(&["TLS"]);
    let borrowed = site.run(&format!("{LISTEN} --key keys/tso.key"), 2);
    borrowed.says(&["tso.key cannot be the key of the coordinator"]);

    let system = site.read("system.toml");
    for (old, new, says) in [
        ("dso-2.crt", "tso.crt", "`tso` and region `dso-2` have the"),
        ("dso-2.crt", "coordinator.crt", "the same certificate"),
        ("dso-2.crt", "absent.crt", "cannot be read"),
        ("dso-2.crt", "dso-2.key", "X.509"),
        ("certificate = \"keys/dso-2.crt\"", "", "`dso-2` has no"),
    ] {
        site.write("system.toml", &system.replace(old, new));
        let printed = site.run(&format!("{LISTEN} {COORDINATOR_KEY}"), 2);
        printed.says(&["system.toml:", says]);
    }
    site.write("system.toml", &example("itd-84.toml"));
    let needless = site.run(&format!("{LISTEN} {COORDINATOR_KEY}"), 2);
    needless.says(&["no `certificate` is listed"]);
}

#[test]
fn solve_needs_no_keys() {
    let site = Site::certified("itd-84");
    std::fs::remove_dir_all(site.path("keys")).unwrap();
    site.run("solve system.toml --out out", 0);
    assert_optimal(&site.json("out/summary.json"), ITD_84);
}
