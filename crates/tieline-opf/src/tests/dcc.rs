//! The distribution-cost correction on stars, on systems that are none, and with bad messages.

use num_complex::Complex64;
use tieline_consensus::message::{Refusal, Reply, Request, Termination};
use tieline_consensus::{Cause, Method};

use super::grid::{Bus, Edge, Grid, Unit};
use super::solve::{Solved, assert_near, central, plainly, try_distributed};

/// A hub of two buses, and two feeders of two buses. The second tie points at the hub.
fn star() -> Grid {
    let corridor = Grid::corridor();
    let bus = |region, p_mw: f64| Bus {
        region,
        is_reference: p_mw == 0.0,
        load: Complex64::new(p_mw, 0.3 * p_mw),
        band: [0.9, 1.1],
        ..Bus::default()
    };
    let unit = |bus, most: f64, price| Unit {
        bus,
        p_mw: [0.0, most],
        q_mvar: [-0.3 * most, 0.3 * most],
        cost: [0.0, 4.0 / most, price, 7.0],
    };
    let edge = |ends| Edge {
        ends,
        impedance: Complex64::new(0.04, 0.08),
        ratio: 1.0,
        ..Edge::default()
    };
    let loads = [(0, 0.0), (0, 40.0), (1, 2.0), (1, 8.0), (2, 3.0), (2, 6.0)];
    Grid {
        regions: vec![corridor.regions[0].clone(); 3],
        buses: loads.map(|(region, p_mw)| bus(region, p_mw)).to_vec(),
        units: vec![unit(0, 200.0, 10.0), unit(3, 6.0, 9.0), unit(5, 2.0, 50.0)],
        edges: [[0, 1], [1, 2], [2, 3], [4, 1], [4, 5]].map(edge).to_vec(),
        switches: Vec::new(),
    }
}

fn dcc(grid: &Grid) -> Solved {
    try_distributed(grid, Method::Dcc, plainly).unwrap()
}

#[test]
fn a_star_reaches_the_central_optimum_and_its_prices() {
    let mut alone = star();
    alone.regions.truncate(1);
    alone.buses.iter_mut().for_each(|bus| bus.region = 0);
    for grid in [star(), alone] {
        let (found, optimum) = (dcc(&grid), central(&grid));
        assert_eq!(found.outcome.status, Termination::Converged);
        assert_near(found.cost(), optimum.cost(), 1e-5 * optimum.cost(), "cost");
        for bus in [0, 1] {
            let price = optimum.bus(bus).lmp;
            assert_near(found.bus(bus).lmp, price, 1e-2 * price, "price");
        }
    }
}

#[test]
fn each_agent_solves_once_an_iteration() {
    let mut solves = [0; 3];
    let found = try_distributed(&star(), Method::Dcc, |region, agent, request| {
        solves[region] += usize::from(matches!(request, Request::Support(_) | Request::Master(_)));
        agent.handle(request)
    });
    assert_eq!(solves, [found.unwrap().outcome.iterations; 3]);
}

#[test]
fn slack_cones_are_never_converged() {
    // A unit that is paid to run, beyond what the system takes: the relaxation burns its power.
    let mut grid = star();
    grid.units[1].p_mw = [0.0, 100.0];
    grid.units[1].cost = [0.0, 0.0, -50.0, 0.0];
    assert_eq!(dcc(&grid).outcome.status, Termination::NotConverged);
}

#[test]
fn a_system_that_is_no_star_is_refused_before_any_iteration() {
    let mut looped = star();
    looped.edges.push(Edge {
        ends: [0, 3],
        ..looped.edges[0].clone()
    });
    let mut chain = star();
    chain.regions.push(chain.regions[0].clone());
    chain.buses[5].region = 3;
    for (grid, reason) in [(looped, "on a loop"), (chain, "not the hub")] {
        let end = try_distributed(&grid, Method::Dcc, |_, agent, request| {
            assert!(matches!(request, Request::Describe | Request::Setup(_)));
            agent.handle(request)
        });
        let cause = end.err().unwrap().cause;
        assert!(matches!(cause, Cause::NotApplicable(text) if text.contains(reason)));
    }
}

#[test]
fn a_feeder_without_a_conic_form_refuses() {
    let mut grid = star();
    grid.regions[2].model = "bus-injection";
    let error = try_distributed(&grid, Method::Dcc, plainly).err().unwrap();
    let expected = (2, Cause::Refused(Refusal::NotConic));
    assert_eq!((error.region, error.cause), expected);
}

#[test]
fn a_vector_of_the_wrong_size_or_not_finite_is_refused() {
    let spoilers: [fn(&mut Vec<f64>); 2] = [|v| v.push(1.0), |v| v[0] = f64::NAN];
    for (spoil, field) in spoilers.iter().flat_map(|s| (0..12).map(move |f| (s, f))) {
        let end = try_distributed(&star(), Method::Dcc, |_, agent, mut request| {
            match (&mut request, field) {
                (Request::Support(support), 0) => spoil(&mut support.boundary),
                (Request::Support(support), 1) => spoil(&mut support.multipliers),
                (Request::Support(support), 2) => spoil(&mut support.penalties),
                (Request::Support(support), 3) => spoil(&mut support.scales),
                (Request::Master(master), 4) => spoil(&mut master.scales),
                (Request::Master(master), 5) => spoil(&mut master.models[1].boundary),
                (Request::Master(master), 6) => spoil(&mut master.models[1].slope),
                (Request::Master(master), 7) => spoil(&mut master.models[1].curvature),
                _ => {}
            }
            let mut reply = agent.handle(request);
            match (&mut reply, field) {
                (Reply::Cut(cut), 8) => spoil(&mut cut.boundary),
                (Reply::Cut(cut), 9) => spoil(&mut cut.slope),
                (Reply::Cut(cut), 10) => spoil(&mut cut.curvature),
                (Reply::Proposal(proposal), 11) => spoil(&mut proposal.boundary),
                _ => {}
            }
            reply
        });
        match end.err().unwrap().cause {
            Cause::Refused(Refusal::Malformed) => assert!(field < 8),
            Cause::Malformed(_) => assert!(field >= 8),
            cause => panic!("field {field}: {cause}"),
        }
    }
}
