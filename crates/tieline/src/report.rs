//! `report.html`: one file with inline SVG, no script and nothing to fetch.
//!
//! All text passes through `maud`, which escapes it. The style sheet alone goes in as it is.

mod axis;
mod chart;
#[cfg(feature = "cli")]
mod comparison;
mod convergence;
mod layout;
mod map;
mod overview;
mod profiles;
mod regions;
mod table;
mod text;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::Solution;
#[cfg(feature = "cli")]
pub(crate) use comparison::comparison_html;

/// The rows of the tables of regions and of ties.
const MAX_LISTED: usize = 2_000;

/// The report of one run. It may hold the results of all regions, of some, or of none.
pub(crate) fn solution_html(solution: &Solution) -> String {
    let summary = &solution.summary;
    let body = html! {
        (overview::verdict(solution))
        (overview::figures(summary))
        (map::section(summary))
        (overview::ties(summary))
        (convergence::section(&[(overview::method(summary).as_str(), solution)]))
        (regions::section(solution))
    };
    page("Optimal power flow", body)
}

fn page(title: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                meta name="generator" content="tieline";
                title { (title) " · tieline" }
                style { (PreEscaped(include_str!("report/style.css"))) }
            }
            body { h1 { (title) } (body) }
        }
    };
    page.into_string()
}
