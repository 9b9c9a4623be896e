//! Charts over time. Their size does not grow with the horizon: periods share columns.

use std::ops::Range;

use maud::{Markup, html};

use crate::report::axis::Axis;
use crate::report::calendar::Calendar;
use crate::report::chart::{AMBER, BLUE, Chart, PALE};
use crate::report::digest::{Spread, Track};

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

    pub fn plot(&self) -> Plot<'_> {
        Plot {
            timeline: self,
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
    /// A layer on the stack above zero, and one on that below.
    pub fn stack(&mut self, name: &str, color: &'static str, sides: &[&Series]) {
        let areas = self.areas.len();
        for (stack, series) in self.stacks.iter_mut().zip(sides) {
            if series.iter().any(|value| value.abs() > NOTHING) {
                let base = stack.clone();
                let layer = self.timeline.merged(series, |column| column.mean);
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
        self.lines.push((color, self.timeline.merged(series, keep)));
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
        let y = Axis::close(values.copied());
        let chart = Chart { x, y };
        let steps = |values: &[f64]| {
            let ends = |range: &Range<usize>| [range.start, range.end].map(|at| at as f64 + 0.5);
            Vec::from_iter(columns.iter().map(ends).zip(values.iter().copied()))
        };
        let marks = html! {
            @for (color, [low, high]) in &self.areas {
                path d=(chart.area(&steps(low), &steps(high))) style={ "fill:" (color) } {}
            }
            @for limit in &self.limits { path.limit d=(chart.steps(&steps(limit))) {} }
            @for (color, line) in self.lines.iter().rev() {
                path.line d=(chart.steps(&steps(line))) stroke=(color) {}
            }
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
