//! Lines whose figures no model can hold.

use crate::error::Findings;
use crate::region::Line;

/// A closed switch fixes the angle across it, so its limits must allow that angle. `what` names the
/// branch or the tie.
pub(crate) fn check_line(
    line: &Line,
    what: impl FnOnce() -> String,
    source_line: usize,
    faults: &mut Findings,
) {
    let is_switch = line.r == 0.0 && line.x == 0.0;
    let limits = line.angmin_rad..=line.angmax_rad;
    if is_switch && !limits.is_empty() && !limits.contains(&line.shift_rad) {
        faults.add(
            source_line,
            format!(
                "{}: r = x = 0 fixes the angle at the phase shift, which its angle limits exclude",
                what()
            ),
            "widen the angle limits, or give it an impedance",
        );
    }
}
