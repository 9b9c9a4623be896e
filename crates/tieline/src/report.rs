//! `report.html`: one file with inline SVG, no script and nothing to fetch.
//!
//! All text passes through `maud`, which escapes it. The style sheet alone goes in as it is.

mod agent;
mod axis;
pub(crate) mod calendar;
mod chart;
mod comparison;
mod convergence;
pub(crate) mod digest;
mod elements;
mod held;
mod horizon;
mod layout;
mod map;
mod overview;
mod page;
mod profiles;
mod regions;
pub(crate) mod risk;
mod status;
mod steps;
mod table;
mod text;

use maud::{Markup, html};

use crate::text::count;
use crate::{Replay, Solution};
pub(crate) use agent::agent_html;
use calendar::Calendar;
pub(crate) use comparison::comparison_html;
use page::Heading;

/// The report of one run. It may hold the results of all regions, of some, or of none.
pub(crate) fn solution_html(solution: &Solution) -> String {
    solution_html_with(solution, None)
}

/// The same with a replay of it.
pub(crate) fn solution_html_with(solution: &Solution, replay: Option<&Replay>) -> String {
    let (summary, calendar) = (&solution.summary, Calendar::of(solution));
    let has_point =
        summary.failure.is_none() || !summary.ties.is_empty() || !solution.regions.is_empty();
    let body = html! {
        (status::of_run(solution, has_point))
        @if has_point {
            (overview::figures(solution))
            (grid(&held::without_placeholders(solution), replay))
        }
        @if solution.steps.is_empty() {
            h2 { "Convergence" }
            (overview::effort(summary))
            (convergence::plots(&[convergence::Run::of(&overview::method(summary), solution)]))
        } @else {
            (steps::section(solution))
        }
    };
    let heading = Heading {
        kind: match solution.steps.len() {
            0 => "Optimal power flow".into(),
            steps => format!("Receding horizon of {}", count(steps, "step")),
        },
        regions: None,
        stamp: &summary.stamp,
        extent: calendar.map(|own| match (own.start(0), &summary.start) {
            // Without ties and regions, no period has a time.
            (None, Some(start)) => format!("{} from {start}", own.extent()),
            _ => own.extent(),
        }),
    };
    page::page(&heading, body)
}

/// The operating point of a run.
fn grid(solution: &Solution, replay: Option<&Replay>) -> Markup {
    let summary = &solution.summary;
    html! {
        (horizon::section(solution))
        (map::section(summary))
        (overview::ties(summary))
        (overview::costs(solution))
        (risk::section(summary.risk.as_ref(), &solution.regions, replay))
        (regions::section(&solution.regions, summary.status, summary.regions.len()))
    }
}
