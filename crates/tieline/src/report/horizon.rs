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
    let inside = |regions: &[RegionResult], between: Markup| {
        html! {
            (power::dispatch(&timeline, regions, regions.len() < all))
            (power::curtailment(&timeline, regions))
            (power::stored_energy(&timeline, regions))
            @if has_prices { (grid::prices(&timeline, regions)) }
            (between)
            (grid::voltages(&timeline, regions))
            (grid::loading(&timeline, regions))
        }
    };
    let of_ties = html! {
        (ties::flows(&timeline, &ties))
        @if has_prices { (ties::prices(&timeline, &ties)) }
    };
    html! {
        h2 { "Over the horizon" }
        p.note {
            (calendar.extent()) "."
            @if timeline.group_size() > 1 {
                " A step of a chart is the mean of " (timeline.group_size())
                " periods. Bands and branches keep their extremes."
            }
            @if regions.is_empty() { " This folder has no region's results, so only the ties are shown." }
            @else if regions.len() < all {
                " The ties are those of the whole system. The rest covers the " (regions.len()) " of " (all) " regions in this folder."
            }
        }
        .charts.wide { @if regions.is_empty() { (of_ties) } @else { (inside(regions, of_ties)) } }
        (tables::regions(solution, &calendar))
        (tables::storage(regions, &calendar))
        (tables::branches(regions, &calendar))
        (ties::table(&ties))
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
                .charts { (inside(std::slice::from_ref(region), html! {})) }
            }
        }
    }
}
