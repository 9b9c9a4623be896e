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

#[cfg(test)]
mod tests {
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
