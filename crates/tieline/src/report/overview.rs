//! The main figures of a run, its ties and its regions' costs.

use maud::{Markup, html};

use super::calendar::Calendar;
use super::digest::totals;
use super::held::is_held;
use super::table::{MAX_LISTED, table};
use super::text::{COST, brief, bytes, first_period, fixed, scientific};
use crate::text::named;
use crate::{Form, RegionCost, RegionResult, Solution, Summary};

/// A figure's name, and its value with the unit.
pub(super) type Figure = (&'static str, String);

/// The method, and its form unless that is the default.
pub(super) fn method(summary: &Summary) -> String {
    match summary.form {
        Some(Form::ActiveSet) => format!("{}, active-set form", summary.method),
        _ => summary.method.to_string(),
    }
}

pub(super) fn row(figures: impl IntoIterator<Item = Figure>) -> Markup {
    html! { dl { @for (name, value) in figures { div { dt { (name) } dd { (value) } } } } }
}

/// A mean cost in $/h, after the total of a horizon.
pub(super) fn cost_figures(name: &'static str, mean: f64, total: Option<f64>) -> Vec<Figure> {
    match total {
        Some(total) => vec![
            (name, format!("{} $", fixed(total, 2))),
            ("mean cost", COST.of(mean)),
        ],
        None => vec![(name, COST.of(mean))],
    }
}

/// Load, generation and losses: as energy if the periods last so many `hours`.
pub(super) fn balance(regions: &[RegionResult], hours: Option<f64>) -> [Figure; 3] {
    let all = Vec::from_iter(regions.iter().map(|own| totals(own, hours.unwrap_or(1.0))));
    let unit = hours.map_or("MW", |_| "MWh");
    [("load", 1), ("generation", 2), ("losses", 4)].map(|(name, at)| {
        (
            name,
            format!("{} {unit}", brief(all.iter().map(|own| own[at]).sum())),
        )
    })
}

/// What the grid costs and carries.
pub(super) fn figures(solution: &Solution) -> Markup {
    let summary = &solution.summary;
    let name = match summary.held.is_empty() {
        true => "total cost",
        false => "cost without the held regions",
    };
    let mut figures = cost_figures(name, summary.objective, summary.total_cost);
    figures.extend(
        summary
            .lower_bound
            .map(|bound| ("lower bound", COST.of(bound))),
    );
    figures.extend(
        summary
            .certified_gap
            .map(|gap| ("certified gap", scientific(gap))),
    );
    if solution.regions.len() == summary.regions.len() {
        let hours = Calendar::of(solution).and_then(|own| own.hours());
        figures.extend(balance(&solution.regions, hours));
    }
    figures.push(("regions", summary.regions.len().to_string()));
    figures.push(("ties", summary.ties.len().to_string()));
    row(figures)
}

/// What the method took.
pub(super) fn effort(summary: &Summary) -> Markup {
    row([
        ("method", method(summary)),
        ("iterations", summary.iterations.to_string()),
        ("corrections", summary.corrections.to_string()),
        ("round trips", summary.round_trips.to_string()),
        ("exchanged", bytes(summary.bytes)),
        ("time", format!("{} s", brief(summary.seconds))),
    ])
}

/// The regions' costs as the coordinator knows them, unless all their own results are at hand.
pub(super) fn costs(solution: &Solution) -> Markup {
    let summary = &solution.summary;
    if solution.regions.len() == summary.regions.len() {
        return html! {};
    }
    let horizon = Calendar::of(solution).and_then(|own| Some(own.hours()? * own.periods as f64));
    let state = |region: &RegionCost| match &region.hold {
        Some(why) => format!("held, as {why}"),
        None if region.falls_short => "has a violation".into(),
        None => "took part".into(),
    };
    let rows = summary.regions.iter().map(|region| {
        let cost = fixed(region.objective * horizon.unwrap_or(1.0), 2);
        (
            region.falls_short,
            [region.name.clone(), state(region), cost],
        )
    });
    let (title, unit) = match horizon {
        Some(_) => ("Costs over the horizon", "cost $"),
        None => ("Costs", "cost $/h"),
    };
    table(title, (["region", "state", unit], 2), rows, MAX_LISTED)
}

pub(super) fn ties(summary: &Summary) -> Markup {
    let head = [
        "from",
        "to",
        "state",
        "MW",
        "Mvar",
        "$/MWh at from",
        "$/MWh at to",
        "mismatch MVA",
    ];
    let rows = summary.ties.iter().map(|tie| {
        let state = match (tie.agrees, tie.at_limit) {
            (false, _) => "disagrees",
            _ if is_held(summary, tie) => "held",
            (true, true) => "at a limit",
            (true, false) => "agrees",
        };
        let cells = [
            tie.from.clone(),
            named(&tie.to, &tie.name),
            state.into(),
            fixed(tie.p_mw, 3),
            fixed(tie.q_mvar, 3),
            fixed(tie.price_from, 2),
            fixed(tie.price_to, 2),
            scientific(tie.mismatch_mva),
        ];
        (!tie.agrees, cells)
    });
    let title = format!("Ties{}", first_period(summary.periods.is_some()));
    table(&title, (head, 3), rows, MAX_LISTED)
}
