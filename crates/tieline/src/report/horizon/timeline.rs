//! Charts over time. Their size does not grow with the horizon: periods share columns.

use std::ops::Range;

use maud::{Markup, html};

use crate::report::axis::Axis;
use crate::report::calendar::Calendar;
use crate::report::chart::{AMBER, BLUE, Chart, PALE, strip};
use crate::report::digest::{Spread, Track};
use crate::report::text::Unit;

/// Two days of quarter hours are drawn period by period.
const MAX_COLUMNS: usize = 192;

pub(super) const GREEN: &str = "#00845f";
pub(super) const PURPLE: &str = "#c2569b";
pub(super) const SKY: &str = "#3fa9e0";
pub(super) const GREY: &str = "#8793a1";
pub(super) const INK: &str = "#1d2733";
/// The colours of the elements that a chart names.
pub(super) const PENS: [&str; 5] = [BLUE, AMBER, GREEN, PURPLE, SKY];

/// A layer this thin is left out: half of the last digit that tables show.
pub(super) const NOTHING: f64 = 5e-4;

/// A figure in each period, which is NaN where there is none.
type Series = [f64];

pub(super) struct Timeline<'a> {
    pub calendar: &'a Calendar<'a>,
    columns: Vec<Range<usize>>,
}

impl<'a> Timeline<'a> {
    pub fn new(calendar: &'a Calendar) -> Self {
        let columns = calendar.groups(MAX_COLUMNS);
        Self { calendar, columns }
    }

    /// The periods in a column.
    pub fn group_size(&self) -> usize {
        self.columns[0].len()
    }

    pub fn series<T>(&self, track: &Track<T>, figure: impl Fn(&T) -> f64) -> Vec<f64> {
        let mut series = vec![f64::NAN; self.calendar.periods];
        for &(period, element) in track {
            if let Some(value) = series.get_mut(period) {
                *value = figure(element);
            }
        }
        series
    }

    /// When a column's periods are.
    fn when(&self, column: &Range<usize>) -> String {
        let periods = Vec::from_iter(column.clone().map(|index| index + 1));
        let noun = if periods.len() == 1 {
            "period"
        } else {
            "periods"
        };
        format!("{noun} {}", self.calendar.ranges(&periods))
    }

    pub fn plot(&self, unit: Unit) -> Plot<'_> {
        Plot {
            timeline: self,
            unit,
            hints: self.columns.iter().map(|own| self.when(own)).collect(),
            areas: Vec::new(),
            lines: Vec::new(),
            limits: Vec::new(),
            legend: Vec::new(),
            stacks: [(); 2].map(|()| vec![0.0; self.columns.len()]),
        }
    }

    fn merged(&self, series: &Series, keep: fn(Spread) -> f64) -> Vec<f64> {
        let column = |range: &Range<usize>| Spread::of(series[range.clone()].iter().copied());
        self.columns.iter().map(column).map(keep).collect()
    }
}

/// The marks of one chart, each with a value a column.
pub(super) struct Plot<'a> {
    timeline: &'a Timeline<'a>,
    unit: Unit,
    /// What each column says when it is pointed at.
    hints: Vec<String>,
    /// Each with its two edges.
    areas: Vec<(&'static str, [Vec<f64>; 2])>,
    lines: Vec<(&'static str, Vec<f64>)>,
    limits: Vec<Vec<f64>>,
    /// Name, colour and thickness.
    legend: Vec<(String, &'static str, u8)>,
    /// How far the stacks above and below zero reach.
    stacks: [Vec<f64>; 2],
}

impl Plot<'_> {
    /// Adds to what each column says, given its periods.
    pub fn remark(&mut self, text: impl Fn(Range<usize>) -> String) {
        for (hint, column) in self.hints.iter_mut().zip(&self.timeline.columns) {
            *hint += &text(column.clone());
        }
    }

    /// Names a mark in each column in which `is_drawn` holds of its value.
    fn name(&mut self, name: &str, values: &[f64], is_drawn: fn(f64) -> bool) {
        for (hint, &value) in self.hints.iter_mut().zip(values) {
            hint.extend(is_drawn(value).then(|| format!("\n{name}: {}", self.unit.of(value))));
        }
    }

    /// A layer on the stack above zero, and one on that below.
    pub fn stack(&mut self, name: &str, color: &'static str, sides: &[&Series]) {
        let areas = self.areas.len();
        for (side, series) in sides.iter().enumerate() {
            if series.iter().any(|value| value.abs() > NOTHING) {
                let layer = self.timeline.merged(series, |column| column.mean);
                self.name(name, &layer, |height| height.abs() > NOTHING);
                let stack = &mut self.stacks[side];
                let base = stack.clone();
                for (edge, height) in stack.iter_mut().zip(layer) {
                    *edge += if height.is_finite() { height } else { 0.0 };
                }
                self.areas.push((color, [base, stack.clone()]));
            }
        }
        if self.areas.len() > areas {
            self.legend.push((name.into(), color, 10));
        }
    }

    /// The area from each period's least value to its greatest.
    pub fn band(&mut self, name: &str, spreads: &[Spread]) {
        let edge = |side: fn(Spread) -> f64| {
            let series = Vec::from_iter(spreads.iter().copied().map(side));
            self.timeline.merged(&series, side)
        };
        let edges = [edge(|all| all.least), edge(|all| all.most)];
        for (at, hint) in self.hints.iter_mut().enumerate() {
            *hint += &format!("\n{name}: {}", self.unit.range(edges[0][at], edges[1][at]));
        }
        self.areas.push((PALE, edges));
        self.legend.push((name.into(), PALE, 10));
    }

    /// `keep` says which value stands for the periods of a column.
    pub fn line(
        &mut self,
        name: &str,
        color: &'static str,
        series: &Series,
        keep: fn(Spread) -> f64,
    ) {
        let line = self.timeline.merged(series, keep);
        self.name(name, &line, |value| !value.is_nan());
        self.lines.push((color, line));
        self.legend.push((name.into(), color, 2));
    }

    pub fn limit(&mut self, series: &Series) {
        self.limits
            .push(self.timeline.merged(series, |column| column.mean));
    }

    /// The chart and its legend. The vertical axis spans the marks and the values in `shown`.
    pub fn figure(self, title: &str, unit: &str, shown: &[f64]) -> Markup {
        let Timeline { calendar, columns } = self.timeline;
        let edges = self.areas.iter().flat_map(|area| &area.1);
        let marks = edges.chain(self.lines.iter().map(|line| &line.1));
        let values = marks.chain(&self.limits).flatten().chain(shown);
        let (x, x_title) = Axis::time(calendar);
        let (low, high) = self.unit.scale(values.copied()).unwrap_or((0.0, 1.0));
        let y = Axis::close([low, high]);
        let chart = Chart { x, y };
        let strips = || columns.iter().map(|own| strip(own.start, own.len()));
        let steps = |values: &[f64]| Vec::from_iter(strips().zip(values.iter().copied()));
        let marks = html! {
            @for (color, [low, high]) in &self.areas {
                path d=(chart.area(&steps(low), &steps(high))) style={ "fill:" (color) } {}
            }
            @for limit in &self.limits { (chart.limit(&steps(limit))) }
            @for (color, line) in self.lines.iter().rev() {
                path.line d=(chart.steps(&steps(line))) stroke=(color) {}
            }
            (chart.hints(strips().zip(self.hints.iter().cloned())))
        };
        html! {
            div {
                (chart.figure(title, unit, &x_title, marks))
                p.legend.note style="overflow-wrap:anywhere" {
                    @for (name, color, width) in &self.legend {
                        span {
                            svg viewBox="0 0 30 10" { path d="M0 5H30" stroke=(color) stroke-width=(width) {} }
                            (name)
                        }
                    }
                }
            }
        }
    }
}
