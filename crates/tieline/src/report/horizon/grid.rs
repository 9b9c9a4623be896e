//! Voltages, prices and branch loading over time.

use maud::{Markup, html};

use super::timeline::{PENS, Timeline};
use crate::report::chart::BLUE;
use crate::report::digest::{Spread, Track, tracks};
use crate::report::text::within;
use crate::text::named;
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

fn band(
    timeline: &Timeline,
    spreads: &[Spread],
    limits: &[Vec<f64>],
    title: &str,
    unit: &str,
) -> Markup {
    let mut plot = timeline.plot();
    plot.band("lowest to highest bus", spreads);
    let means = Vec::from_iter(spreads.iter().map(|buses| buses.mean));
    plot.line("mean of the buses", BLUE, &means, |column| column.mean);
    limits.iter().for_each(|limit| plot.limit(limit));
    plot.figure(title, unit, &[])
}

pub(super) fn voltages(timeline: &Timeline, regions: &[RegionResult]) -> Markup {
    let spreads = |figure| over_buses(timeline, regions, figure);
    let limits = [
        spreads(|bus| bus.vmin)
            .iter()
            .map(|all| all.least)
            .collect(),
        spreads(|bus| bus.vmax).iter().map(|all| all.most).collect(),
    ];
    let unit = "p.u.; dashed, the widest limits";
    band(
        timeline,
        &spreads(|bus| bus.vm),
        &limits,
        "Voltage band",
        unit,
    )
}

pub(super) fn prices(timeline: &Timeline, regions: &[RegionResult]) -> Markup {
    let spreads = over_buses(timeline, regions, |bus| bus.lmp);
    band(timeline, &spreads, &[], "Prices at the buses", "$/MWh")
}

/// A branch over the horizon.
pub(super) struct Branch<'a> {
    pub region: &'a RegionResult,
    pub track: Track<'a, BranchResult>,
    pub peak: f64,
}

impl Branch<'_> {
    pub fn label(&self) -> String {
        let own = self.track[0].1;
        let table = own.table.as_deref().unwrap_or("branch");
        let id = own.id.unwrap_or(own.row as u64);
        named(
            &format!("{table} {id} ({}-{})", own.from, own.to),
            &own.name,
        )
    }
}

pub(super) fn percent(branch: &BranchResult) -> f64 {
    branch.loading.map_or(f64::NAN, |share| 100.0 * share)
}

fn flow_mva(branch: &BranchResult) -> f64 {
    (branch.pf_mw.hypot(branch.qf_mvar)).max(branch.pt_mw.hypot(branch.qt_mvar))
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
    let mut plot = timeline.plot();
    let (mut branches, mut figure) = (ranked(regions, percent), percent as fn(&_) -> _);
    let mut unit = "% of the rating";
    if branches.is_empty() {
        (branches, figure) = (ranked(regions, flow_mva), flow_mva);
        unit = "MVA; no branch has a rating";
    } else {
        plot.limit(&vec![100.0; timeline.calendar.periods]);
    }
    for (branch, color) in branches.iter().zip(PENS) {
        let name = within(regions, branch.region, branch.label());
        let series = timeline.series(&branch.track, figure);
        plot.line(&name, color, &series, |column| column.most);
    }
    html! { @if !branches.is_empty() { (plot.figure("Most loaded branches", unit, &[0.0])) } }
}
