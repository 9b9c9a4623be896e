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

fn all_positive(values: &[f64]) -> bool {
    values.iter().all(|&value| value > 0.0 && value.is_finite())
}
