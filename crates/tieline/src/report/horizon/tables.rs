//! Regions, storage units and branches, each over the whole horizon.

use maud::Markup;

use super::grid::{percent, ranked};
use crate::report::calendar::Calendar;
use crate::report::digest::{Spread, storage_label, storage_tracks, totals};
use crate::report::table::{MAX_LISTED, table};
use crate::report::text::fixed;
use crate::{RegionResult, Solution, StorageResult};

const MAX_BRANCHES: usize = 20;
/// A loading in per cent that counts as at the rating.
const FULL: f64 = 99.99;

pub(super) fn regions(solution: &Solution, calendar: &Calendar) -> Markup {
    let (title, hours) = (
        "Regions over the horizon",
        calendar.hours().unwrap_or(f64::NAN),
    );
    if solution.regions.is_empty() {
        let rows = solution.summary.regions.iter().map(|region| {
            let cost = region.objective * hours * calendar.periods as f64;
            (region.falls_short, [region.name.clone(), fixed(cost, 2)])
        });
        return table(title, (["region", "cost $"], 1), rows, MAX_LISTED);
    }
    let head = [
        "region",
        "cost $",
        "load MWh",
        "generation MWh",
        "curtailed MWh",
        "losses MWh",
    ];
    let rows = solution.regions.iter().map(|region| {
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
    table(title, (head, 1), rows, MAX_LISTED)
}

pub(super) fn storage(regions: &[RegionResult], calendar: &Calendar) -> Markup {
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

pub(super) fn branches(regions: &[RegionResult], calendar: &Calendar) -> Markup {
    let head = [
        "region",
        "branch",
        "periods at its rating, or else of its peak",
        "peak %",
        "mean %",
    ];
    let branches = ranked(regions, percent);
    let rows = branches.iter().map(|branch| {
        let level = branch.peak.min(FULL);
        let highest = branch.track.iter().filter(|at| percent(at.1) >= level);
        let cells = [
            branch.region.name.clone(),
            branch.label(),
            calendar.ranges(&Vec::from_iter(highest.map(|at| at.0 + 1))),
            fixed(branch.peak, 1),
            fixed(Spread::along(&branch.track, percent).mean, 1),
        ];
        (branch.peak > 200.0 - FULL, cells)
    });
    table("Most loaded branches", (head, 3), rows, MAX_BRANCHES)
}
