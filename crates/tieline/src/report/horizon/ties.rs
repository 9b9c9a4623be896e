//! The ties over time, which need the coordinator's files alone.

use maud::{Markup, html};

use super::timeline::{PENS, Timeline};
use crate::TieFlow;
use crate::report::digest::{Spread, Track};
use crate::report::table::{self, MAX_LISTED};
use crate::report::text::{fixed, scientific};
use crate::text::named;

pub(super) fn flows(timeline: &Timeline, ties: &[Track<TieFlow>]) -> Markup {
    let unit = "MW, from the first end to the second";
    chart(timeline, ties, |tie| tie.p_mw, "Tie flows", unit)
}

pub(super) fn prices(timeline: &Timeline, ties: &[Track<TieFlow>]) -> Markup {
    let unit = "$/MWh at the second end";
    chart(
        timeline,
        ties,
        |tie| tie.price_to,
        "Prices at the ties",
        unit,
    )
}

/// A line for each of the ties with the largest flow, in front of the range of all.
fn chart(
    timeline: &Timeline,
    ties: &[Track<TieFlow>],
    figure: fn(&TieFlow) -> f64,
    title: &str,
    unit: &str,
) -> Markup {
    if ties.is_empty() {
        return html! {};
    }
    let peak = |track| Spread::along(track, |tie: &TieFlow| tie.p_mw).peak();
    let mut largest = Vec::from_iter(ties.iter().map(|track| (peak(track), track)));
    largest.sort_by(|a, b| b.0.total_cmp(&a.0));
    let all = Vec::from_iter(largest.iter().map(|tie| timeline.series(tie.1, figure)));
    let mut plot = timeline.plot();
    for (((_, track), series), color) in largest.iter().zip(&all).zip(PENS) {
        let tie = track[0].1;
        let name = named(&format!("{} to {}", tie.from, tie.to), &tie.name);
        plot.line(&name, color, series, |column| column.mean);
    }
    if ties.len() > PENS.len() || timeline.group_size() > 1 {
        let spread = |period: usize| Spread::of(all.iter().map(|series| series[period]));
        let spreads = Vec::from_iter((0..timeline.calendar.periods).map(spread));
        plot.band("range of all ties", &spreads);
    }
    plot.figure(title, unit, &[])
}

pub(super) fn table(ties: &[Track<TieFlow>]) -> Markup {
    let head = [
        "from",
        "to",
        "least MW",
        "mean MW",
        "most MW",
        "mean $/MWh at from",
        "mean $/MWh at to",
        "periods at a limit",
        "largest mismatch MVA",
    ];
    let rows = ties.iter().map(|track| {
        let spread = |figure: fn(&TieFlow) -> f64| Spread::along(track, figure);
        let (tie, flow) = (track[0].1, spread(|tie| tie.p_mw));
        let cells = [
            tie.from.clone(),
            named(&tie.to, &tie.name),
            fixed(flow.least, 3),
            fixed(flow.mean, 3),
            fixed(flow.most, 3),
            fixed(spread(|tie| tie.price_from).mean, 2),
            fixed(spread(|tie| tie.price_to).mean, 2),
            track.iter().filter(|at| at.1.at_limit).count().to_string(),
            scientific(spread(|tie| tie.mismatch_mva).most),
        ];
        (track.iter().any(|at| !at.1.agrees), cells)
    });
    table::table("Ties over the horizon", (head, 2), rows, MAX_LISTED)
}
