//! Charts of voltages, branch loading and dispatch. Their size does not grow with the grid.

use maud::{Markup, html};

use super::axis::Axis;
use super::chart::{AMBER, BLUE, COLUMNS, Chart, PALE, RED};
use super::text::extent;
use crate::{BranchResult, BusResult, GeneratorResult};

/// A voltage in per unit, or a loading, this near to its limit is drawn as at the limit.
const NEAR: f64 = 1e-4;
/// The dispatch chart shows so many units.
const MAX_UNITS: usize = 60;

/// The colour of a value that has this much room to its limit.
fn color(room: f64) -> &'static str {
    if room < -NEAR {
        RED
    } else if room < NEAR {
        AMBER
    } else {
        BLUE
    }
}

/// How far the voltage that is nearest to a limit lies inside it.
pub(super) fn voltage_room<'a>(buses: impl IntoIterator<Item = &'a BusResult>) -> f64 {
    let rooms = buses
        .into_iter()
        .map(|bus| (bus.vm - bus.vmin).min(bus.vmax - bus.vm));
    rooms.fold(f64::INFINITY, f64::min)
}

/// The range of voltage in each group of buses, inside the widest band of the group. Groups too
/// many for the chart share columns.
pub(super) fn voltages(groups: &[&[BusResult]], x_title: &str) -> Markup {
    let size = groups.len().div_ceil(COLUMNS).max(1);
    let column = |(index, groups): (usize, &[&[BusResult]])| {
        let buses = || groups.iter().copied().flatten();
        let range = |value: fn(&BusResult) -> f64| {
            extent(buses().map(value)).unwrap_or((f64::NAN, f64::NAN))
        };
        let x = (index * size) as f64 + (groups.len() + 1) as f64 / 2.0;
        let band = (range(|bus| bus.vmin).0, range(|bus| bus.vmax).1);
        (x, range(|bus| bus.vm), band, color(voltage_room(buses())))
    };
    let columns: Vec<_> = groups.chunks(size).enumerate().map(column).collect();
    let values = columns
        .iter()
        .flat_map(|(_, vm, band, _)| [vm.0, vm.1, band.0, band.1]);
    let (x, y) = (Axis::count(groups.len()), Axis::linear(values));
    let chart = Chart { x, y };
    let marks = html! {
        (chart.limit(columns.iter().map(|(x, _, band, _)| (*x, band.0)), size as f64))
        (chart.limit(columns.iter().map(|(x, _, band, _)| (*x, band.1)), size as f64))
        @for color in [BLUE, AMBER, RED] {
            @let chosen = columns.iter().filter(|column| column.3 == color);
            (chart.ranges(chosen.map(|(x, vm, ..)| (*x, vm.0, vm.1)), color))
        }
    };
    chart.figure("Voltage", "p.u., between its limits", x_title, marks)
}

/// Loading from the highest down; apparent power if no branch has a rating.
pub(super) fn loading<'a>(branches: impl Iterator<Item = &'a BranchResult> + Clone) -> Markup {
    let mut values: Vec<_> = branches
        .clone()
        .filter_map(|branch| branch.loading)
        .collect();
    let is_rated = !values.is_empty();
    if !is_rated {
        let flow = |b: &BranchResult| b.pf_mw.hypot(b.qf_mvar).max(b.pt_mw.hypot(b.qt_mvar));
        values = branches.map(flow).collect();
    }
    values.retain(|value| value.is_finite());
    values.sort_by(|a, b| b.total_cmp(a));
    let Some(&highest) = values.first() else {
        return html! {};
    };
    let (scale, top) = if is_rated { (100.0, 100.0) } else { (1.0, 0.0) };
    let (x, y) = (
        Axis::count(values.len()),
        Axis::linear([0.0, scale * highest, top]),
    );
    let chart = Chart { x, y };
    let size = values.len().div_ceil(COLUMNS);
    let columns = values.iter().enumerate().step_by(size);
    let columns = columns.map(|(index, &value)| (index as f64 + (size + 1) as f64 / 2.0, value));
    let color_of = |value: f64| if is_rated { color(1.0 - value) } else { BLUE };
    let marks = html! {
        @for color in [BLUE, AMBER, RED] {
            @let chosen = columns.clone().filter(|column| color_of(column.1) == color);
            (chart.bars(chosen.map(|(x, value)| (x, 0.0, scale * value)), color, columns.len()))
        }
        @if is_rated { (chart.limit([(0.0, top)].into_iter(), f64::INFINITY)) }
    };
    if is_rated {
        chart.figure(
            "Line loading",
            "% of the rating",
            "rated branches, most loaded first",
            marks,
        )
    } else {
        chart.figure(
            "Line flow",
            "MVA; no branch has a rating",
            "branches, largest flow first",
            marks,
        )
    }
}

/// Active output of the largest units, in front of their range.
pub(super) fn dispatch<'a>(generators: impl Iterator<Item = &'a GeneratorResult>) -> Markup {
    let mut units: Vec<_> = generators.collect();
    let all = units.len();
    if all == 0 {
        return html! {};
    }
    units.sort_by(|a, b| b.pg_mw.abs().total_cmp(&a.pg_mw.abs()));
    units.truncate(MAX_UNITS);
    // A limit far beyond every output, as a slack unit's often is, runs off the chart.
    let reach = 3.0 * units[0].pg_mw.abs().max(1.0);
    let range = |unit: &GeneratorResult| {
        let low = unit.pmin_mw.unwrap_or(f64::NEG_INFINITY);
        (low, unit.pmax_mw.unwrap_or(f64::INFINITY))
    };
    let values = units
        .iter()
        .flat_map(|unit| [0.0, unit.pg_mw, range(unit).0, range(unit).1]);
    let y = Axis::linear(values.filter(|value| value.abs() <= reach));
    let x = Axis::count(units.len());
    let chart = Chart { x, y };
    let placed = || (1..).map(f64::from).zip(&units);
    let marks = html! {
        (chart.bars(placed().map(|(x, unit)| (x, range(unit).0, range(unit).1)), PALE, units.len()))
        (chart.bars(placed().map(|(x, unit)| (x, 0.0, unit.pg_mw)), BLUE, 2 * units.len()))
    };
    let x_title = match all {
        ..=MAX_UNITS => "units, largest output first".into(),
        _ => format!("the {MAX_UNITS} of {all} units with the largest output"),
    };
    chart.figure("Dispatch", "MW; grey from Pmin to Pmax", &x_title, marks)
}
