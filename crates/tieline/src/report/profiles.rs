//! Charts of voltages, prices, branch loading and dispatch. Their size does not grow with the grid.

mod buses;

use maud::{Markup, html};

use super::axis::Axis;
use super::chart::{AMBER, BLUE, COLUMNS, Chart, PALE, RED, color, strip};
use super::digest::{branch_label, flow_mva, percent, unit_label};
use super::text::{MVA, MVAR, MW, PERCENT, within};
use crate::{BranchResult, GeneratorResult, RegionResult};
pub(super) use buses::extremes;
use buses::{BusColumns, prices, voltages};

/// The dispatch chart shows so many units.
const MAX_UNITS: usize = 60;

/// The charts of one region, or of several together.
pub(super) fn charts(regions: &[RegionResult], has_prices: bool) -> Markup {
    let buses = BusColumns::new(regions);
    html! {
        .charts.four {
            (voltages(&buses))
            @if has_prices { (prices(&buses)) }
            (loading(regions))
            (dispatch(regions))
        }
    }
}

/// Loading from the highest down; apparent power if no branch has a rating.
fn loading(regions: &[RegionResult]) -> Markup {
    let all =
        (regions.iter()).flat_map(|region| region.branches.iter().map(move |own| (region, own)));
    let is_rated = all.clone().any(|own| own.1.loading.is_some());
    let figure: fn(&BranchResult) -> f64 = if is_rated { percent } else { flow_mva };
    let mut branches = Vec::from_iter(all.filter(|own| figure(own.1).is_finite()));
    branches.sort_by(|a, b| figure(b.1).total_cmp(&figure(a.1)));
    let Some(highest) = branches.first().map(|own| figure(own.1)) else {
        return html! {};
    };
    let top = if is_rated { 100.0 } else { 0.0 };
    let (x, y) = (
        Axis::count(branches.len()),
        Axis::linear([0.0, highest, top]),
    );
    let chart = Chart { x, y };
    let size = branches.len().div_ceil(COLUMNS);
    let columns = branches.chunks(size).enumerate();
    let columns = columns.map(|(index, own)| (strip(index * size, own.len()), own));
    let bars = (columns.clone()).map(|([a, b], own)| (a.midpoint(b), 0.0, figure(own[0].1)));
    let color_of = |value: f64| {
        if is_rated {
            color(1.0 - value / top)
        } else {
            BLUE
        }
    };
    let hints = columns.map(|(edges, own)| {
        let (region, branch) = own[0];
        let mut text = within(regions, region, branch_label(branch)) + ": ";
        text.extend(is_rated.then(|| PERCENT.of(percent(branch)) + ", "));
        text += &MVA.of(flow_mva(branch));
        text.extend((own.len() > 1).then(|| format!("\nand the next {}", own.len() - 1)));
        (edges, text)
    });
    let marks = html! {
        @for color in [BLUE, AMBER, RED] {
            (chart.bars(bars.clone().filter(|bar| color_of(bar.2) == color), color, bars.len()))
        }
        @if is_rated { (chart.limit(&[(strip(0, branches.len()), top)])) }
        (chart.hints(hints))
    };
    let [title, unit, x_title] = match is_rated {
        true => [
            "Line loading",
            "% of the rating",
            "rated branches, most loaded first",
        ],
        false => [
            "Line flow",
            "MVA; no branch has a rating",
            "branches, largest flow first",
        ],
    };
    chart.figure(title, unit, x_title, marks)
}

/// Active output of the largest units, in front of their range.
fn dispatch(regions: &[RegionResult]) -> Markup {
    let units =
        (regions.iter()).flat_map(|region| region.generators.iter().map(move |own| (region, own)));
    let mut units: Vec<_> = units.collect();
    let all = units.len();
    if all == 0 {
        return html! {};
    }
    units.sort_by(|a, b| b.1.pg_mw.abs().total_cmp(&a.1.pg_mw.abs()));
    units.truncate(MAX_UNITS);
    // A limit far beyond every output, as a slack unit's often is, runs off the chart.
    let reach = 3.0 * units[0].1.pg_mw.abs().max(1.0);
    let range = |unit: &GeneratorResult| {
        let low = unit.pmin_mw.unwrap_or(f64::NEG_INFINITY);
        (low, unit.pmax_mw.unwrap_or(f64::INFINITY))
    };
    let values =
        (units.iter()).flat_map(|(_, unit)| [0.0, unit.pg_mw, range(unit).0, range(unit).1]);
    let y = Axis::linear(values.filter(|value| value.abs() <= reach));
    let x = Axis::count(units.len());
    let chart = Chart { x, y };
    let placed = || (1..).map(f64::from).zip(units.iter().map(|own| own.1));
    let hints = units.iter().enumerate().map(|(index, &(region, unit))| {
        let (label, bus) = (within(regions, region, unit_label(unit)), unit.bus);
        let (p, q) = (MW.of(unit.pg_mw), MVAR.of(unit.qg_mvar));
        let limits = MW.range(range(unit).0, range(unit).1);
        (
            strip(index, 1),
            format!("{label} at bus {bus}: {p}, {q}\nlimits {limits}"),
        )
    });
    let marks = html! {
        (chart.bars(placed().map(|(x, unit)| (x, range(unit).0, range(unit).1)), PALE, units.len()))
        (chart.bars(placed().map(|(x, unit)| (x, 0.0, unit.pg_mw)), BLUE, 2 * units.len()))
        (chart.hints(hints))
    };
    let x_title = match all {
        ..=MAX_UNITS => "units, largest output first".into(),
        _ => format!("the {MAX_UNITS} of {all} units with the largest output"),
    };
    chart.figure("Dispatch", "MW; grey from Pmin to Pmax", &x_title, marks)
}
