//! What a run leaves for the next one on the same agents.

use super::aladin;
use super::coupling::Coupling;
use crate::join::Plan;

/// The end of a run that ALADIN has brought to an optimum: its units, its weights, `z` and `λ`, and
/// its analysed coupled system. The agents keep the rest.
pub struct WarmStart {
    pub(super) plan: Plan,
    pub(super) coupling: Coupling,
    pub(super) aladin: aladin::State,
}
