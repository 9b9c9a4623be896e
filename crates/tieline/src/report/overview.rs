//! The status, the main figures and the ties of a run.

use maud::{Markup, html};

use super::table::{MAX_LISTED, table};
use super::text::{brief, bytes, fixed, scientific};
use crate::text::named;
use crate::{Form, Solution, Status, Summary, TieFlow};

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
        Status::NotConverged => "NOT CONVERGED",
        Status::Infeasible => "INFEASIBLE",
    }
}

/// How the run ended and, unless it converged, what fails.
pub(super) fn status(solution: &Solution) -> Markup {
    let summary = &solution.summary;
    let has_failed = summary.status != Status::Converged;
    html! {
        .status.failed[has_failed] {
            p {
                strong { (status_name(summary.status)) ". " }
                @match summary.status {
                    Status::Converged => "Every region has checked its balances and limits at this point.",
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
    let summary = &solution.summary;
    let name = |tie: &TieFlow| format!("{} to {}", tie.from, tie.to);
    let mut apart: Vec<_> = summary.ties.iter().filter(|tie| !tie.agrees).collect();
    apart.sort_by(|a, b| b.mismatch_mva.total_cmp(&a.mismatch_mva));
    let apart = apart
        .iter()
        .map(|tie| format!("{} ({} MVA)", name(tie), scientific(tie.mismatch_mva)));
    let violating = summary.regions.iter().filter(|region| region.falls_short);
    let failing = solution
        .regions
        .iter()
        .filter(|region| !region.violations.is_empty());
    html! {
        (list("Ties that still disagree", apart))
        (list("Regions whose balances or limits fail", violating.map(|region| region.name.clone())))
        @if summary.status == Status::Infeasible {
            (list("Ties with binding limits", summary.ties.iter().filter(|tie| tie.at_limit).map(name)))
        }
        @for region in failing.take(MAX_NAMES) {
            (list(&format!("In {}", region.name), region.violations.iter().map(|violation| {
                let amount = if violation.amount.abs() < 0.01 { scientific(violation.amount) } else { brief(violation.amount) };
                format!("{}: {}, {amount} {}", named(&violation.element, &violation.name), violation.fault, violation.unit)
            })))
        }
    }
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
    let figures = [
        ("total cost", format!("{} $/h", fixed(summary.objective, 2))),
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
    let figures = figures.into_iter().chain(bound).chain(gap);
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
    table("Ties", (head, 3), rows, MAX_LISTED)
}
