//! The baselines, ALADIN's two forms and the lower bound, as `solve` and the parties offer them.

use serde_json::Value;

use crate::support::*;

/// How far from IPOPT's cost every method must end, as a share of it.
const LARGEST_GAP: f64 = 1e-7;

/// Solves itd-84 over both transports without the fallback, and returns the summary.
#[track_caller]
fn reaches_the_optimum(flags: &str) -> Value {
    let site = Site::empty();
    let [grpc, memory] = ["grpc", "memory"].map(|transport| {
        let command = format!("solve --json --no-fallback --transport {transport} {flags}");
        timeless(serde_json::from_str(&site.run(&command, 0).stdout).unwrap())
    });
    assert_eq!(grpc, memory);
    assert_eq!(grpc["status"], "converged");
    let gap = (number(&grpc["objective"]) / ITD_84 - 1.0).abs();
    assert!(gap < LARGEST_GAP, "the gap to the optimum is {gap:e}");
    grpc
}

#[test]
fn the_condensed_form_reaches_the_optimum() {
    for method in ["aladin-cor", "aladin-std"] {
        let summary = reaches_the_optimum(&format!("--method {method}"));
        assert_eq!(summary["form"], "condensed");
    }
}

#[test]
fn the_active_set_form_reaches_the_optimum_with_the_correction() {
    let summary = reaches_the_optimum("--form active-set");
    assert_eq!(summary["form"], "active-set");
}

#[test]
fn the_active_set_form_reaches_the_optimum_without_the_correction() {
    let summary = reaches_the_optimum("--method aladin-std --form active-set");
    assert_eq!(summary["corrections"], 0);
}

#[test]
fn the_interior_point_method_reaches_the_optimum() {
    let summary = reaches_the_optimum("--method interior-point");
    assert_eq!(summary["form"], Value::Null);
}

#[test]
fn admm_reaches_the_optimum() {
    assert_eq!(reaches_the_optimum("--method admm")["method"], "admm");
}

#[test]
fn dcc_reaches_the_optimum() {
    assert_eq!(reaches_the_optimum("--method dcc")["method"], "dcc");
}

#[test]
fn dcc_does_not_apply_to_a_system_that_is_no_star() {
    let site = Site::with_example("itd-1132");
    let printed = site.run("solve system.toml --method dcc --out out", 2);
    printed.says(&["does not apply", "star"]);
    assert!(site.list("out").is_empty());
}

#[test]
fn the_lower_bound_lies_below_the_optimum_and_proves_a_gap() {
    let summary = reaches_the_optimum("--certify");
    let (bound, cost) = (
        number(&summary["lower_bound"]),
        number(&summary["objective"]),
    );
    assert!(bound <= ITD_84 && 1.0 - bound / ITD_84 < 2.3e-4, "{bound}");
    assert!((number(&summary["certified_gap"]) - (1.0 - bound / cost)).abs() < 1e-12);
    let central = reaches_the_optimum("--certify --method central");
    // The relaxation of the whole system needs no prices, so it is the tighter one.
    let whole = number(&central["lower_bound"]);
    assert!(bound * (1.0 - 1e-6) < whole && whole <= ITD_84, "{whole}");
    let printed = Site::empty().run("solve --certify --no-fallback", 0);
    assert!(
        printed
            .stdout
            .contains(&format!("lower bound: {bound:.2} $/h"))
    );
}

#[test]
fn an_agent_without_the_flag_refuses_the_active_set_form() {
    let site = Site::with_example("itd-84");
    let (coordinator, address) = site.coordinator("--form active-set");
    let agents = REGIONS.map(|region| match region {
        "dso-2" => site.agent(region, &address),
        _ => site.agent(region, &format!("{address} --allow-active-set")),
    });
    for party in [coordinator].into_iter().chain(agents) {
        party.ends_with(5).says(&["`dso-2`", "--allow-active-set"]);
    }
    assert!(site.list("out").is_empty());
}

#[test]
fn an_option_that_is_out_of_range_or_does_not_apply_is_bad_usage() {
    let site = Site::empty();
    for (flags, cause) in [
        ("--method admm --form condensed", "--form applies to"),
        ("--method central --form active-set", "--form applies to"),
        ("--rho 2", "--rho applies only"),
        (
            "--method dcc --step-sizes 1,1,1",
            "--step-sizes applies only",
        ),
        ("--form active-set --rho 0", "rho must be"),
        ("--form active-set --mu inf", "mu must be"),
        ("--form active-set --rho-growth NaN", "growth of rho"),
        ("--form active-set --mu-growth 0.5", "growth of mu"),
        ("--form active-set --step-sizes 1,1", "three numbers"),
        ("--form active-set --step-sizes 1,1.5,1", "a step size"),
    ] {
        site.run(&format!("solve {flags}"), 2).says(&[cause]);
    }
}
