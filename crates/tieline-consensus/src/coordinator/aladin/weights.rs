//! Raises the proximal weights where the first guess of them turns out too light.

use super::rounds::{Step, Trial};
use crate::coordinator::coupled::CoupledSystem;
use crate::coordinator::coupling::{Coupling, combine};
use crate::parameters::ALADIN;

/// The factor on each variable's weight for the trial at the end of `step`.
pub(super) fn growth(
    coupling: &Coupling,
    system: &CoupledSystem,
    current: &Trial,
    step: &Step,
) -> Vec<f64> {
    let offsets = coupling.offsets(&combine(&current.centres, 1.0, &step.centres));
    let factor = |(offset, eigenvalue): (f64, f64)| match eigenvalue > ALADIN.largest_sensitivity {
        true => ALADIN.weight_growth,
        false => (offset / ALADIN.largest_offset).clamp(1.0, ALADIN.weight_growth),
    };
    let both = offsets
        .into_iter()
        .zip(system.largest_eigenvalues(coupling));
    both.map(factor).collect()
}
