//! Charts of voltages, prices, branch loading and dispatch. Their size does not grow with the grid.

use maud::{Markup, html};

use super::axis::Axis;
use super::chart::{AMBER, BLUE, COLUMNS, Chart, Hint, PALE, RED, strip};
use super::digest::{branch_label, bus_label, flow_mva, percent, unit_label};
use super::text::{MVA, MVAR, MW, PER_UNIT, PERCENT, PRICE, Unit, extent, within};
use crate::{BranchResult, BusResult, GeneratorResult, RegionResult};

/// A voltage in per unit, or a loading, this near to its limit is drawn as at the limit.
const NEAR: f64 = 1e-4;
/// The dispatch chart shows so many units.
const MAX_UNITS: usize = 60;

/// The colour of a value that has this much room to its limit.
pub(super) fn color(room: f64) -> &'static str {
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

/// The buses with the least and the greatest `figure`, in words.
pub(super) fn extremes<'a>(
    shown: &[RegionResult],
    buses: impl Iterator<Item = (&'a RegionResult, &'a BusResult)> + Clone,
    figure: fn(&BusResult) -> f64,
    unit: Unit,
) -> String {
    let known = buses.filter(|own| !figure(own.1).is_nan());
    let order = |a: &(_, &BusResult), b: &(_, &BusResult)| figure(a.1).total_cmp(&figure(b.1));
    let ends = [
        ("lowest", known.clone().min_by(order)),
        ("highest", known.max_by(order)),
    ];
    let lines = ends.into_iter().filter_map(|(end, found)| {
        let (region, bus) = found?;
        let label = within(shown, region, bus_label(bus));
        Some(format!("\n{end}: {} at {label}", unit.of(figure(bus))))
    });
    lines.collect()
}

/// The buses of a chart, in columns. Each has one bus of a lone region or one region of several, or
/// more if they are too many.
struct BusColumns<'a> {
    regions: &'a [RegionResult],
    /// The number of those buses or regions.
    count: usize,
    columns: Vec<BusColumn<'a>>,
}

struct BusColumn<'a> {
    edges: [f64; 2],
    name: String,
    buses: Vec<(&'a RegionResult, &'a BusResult)>,
}

impl BusColumn<'_> {
    fn x(&self) -> f64 {
        self.edges[0].midpoint(self.edges[1])
    }

    fn range(&self, figure: fn(&BusResult) -> f64) -> (f64, f64) {
        extent(self.buses.iter().map(|own| figure(own.1))).unwrap_or((f64::NAN, f64::NAN))
    }
}

impl<'a> BusColumns<'a> {
    fn new(regions: &'a [RegionResult]) -> Self {
        let groups: Vec<(_, &[BusResult])> = match regions {
            [one] => one.buses.chunks(1).map(|bus| (one, bus)).collect(),
            _ => regions.iter().map(|own| (own, &own.buses[..])).collect(),
        };
        let name = |(region, buses): &(&RegionResult, &[BusResult])| match regions {
            [_] => bus_label(&buses[0]),
            _ => region.name.clone(),
        };
        let size = groups.len().div_ceil(COLUMNS).max(1);
        let columns = groups
            .chunks(size)
            .enumerate()
            .map(|(index, groups)| BusColumn {
                edges: strip(index * size, groups.len()),
                name: match groups {
                    [first, .., last] => format!("{} to {}", name(first), name(last)),
                    _ => name(&groups[0]),
                },
                buses: (groups.iter())
                    .flat_map(|&(region, buses)| buses.iter().map(move |bus| (region, bus)))
                    .collect(),
            });
        Self {
            regions,
            count: groups.len(),
            columns: columns.collect(),
        }
    }

    fn x_title(&self) -> &'static str {
        match self.regions {
            [_] => "buses, in the order of the case file",
            _ => "regions, in the order of the table",
        }
    }

    /// Each column's name and `figure`, with `more` about a lone bus.
    fn hints(
        &self,
        figure: fn(&BusResult) -> f64,
        unit: Unit,
        more: fn(&BusResult) -> String,
    ) -> impl Iterator<Item = Hint> {
        self.columns.iter().map(move |column| {
            let figures = match column.buses[..] {
                [(_, bus)] => format!(": {}{}", unit.of(figure(bus)), more(bus)),
                _ => extremes(self.regions, column.buses.iter().copied(), figure, unit),
            };
            (column.edges, column.name.clone() + &figures)
        })
    }
}

/// The range of voltage in each column, inside its widest band.
fn voltages(buses: &BusColumns) -> Markup {
    let columns = || buses.columns.iter();
    let lower = |own: &BusColumn| (own.edges, own.range(|bus| bus.vmin).0);
    let upper = |own: &BusColumn| (own.edges, own.range(|bus| bus.vmax).1);
    let values = columns().flat_map(|own| {
        let vm = own.range(|bus| bus.vm);
        [vm.0, vm.1, lower(own).1, upper(own).1]
    });
    let (x, y) = (Axis::count(buses.count), Axis::linear(values));
    let chart = Chart { x, y };
    let color_of = |own: &BusColumn| color(voltage_room(own.buses.iter().map(|own| own.1)));
    let limits = |bus: &BusResult| format!("\nlimits {}", PER_UNIT.range(bus.vmin, bus.vmax));
    let marks = html! {
        (chart.limit(&Vec::from_iter(columns().map(lower))))
        (chart.limit(&Vec::from_iter(columns().map(upper))))
        @for color in [BLUE, AMBER, RED] {
            @let chosen = columns().filter(|own| color_of(own) == color);
            (chart.ranges(chosen.map(|own| span(own, |bus| bus.vm)), color))
        }
        (chart.hints(buses.hints(|bus| bus.vm, PER_UNIT, limits)))
    };
    chart.figure(
        "Voltage",
        "p.u., between its limits",
        buses.x_title(),
        marks,
    )
}

fn span(column: &BusColumn, figure: fn(&BusResult) -> f64) -> (f64, f64, f64) {
    let (low, high) = column.range(figure);
    (column.x(), low, high)
}

fn prices(buses: &BusColumns) -> Markup {
    let spans = buses.columns.iter().map(|own| span(own, |bus| bus.lmp));
    let Some((low, high)) = PRICE.scale(spans.clone().flat_map(|own| [own.1, own.2])) else {
        return html! {};
    };
    let (x, y) = (Axis::count(buses.count), Axis::linear([low, high]));
    let chart = Chart { x, y };
    let marks = html! {
        (chart.ranges(spans, BLUE))
        (chart.hints(buses.hints(|bus| bus.lmp, PRICE, |_| String::new())))
    };
    chart.figure("Bus prices", PRICE.0, buses.x_title(), marks)
}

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
