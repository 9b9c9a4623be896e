//! Numbers and names as the report prints them.

use crate::RegionResult;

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

/// A unit, and the decimals that its figures get.
#[derive(Clone, Copy)]
pub(super) struct Unit(pub &'static str, pub usize);

pub(super) const MW: Unit = Unit("MW", 3);
pub(super) const MVAR: Unit = Unit("Mvar", 3);
pub(super) const MVA: Unit = Unit("MVA", 3);
pub(super) const MWH: Unit = Unit("MWh", 3);
pub(super) const PER_UNIT: Unit = Unit("p.u.", 4);
pub(super) const PERCENT: Unit = Unit("%", 1);
pub(super) const PRICE: Unit = Unit("$/MWh", 2);
pub(super) const COST: Unit = Unit("$/h", 2);

impl Unit {
    pub fn of(self, value: f64) -> String {
        format!("{} {}", fixed(value, self.1), self.0)
    }

    /// `1.00 to 2.00 $/MWh`, or one figure if both print the same.
    pub fn range(self, low: f64, high: f64) -> String {
        match fixed(low, self.1) {
            low if low == fixed(high, self.1) => self.of(high),
            low => format!("{low} to {}", self.of(high)),
        }
    }

    /// The ends of a scale for these values. It spans at least a hundred of their last digit, which
    /// for prices is 1 $/MWh, so that figures that differ by rounding look flat.
    pub fn scale(self, values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
        let (low, high) = extent(values)?;
        let lacking = (10f64.powi(2 - self.1 as i32) - (high - low)).max(0.0);
        // A figure that is not negative gets no negative scale.
        let below = if low < 0.0 {
            lacking / 2.0
        } else {
            low.min(lacking / 2.0)
        };
        Some((low - below, high + (lacking - below)))
    }
}

/// The region of a tie's end, which is `region:bus`.
pub(super) fn region_of(end: &str) -> &str {
    end.split_once(':').map_or(end, |(region, _)| region)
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
pub(super) fn first_period(has_horizon: bool) -> &'static str {
    if has_horizon {
        " in the first period"
    } else {
        ""
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scale_of_prices_spans_a_dollar_or_their_range() {
        assert_eq!(PRICE.scale([40.0, 40.0]), Some((39.5, 40.5)));
        assert_eq!(PRICE.scale([0.0, f64::NAN]), Some((0.0, 1.0)));
        assert_eq!(PRICE.scale([-3.0, 7.0]), Some((-3.0, 7.0)));
        assert_eq!(PRICE.range(39.999, 40.001), "40.00 $/MWh");
    }
}
