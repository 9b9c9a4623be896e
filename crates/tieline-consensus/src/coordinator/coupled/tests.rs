//! The coupled system against the same matrix written out in full.

use std::task::{Context, Poll, Waker};

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use tieline_nlp::{Regularisation, triangle};

use super::{CoupledSystem, LEAST_REGULARISATION};
use crate::coordinator::coupling::Coupling;
use crate::coordinator::exchange::{Exchange, Mailbox};
use crate::message::{Description, Product, Reply, Request};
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
            serves_products: true,
            ..Description::default()
        }
    };
    let ties = ties.iter().map(|&(from, to)| Link::new(from, to)).collect();
    let descriptions: Vec<_> = (0..regions).map(description).collect();
    Coupling::new(
        &Plan::new(
            &Topology {
                regions,
                ties,
                periods: 1,
                risk: None,
            },
            &descriptions,
        )
        .unwrap(),
    )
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

/// The step for `residual` with its round trips, while the regions multiply by these matrices.
fn solve(
    coupling: &Coupling,
    system: &mut CoupledSystem,
    wholes: &[Vec<f64>],
    residual: &DVector<f64>,
) -> (DVector<f64>, usize) {
    let mailbox = Mailbox::default();
    let topology = Topology {
        regions: wholes.len(),
        ties: Vec::new(),
        periods: 1,
        risk: None,
    };
    let mut exchange = Exchange::new(mailbox.clone(), &topology, Vec::new());
    let serve = |(request, whole): (&Request, &Vec<f64>)| match request {
        Request::Multiply(factor) => {
            let mut vector = vec![0.0; factor.vector.len()];
            triangle::add_product(whole, &factor.vector, &mut vector);
            Reply::Product(Product { vector })
        }
        _ => Reply::Done,
    };
    let mut future = Box::pin(system.step(&mut exchange, coupling, residual.as_slice(), 1e-12));
    let step = loop {
        if let Poll::Ready(step) = future
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()))
        {
            break step.unwrap();
        }
        let mut mail = mailbox.lock();
        mail.replies = mail.requests.iter().zip(wholes).map(serve).collect();
    };
    drop(future);
    (DVector::from_vec(step), exchange.round_trips())
}

/// Factorises one system several times, and holds its inertia and its step against the full matrix.
/// `shape` is the number of its leaves, and whether its core is sparse.
fn assert_is_the_full_system(coupling: &Coupling, shape: (usize, bool)) {
    let mut system = CoupledSystem::new(coupling);
    assert_eq!(system.factors[0].shape(), shape);
    let (mut rng, size) = (Rng::with_seed(1), coupling.variables.len());
    for (largest, primal, dual) in [(1.0, 0.0, 0.0), (3.0, 0.0, 0.0), (1.0, 0.2, 0.05)] {
        let blocks = sensitivities(coupling, largest, &mut rng);
        let added = Regularisation { primal, dual };
        system.load(blocks.clone());
        let excess = system.factor(added).unwrap();
        let matrix = in_full(coupling, &blocks, added);

        let eigenvalues = matrix.symmetric_eigenvalues();
        let negative = eigenvalues.iter().filter(|&&value| value < 0.0).count();
        assert_eq!(excess, negative as i64 - size as i64 / 2);
        assert_eq!(excess == 0, largest == 1.0);

        let residual = DVector::from_fn(size, |_, _| rng.f64() - 0.5);
        let (step, round_trips) = solve(coupling, &mut system, &blocks, &residual);
        let left = matrix * step + residual;
        assert!(left.amax() < 1e-9 && round_trips == 0, "{}", left.amax());
    }
}

#[test]
fn nested_feeders_are_eliminated_to_the_last() {
    // Region 3 hangs on two parallel ties, and region 4 has three levels under it.
    let ties = [
        (0, 1),
        (2, 0),
        (0, 3),
        (0, 3),
        (0, 4),
        (4, 5),
        (5, 6),
        (6, 7),
    ];
    assert_is_the_full_system(&coupling(&ties), (8, false));
}

#[test]
fn a_small_mesh_has_a_dense_core_and_a_large_one_a_sparse_core() {
    assert_is_the_full_system(&ring(4, 2), (2, false));
    assert_is_the_full_system(&ring(38, 3), (3, true));
}

#[test]
fn products_make_up_for_what_the_blocks_of_a_hub_leave_out() {
    const FEEDERS: usize = 334;
    let coupling = coupling(&Vec::from_iter((1..=FEEDERS).map(|feeder| (0, feeder))));
    let (mut rng, size) = (Rng::with_seed(3), coupling.variables.len());
    // The hub's matrix is a multiple of the identity plus one of rank 1, which fills it.
    let mut wholes = vec![vec![0.5, 0.1, 0.4, 0.0, 0.2, 0.6]; FEEDERS + 1];
    let column = Vec::from_iter((0..3 * FEEDERS).map(|_| 0.07 * (rng.f64() - 0.5)));
    let entry = |(a, b): (usize, usize)| column[a] * column[b] + 0.3 * f64::from(a == b);
    wholes[0] = triangle::positions(3 * FEEDERS).map(entry).collect();
    let mut sent = wholes.clone();
    let block = |tie| triangle::positions(3).map(move |(a, b)| (3 * tie + a, 3 * tie + b));
    sent[0] = (0..FEEDERS).flat_map(block).map(entry).collect();
    assert!(coupling.fits_blocks(0, &sent[0]));

    let mut system = CoupledSystem::new(&coupling);
    system.load(sent);
    assert!(system.factor_convex(&vec![Regularisation::default(); size]));
    let residual = DVector::from_fn(size, |_, _| rng.f64() - 0.5);
    let (step, round_trips) = solve(&coupling, &mut system, &wholes, &residual);
    let left = in_full(&coupling, &wholes, Regularisation::default()) * step + &residual;
    assert!(left.amax() < 1e-9, "{}", left.amax());
    assert!((2..15).contains(&round_trips), "{round_trips}");
    // The search space is kept.
    assert_eq!(solve(&coupling, &mut system, &wholes, &residual).1, 0);
}

#[test]
fn a_qp_that_is_not_convex_is_regularised_into_one_that_is() {
    let coupling = ring(4, 2);
    let blocks = sensitivities(&coupling, 3.0, &mut Rng::with_seed(2));
    let none = vec![Regularisation::default(); coupling.variables.len()];
    let mut system = CoupledSystem::new(&coupling);
    system.load(blocks.clone());
    assert!(system.factor(Regularisation::default()).unwrap() > 0);
    assert!(system.factor_convex(&none));

    assert_eq!(system.convex_groups(&coupling), [false]);

    let (shifted, added) = with_pairs(&coupling, &system, &blocks);
    let residual = DVector::from_fn(none.len(), |row, _| (row as f64).sin());
    let (step, _) = solve(&coupling, &mut system, &blocks, &residual);
    assert!((&shifted * step + residual).amax() < 1e-9);
    let eigenvalues = shifted.symmetric_eigenvalues();
    assert_eq!(
        eigenvalues.iter().filter(|&&value| value < 0.0).count(),
        none.len() / 2
    );
    assert!(added.iter().any(|&own| own > 0.0));
}

/// The full matrix with the system's regularisation, and each variable's.
fn with_pairs(
    coupling: &Coupling,
    system: &CoupledSystem,
    blocks: &[Vec<f64>],
) -> (DMatrix<f64>, Vec<f64>) {
    let added = Vec::from_iter(system.pairs.iter().map(|pair| pair.own - 1.0));
    let mut matrix = in_full(coupling, blocks, Regularisation::default());
    for (row, variable) in coupling.variables.iter().enumerate() {
        matrix[(row, row)] += added[row];
        matrix[(row, variable.partner)] += added[row];
    }
    (matrix, added)
}

#[test]
fn one_concave_feeder_holds_back_only_its_own_tie() {
    let coupling = coupling(&[(0, 1), (0, 2)]);
    let diagonal = |values: &[f64]| {
        Vec::from_iter(
            triangle::positions(values.len()).map(|(a, b)| f64::from(a == b) * values[a]),
        )
    };
    let blocks = vec![
        diagonal(&[0.9; 6]),
        diagonal(&[1.8, 0.5, 0.5]),
        diagonal(&[0.5; 3]),
    ];
    let mut system = CoupledSystem::new(&coupling);
    system.load(blocks.clone());
    assert!(system.factor_convex(&[Regularisation::default(); 12]));
    let (_, added) = with_pairs(&coupling, &system, &blocks);
    assert_eq!(
        Vec::from_iter((0..12).filter(|&at| added[at] > 0.0)),
        [0, 6]
    );
}
