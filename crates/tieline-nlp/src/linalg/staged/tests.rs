use fastrand::Rng;

use super::*;
use crate::linalg::triangle;

/// A random matrix that is dominated by its diagonal, as rows, and its factors. Most of its stages
/// have one shape, and each has links that join it to the next.
fn factorised(rng: &mut Rng) -> (Vec<Vec<f64>>, Box<dyn StaticFactors>) {
    let (stages, own, links) = (
        rng.usize(1..10),
        rng.usize(1..12),
        [0, 1, 3, 30][rng.usize(..4)],
    );
    let (width, density) = (own + links, rng.f64());
    let size = stages * width;
    let shape = Vec::from_iter(triangle::positions(width).filter(|_| rng.f64() < density));
    let mut entries = Vec::from_iter((0..size).map(|node| (node, node)));
    for first in (0..size).step_by(width) {
        let skipped = usize::from(rng.f64() < 0.2);
        entries.extend(
            shape
                .iter()
                .skip(skipped)
                .map(|&(a, b)| (first + a, first + b)),
        );
        let joined = (first + own..first + width).filter(|_| first > 0);
        entries.extend(joined.map(|link| (link - width, link)));
    }
    let (mut matrix, mut terms) = (vec![vec![0.0; size]; size], Vec::new());
    for (index, &(a, b)) in entries.iter().enumerate() {
        terms.push(match index < size {
            true => 2.0 * width as f64 * [1.0, -1.0][rng.usize(..2)],
            false => rng.f64() - 0.5,
        });
        matrix[a][b] += terms[index];
        matrix[b][a] = matrix[a][b];
    }
    let links = Vec::from_iter((0..size).filter(|node| node % width >= own));
    let mut factors = analyse(&Vec::from_iter(0..size), &entries, &links).unwrap();
    let negative = (0..size).filter(|&node| matrix[node][node] < 0.0).count();
    for _ in 0..2 {
        assert_eq!(factors.factor(&terms, &vec![0.0; size]), Some(negative));
    }
    (matrix, factors)
}

fn inverse_column(factors: &mut dyn StaticFactors, size: usize, node: usize) -> Vec<f64> {
    let mut column = vec![0.0; size];
    column[node] = 1.0;
    factors.solve(&mut column);
    column
}

#[test]
fn the_factors_invert_the_matrix_and_count_its_negative_eigenvalues() {
    for seed in 0..200 {
        let (matrix, mut factors) = factorised(&mut Rng::with_seed(seed));
        for node in (0..matrix.len()).step_by(7) {
            let column = inverse_column(&mut *factors, matrix.len(), node);
            for (index, row) in matrix.iter().enumerate() {
                let error = crate::dot(row, &column) - f64::from(index == node);
                assert!(error.abs() < 1e-13, "seed {seed}");
            }
        }
    }
}

#[test]
fn blocks_and_products_agree_with_whole_solves() {
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let (matrix, mut factors) = factorised(&mut rng);
        let (size, span) = (matrix.len(), rng.usize(1..=matrix.len()));
        let nodes = Vec::from_iter((0..6).map(|_| size - 1 - rng.usize(..span)));
        let columns = nodes
            .iter()
            .map(|&node| inverse_column(&mut *factors, size, node));
        let columns = Vec::from_iter(columns);

        for count in [1, 2] {
            let blocks = factors.inverse_blocks(&vec![nodes.clone(); count]);
            assert_eq!(blocks.len(), 21 * count);
            for ((a, b), entry) in triangle::positions(6).zip(&blocks[21 * (count - 1)..]) {
                assert!((entry - columns[a][nodes[b]]).abs() < 1e-13, "seed {seed}");
            }
        }
        let mut product = [0.0, 0.0, 1.0, 0.0, 0.0, 0.0];
        factors.solve_at(&nodes, &mut product);
        for (entry, &node) in product.iter().zip(&nodes) {
            assert!((entry - columns[2][node]).abs() < 1e-13, "seed {seed}");
        }
    }
}

#[test]
fn a_zero_pivot_is_a_breakdown_unless_it_has_a_least_value() {
    let mut factors = analyse(&[0, 0], &[(0, 0), (0, 1), (1, 1)], &[]).unwrap();
    assert_eq!(factors.factor(&[0.0, 1.0, 1.0], &[0.0; 2]), None);
    assert_eq!(factors.factor(&[1.0, 1.0, 1.0], &[0.0; 2]), None);
    assert_eq!(factors.factor(&[1.0, 1.0, 1.0], &[1e-9; 2]), Some(0));
    assert_eq!(factors.factor(&[1.0, 2.0, 1.0], &[1e-9; 2]), Some(1));
}
