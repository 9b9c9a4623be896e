//! Every form of the equations against finite differences.

use fastrand::Rng;
use num_complex::Complex64;
use tieline_consensus::{Plan, Region};
use tieline_nlp::{Problem, derivative_error};

use super::generator::generate;
use crate::agent::PowerRegion;

#[test]
fn derivatives_are_exact_at_random_points() {
    let mut rng = Rng::with_seed(1);
    for seed in 0..30 {
        for model in ["auto", "bus-injection"] {
            let mut grid = generate(seed).0.with_model(model);
            // Every other edge gets uneven shunts, of up to a twentieth of its admittance.
            for edge in grid.edges.iter_mut().step_by(2) {
                let size = 0.05 / edge.impedance.norm();
                edge.shunts = [(); 2].map(|()| size * Complex64::new(rng.f64(), rng.f64() - 0.5));
            }
            let (topology, regions) = grid.load();
            let regions: Vec<_> = regions.into_iter().map(PowerRegion::new).collect();
            let descriptions: Vec<_> = regions.iter().map(Region::describe).collect();
            let plan = Plan::new(&topology, &descriptions).unwrap();
            for (mut region, setup) in regions.into_iter().zip(&plan.setups) {
                let problem = region.build(setup).unwrap().problem;
                let structure = problem.structure();
                let x: Vec<_> = structure
                    .variables
                    .iter()
                    .map(|v| v.start + 0.2 * (rng.f64() - 0.5))
                    .collect();
                let multipliers: Vec<_> = structure.rows.iter().map(|_| rng.f64() - 0.5).collect();
                let error = derivative_error(&problem, &x, &multipliers);
                assert!(error < 1e-5, "seed {seed}, {model}: {error}");
            }
        }
    }
}
