//! The report of a comparison: its table, and all methods on the same axes.

use maud::{Markup, html};

use super::calendar::Calendar;
use super::convergence::{self, Run};
use super::page::{Heading, page};
use super::text::{ABSENT, brief, bytes, fixed, scientific};
use crate::{Comparison, ComparisonRow, RowOutcome, Stamp, Status};

pub(crate) fn comparison_html(comparison: &Comparison) -> String {
    let rows = &comparison.rows;
    let runs = rows
        .iter()
        .filter_map(|row| Some((row.label.as_str(), row.solution.as_ref()?)));
    let mut runs: Vec<_> = runs.collect();
    let shown = runs
        .iter()
        .find(|run| run.1.summary.status == Status::Converged)
        .copied();
    // The central run goes last, so that the first method is drawn on top.
    runs.sort_by_key(|run| run.1.summary.method == crate::Method::Central);
    let body = html! {
        (failures(rows))
        (table(rows))
        @if !runs.is_empty() {
            h2 { "Convergence" }
            (convergence::plots(&Vec::from_iter(runs.iter().map(|run| Run::of(run.0, run.1)))))
        }
        @if let Some((label, solution)) = shown {
            p { "The operating point below is that of " b { (label) } "." }
            (super::grid(solution, None))
        }
    };
    let last = rows.iter().rev().find_map(|row| row.solution.as_ref());
    let heading = Heading {
        kind: "Comparison of methods".into(),
        regions: None,
        // Each run has an id of its own.
        stamp: &Stamp {
            run_id: None,
            ..last
                .map(|own| own.summary.stamp.clone())
                .unwrap_or_default()
        },
        extent: last.and_then(Calendar::of).map(|own| own.extent()),
    };
    page(&heading, body)
}

fn has_converged(row: &ComparisonRow) -> bool {
    row.outcome == RowOutcome::Ended(Status::Converged)
}

fn failures(rows: &[ComparisonRow]) -> Markup {
    let failed: Vec<_> = rows.iter().filter(|row| !has_converged(row)).collect();
    html! {
        @if !failed.is_empty() {
            .status.failed {
                @for row in failed {
                    p {
                        strong { (row.label) ": " (outcome(row)) ". " }
                        (row.outcome.reason().unwrap_or("Its figures are those of no valid operating point."))
                    }
                }
            }
        }
    }
}

fn outcome(row: &ComparisonRow) -> String {
    row.outcome.name().replace('-', " ")
}

fn table(rows: &[ComparisonRow]) -> Markup {
    let head = [
        "cost $/h",
        "iterations",
        "corrections",
        "time s",
        "‖x − x*‖",
        "gap",
        "conic residual",
        "round trips",
        "exchanged",
    ];
    let cells = |row: &ComparisonRow| {
        let count = |count: usize| count.to_string();
        [
            row.objective.map(|cost| fixed(cost, 4)),
            row.iterations.map(count),
            row.corrections.map(count),
            row.seconds.map(brief),
            row.distance.map(scientific),
            row.gap.map(scientific),
            row.conic_residual.map(scientific),
            row.round_trips.map(count),
            row.bytes.map(bytes),
        ]
    };
    html! {
        .table { table {
            tr { th { "method" } th.words { "outcome" } @for cell in head { th { (cell) } } }
            @for row in rows {
                tr class=[(!has_converged(row)).then_some("failed")] {
                    td { (row.label) }
                    td.words { (outcome(row)) }
                    @for cell in cells(row) { td { (cell.as_deref().unwrap_or(ABSENT)) } }
                }
            }
        } }
    }
}
