//! Sums and extremes over a horizon, for the report and for the printed summary.

use std::collections::BTreeMap;

use super::calendar::Calendar;
use crate::text::named;
use crate::{
    BindingLimit, BranchResult, BusResult, GeneratorKind, GeneratorResult, RegionResult, Solution,
    StorageResult, TieFlow, TieResult, Violation,
};

/// One element in each period in which it is in service, with that period from 0. It is never empty.
pub(crate) type Track<'a, T> = Vec<(usize, &'a T)>;

/// The track of each element in a region's `list`, in the order of their rows.
pub(crate) fn tracks<'a, T>(
    region: &'a RegionResult,
    list: fn(&RegionResult) -> &[T],
    row: fn(&T) -> usize,
) -> Vec<Track<'a, T>> {
    let mut tracks = BTreeMap::<_, Track<T>>::new();
    for (index, period) in region.periods().iter().enumerate() {
        for element in list(period) {
            let track = tracks.entry(row(element)).or_default();
            track.push((index, element));
        }
    }
    tracks.into_values().collect()
}

pub(crate) fn storage_tracks(region: &RegionResult) -> Vec<Track<'_, StorageResult>> {
    tracks(region, |period| &period.storage, |unit| unit.row)
}

pub(crate) fn own_tie_tracks(region: &RegionResult) -> Vec<Track<'_, TieResult>> {
    tracks(region, |period| &period.ties, |own| own.tie)
}

/// The track of each tie. Without a horizon it has one period.
pub(crate) fn tie_tracks(solution: &Solution) -> Vec<Track<'_, TieFlow>> {
    let ties = solution.summary.ties.iter().enumerate();
    Vec::from_iter(ties.map(|(index, first)| {
        let periods = solution.tie_schedule.iter().enumerate().skip(1);
        let later = periods.filter_map(|(at, period)| Some((at, period.ties.get(index)?)));
        [(0, first)].into_iter().chain(later).collect()
    }))
}

/// The least, the mean and the greatest of some figures; NaN if there are none.
#[derive(Clone, Copy)]
pub(crate) struct Spread {
    pub least: f64,
    pub mean: f64,
    pub most: f64,
}

impl Spread {
    /// It leaves out NaN.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let (mut least, mut most, mut sum, mut count) = (f64::NAN, f64::NAN, 0.0, 0.0);
        for value in values.into_iter().filter(|value| !value.is_nan()) {
            (least, most) = (least.min(value), most.max(value));
            (sum, count) = (sum + value, count + 1.0);
        }
        let mean = sum / count;
        Self { least, mean, most }
    }

    pub fn along<T>(track: &Track<T>, figure: impl Fn(&T) -> f64) -> Self {
        Self::of(track.iter().map(|(_, element)| figure(element)))
    }

    /// The greatest magnitude.
    pub fn peak(self) -> f64 {
        self.most.max(-self.least)
    }
}

/// What a period's renewable units could give and do not.
pub(crate) fn curtailed_mw(period: &RegionResult) -> f64 {
    let units = period.generators.iter();
    let renewable = units.filter(|unit| unit.kind == Some(GeneratorKind::Renewable));
    let unused = renewable.filter_map(|unit| Some((unit.pmax_mw? - unit.pg_mw).max(0.0)));
    unused.sum()
}

/// A figure in each period, added up over regions.
pub(crate) fn by_period(
    regions: &[RegionResult],
    calendar: &Calendar,
    figure: impl Fn(&RegionResult) -> f64,
) -> Vec<f64> {
    let mut sums = vec![0.0; calendar.periods];
    for region in regions {
        for (sum, period) in sums.iter_mut().zip(&region.schedule) {
            *sum += figure(period);
        }
    }
    sums
}

/// A region's cost, load, generation, curtailment and losses, each period weighing `hours`.
pub(crate) fn totals(region: &RegionResult, hours: f64) -> [f64; 5] {
    let figures: [fn(&RegionResult) -> f64; 5] = [
        |period| period.objective,
        |period| period.load_mw,
        |period| period.generation_mw,
        curtailed_mw,
        |period| period.loss_mw,
    ];
    figures.map(|figure| hours * region.periods().iter().map(figure).sum::<f64>())
}

pub(crate) fn storage_label(unit: &StorageResult) -> String {
    named(&format!("{} {}", unit.table, unit.id), &unit.name)
}

pub(super) fn bus_label(bus: &BusResult) -> String {
    named(&format!("bus {}", bus.id), &bus.name)
}

pub(super) fn branch_label(branch: &BranchResult) -> String {
    let table = branch.table.as_deref().unwrap_or("branch");
    let (id, from, to) = (
        branch.id.unwrap_or(branch.row as u64),
        branch.from,
        branch.to,
    );
    named(&format!("{table} {id} ({from}-{to})"), &branch.name)
}

pub(crate) fn unit_label(unit: &GeneratorResult) -> String {
    let table = unit.table.as_deref().unwrap_or("gen");
    named(
        &format!("{table} {}", unit.id.unwrap_or(unit.row as u64)),
        &unit.name,
    )
}

pub(super) fn tie_label(tie: &TieFlow) -> String {
    named(&format!("{} to {}", tie.from, tie.to), &tie.name)
}

/// The same for one of a region's own. A result that lacks its ends has its number.
pub(crate) fn own_tie_label(tie: &TieResult) -> String {
    let label = match tie.from.as_ref().zip(tie.to.as_ref()) {
        Some((from, to)) => format!("{from} to {to}"),
        None => format!("tie {}", tie.tie),
    };
    named(&label, &tie.name)
}

/// How far the voltage that is nearest to a limit lies inside it.
pub(super) fn voltage_room<'a>(buses: impl IntoIterator<Item = &'a BusResult>) -> f64 {
    let rooms = buses
        .into_iter()
        .map(|bus| (bus.vm - bus.vmin).min(bus.vmax - bus.vm));
    rooms.fold(f64::INFINITY, f64::min)
}

/// A branch's loading; NaN without a rating.
pub(super) fn percent(branch: &BranchResult) -> f64 {
    branch.loading.map_or(f64::NAN, |share| 100.0 * share)
}

/// The apparent power at the end that carries more.
pub(super) fn flow_mva(branch: &BranchResult) -> f64 {
    (branch.pf_mw.hypot(branch.qf_mvar)).max(branch.pt_mw.hypot(branch.qt_mvar))
}

/// The same violation or binding limit in several periods.
pub(crate) struct Recurring<'a, T> {
    pub worst: &'a T,
    /// From 1, ascending.
    pub periods: Vec<usize>,
}

/// A region's violations, the worst first.
pub(crate) fn violations(region: &RegionResult) -> Vec<Recurring<'_, Violation>> {
    recurring(
        &region.violations,
        |own| ([&own.element, &own.fault], own.period),
        |own| own.amount,
    )
}

/// Binding limits, the dearest first.
pub(crate) fn limits<'a>(
    limits: impl IntoIterator<Item = &'a BindingLimit>,
) -> Vec<Recurring<'a, BindingLimit>> {
    recurring(
        limits,
        |own| ([&own.element, &own.limit], own.period),
        |own| (own.shadow_price * own.value).abs(),
    )
}

fn recurring<'a, T>(
    items: impl IntoIterator<Item = &'a T>,
    identify: impl Fn(&'a T) -> ([&'a str; 2], Option<usize>),
    weight: impl Fn(&T) -> f64,
) -> Vec<Recurring<'a, T>> {
    let mut groups = BTreeMap::new();
    for item in items {
        let (key, period) = identify(item);
        let group = groups.entry(key).or_insert(Recurring {
            worst: item,
            periods: Vec::new(),
        });
        group.periods.extend(period);
        if weight(item) > weight(group.worst) {
            group.worst = item;
        }
    }
    let mut groups: Vec<_> = groups.into_values().collect();
    groups.sort_by(|a, b| weight(b.worst).total_cmp(&weight(a.worst)));
    groups
}

/// The ties of which `holds` is true in some period, each with those periods.
pub(crate) fn ties_where(
    solution: &Solution,
    holds: fn(&TieFlow) -> bool,
) -> Vec<Recurring<'_, TieFlow>> {
    let chosen = tie_tracks(solution).into_iter().filter_map(|mut track| {
        track.retain(|(_, tie)| holds(tie));
        let ties = track.iter().map(|(_, tie)| *tie);
        Some(Recurring {
            worst: ties.max_by(|a, b| a.mismatch_mva.total_cmp(&b.mismatch_mva))?,
            periods: track.iter().map(|(index, _)| index + 1).collect(),
        })
    });
    chosen.collect()
}

/// At a point of least violation: the ramp limits and the storage limits that bind, in words and
/// under a title each, the dearest first.
pub(crate) fn linking_limits(
    regions: &[RegionResult],
    calendar: &Calendar,
) -> [(&'static str, Vec<String>); 2] {
    let chosen = |is_chosen: fn(&BindingLimit) -> bool| {
        let mut all = Vec::new();
        for region in regions {
            let own = limits(region.binding.iter().filter(|limit| is_chosen(limit)));
            all.extend(own.into_iter().map(|Recurring { worst, periods }| {
                let element = named(&worst.element, &worst.name);
                let what = format!("{} {element}, {}", region.name, worst.limit);
                let weight = (worst.shadow_price * worst.value).abs();
                (weight, calendar.during(&what, &periods))
            }));
        }
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        all.into_iter().map(|(_, words)| words).collect()
    };
    [
        (
            "Binding ramp limits",
            chosen(|own| own.limit.starts_with("ramp")),
        ),
        (
            "Binding storage limits",
            chosen(|own| own.element.starts_with("storage")),
        ),
    ]
}
