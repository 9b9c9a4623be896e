//! Loads, shunts, units and DC lines, and the tables that are left out.

use serde_json::json;
use tieline_model::Network;

use crate::{Net, assert_close, find, warning};

/// Pd, Qd, Gs and Bs of a bus.
fn totals(network: &Network, bus: u64) -> [f64; 4] {
    let loads = network.loads.iter().filter(|load| load.bus == bus);
    let shunts = network.shunts.iter().filter(|shunt| shunt.bus == bus);
    let parts = loads.map(|load| [load.p_mw, load.q_mvar, 0.0, 0.0]);
    let parts = parts.chain(shunts.map(|shunt| [0.0, 0.0, shunt.g_mw, shunt.b_mvar]));
    parts.fold([0.0; 4], |sum, part| [0, 1, 2, 3].map(|k| sum[k] + part[k]))
}

#[test]
fn fixed_injections_are_pandapowers() {
    let network = &Net::new().read();
    assert_close(totals(network, 4), [1.0, 0.4, 0.5, -0.2]);
    assert_close(totals(network, 11), [6.45, 1.55, 0.003628118, 0.7256236]);
    assert_close(totals(network, 12), [0.3, 0.1, 0.2, 0.1]);
    assert_close(totals(network, 20), [0.8842105, 0.5479845, 0.0, 0.0]);
    assert!(
        warning(network, "cut to its limits")
            .cause
            .ends_with("sgen 1")
    );
    assert_eq!(
        find(&Net::new().version_2().read().loads, "sgen", 1).p_mw,
        -1.0
    );
}

#[test]
fn a_shunt_from_a_table_is_pandapowers() {
    let columns = ["id_characteristic", "step", "q_mvar", "p_mw"];
    let rows = json!([[0, 1, -0.3, 0.01], [0, 2, -1.1, 0.03]]);
    let net = Net::new().table("shunt_characteristic_table", &columns, rows);
    let cells = json!({"step_dependency_table": true, "id_characteristic_table": 0.0});
    let network = net.set("shunt", 0, cells).read();
    assert_close(totals(&network, 11), [6.45, 1.55, 0.02721088, 0.9977324]);
}

#[test]
fn what_draws_power_is_a_unit_with_mirrored_limits() {
    let cells = json!({"min_q_mvar": 0.1, "scaling": 0.5});
    let network = Net::new().set("load", 0, cells).read();
    let load = find(&network.generators, "load", 0);
    let limits = [load.pmin_mw, load.pmax_mw, load.qmin_mvar, load.qmax_mvar];
    assert_eq!(limits, [-3.0, -0.5, -0.2, -0.1]);
    assert_eq!((load.p_mw, load.power_factor), (-0.5, None));
    warning(&network, "`scaling` plays no part");
}

#[test]
fn units_that_are_not_controllable_hold_their_voltage() {
    let net = Net::new().set("ext_grid", 0, json!({"min_p_mw": -1e9, "max_p_mw": 40}));
    let network = net.set("gen", 0, json!({"controllable": false})).read();
    let grid = find(&network.generators, "ext_grid", 0);
    assert!(grid.is_external_grid && grid.holds_voltage);
    let figures = [grid.vm, grid.pmin_mw, grid.pmax_mw, grid.qmax_mvar];
    assert_eq!(figures, [1.02, f64::NEG_INFINITY, 40.0, f64::INFINITY]);
    let unit = find(&network.generators, "gen", 0);
    assert_eq!(
        (unit.holds_voltage, unit.pmin_mw, unit.pmax_mw),
        (true, 2.0, 2.0)
    );
    let unset = Net::new()
        .set("gen", 0, json!({"controllable": null}))
        .read();
    assert!(!find(&unset.generators, "gen", 0).holds_voltage);
}

#[test]
fn a_dc_line_sends_one_way() {
    let line = &Net::new().read().dc_lines[0];
    let figures = [line.pmin_mw, line.pmax_mw, line.loss_mw, line.loss_share];
    assert_close(figures, [0.2, 2.0, 0.2 / 1.02, 0.02 / 1.02]);
    // pandapower delivers this much of 2 MW.
    assert_close([2.0 * (1.0 - line.loss_share) - line.loss_mw], [1.764706]);
    let idle = Net::new().set("dcline", 0, json!({"p_mw": 0}));
    let network = idle.read();
    let line = &network.dc_lines[0];
    assert_close([line.pmin_mw, line.pmax_mw], [-2.0, 0.0]);
    warning(&network, "from `to_bus` to `from_bus`");
    assert_eq!(idle.version_2().read().dc_lines[0].pmax_mw, 2.0);
}

#[test]
fn each_table_that_is_left_out_gets_one_warning() {
    let columns = ["bus", "in_service"];
    let network = Net::new()
        .table("svc", &columns, json!([[1, true], [2, true], [3, false]]))
        .table("asymmetric_load", &columns, json!([[1, true]]))
        .table("heat_pump", &["lv_bus"], json!([[1]]))
        .table("ssc", &columns, json!([[1, false]]))
        .table(
            "controller",
            &["object"],
            json!([[{"_module": "a", "_class": "B"}]]),
        )
        .table("loadcases", &["pload"], json!([[1]]))
        .entry("res_bus", json!({"orient": "split", "_object": "not read"}))
        .entry("profiles", json!({"load": {"_object": "not read"}}))
        .read();
    assert!(warning(&network, "`svc`").cause.contains("2 rows"));
    assert!(
        warning(&network, "`asymmetric_load`")
            .remedy
            .contains("three phases")
    );
    warning(&network, "`heat_pump`");
    warning(&network, "`controller`");
    let count = |network: &Network| network.provenance.warnings.len();
    assert_eq!(count(&network), count(&Net::new().read()) + 4);
}
