//! Every released command runs with each of its flags and their values, and the exit codes stay.

use crate::site::{REGIONS, released};
use crate::support::Site;

const STOP: &str = "--tolerance 1e-5 --max-iterations 500 --join-timeout 90";
const ACTIVE_SET: &str = "--rho 1 --rho-growth 1 --mu 1000 --mu-growth 1 --step-sizes 1,1,1";

#[test]
fn solve_takes_its_flags() {
    let site = Site::empty();
    let flags = "--transport grpc --no-fallback --certify --json --log-format json --out out";
    site.run(&format!("solve --form condensed {flags} {STOP}"), 0);
    let capped = "solve --transport memory --log-format text --max-iterations 1";
    site.run(&format!("{capped} --form active-set {ACTIVE_SET}"), 4);
    for method in "aladin-cor aladin-std interior-point admm dcc central".split(' ') {
        site.run(&format!("{capped} --method {method}"), 4);
    }
}

#[test]
fn compare_takes_its_flags() {
    let methods = "central,aladin-cor,aladin-cor-active-set,aladin-std,aladin-std-active-set,\
                   interior-point,admm,dcc";
    let flags = format!("--methods {methods} --transport memory {STOP} {ACTIVE_SET}");
    released().run(&format!("compare split/system.toml --out out {flags}"), 0);
}

#[test]
fn the_parties_take_their_flags() {
    let site = released();
    let system = site.read("system.toml");
    let plain = system.lines().filter(|line| !line.contains("certificate"));
    let plain = plain.filter(|line| *line != "[coordinator]");
    site.write("system.toml", &plain.collect::<Vec<_>>().join("\n"));

    let shared = "--insecure --join-timeout 90 --rejoin-timeout 90";
    let (coordinator, address) = site.coordinator(&format!(
        "{shared} --method aladin-std --form active-set {ACTIVE_SET} --no-fallback --certify \
         --tolerance 1e-5 --max-iterations 1 --round-timeout 90"
    ));
    let flags = format!("{shared} --allow-active-set");
    let agents = REGIONS.map(|region| site.agent_with(region, &address, &flags));
    for party in agents.into_iter().chain([coordinator]) {
        party.ends_with(4);
    }

    let alone = "coordinator system.toml --listen 127.0.0.1:0 --out out --join-timeout 0.001";
    for method in "aladin-cor interior-point admm dcc".split(' ') {
        site.run(&format!("{alone} --json --method {method}"), 5);
    }
}

#[test]
fn the_other_commands_take_their_flags() {
    let site = released();
    site.write("map.csv", "bus,region\n11,a\n12,a\n13,b\n");
    for command in [
        "--version",
        "-V",
        "--help",
        "-h",
        "help solve",
        "check system.toml",
        "split grids/east.m --by zone --out cut",
        "split grids/east.m --map map.csv --out cut",
        "merge split/system.toml --out whole.m",
        "deploy split/system.toml --out cluster",
        "identity north --out keys",
    ] {
        site.run(command, 0);
    }
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        site.run(&format!("completions {shell}"), 0);
    }
}

#[test]
fn failures_keep_their_exit_codes() {
    let site = released();
    site.run("solve system.toml --out system.toml", 1);
    site.run("solve absent.toml", 2);
    site.run("solve --no-such-flag", 2);
    site.run("solve overloaded.toml", 3);
}
