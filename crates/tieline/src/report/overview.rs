//! The status, the main figures and the ties of a run.

use maud::{Markup, html};

use super::calendar::Calendar;
use super::digest::{self, Recurring};
use super::table::{MAX_LISTED, table};
use super::text::{brief, bytes, first_period, fixed, scientific};
use crate::text::named;
use crate::{Form, Solution, Status, Summary, TieFlow, Violation};

/// A list in the status stops after so many entries.
const MAX_NAMES: usize = 6;

/// The method, and its form unless that is the default.
pub(super) fn method(summary: &Summary) -> String {
    match summary.form {
        Some(Form::ActiveSet) => format!("{}, active-set form", summary.method),
        _ => summary.method.to_string(),
    }
}

fn status_name(status: Status) -> &'static str {
    match status {
        Status::Converged => "Converged",
        Status::Partial => "Partial",
        Status::NotConverged => "NOT CONVERGED",
        Status::Infeasible => "INFEASIBLE",
    }
}

/// How the run ended and, unless it converged, what fails.
pub(super) fn status(solution: &Solution) -> Markup {
    let summary = &solution.summary;
    let has_failed = !summary.status.is_valid();
    html! {
        .status.failed[has_failed] {
            p {
                strong { (status_name(summary.status)) ". " }
                @match summary.status {
                    Status::Converged => "Every region has checked its balances and limits at this point.",
                    Status::Partial => "The physics of the regions that were held is unchecked.",
                    Status::NotConverged => "The figures below are the last iterate, and no valid operating point.",
                    Status::Infeasible => {
                        "The figures below are the point of least violation, and no valid operating point. "
                        "The diagnosis is local: it does not rule out a feasible point far away."
                    }
                }
                @if summary.fallback { " ALADIN stalled, and the fallback, an interior-point method, took over." }
            }
            @if has_failed { (failures(solution)) }
        }
    }
}

fn failures(solution: &Solution) -> Markup {
    let (summary, calendar) = (&solution.summary, Calendar::of(solution));
    let during = |what: String, periods: &[usize]| match &calendar {
        Some(calendar) => calendar.during(&what, periods),
        None => what,
    };
    let name = |tie: &TieFlow| format!("{} to {}", tie.from, tie.to);
    let mut apart = digest::ties_where(solution, |tie| !tie.agrees);
    apart.sort_by(|a, b| b.worst.mismatch_mva.total_cmp(&a.worst.mismatch_mva));
    let apart = apart.iter().map(|Recurring { worst, periods }| {
        let mismatch = scientific(worst.mismatch_mva);
        during(format!("{} ({mismatch} MVA)", name(worst)), periods)
    });
    let limited = digest::ties_where(solution, |tie| tie.at_limit);
    let limited = limited
        .iter()
        .map(|tie| during(name(tie.worst), &tie.periods));
    let violating = summary.regions.iter().filter(|region| region.falls_short);
    let violating = violating.map(|region| during(region.name.clone(), &region.periods_short));
    let failing = solution
        .regions
        .iter()
        .filter(|region| !region.violations.is_empty());
    html! {
        (list("Ties that still disagree", apart))
        (list("Regions whose balances or limits fail", violating))
        @if summary.status == Status::Infeasible {
            (list("Ties with binding limits", limited))
            @for (title, limits) in calendar.iter().flat_map(|own| digest::linking_limits(&solution.regions, own)) {
                (list(title, limits.into_iter()))
            }
        }
        @for region in failing.take(MAX_NAMES) {
            @let title = format!("In {}", region.name);
            @if calendar.is_some() {
                (list(&title, digest::violations(region).iter().map(|own| during(violation(own.worst, "up to "), &own.periods))))
            } @else {
                (list(&title, region.violations.iter().map(|own| violation(own, ""))))
            }
        }
    }
}

fn violation(violation: &Violation, bound: &str) -> String {
    let amount = match violation.amount.abs() < 0.01 {
        true => scientific(violation.amount),
        false => brief(violation.amount),
    };
    let element = named(&violation.element, &violation.name);
    format!(
        "{element}: {}, {bound}{amount} {}",
        violation.fault, violation.unit
    )
}

fn list(title: &str, mut entries: impl Iterator<Item = String>) -> Markup {
    let shown: Vec<_> = entries.by_ref().take(MAX_NAMES).collect();
    let more = entries.count();
    html! {
        @if !shown.is_empty() {
            p { b { (title) ": " } (shown.join("; ")) @if more > 0 { "; and " (more) " more" } }
        }
    }
}

pub(super) fn figures(summary: &Summary) -> Markup {
    let rate = format!("{} $/h", fixed(summary.objective, 2));
    let costs = match summary.total_cost {
        Some(total) => vec![
            ("total cost", format!("{} $", fixed(total, 2))),
            ("mean cost", rate),
        ],
        None => vec![("total cost", rate)],
    };
    let figures = [
        ("method", method(summary)),
        ("regions", summary.regions.len().to_string()),
        ("ties", summary.ties.len().to_string()),
        ("iterations", summary.iterations.to_string()),
        ("corrections", summary.corrections.to_string()),
        ("round trips", summary.round_trips.to_string()),
        ("exchanged", bytes(summary.bytes)),
        ("time", format!("{} s", brief(summary.seconds))),
    ];
    let bound = summary
        .lower_bound
        .map(|bound| ("lower bound", format!("{} $/h", fixed(bound, 2))));
    let gap = summary
        .certified_gap
        .map(|gap| ("certified gap", scientific(gap)));
    let figures = costs.into_iter().chain(figures).chain(bound).chain(gap);
    html! { dl { @for (name, value) in figures { div { dt { (name) } dd { (value) } } } } }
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
    let title = format!("Ties{}", first_period(summary));
    table(&title, (head, 3), rows, MAX_LISTED)
}
