//! The messages of the lower bound.
//!
//! Their vectors have three entries a terminal, for `u`, `p` and `q` at the tie's `from` end, in
//! per unit, MW and Mvar. The `to` region pays a price, and the `from` region earns it.

/// One round of the lower bound: the opening, a step with `weights`, or a bound without them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Certify {
    /// Asks for the boundary and the prices that the method ended at. The vectors are then empty.
    pub opening: bool,
    /// The prices, in $/h for one of each coupling variable.
    pub prices: Vec<f64>,
    /// In a step, the values that the coupling variables are pulled to.
    pub consensus: Vec<f64>,
    /// In a step, each of them costs half its weight times its squared distance from the consensus.
    pub weights: Vec<f64>,
}

/// A region's answer to [`Certify`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Certificate {
    /// Whether there is an answer. If not, the other fields mean nothing.
    pub solved: bool,
    /// For a bound: the least that the region's cost plus its payments can be, in $/h.
    pub bound: f64,
    /// In the opening and in a step: the region's values.
    pub boundary: Vec<f64>,
    /// In the opening: the prices. Only the `to` end knows that of `u`; the `from` end sends 0.
    pub prices: Vec<f64>,
}
