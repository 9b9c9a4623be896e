use fastrand::Rng;

use super::*;
use crate::linalg::triangle;

/// A random matrix that is dominated by its diagonal, as rows, and its factors.
fn factorised(rng: &mut Rng) -> (Vec<Vec<f64>>, StaticLdl) {
    let size = rng.usize(1..40);
    let (density, band) = (rng.f64().powi(2), rng.usize(1..40));
    let mut matrix = vec![vec![0.0; size]; size];
    let mut entries = Vec::new();
    for (row, column) in triangle::positions(size) {
        if row == column || (row - column <= band && rng.f64() < density) {
            let value = match row == column {
                true => size as f64 * [1.0, -1.0][rng.usize(..2)],
                false => rng.f64() - 0.5,
            };
            (matrix[row][column], matrix[column][row]) = (value, value);
            entries.push((column, row));
        }
    }
    let (pattern, slots) = SymmetricPattern::compress(size, &entries);
    let mut values = vec![0.0; slots.len()];
    for (&slot, &(a, b)) in slots.iter().zip(&entries) {
        values[slot] = matrix[a][b];
    }
    let mut factors = StaticLdl::new(&pattern).unwrap();
    let negative = (0..size).filter(|&node| matrix[node][node] < 0.0).count();
    for _ in 0..2 {
        assert_eq!(factors.factor(&values), Some(negative));
    }
    (matrix, factors)
}

fn inverse_column(factors: &StaticLdl, node: usize) -> Vec<f64> {
    let mut column = vec![0.0; factors.lower.size()];
    column[node] = 1.0;
    factors.solve(&mut column);
    column
}

#[test]
fn the_factors_invert_the_matrix_and_count_its_negative_eigenvalues() {
    for seed in 0..200 {
        let (matrix, factors) = factorised(&mut Rng::with_seed(seed));
        for node in 0..matrix.len() {
            let column = inverse_column(&factors, node);
            for (index, row) in matrix.iter().enumerate() {
                let error = crate::dot(row, &column) - f64::from(index == node);
                assert!(error.abs() < 1e-13, "seed {seed}");
            }
        }
    }
}

#[test]
fn blocks_and_products_agree_with_whole_solves_wherever_the_tail_begins() {
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let (matrix, mut factors) = factorised(&mut rng);
        let nodes = Vec::from_iter((0..4).map(|_| rng.usize(..matrix.len())));
        let columns = Vec::from_iter(nodes.iter().map(|&node| inverse_column(&factors, node)));

        let mut block = Vec::new();
        (factors.inverse(rng.usize(..=matrix.len()))).append(&nodes, &mut block);
        assert_eq!(block.len(), 10);
        for ((a, b), entry) in triangle::positions(4).zip(block) {
            assert!((entry - columns[a][nodes[b]]).abs() < 1e-13, "seed {seed}");
        }

        let mut product = [0.0, 0.0, 1.0, 0.0];
        factors.solve_at(&nodes, &factors.reach(&nodes), &mut product);
        for (entry, &node) in product.iter().zip(&nodes) {
            assert!((entry - columns[2][node]).abs() < 1e-13, "seed {seed}");
        }
    }
}

#[test]
fn a_zero_pivot_is_a_breakdown() {
    let (pattern, _) = SymmetricPattern::compress(2, &[(0, 0), (0, 1), (1, 1)]);
    let mut factors = StaticLdl::new(&pattern).unwrap();
    assert_eq!(factors.factor(&[0.0, 1.0, 1.0]), None);
    assert_eq!(factors.factor(&[1.0, 1.0, 1.0]), None);
    assert_eq!(factors.factor(&[1.0, 2.0, 1.0]), Some(1));
}
