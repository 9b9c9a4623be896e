//! The margins of a dispatch under risk, what they cost, and a replay's result.

use maud::{Markup, html};

use super::overview::{Figure, row};
use super::table::{MAX_ELEMENTS, ranked_table};
use super::text::{COST, fixed, within};
use crate::text::{count, named};
use crate::{BrokenLimit, LimitKind, Margin, RegionResult, Replay, RiskSummary};

/// The kinds of limit, in the order of tables.
pub(crate) const KINDS: [(LimitKind, &str); 4] = [
    (LimitKind::Voltage, "voltage"),
    (LimitKind::Flow, "flow"),
    (LimitKind::Active, "active"),
    (LimitKind::Reactive, "reactive"),
];

/// A share that a system file gives, as in `5%` or `0.25%`.
pub(crate) fn probability(share: f64) -> String {
    format!("{}%", (1e8 * share).round() / 1e6)
}

/// A share that was counted.
pub(crate) fn frequency(share: f64) -> String {
    format!("{}%", fixed(100.0 * share, 2))
}

/// What a reader must know of a run whose margins leave no room.
pub(crate) fn no_room(asked: f64, could_meet: Option<f64>) -> String {
    let rest = match could_meet {
        Some(met) => format!(
            "A probability of {met} ({}) can be met, and the figures below are that dispatch.",
            probability(met)
        ),
        None => "No probability that can be met was found, and the figures below keep no margins."
            .into(),
    };
    format!("The margins for a probability of {asked} leave no room. {rest}")
}

/// Whether a replay stays within the probability, in words.
pub(crate) fn verdict(replay: &Replay) -> String {
    let mut text = format!("{} played", count(replay.samples, "sample"));
    if let Some((holds, allowed)) = replay.holds().zip(replay.probability) {
        let (how, allowed) = (if holds { "no" } else { "some" }, probability(allowed));
        text += &format!(": {how} limit is broken in more than the {allowed} that are allowed");
    }
    if replay.without_power_flow > 0.0 {
        let share = frequency(replay.without_power_flow);
        text += &format!(". {share} have no power flow, and count as breaking every limit");
    }
    text + "."
}

pub(crate) fn broken_label(own: &BrokenLimit) -> String {
    let period = own.period.map(|period| format!(" in period {period}"));
    named(&own.element, &own.name) + &period.unwrap_or_default()
}

/// A limit's margin over all periods: that of its dearest or else its largest, and its mean cost.
pub(crate) struct MarginRow<'a> {
    pub region: &'a RegionResult,
    pub margin: &'a Margin,
    pub cost: f64,
}

/// Dearest first, and then those with the least room to spare.
pub(crate) fn margin_rows(regions: &[RegionResult]) -> Vec<MarginRow<'_>> {
    let mut rows = Vec::<MarginRow>::new();
    for region in regions {
        let (periods, mut places) = (region.periods(), std::collections::HashMap::new());
        for margin in periods.iter().flat_map(|own| &own.margins) {
            let place = *places
                .entry((&margin.element, &margin.limit))
                .or_insert_with(|| {
                    rows.push(MarginRow {
                        region,
                        margin,
                        cost: 0.0,
                    });
                    rows.len() - 1
                });
            let row = &mut rows[place];
            row.cost += margin.cost / periods.len() as f64;
            if (margin.cost, margin.margin) > (row.margin.cost, row.margin.margin) {
                row.margin = margin;
            }
        }
    }
    let spare = |row: &MarginRow| row.margin.room / row.margin.margin;
    rows.sort_by(|a, b| {
        b.cost
            .total_cmp(&a.cost)
            .then(spare(a).total_cmp(&spare(b)))
    });
    rows
}

/// `summary` is the coordinator's, if that is at hand.
pub(super) fn section(
    summary: Option<&RiskSummary>,
    regions: &[RegionResult],
    replay: Option<&Replay>,
) -> Markup {
    let own = regions.first().and_then(|region| region.risk.as_ref());
    let terms = (summary.map(|risk| (risk.probability, &risk.ambiguity, risk.samples)))
        .or(own.map(|risk| (risk.probability, &risk.ambiguity, risk.samples)));
    let mut figures = Vec::<Figure>::new();
    if let Some((allowed, ambiguity, samples)) = terms {
        figures.push(("probability", probability(allowed)));
        figures.extend([
            ("ambiguity", ambiguity.clone()),
            ("samples", samples.to_string()),
        ]);
    }
    if let Some(risk) = summary {
        figures.push(("passes", risk.passes.to_string()));
        figures.extend(risk.premium.map(|own| ("premium", COST.of(own))));
    }
    html! {
        @if terms.is_some() || replay.is_some() { h2 { "Forecast errors" } }
        @if terms.is_some() {
            (row(figures))
            p.note {
                "The probability is for each side of each limit on its own, and for errors like the history's. "
                @if summary.is_some() { "The premium is the cost above the optimum without margins. " }
                "A margin's cost is its size at its limit's shadow price, so the costs may add up to more than all margins cost together."
            }
            (margins(regions))
        }
        @if let Some(replay) = replay { (replayed(replay)) }
    }
}

fn margins(regions: &[RegionResult]) -> Markup {
    let rows = margin_rows(regions).into_iter().map(
        |MarginRow {
             region,
             margin,
             cost,
         }| {
            let decimals = if margin.unit == "p.u." { 4 } else { 3 };
            let [value, size, room] = [margin.value, margin.margin, margin.room]
                .map(|own| format!("{} {}", fixed(own, decimals), margin.unit));
            let element = within(regions, region, named(&margin.element, &margin.name));
            (
                false,
                [
                    element,
                    margin.limit.clone(),
                    value,
                    size,
                    room,
                    fixed(cost, 2),
                ],
            )
        },
    );
    let (title, cost) = match regions.iter().any(|own| !own.schedule.is_empty()) {
        true => ("Margins, each in its dearest period", "mean cost $/h"),
        false => ("Margins", "cost $/h"),
    };
    let head = ["element", "limit", "value", "margin", "room kept", cost];
    ranked_table(
        title,
        (head, 2),
        rows,
        (
            MAX_ELEMENTS,
            &format!("the {MAX_ELEMENTS} dearest or tightest"),
        ),
    )
}

fn replayed(replay: &Replay) -> Markup {
    let rows = replay.limits.iter().map(|own| {
        let cells = [
            own.region.clone(),
            broken_label(own),
            own.limit.clone(),
            frequency(own.share),
        ];
        (
            replay
                .probability
                .is_some_and(|allowed| own.share > allowed),
            cells,
        )
    });
    let (head, kept) = (
        ["region", "element", "limit", "broken"],
        format!("the {MAX_ELEMENTS} most often"),
    );
    html! {
        h3 { "Replay" }
        .status.failed[replay.holds() == Some(false)] { p { (verdict(replay)) } }
        p.note { "The most often broken limit of each kind:" }
        (row(KINDS.map(|(kind, name)| (name, frequency(replay.most_often(kind))))))
        (ranked_table("Broken limits", (head, 3), rows, (MAX_ELEMENTS, &kept)))
    }
}
