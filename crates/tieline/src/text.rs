//! Numbers as messages, tables and the report print them.

use tieline_model::quote;

use crate::RegionResult;

/// `1 tie`, `3 ties`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// With so many decimals. A number that rounds to zero has no sign.
pub(crate) fn fixed(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$}");
    match text.strip_prefix('-') {
        Some(digits) if digits.chars().all(|c| matches!(c, '0' | '.')) => digits.into(),
        _ => text,
    }
}

/// An element with its name, if it has one.
pub(crate) fn named(element: &str, name: &Option<String>) -> String {
    match name {
        Some(name) => format!("{element} {}", quote(name)),
        None => element.into(),
    }
}

/// What tables call each of a region's generators: its row, or its table and id where the source
/// numbers them otherwise, and its name.
pub(crate) fn unit_labels(region: &RegionResult) -> impl Iterator<Item = String> {
    let units = || region.generators.iter();
    let by_row = units().all(|unit| unit.id.is_none_or(|id| id == unit.row as u64));
    units().map(move |unit| {
        let source = unit.table.as_ref().zip(unit.id).filter(|_| !by_row);
        let label = source.map_or(unit.row.to_string(), |(table, id)| format!("{table} {id}"));
        named(&label, &unit.name)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zero_has_no_sign() {
        assert_eq!(fixed(-1e-9, 3), "0.000");
        assert_eq!(fixed(-0.002, 3), "-0.002");
    }
}
