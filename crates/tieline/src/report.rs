//! `report.html`: one file with inline SVG, no script and nothing to fetch.
//!
//! All text passes through `maud`, which escapes it. The style sheet alone goes in as it is.

mod axis;
pub(crate) mod calendar;
mod chart;
mod comparison;
mod convergence;
pub(crate) mod digest;
mod horizon;
mod layout;
mod map;
mod overview;
mod page;
mod profiles;
mod regions;
mod table;
mod text;

use maud::html;

use crate::Solution;
pub(crate) use comparison::comparison_html;

/// The report of one run. It may hold the results of all regions, of some, or of none.
pub(crate) fn solution_html(solution: &Solution) -> String {
    let summary = &solution.summary;
    let body = html! {
        (overview::status(solution))
        (overview::figures(summary))
        (horizon::section(solution))
        (map::section(summary))
        (overview::ties(summary))
        (convergence::section(&[(overview::method(summary).as_str(), solution)]))
        (regions::section(solution))
    };
    page::page("Optimal power flow", body)
}
