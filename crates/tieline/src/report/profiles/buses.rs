//! Charts of the buses' voltages and prices.

use maud::{Markup, html};

use crate::report::axis::Axis;
use crate::report::chart::{AMBER, BLUE, COLUMNS, Chart, Hint, RED, Span, color, strip};
use crate::report::digest::{bus_label, voltage_room};
use crate::report::text::{PER_UNIT, PRICE, Unit, extent, within};
use crate::{BusResult, RegionResult};

/// The buses with the least and the greatest `figure`, in words.
pub(in crate::report) fn extremes<'a>(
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
pub(super) struct BusColumns<'a> {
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
    pub fn new(regions: &'a [RegionResult]) -> Self {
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
pub(super) fn voltages(buses: &BusColumns) -> Markup {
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

fn span(column: &BusColumn, figure: fn(&BusResult) -> f64) -> Span {
    let (low, high) = column.range(figure);
    (column.x(), low, high)
}

pub(super) fn prices(buses: &BusColumns) -> Markup {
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
