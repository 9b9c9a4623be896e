//! The errors of networks that no reader has seen. The readers' tests have those of files.

use tieline_model::{
    Branch, Bus, CheckedNetwork, Circuit, Cost, DcLine, FixedPowerFactor, Generator, Load, Network,
    Shunt, Storage, Switch,
};

const NAN: f64 = f64::NAN;

/// One element of each kind.
fn network() -> Network {
    let mut network = Network::new(100.0);
    network.buses = vec![Bus::new(1, 0.9..=1.1), Bus::new(2, 0.9..=1.1)];
    network
        .branches
        .push(Branch::new(3, 1, 2, Circuit::new(0.01, 0.1)));
    network.switches.push(Switch::closed(4, 1, 2));
    network.loads.push(Load::new(5, 2, 4.0, 1.0));
    network.shunts.push(Shunt::new(6, 2, 0.0, 1.0));
    network
        .generators
        .push(Generator::new(7, 1, 0.0..=9.0, -3.0..=3.0));
    network.storage.push(Storage::new(8, 2, 10.0, 5.0));
    network.dc_lines.push(DcLine::new(9, 1, 2, 0.0..=2.0));
    network
}

fn errors(change: impl FnOnce(&mut Network)) -> Vec<String> {
    let mut network = network();
    change(&mut network);
    let checked = CheckedNetwork::new(network);
    checked.errors().iter().map(ToString::to_string).collect()
}

#[test]
fn each_error_names_its_element_and_its_cause() {
    assert_eq!(errors(|_| {}), [""; 0]);
    type Change = fn(&mut Network);
    let changes: &[(Change, &str)] = &[
        (|n| n.base_mva = 0.0, "the network's base is 0"),
        (|n| n.buses[0].vmin = NAN, "bus 1: Vmin is NaN"),
        (
            |n| n.buses.push(n.buses[0].clone()),
            "bus 1: duplicate bus id",
        ),
        (
            |n| n.buses.push(Bus::new(1 << 53, 0.9..=1.1)),
            "bus 9007199254740992: its id",
        ),
        (|n| n.branches[0].circuit.g_to = NAN, "branch 3: g is NaN"),
        (
            |n| n.branches[0].circuit.b_from = f64::INFINITY,
            "branch 3: b is infinite",
        ),
        (
            |n| n.branches[0].circuit.ratio = Some(0.0),
            "branch 3: the ratio 0",
        ),
        (
            |n| n.branches[0].circuit.rate_mva = Some(0.0),
            "branch 3: the rating 0",
        ),
        (
            |n| n.branches[0].circuit.angle_limits_deg = Some([NAN, 5.0]),
            "branch 3: no angle",
        ),
        (|n| n.switches[0].to = 9, "switch 4: there is no bus 9"),
        (
            |n| n.switches[0] = Switch::open(4, 1, 3),
            "switch 4: there is no bus 3",
        ),
        (
            |n| n.switches[0].rate_mva = Some(NAN),
            "switch 4: the rating NaN",
        ),
        (|n| n.loads[0].bus = 3, "load 5: there is no bus 3"),
        (|n| n.loads[0].q_mvar = NAN, "load 5: Qd is NaN"),
        (
            |n| n.loads.push(n.loads[0].clone().named("Twin")),
            "load 5 (`Twin`): duplicate id",
        ),
        (|n| n.shunts[0].g_mw = NAN, "shunt 6: Gs is NaN"),
        (
            |n| n.generators[0].pmax_mw = NAN,
            "generator 7: Pmax is NaN",
        ),
        (
            |n| n.generators[0].power_factor = Some(FixedPowerFactor::new(0.0, 0.0)),
            "generator 7: a dispatchable load or unit has no power factor",
        ),
        (
            |n| n.generators[0].reactive_cost = Some(Cost::polynomial([0.0, NAN])),
            "generator 7: the cost's coefficient c1 is NaN",
        ),
        (
            |n| n.storage[0].energy_mwh = 11.0,
            "storage 8: it holds 11 MWh",
        ),
        (
            |n| n.storage[0].energy_mwh = NAN,
            "storage 8: the stored energy is NaN",
        ),
        (
            |n| n.storage[0].charge_rating_mw = -1.0,
            "storage 8: the charge rating is -1",
        ),
        (
            |n| n.storage[0].discharge_efficiency = 95.0,
            "storage 8: the discharge efficiency",
        ),
        (
            |n| n.storage[0].qmin_mvar = 1.0,
            "storage 8: Qmin 1 is above Qmax 0",
        ),
        (
            |n| n.dc_lines[0].loss_share = NAN,
            "dcline 9: the loss share is NaN",
        ),
    ];
    for (change, start) in changes {
        let found = errors(change);
        assert!(
            matches!(&found[..], [only] if only.starts_with(start)),
            "{start}: {found:?}"
        );
    }
}

#[test]
fn what_is_at_a_bus_out_of_service_is_not_judged() {
    let spoil = |network: &mut Network| {
        network.loads[0].p_mw = NAN;
        network.storage[0].energy_mwh = -1.0;
        network.branches[0].circuit.x = NAN;
    };
    assert_eq!(errors(spoil).len(), 3);
    let found = errors(|network| {
        spoil(network);
        network.buses[1].in_service = false;
    });
    assert_eq!(found, [""; 0]);
}
