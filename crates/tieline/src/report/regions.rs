//! The inside of the regions whose results are at hand.

use std::collections::HashSet;

use maud::{Markup, html};

use super::calendar::Calendar;
use super::digest::{self, Recurring, voltage_room};
use super::elements;
use super::profiles;
use super::table::{MAX_LISTED, table};
use super::text::{PRICE, brief, extent, first_period, fixed};
use crate::text::named;
use crate::{BindingLimit, Model, RegionResult, Status, Violation};

/// So many regions get charts of their own.
const MAX_DETAILED: usize = 24;
/// The rows of a table of violations or of binding limits.
const MAX_ROWS: usize = 50;

/// `all` is the number of regions that the page is of.
pub(super) fn section(regions: &[RegionResult], status: Status, all: usize) -> Markup {
    let has_horizon = regions.iter().any(|region| !region.schedule.is_empty());
    html! {
        h2 { "Inside the region" @if all != 1 { "s" } (first_period(has_horizon)) }
        @if regions.len() < all {
            p {
                "The results of " (regions.len()) " of " (all) " regions are in this folder. "
                "Each region's agent writes its own."
            }
        }
        (warnings(regions))
        @if !regions.is_empty() {
            p.note { "Dashed: a limit. Amber: at it. Red: past it. Point at a mark for its name and figures." }
        }
        @if regions.len() > 1 {
            h3 { "All " (regions.len()) " together" }
            (profiles::charts(regions, status != Status::Infeasible))
            (totals(regions))
        }
        @if !has_horizon { (elements::storage(regions)) }
        @if regions.len() > MAX_DETAILED {
            p {
                "Below are " (MAX_DETAILED) " regions: first those in which something fails, "
                "then those nearest to a limit of voltage or flow."
            }
        }
        @for region in most_stressed(regions, MAX_DETAILED) { (details(region, status)) }
    }
}

/// Each warning once, though regions that share a file repeat it.
fn warnings(regions: &[RegionResult]) -> Markup {
    let mut seen = HashSet::new();
    let all = regions.iter().flat_map(|region| {
        region.warnings.iter().map(|warning| {
            let file = warning.file.as_ref().unwrap_or(&region.name);
            let place = warning
                .line
                .map_or(file.clone(), |line| format!("{file}:{line}"));
            let element = named(warning.element.as_deref().unwrap_or(""), &warning.name);
            [
                place,
                element,
                warning.cause.clone(),
                warning.remedy.clone(),
            ]
        })
    });
    let rows: Vec<_> = all.filter(|cells| seen.insert(cells.clone())).collect();
    html! {
        @if !rows.is_empty() {
            h3 { "Warnings about the input" }
            ul {
                @for [place, element, cause, remedy] in rows.iter().take(MAX_LISTED) {
                    li { b { (place) } " " (element) ": " (cause) ". Remedy: " (remedy) "." }
                }
                @if rows.len() > MAX_LISTED {
                    li { "The regions' results have " (rows.len() - MAX_LISTED) " more." }
                }
            }
        }
    }
}

fn highest_loading(region: &RegionResult) -> f64 {
    let loadings = region.branches.iter().filter_map(|branch| branch.loading);
    loadings.fold(f64::NAN, f64::max)
}

/// All regions, or, if there are more than `count`, those that fail or come nearest to a limit.
pub(super) fn most_stressed(regions: &[RegionResult], count: usize) -> Vec<&RegionResult> {
    let mut chosen: Vec<_> = regions.iter().collect();
    if chosen.len() > count {
        chosen.sort_by_cached_key(|region| {
            let room =
                |own: &RegionResult| voltage_room(&own.buses).min(1.0 - highest_loading(own));
            let room = region
                .periods()
                .iter()
                .map(room)
                .fold(f64::INFINITY, f64::min);
            // Among regions at a limit, the larger comes first.
            let size = std::cmp::Reverse(region.buses.len());
            (region.violations.is_empty(), (1e4 * room) as i64, size)
        });
        chosen.truncate(count);
    }
    chosen
}

fn totals(regions: &[RegionResult]) -> Markup {
    let head = [
        "region",
        "buses",
        "cost $/h",
        "load MW",
        "generation MW",
        "losses MW",
        "lowest V",
        "highest V",
        "highest loading %",
    ];
    let rows = regions.iter().map(|region| {
        let vm = extent(region.buses.iter().map(|bus| bus.vm)).unwrap_or((f64::NAN, f64::NAN));
        let cells = [
            region.name.clone(),
            region.buses.len().to_string(),
            fixed(region.objective, 2),
            fixed(region.load_mw, 3),
            fixed(region.generation_mw, 3),
            fixed(region.loss_mw, 3),
            fixed(vm.0, 4),
            fixed(vm.1, 4),
            fixed(100.0 * highest_loading(region), 1),
        ];
        (!region.violations.is_empty(), cells)
    });
    table("Totals by region", (head, 1), rows, MAX_LISTED)
}

fn details(region: &RegionResult, status: Status) -> Markup {
    let has_prices = status != Status::Infeasible;
    let prices = extent(region.buses.iter().map(|bus| bus.lmp));
    html! {
        h3 { (region.name) }
        p.note {
            @if region.model == Model::BranchFlow { "Branch flow" } @else { "Bus injection" }
            ". Cost " (fixed(region.objective, 2)) " $/h, load " (brief(region.load_mw))
            " MW, generation " (brief(region.generation_mw)) " MW, losses " (brief(region.loss_mw)) " MW."
            @if let Some((low, high)) = prices.filter(|_| has_prices) {
                " Prices " (PRICE.range(low, high)) "."
            }
        }
        (profiles::charts(std::slice::from_ref(region), has_prices))
        (violations(region))
        (limits(region, status))
        (elements::buses(region, has_prices))
        (elements::branches(region))
        (elements::units(region))
    }
}

fn violations(region: &RegionResult) -> Markup {
    let cells = |violation: &Violation| {
        [
            named(&violation.element, &violation.name),
            violation.fault.clone(),
            format!("{} {}", fixed(violation.amount, 6), violation.unit),
        ]
    };
    let Some(calendar) = Calendar::of_region(region) else {
        let rows = region.violations.iter().map(|own| (true, cells(own)));
        return table(
            "Violations",
            (["element", "violation", "amount"], 2),
            rows,
            MAX_ROWS,
        );
    };
    let rows = digest::violations(region)
        .into_iter()
        .map(|Recurring { worst, periods }| {
            let [element, fault, amount] = cells(worst);
            (true, [element, fault, calendar.ranges(&periods), amount])
        });
    let head = ["element", "violation", "periods", "largest amount"];
    table("Violations in all periods", (head, 3), rows, MAX_ROWS)
}

/// Shadow prices mean nothing at an iterate, so a run that did not converge shows none.
fn limits(region: &RegionResult, status: Status) -> Markup {
    let gain = match status {
        Status::Converged | Status::Partial => "$/h saved per unit",
        Status::Infeasible => "MVA of violation removed per unit",
        Status::NotConverged => return html! {},
    };
    let cells = |limit: &BindingLimit| {
        [
            named(&limit.element, &limit.name),
            limit.limit.clone(),
            format!("{} {}", fixed(limit.value, 3), limit.unit),
            brief(limit.shadow_price),
        ]
    };
    let Some(calendar) = Calendar::of_region(region).filter(|_| status == Status::Infeasible)
    else {
        let rows = region.binding.iter().map(|own| (false, cells(own)));
        return table(
            "Binding limits",
            (["element", "limit", "value", gain], 2),
            rows,
            MAX_ROWS,
        );
    };
    let rows = digest::limits(&region.binding)
        .into_iter()
        .map(|Recurring { worst, periods }| {
            let [element, limit, value, gain] = cells(worst);
            (
                false,
                [element, limit, calendar.ranges(&periods), value, gain],
            )
        });
    let head = ["element", "limit", "periods", "value", gain];
    table("Binding limits in all periods", (head, 3), rows, MAX_ROWS)
}
