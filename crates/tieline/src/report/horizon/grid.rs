//! Voltages, prices and branch loading over time.

use maud::{Markup, html};

use super::timeline::{PENS, Plot, Timeline};
use crate::report::chart::BLUE;
use crate::report::digest::{Spread, Track, branch_label, flow_mva, percent, tracks};
use crate::report::profiles::extremes;
use crate::report::text::{MVA, PER_UNIT, PERCENT, PRICE, Unit, within};
use crate::{BranchResult, BusResult, RegionResult};

/// A figure's spread over all buses, in each period.
fn over_buses(
    timeline: &Timeline,
    regions: &[RegionResult],
    figure: fn(&BusResult) -> f64,
) -> Vec<Spread> {
    Vec::from_iter((0..timeline.calendar.periods).map(|index| {
        let periods = regions.iter().filter_map(|own| own.schedule.get(index));
        Spread::of(periods.flat_map(|period| &period.buses).map(figure))
    }))
}

/// The range and the mean of a figure over all buses.
fn band<'a>(
    timeline: &'a Timeline,
    regions: &[RegionResult],
    figure: fn(&BusResult) -> f64,
    unit: Unit,
) -> Plot<'a> {
    let (mut plot, spreads) = (timeline.plot(unit), over_buses(timeline, regions, figure));
    plot.band("lowest to highest bus", &spreads);
    let means = Vec::from_iter(spreads.iter().map(|buses| buses.mean));
    plot.line("mean of the buses", BLUE, &means, |column| column.mean);
    plot.remark(|column| {
        let periods = regions
            .iter()
            .flat_map(|own| own.schedule.get(column.clone()).unwrap_or_default());
        let buses = periods.flat_map(|period| period.buses.iter().map(move |bus| (period, bus)));
        extremes(regions, buses, figure, unit)
    });
    plot
}

pub(super) fn voltages(timeline: &Timeline, regions: &[RegionResult]) -> Markup {
    let mut plot = band(timeline, regions, |bus| bus.vm, PER_UNIT);
    let spreads = |figure| over_buses(timeline, regions, figure).into_iter();
    plot.limit(&Vec::from_iter(
        spreads(|bus| bus.vmin).map(|all| all.least),
    ));
    plot.limit(&Vec::from_iter(spreads(|bus| bus.vmax).map(|all| all.most)));
    plot.figure("Voltage band", "p.u.; dashed, the widest limits", &[])
}

pub(super) fn prices(timeline: &Timeline, regions: &[RegionResult]) -> Markup {
    band(timeline, regions, |bus| bus.lmp, PRICE).figure("Prices at the buses", PRICE.0, &[])
}

/// A branch over the horizon.
pub(super) struct Branch<'a> {
    pub region: &'a RegionResult,
    pub track: Track<'a, BranchResult>,
    pub peak: f64,
}

/// The branches that have a `figure`, by its peak. Among those at their rating, the mean decides.
pub(super) fn ranked(
    regions: &[RegionResult],
    figure: fn(&BranchResult) -> f64,
) -> Vec<Branch<'_>> {
    let mut all = Vec::new();
    for region in regions {
        for track in tracks(region, |period| &period.branches, |branch| branch.row) {
            let peak = Spread::along(&track, figure).most;
            all.extend(peak.is_finite().then_some(Branch {
                region,
                track,
                peak,
            }));
        }
    }
    all.sort_by_cached_key(|branch| {
        let mean = Spread::along(&branch.track, figure).mean;
        [branch.peak, mean].map(|value| (-100.0 * value).round() as i64)
    });
    all
}

/// The most loaded branches; those with the largest flow if none has a rating.
pub(super) fn loading(timeline: &Timeline, regions: &[RegionResult]) -> Markup {
    let mut plot = timeline.plot(PERCENT);
    let (mut branches, mut figure) = (ranked(regions, percent), percent as fn(&_) -> _);
    let mut unit = "% of the rating";
    if branches.is_empty() {
        (branches, figure) = (ranked(regions, flow_mva), flow_mva);
        (plot, unit) = (timeline.plot(MVA), "MVA; no branch has a rating");
    } else {
        plot.limit(&vec![100.0; timeline.calendar.periods]);
    }
    for (branch, color) in branches.iter().zip(PENS) {
        let name = within(regions, branch.region, branch_label(branch.track[0].1));
        let series = timeline.series(&branch.track, figure);
        plot.line(&name, color, &series, |column| column.most);
    }
    html! { @if !branches.is_empty() { (plot.figure("Most loaded branches", unit, &[0.0])) } }
}
