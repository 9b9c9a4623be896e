//! A horizon: charts over time, of the whole system and of some regions, and tables of totals.

mod grid;
mod power;
mod tables;
mod ties;
mod timeline;

use maud::{Markup, html};

use super::calendar::Calendar;
use super::digest::tie_tracks;
use super::regions::most_stressed;
use crate::{RegionResult, Solution, Status};
use timeline::Timeline;

/// So many regions get charts of their own.
const MAX_DETAILED: usize = 8;

pub(super) fn section(solution: &Solution) -> Markup {
    let Some(calendar) = Calendar::of(solution) else {
        return html! {};
    };
    let (regions, timeline) = (&solution.regions[..], Timeline::new(&calendar));
    let (all, ties) = (solution.summary.regions.len(), tie_tracks(solution));
    let has_prices = solution.summary.status != Status::Infeasible;
    let of_ties = ties::charts(&timeline, &ties, has_prices);
    html! {
        h2 { "Over the horizon" }
        p.note {
            (about(&timeline))
            @if regions.is_empty() { " This folder has no region's results, so only the ties are shown." }
            @else if regions.len() < all {
                " The ties are those of the whole system. The rest covers the " (regions.len()) " of " (all) " regions in this folder."
            }
        }
        .charts.wide {
            @if regions.is_empty() { (of_ties) }
            @else { (charts(&timeline, regions, regions.len() < all, has_prices, of_ties)) }
        }
        (tables::all(regions, &calendar, has_prices))
        (ties::table(&ties))
        (each_region(&timeline, regions, has_prices))
    }
}

/// The same from agents' files alone.
pub(super) fn of_agents(regions: &[RegionResult], calendar: &Calendar, status: Status) -> Markup {
    let (timeline, has_prices) = (Timeline::new(calendar), status != Status::Infeasible);
    let of_ties = ties::own_charts(&timeline, regions, has_prices);
    html! {
        h2 { "Over the horizon" }
        p.note { (about(&timeline)) }
        .charts.wide { (charts(&timeline, regions, true, has_prices, of_ties)) }
        (tables::all(regions, calendar, has_prices))
        (ties::own_table(regions, has_prices))
        (each_region(&timeline, regions, has_prices))
    }
}

fn about(timeline: &Timeline) -> Markup {
    html! {
        "Point at a chart for its figures at that time."
        @if timeline.group_size() > 1 {
            " A step of a chart is the mean of " (timeline.group_size())
            " periods. Bands and branches keep their extremes."
        }
    }
}

/// `is_part` says that the regions' ties lead to others.
fn charts(
    timeline: &Timeline,
    regions: &[RegionResult],
    is_part: bool,
    has_prices: bool,
    of_ties: Markup,
) -> Markup {
    html! {
        (power::dispatch(timeline, regions, is_part))
        (power::curtailment(timeline, regions))
        (power::stored_energy(timeline, regions))
        @if has_prices { (grid::prices(timeline, regions)) }
        (of_ties)
        (grid::voltages(timeline, regions))
        (grid::loading(timeline, regions))
    }
}

fn each_region(timeline: &Timeline, regions: &[RegionResult], has_prices: bool) -> Markup {
    html! {
        @if regions.len() > 1 {
            h2 { "Each region over the horizon" }
            @if regions.len() > MAX_DETAILED {
                p {
                    "These are " (MAX_DETAILED) " of " (regions.len()) " regions: first those in which "
                    "something fails, then those nearest to a limit of voltage or flow in any period."
                }
            }
            @for region in most_stressed(regions, MAX_DETAILED) {
                h3 { (region.name) }
                .charts { (charts(timeline, std::slice::from_ref(region), true, has_prices, html! {})) }
            }
        }
    }
}
