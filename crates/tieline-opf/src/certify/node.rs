//! A bus of the relaxation.

/// What a region assumes of the voltage across a tie, in per unit. It is the same in all systems,
/// so that no voltage limit has to be sent.
pub(super) const CEILING: f64 = 2.0;

/// A bus, or the far end of a tie.
#[derive(Clone, Copy)]
pub(super) struct ConicBus {
    /// The variable `v²`.
    pub squared: usize,
    /// The least and the greatest `v`.
    pub band: [f64; 2],
    /// The row of its active balance, which the reactive one follows. A far end has none.
    pub balance: Option<usize>,
}

impl ConicBus {
    /// Whether the bus keeps to what the region across a tie assumes.
    pub fn may_border(&self) -> bool {
        self.band[1] <= CEILING
    }
}
