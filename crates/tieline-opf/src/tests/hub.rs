//! A region with many feeders sends blocks and products, or its whole matrix if it knows no better.

use num_complex::Complex64;
use tieline_consensus::Method;
use tieline_consensus::message::{Product, Refusal, Reply, Request, Termination};

use super::grid::{Edge, Grid, Unit};
use super::solve::{assert_same_optimum, central, try_distributed};

const FEEDERS: usize = 334;

/// The corridor as one region, with feeders of one bus along it.
fn hub() -> Grid {
    let mut grid = Grid::corridor();
    grid.regions = vec![grid.regions[0].clone(); 1 + FEEDERS];
    grid.buses.iter_mut().for_each(|bus| bus.region = 0);
    for region in 1..=FEEDERS {
        let mut bus = grid.buses[1].clone();
        (bus.region, bus.load, bus.shunt) = (region, Complex64::new(0.3, 0.1), Complex64::ZERO);
        grid.units.push(Unit {
            bus: grid.buses.len(),
            p_mw: [0.0, 0.5],
            q_mvar: [-0.1, 0.1],
            cost: [0.0, 20.0, (region % 30) as f64, 0.0],
        });
        grid.edges.push(Edge {
            ends: [region % 4, grid.buses.len()],
            impedance: Complex64::new(1.0, 5.0),
            ratio: 1.0,
            ..Edge::default()
        });
        grid.buses.push(bus);
    }
    grid
}

#[test]
fn a_hub_reaches_the_optimum_with_blocks_and_with_its_whole_matrix() {
    let (grid, variables) = (hub(), 3 * FEEDERS);
    let optimum = central(&grid);
    for (method, serves_products, entries) in [
        (Method::AladinCor, true, 6 * FEEDERS),
        (Method::InteriorPoint, true, 6 * FEEDERS),
        (Method::AladinCor, false, variables * (variables + 1) / 2),
    ] {
        let mut products = 0;
        let solved = try_distributed(&grid, method, |region, agent, request| {
            if let Request::Multiply(_) = request {
                let short = agent.handle(Request::Multiply(Product { vector: vec![1.0] }));
                assert_eq!((region, short), (0, Reply::Refused(Refusal::Malformed)));
                products += 1;
            }
            let mut reply = agent.handle(request);
            match (region, &mut reply) {
                (_, Reply::Description(description)) => {
                    description.serves_products &= serves_products
                }
                (0, Reply::Solution(solution)) => assert_eq!(solution.sensitivity.len(), entries),
                (0, Reply::Factors(factors)) => assert_eq!(factors.sensitivity.len(), entries),
                _ => {}
            }
            reply
        })
        .unwrap();
        assert_eq!(solved.outcome.status, Termination::Converged);
        assert_eq!(products > 0, serves_products);
        assert_same_optimum(&solved, &optimum, &format!("{method:?}, {entries} entries"));
    }
}
