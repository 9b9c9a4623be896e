//! The lower triangle of a symmetric matrix, packed row by row.

/// The number of entries for a matrix of `size` rows.
pub fn len(size: usize) -> usize {
    size * (size + 1) / 2
}

/// The `(row, column)` of each entry.
pub fn positions(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|row| (0..=row).map(move |column| (row, column)))
}

/// One row, up to and with its diagonal entry.
pub fn row(triangle: &[f64], index: usize) -> &[f64] {
    &triangle[len(index)..][..=index]
}

/// Adds the whole symmetric matrix times `vector` to `out`.
pub fn add_product(triangle: &[f64], vector: &[f64], out: &mut [f64]) {
    for (index, &value) in vector.iter().enumerate() {
        let entries = row(triangle, index);
        out[index] += super::dot(entries, &vector[..=index]);
        super::add_scaled(&mut out[..index], value, entries);
    }
}

/// An estimate from below of the largest eigenvalue's magnitude, by the power method.
pub fn largest_eigenvalue(size: usize, triangle: &[f64]) -> f64 {
    const PASSES: usize = 8;
    let mut vector: Vec<f64> = (0..size).map(|index| row(triangle, index)[index]).collect();
    for _ in 0..PASSES {
        let length = super::length(&vector);
        if length == 0.0 {
            break;
        }
        let unit: Vec<f64> = vector.iter().map(|value| value / length).collect();
        vector.fill(0.0);
        add_product(triangle, &unit, &mut vector);
    }
    super::length(&vector)
}

/// The diagonal of the matrix that has the same eigenvectors, and `function` of each eigenvalue.
pub fn diagonal_of(size: usize, triangle: &[f64], function: impl Fn(f64) -> f64) -> Vec<f64> {
    let matrix = faer::Mat::from_fn(size, size, |a, b| row(triangle, a.max(b))[a.min(b)]);
    let mut diagonal = vec![0.0; size];
    if let Ok(eigen) = matrix.self_adjoint_eigen(faer::Side::Lower) {
        for (vector, &value) in eigen.U().col_iter().zip(eigen.S().column_vector().iter()) {
            let value = function(value);
            (diagonal.iter_mut().zip(vector.iter()))
                .for_each(|(sum, own)| *sum += value * own * own);
        }
    }
    diagonal
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_power_method_finds_the_largest_eigenvalue() {
        // [[2, 1, 0], [1, 2, 0], [0, 0, 0.5]] has the eigenvalues 3, 1 and 0.5.
        let found = super::largest_eigenvalue(3, &[2.0, 1.0, 2.0, 0.0, 0.0, 0.5]);
        assert!((found - 3.0).abs() < 1e-9, "{found}");
        assert_eq!(super::largest_eigenvalue(0, &[]), 0.0);
    }

    #[test]
    fn the_product_takes_each_entry_below_the_diagonal_twice() {
        // [[1, 2, 4], [2, 3, 5], [4, 5, 6]]
        let triangle = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
        let mut out = [1.0, 0.0, 0.0];
        super::add_product(&triangle, &[1.0, 10.0, 100.0], &mut out);
        assert_eq!(out, [422.0, 532.0, 654.0]);
        assert_eq!(super::positions(3).count(), super::len(3));
    }
}
