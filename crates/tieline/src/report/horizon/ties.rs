//! The ties over time: all as the coordinator knows them, or a region's own.

use maud::{Markup, html};

use super::timeline::{PENS, Plot, Timeline};
use crate::report::digest::{Spread, Track, own_tie_label, own_tie_tracks, tie_label};
use crate::report::table::{self, MAX_LISTED};
use crate::report::text::{MW, PRICE, Unit, fixed, scientific, within};
use crate::text::named;
use crate::{RegionResult, TieFlow, TieResult};

/// A tie's name, and its flow and price in each period.
type TieSeries = (String, [Vec<f64>; 2]);

pub(super) fn charts(timeline: &Timeline, ties: &[Track<TieFlow>], has_prices: bool) -> Markup {
    let series = ties.iter().map(|track| {
        let figures: [fn(&TieFlow) -> f64; 2] = [|tie| tie.p_mw, |tie| tie.price_to];
        (
            tie_label(track[0].1),
            figures.map(|own| timeline.series(track, own)),
        )
    });
    let captions = [
        "MW, from the first end to the second",
        "$/MWh at the second end",
    ];
    both(timeline, series.collect(), captions, has_prices)
}

pub(super) fn own_charts(
    timeline: &Timeline,
    regions: &[RegionResult],
    has_prices: bool,
) -> Markup {
    let mut series = Vec::new();
    for region in regions {
        series.extend(own_tie_tracks(region).iter().map(|track| {
            let figures: [fn(&TieResult) -> f64; 2] = [|tie| tie.import_mw, |tie| tie.price];
            let name = within(regions, region, own_tie_label(track[0].1));
            (name, figures.map(|own| timeline.series(track, own)))
        }));
    }
    both(
        timeline,
        series,
        ["MW into the region", "$/MWh at its own end"],
        has_prices,
    )
}

fn both(
    timeline: &Timeline,
    mut ties: Vec<TieSeries>,
    captions: [&str; 2],
    has_prices: bool,
) -> Markup {
    let peak = |tie: &TieSeries| Spread::of(tie.1[0].iter().copied()).peak();
    ties.sort_by(|a, b| peak(b).total_cmp(&peak(a)));
    html! {
        @if !ties.is_empty() {
            (plot(timeline, &ties, 0, MW).figure("Tie flows", captions[0], &[]))
            @if has_prices { (plot(timeline, &ties, 1, PRICE).figure("Prices at the ties", captions[1], &[])) }
        }
    }
}

/// A line for a figure of each of the first ties, in front of the range of all.
fn plot<'a>(timeline: &'a Timeline, ties: &[TieSeries], figure: usize, unit: Unit) -> Plot<'a> {
    let mut plot = timeline.plot(unit);
    for ((name, series), color) in ties.iter().zip(PENS) {
        // A held region has no price.
        if !series[figure].iter().all(|value| value.is_nan()) {
            plot.line(name, color, &series[figure], |column| column.mean);
        }
    }
    if ties.len() > PENS.len() || timeline.group_size() > 1 {
        let spread = |period: usize| Spread::of(ties.iter().map(|tie| tie.1[figure][period]));
        let spreads = Vec::from_iter((0..timeline.calendar.periods).map(spread));
        plot.band("range of all ties", &spreads);
    }
    plot
}

pub(super) fn own_table(regions: &[RegionResult], has_prices: bool) -> Markup {
    let head = [
        "tie",
        "least import MW",
        "mean import MW",
        "most import MW",
        "least $/MWh",
        "mean $/MWh",
        "most $/MWh",
    ];
    let three =
        |own: Spread, decimals| [own.least, own.mean, own.most].map(|own| fixed(own, decimals));
    let mut rows = Vec::new();
    for region in regions {
        rows.extend(own_tie_tracks(region).iter().map(|track| {
            let name = within(regions, region, own_tie_label(track[0].1));
            let price = Spread::along(track, |tie| if has_prices { tie.price } else { f64::NAN });
            let [least, mean, most] = three(Spread::along(track, |tie| tie.import_mw), 3);
            let [cheapest, usual, dearest] = three(price, 2);
            (false, [name, least, mean, most, cheapest, usual, dearest])
        }));
    }
    table::table(
        "Own ties over the horizon",
        (head, 1),
        rows.into_iter(),
        MAX_LISTED,
    )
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
