//! Numbers and names as the report prints them.

use crate::{RegionResult, Summary};

/// Stands for a figure that is absent or not finite.
pub(super) const ABSENT: &str = "–";

/// With so many decimals, or as a power of ten where that would be long.
pub(super) fn fixed(value: f64, decimals: usize) -> String {
    if !value.is_finite() || value.abs() >= 1e12 {
        return scientific(value);
    }
    crate::text::fixed(value, decimals)
}

pub(super) fn scientific(value: f64) -> String {
    match value {
        0.0 => "0".into(),
        _ if value.is_finite() => format!("{value:.1e}"),
        _ => ABSENT.into(),
    }
}

/// About three significant digits, for figures that range from a feeder's to a continent's.
pub(super) fn brief(value: f64) -> String {
    match value.abs() {
        100.0.. => fixed(value, 0),
        10.0.. => fixed(value, 1),
        1.0.. => fixed(value, 2),
        _ => fixed(value, 3),
    }
}

pub(super) fn bytes(count: u64) -> String {
    match count {
        0..1_000 => format!("{count} B"),
        1_000..1_000_000 => format!("{} kB", brief(count as f64 / 1e3)),
        _ => format!("{} MB", brief(count as f64 / 1e6)),
    }
}

/// A name that fits beside a node of the map.
pub(super) fn shortened(name: &str) -> String {
    const MAX_CHARACTERS: usize = 20;
    match name.char_indices().nth(MAX_CHARACTERS) {
        Some((end, _)) => format!("{}…", &name[..end]),
        None => name.into(),
    }
}

/// Ends the title of a part that shows one period of a horizon.
pub(super) fn first_period(summary: &Summary) -> &'static str {
    summary.periods.map_or("", |_| " in the first period")
}

/// An element's label, after its region's name if a chart shows several.
pub(super) fn within(shown: &[RegionResult], region: &RegionResult, label: String) -> String {
    match shown {
        [_] => label,
        _ => format!("{}: {label}", region.name),
    }
}

/// The least and the greatest finite value.
pub(super) fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite
        .map(|value| (value, value))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}
