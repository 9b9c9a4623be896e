//! The check behind `converged` rejects a point that is off.

use tieline_consensus::message::{Refusal, Reply, Request, TerminalState, Termination};
use tieline_consensus::{Method, Plan};
use tieline_model::Region;

use super::grid::Grid;
use super::solve::try_distributed;
use crate::algebra::Builder;
use crate::description::describe;
use crate::forest::Forest;
use crate::formulation::{Formulation, OperatingPoint, Solution};
use crate::physics::{Links, check};

type Change = fn(&mut Region, &mut OperatingPoint);

#[test]
fn a_changed_point_or_a_tighter_limit_fails() {
    let mut grid = Grid::corridor();
    grid.regions.pop();
    grid.buses.iter_mut().for_each(|bus| bus.region = 0);
    let (topology, regions) = grid.load();
    let (region, forest) = (&regions[0], Forest::new(&regions[0]));
    let plan = Plan::new(&topology, &[describe([(region, &forest)].into_iter())]).unwrap();
    let mut builder = Builder::default();
    let formulation = Formulation::new(
        &mut builder,
        region,
        &forest,
        &plan.setups[0],
        Default::default(),
    )
    .unwrap();
    let mut iterate = tieline_nlp::Iterate::new(builder.finish(), 0.1);
    iterate.solve(&tieline_nlp::Settings::default());
    let holds = |change: Change| {
        let mut region = region.clone();
        let mut point = formulation.read(&region, &forest, &Solution::of(&iterate));
        change(&mut region, &mut point);
        let (periods, points) = ([region], [point]);
        let links = &mut Links::new(&periods, &points, points[0].power_unit);
        let (_, verification) = check(&periods[0], &forest, &points[0], &Default::default(), links);
        verification.holds
    };
    assert!(holds(|_, _| {}));
    assert!(holds(|region, _| {
        region.buses[1].pd_mw += 1e-4;
        region.buses[2].pd_mw -= 1e-4;
    }));
    let changes: [(&str, Change); 11] = [
        ("small mismatches of one sign", |region, _| {
            region.buses.iter_mut().for_each(|bus| bus.pd_mw += 1e-4)
        }),
        ("vm", |_, point| point.vm[2] -= 1e-5),
        ("angle", |_, point| point.va_rad[2] += 1e-5),
        ("pg", |_, point| point.outputs[0][0] += 0.002),
        ("qg", |_, point| point.outputs[1][1] -= 0.002),
        ("NaN voltage", |_, point| point.vm[1] = f64::NAN),
        ("NaN price", |_, point| point.prices[1] = f64::NAN),
        ("Vmax", |region, point| {
            region.buses[1].vmax = point.vm[1] - 1e-5
        }),
        ("Vmin", |region, point| {
            region.buses[1].vmin = point.vm[1] + 1e-5
        }),
        ("rating", |region, _| {
            region.branches[1].line.rate_mva = Some(70.0)
        }),
        ("angmax", |region, point| {
            region.branches[0].line.angmax_rad = -point.va_rad[1] - 1e-5
        }),
    ];
    for (name, change) in changes {
        assert!(!holds(change), "{name}");
    }
}

#[test]
fn an_agent_rejects_a_tie_that_disagrees_with_its_copy() {
    let changes: [fn(&mut TerminalState); 4] = [
        |terminal| terminal.p_mw += 0.003,
        |terminal| terminal.q_mvar += 0.003,
        |terminal| terminal.vm += 1e-5,
        |terminal| terminal.va_rad += 1e-5,
    ];
    let mut rejected = 0;
    let solved = try_distributed(
        &Grid::corridor(),
        Method::default(),
        |region, agent, request| {
            if let (1, Request::Verify(verify)) = (region, &request) {
                for change in changes {
                    let mut verify = verify.clone();
                    change(&mut verify.terminals[0]);
                    let reply = agent.handle(Request::Verify(verify));
                    assert!(
                        matches!(reply, Reply::Verification(verification) if !verification.holds)
                    );
                    let claim = agent.handle(Request::Finish(Termination::Converged));
                    assert_eq!(claim, Reply::Refused(Refusal::OutOfOrder));
                    rejected += 1;
                }
            }
            agent.handle(request)
        },
    );
    assert_eq!(solved.unwrap().outcome.status, Termination::Converged);
    assert!(rejected >= changes.len());
}
