//! Tables, folded away when they are long.

use maud::{Markup, html};

/// The rows of the tables of regions and of ties.
pub(super) const MAX_LISTED: usize = 2_000;

/// The rows of a table of buses, branches or units.
pub(super) const MAX_ELEMENTS: usize = 300;

/// A longer table is folded.
const MAX_OPEN: usize = 8;

/// A row: whether it shows a failure, and its cells.
pub(super) type TableRow<const N: usize> = (bool, [String; N]);

/// The first `limit` rows, under a title that says if there are more. The first `words` columns
/// hold text, and the others numbers.
pub(super) fn table<const N: usize>(
    title: &str,
    head: ([&str; N], usize),
    rows: impl ExactSizeIterator<Item = TableRow<N>>,
    limit: usize,
) -> Markup {
    ranked_table(title, head, rows, (limit, &format!("the first {limit}")))
}

/// The same for rows in an order, of which `kept` tells, as in `the 300 most loaded`.
pub(super) fn ranked_table<const N: usize>(
    title: &str,
    (head, words): ([&str; N], usize),
    rows: impl ExactSizeIterator<Item = TableRow<N>>,
    (limit, kept): (usize, &str),
) -> Markup {
    let count = rows.len();
    html! {
        @if count > 0 {
            details open[count <= MAX_OPEN] {
                summary { (title) " (" @if count > limit { (kept) " of " } (count) ")" }
                .table { table {
                    tr { @for (at, cell) in head.iter().enumerate() { th class=[(at < words).then_some("words")] { (cell) } } }
                    @for (is_failed, cells) in rows.take(limit) {
                        tr class=[is_failed.then_some("failed")] {
                            @for (at, cell) in cells.iter().enumerate() { td class=[(at < words).then_some("words")] { (cell) } }
                        }
                    }
                } }
            }
        }
    }
}
