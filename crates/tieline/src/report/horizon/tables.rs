//! Regions, storage units, branches and bus prices, each over the whole horizon.

use maud::{Markup, html};

use super::grid::ranked;
use crate::report::calendar::Calendar;
use crate::report::digest::{
    Spread, branch_label, bus_label, flow_mva, percent, storage_label, storage_tracks, totals,
    tracks,
};
use crate::report::table::{MAX_ELEMENTS, MAX_LISTED, ranked_table, table};
use crate::report::text::fixed;
use crate::{BranchResult, RegionResult, StorageResult};

/// A loading in per cent that counts as at the rating.
const FULL: f64 = 99.99;

pub(super) fn all(results: &[RegionResult], calendar: &Calendar, has_prices: bool) -> Markup {
    html! {
        (regions(results, calendar))
        (storage(results, calendar))
        (branches(results, calendar))
        @if has_prices { (prices(results, calendar)) }
    }
}

fn regions(regions: &[RegionResult], calendar: &Calendar) -> Markup {
    let hours = calendar.hours().unwrap_or(f64::NAN);
    let head = [
        "region",
        "cost $",
        "load MWh",
        "generation MWh",
        "curtailed MWh",
        "losses MWh",
    ];
    let rows = regions.iter().map(|region| {
        let [cost, energies @ ..] = totals(region, hours);
        let [load, generation, curtailed, losses] = energies.map(|mwh| fixed(mwh, 3));
        let cells = [
            region.name.clone(),
            fixed(cost, 2),
            load,
            generation,
            curtailed,
            losses,
        ];
        (!region.violations.is_empty(), cells)
    });
    table("Regions over the horizon", (head, 1), rows, MAX_LISTED)
}

fn storage(regions: &[RegionResult], calendar: &Calendar) -> Markup {
    let head = [
        "region",
        "unit",
        "bus",
        "rating MWh",
        "least MWh",
        "most MWh",
        "final MWh",
        "drawn MWh",
        "given MWh",
    ];
    let hours = calendar.hours().unwrap_or(f64::NAN);
    let mut rows = Vec::new();
    for region in regions {
        rows.extend(storage_tracks(region).iter().map(|track| {
            let last = track[track.len() - 1].1;
            let energy = Spread::along(track, |unit| unit.energy_mwh);
            let moved = |sign: f64| {
                let power = |at: &(usize, &StorageResult)| (sign * at.1.p_mw).max(0.0);
                hours * track.iter().map(power).sum::<f64>()
            };
            let cells = [
                region.name.clone(),
                storage_label(last),
                last.bus.to_string(),
                fixed(last.energy_rating_mwh.unwrap_or(f64::NAN), 3),
                fixed(energy.least, 3),
                fixed(energy.most, 3),
                fixed(last.energy_mwh, 3),
                fixed(moved(-1.0), 3),
                fixed(moved(1.0), 3),
            ];
            (false, cells)
        }));
    }
    table(
        "Storage over the horizon",
        (head, 2),
        rows.into_iter(),
        MAX_LISTED,
    )
}

/// The most loaded first, and then those without a rating by their flow.
fn branches(regions: &[RegionResult], calendar: &Calendar) -> Markup {
    let head = [
        "region",
        "branch",
        "periods at its rating, or else of its peak",
        "peak %",
        "mean %",
        "peak MVA",
    ];
    let unrated = |own: &BranchResult| own.loading.map_or(flow_mva(own), |_| f64::NAN);
    let mut branches = ranked(regions, percent);
    branches.extend(ranked(regions, unrated));
    let rows = branches.iter().map(|branch| {
        let (track, loading) = (&branch.track, Spread::along(&branch.track, percent));
        let highest = track.iter().filter(|at| match at.1.loading {
            Some(_) => percent(at.1) >= branch.peak.min(FULL),
            None => flow_mva(at.1) >= branch.peak,
        });
        let cells = [
            branch.region.name.clone(),
            branch_label(track[0].1),
            calendar.ranges(&Vec::from_iter(highest.map(|at| at.0 + 1))),
            fixed(loading.most, 1),
            fixed(loading.mean, 1),
            fixed(Spread::along(track, flow_mva).most, 3),
        ];
        (loading.most > 200.0 - FULL, cells)
    });
    let kept = format!("the {MAX_ELEMENTS} most loaded");
    ranked_table(
        "Branches over the horizon",
        (head, 3),
        rows,
        (MAX_ELEMENTS, &kept),
    )
}

/// In the order of the case files. Of too many buses it keeps those with the highest peak.
fn prices(regions: &[RegionResult], calendar: &Calendar) -> Markup {
    let mut buses = Vec::new();
    for region in regions {
        let own = tracks(region, |period| &period.buses, |bus| bus.id as usize).into_iter();
        buses.extend(own.map(|track| (region, Spread::along(&track, |bus| bus.lmp), track)));
    }
    if buses.len() > MAX_ELEMENTS {
        buses.sort_by(|a, b| b.1.most.total_cmp(&a.1.most));
    }
    let rows = buses.iter().map(|(region, price, track)| {
        let peak = track.iter().find(|at| at.1.lmp == price.most);
        let peak = calendar.ranges(peak.map(|at| at.0 + 1).as_slice());
        let [least, mean, most] = [price.least, price.mean, price.most].map(|own| fixed(own, 2));
        (
            false,
            [
                region.name.clone(),
                bus_label(track[0].1),
                peak,
                least,
                mean,
                most,
            ],
        )
    });
    let head = [
        "region",
        "bus",
        "period of its peak",
        "least $/MWh",
        "mean $/MWh",
        "most $/MWh",
    ];
    let kept = format!("the {MAX_ELEMENTS} with the highest peak");
    ranked_table(
        "Bus prices over the horizon",
        (head, 3),
        rows,
        (MAX_ELEMENTS, &kept),
    )
}
