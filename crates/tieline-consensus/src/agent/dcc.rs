//! The distribution-cost correction: a feeder's conic step, and the hub's step on their models.

mod feeder;
mod hub;
mod master;

/// What the hub keeps between its steps.
#[derive(Default)]
pub(super) struct State {
    /// Each feeder's tangent planes, oldest first.
    feeders: Vec<master::Feeder>,
}

/// The row and column of each entry of a lower triangle, row by row.
fn triangle(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|row| (0..=row).map(move |column| (row, column)))
}

fn all_positive(values: &[f64]) -> bool {
    values.iter().all(|&value| value > 0.0 && value.is_finite())
}
