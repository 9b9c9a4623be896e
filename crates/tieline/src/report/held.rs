//! Held regions. A result has 0 for their costs, which nobody knows.

use std::borrow::Cow;

use super::text::region_of;
use crate::{Solution, Summary, TieFlow};

/// Whether one of the tie's ends is in a held region.
pub(super) fn is_held(summary: &Summary, tie: &TieFlow) -> bool {
    has_end(&summary.held, &tie.from) || has_end(&summary.held, &tie.to)
}

fn has_end(held: &[String], end: &str) -> bool {
    held.iter().any(|name| name == region_of(end))
}

/// The solution with NaN for those zeros, so that no chart and no mean takes them for figures.
pub(super) fn without_placeholders(solution: &Solution) -> Cow<'_, Solution> {
    let held = &solution.summary.held;
    if held.is_empty() {
        return Cow::Borrowed(solution);
    }
    let mut shown = solution.clone();
    for region in (shown.summary.regions.iter_mut()).filter(|own| own.hold.is_some()) {
        region.objective = f64::NAN;
    }
    Cow::Owned(shown)
}
