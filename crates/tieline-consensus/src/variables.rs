//! The coupling variables: what the two regions of a tie must agree on.
//!
//! Every vector that passes between an agent and the coordinator is in the order that
//! [`coupling_variables`] gives, and nothing else knows how many of them a tie has.

/// What a coupling variable measures. All are taken at the tie's `from` end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantity {
    /// `u`, the squared voltage magnitude in per unit.
    SquaredVoltage,
    /// `p`, the active power into the tie in MW.
    ActivePower,
    /// `q`, the reactive power into the tie in Mvar.
    ReactivePower,
    /// `θ`, the voltage angle in radians. Only a tie on a loop has it.
    Angle,
}

impl Quantity {
    /// The quantities that every tie has.
    pub const OF_EVERY_TIE: [Self; 3] =
        [Self::SquaredVoltage, Self::ActivePower, Self::ReactivePower];

    /// Whether it is in MW or Mvar.
    pub fn is_power(self) -> bool {
        matches!(self, Self::ActivePower | Self::ReactivePower)
    }
}

/// One figure for each of [`Quantity::OF_EVERY_TIE`].
pub type TieVector = [f64; Quantity::OF_EVERY_TIE.len()];

/// One quantity of one tie in one period.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CouplingVariable {
    /// The tie in that period, by the number that [`coupling_variables`] was given for it.
    pub tie: usize,
    /// What it measures.
    pub kind: Quantity,
}

/// A region's coupling variables, terminal by terminal. `ties` gives the number of each terminal's
/// tie, and whether that lies on a loop.
pub fn coupling_variables(
    ties: impl Iterator<Item = (usize, bool)>,
) -> impl Iterator<Item = CouplingVariable> {
    ties.flat_map(|(tie, on_loop)| {
        let angle = on_loop.then_some(Quantity::Angle);
        let kinds = Quantity::OF_EVERY_TIE.into_iter().chain(angle);
        kinds.map(move |kind| CouplingVariable { tie, kind })
    })
}

#[cfg(test)]
mod tests {
    use super::Quantity::{ActivePower as P, Angle, ReactivePower as Q, SquaredVoltage as U};

    #[test]
    fn the_order_is_by_tie_and_only_a_loop_adds_the_angle() {
        let list = super::coupling_variables([(7, true), (2, false)].into_iter());
        let list: Vec<_> = list.map(|v| (v.tie, v.kind)).collect();
        assert_eq!(
            list,
            [(7, U), (7, P), (7, Q), (7, Angle), (2, U), (2, P), (2, Q)]
        );
    }
}
