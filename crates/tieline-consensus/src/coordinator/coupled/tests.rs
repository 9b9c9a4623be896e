//! The coupled system against the same matrix written out in full.

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use tieline_nlp::{Regularisation, triangle};

use super::{Core, CoupledSystem, LEAST_REGULARISATION};
use crate::coordinator::coupling::Coupling;
use crate::message::Description;
use crate::{Link, Plan, Topology};

fn coupling(ties: &[(usize, usize)]) -> Coupling {
    let regions = ties.iter().map(|&(a, b)| a.max(b) + 1).max().unwrap();
    let description = |region| {
        let terminals = ties
            .iter()
            .filter(|&&(a, b)| a == region || b == region)
            .count();
        Description {
            terminal_component: vec![0; terminals],
            terminal_angle: vec![0.0; terminals],
            component_has_reference: vec![region == 0],
            power_scale: 1.0,
            price: 1.0,
        }
    };
    let ties = ties.iter().map(|&(from, to)| Link { from, to }).collect();
    let descriptions: Vec<_> = (0..regions).map(description).collect();
    Coupling::new(&Plan::new(&Topology { regions, ties }, &descriptions).unwrap())
}

/// A ring of regions, and one feeder on each of the first `feeders`.
fn ring(regions: usize, feeders: usize) -> Coupling {
    let ring = (0..regions).map(|region| (region, (region + 1) % regions));
    let feeders = (0..feeders).map(|region| (region, regions + region));
    coupling(&ring.chain(feeders).collect::<Vec<_>>())
}

/// For each region, a symmetric matrix with random eigenvalues from 0 to `largest`. Up to 1, it is
/// the sensitivity of a convex region.
fn sensitivities(coupling: &Coupling, largest: f64, rng: &mut Rng) -> Vec<Vec<f64>> {
    let block = |size: usize| {
        let basis = DMatrix::from_fn(size, size, |_, _| rng.f64() - 0.5)
            .qr()
            .q();
        let values = DVector::from_fn(size, |_, _| largest * (0.05 + 0.9 * rng.f64()));
        let matrix = &basis * DMatrix::from_diagonal(&values) * basis.transpose();
        triangle::positions(size).map(|at| matrix[at]).collect()
    };
    coupling
        .ranges()
        .map(|range| range.len())
        .map(block)
        .collect()
}

/// `I − 2C + S`, plus `primal (I + S) − dual (I − S)`.
fn in_full(coupling: &Coupling, blocks: &[Vec<f64>], added: Regularisation) -> DMatrix<f64> {
    let size = coupling.variables.len();
    let identity = DMatrix::identity(size, size);
    let swap = DMatrix::from_fn(size, size, |a, b| {
        f64::from(coupling.variables[a].partner == b)
    });
    let mut sensitivity = DMatrix::zeros(size, size);
    for (range, block) in coupling.ranges().zip(blocks) {
        for ((a, b), &entry) in triangle::positions(range.len()).zip(block) {
            sensitivity[(range.start + a, range.start + b)] = entry;
            sensitivity[(range.start + b, range.start + a)] = entry;
        }
    }
    (1.0 + added.primal) * (&identity + &swap)
        - added.dual * (&identity - &swap)
        - 2.0 * sensitivity
        + 2.0 * LEAST_REGULARISATION * swap
}

/// Factorises one system several times, and holds its inertia and its step against the full matrix.
fn assert_is_the_full_system(coupling: &Coupling, system: &mut CoupledSystem) {
    let (mut rng, size) = (Rng::with_seed(1), coupling.variables.len());
    for (largest, primal, dual) in [(1.0, 0.0, 0.0), (3.0, 0.0, 0.0), (1.0, 0.2, 0.05)] {
        let blocks = sensitivities(coupling, largest, &mut rng);
        let added = Regularisation { primal, dual };
        let excess = system.factor(blocks.iter(), &vec![added; size]).unwrap();
        let matrix = in_full(coupling, &blocks, added);

        let eigenvalues = matrix.symmetric_eigenvalues();
        let negative = eigenvalues.iter().filter(|&&value| value < 0.0).count();
        assert_eq!(excess, negative as i64 - size as i64 / 2);
        assert_eq!(excess == 0, largest == 1.0);

        let residual = DVector::from_fn(size, |_, _| rng.f64() - 0.5);
        let left = matrix * DVector::from_vec(system.step(residual.as_slice())) + residual;
        assert!(left.amax() < 1e-9, "{}", left.amax());
    }
}

fn leaves(system: &CoupledSystem) -> usize {
    system.regions.iter().flatten().count()
}

#[test]
fn feeders_are_eliminated_before_a_dense_core() {
    // Region 3 hangs on two parallel ties, and region 4 has a feeder of its own.
    let coupling = coupling(&[(0, 1), (2, 0), (0, 3), (0, 3), (0, 4), (4, 5)]);
    let mut system = CoupledSystem::new(&coupling);
    assert!(matches!(system.core, Core::Dense(..)));
    assert_eq!(leaves(&system), 4);
    assert_is_the_full_system(&coupling, &mut system);
}

#[test]
fn a_large_mesh_has_a_sparse_core() {
    let coupling = ring(38, 3);
    let mut system = CoupledSystem::new(&coupling);
    assert!(matches!(system.core, Core::Sparse(_)));
    assert_eq!(leaves(&system), 3);
    assert_is_the_full_system(&coupling, &mut system);
}

#[test]
fn a_qp_that_is_not_convex_is_regularised_into_one_that_is() {
    let coupling = ring(4, 2);
    let blocks = sensitivities(&coupling, 3.0, &mut Rng::with_seed(2));
    let none = vec![Regularisation::default(); coupling.variables.len()];
    let mut system = CoupledSystem::new(&coupling);
    assert!(system.factor(blocks.iter(), &none).unwrap() > 0);
    assert!(system.factor_convex(|| blocks.iter(), &none));

    // The step solves the system with one primal regularisation, at which the QP is convex.
    let residual = DVector::from_fn(none.len(), |row, _| (row as f64).sin());
    let step = DVector::from_vec(system.step(residual.as_slice()));
    let with = |primal| in_full(&coupling, &blocks, Regularisation { primal, dual: 0.0 });
    let (left, slope) = (
        with(0.0) * &step + &residual,
        (with(1.0) - with(0.0)) * &step,
    );
    let primal = -left.dot(&slope) / slope.dot(&slope);
    assert!(primal > 0.0 && (left + primal * slope).amax() < 1e-9);
    let eigenvalues = with(primal).symmetric_eigenvalues();
    assert_eq!(
        eigenvalues.iter().filter(|&&value| value < 0.0).count(),
        none.len() / 2
    );
}
