//! The convergence plots of one run, or of several on the same axes.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::axis::Axis;
use super::chart::{AMBER, BLUE, Chart, Hint};
use super::text::scientific;
use crate::{Iteration, Solution};

/// Colours that colour-blind readers tell apart, and dashes for lines that lie on each other.
const PENS: [(&str, &str); 8] = [
    (BLUE, "none"),
    (AMBER, "6 3"),
    ("#00845f", "none"),
    ("#c2569b", "6 3"),
    ("#1d2733", "2 2"),
    ("#3fa9e0", "none"),
    ("#c9480a", "none"),
    ("#7d8794", "8 2 2 2"),
];

/// A run of up to so many iterations gets a dot for each.
const MAX_DOTTED: usize = 60;

/// Title, unit, and the value at an iteration of a run with the given final cost.
type Measure = (
    &'static str,
    &'static str,
    fn(&Iteration, f64) -> Option<f64>,
);

const MEASURES: [Measure; 7] = [
    (
        "Distance to the optimum",
        "‖x − x*‖, against the central solution",
        |row, _| row.distance,
    ),
    (
        "Primal residual",
        "largest coupling mismatch, scaled",
        |row, _| Some(row.primal_residual),
    ),
    (
        "Dual residual",
        "largest imbalance of prices, scaled",
        |row, _| Some(row.dual_residual),
    ),
    (
        "Gap",
        "|f − f*| / |f*|, against the central solution",
        |row, _| row.gap.map(f64::abs),
    ),
    (
        "Conic residual",
        "‖(p² + q²) / u − l‖ in p.u., in branch-flow regions",
        |row, _| row.conic_residual,
    ),
    (
        "RMSE of the coupling variables",
        "p.u., from the optimum if known, else the run's end",
        |row, _| row.coupling_rmse,
    ),
    (
        "Merit function",
        "relative distance from the run's final cost",
        |row, cost| Some((row.merit - cost).abs() / cost.abs().max(1.0)),
    ),
];

/// A run under the name that the legend gives it.
pub(super) struct Run<'a> {
    pub label: String,
    pub iterations: &'a [Iteration],
    /// The iterations' numbers count on from this one.
    pub offset: usize,
    /// Its final cost.
    pub objective: f64,
}

impl<'a> Run<'a> {
    pub fn of(label: &str, solution: &'a Solution) -> Self {
        Self {
            label: label.into(),
            iterations: &solution.iterations,
            offset: 0,
            objective: solution.summary.objective,
        }
    }

    fn number(&self, row: &Iteration) -> usize {
        row.number.saturating_sub(self.offset)
    }
}

pub(super) fn plots(runs: &[Run]) -> Markup {
    if runs.iter().all(|run| run.iterations.is_empty()) {
        return html! { p.note { "No iteration was completed." } };
    }
    let plots = MEASURES.map(|measure| (measure.0, plot(runs, measure)));
    let missing = plots.iter().filter(|plot| plot.1.is_none());
    let missing: Vec<_> = missing.map(|plot| plot.0).collect();
    html! {
        p.legend {
            @for (run, (color, dashes)) in runs.iter().zip(PENS.iter().cycle()) {
                span {
                    svg { path d="M0 5H30" stroke=(color) stroke-dasharray=(dashes) stroke-width="2" {} }
                    (run.label)
                }
            }
            span.note { "A ring marks a second-order correction. A zero is left out." }
        }
        .charts.wide[runs.len() > 1] { @for plot in plots.iter().filter_map(|plot| plot.1.as_ref()) { (plot) } }
        @if !missing.is_empty() {
            p.note { "Not recorded, or zero throughout: " (missing.join(", ")) "." }
        }
    }
}

fn plot(runs: &[Run], (title, unit, value): Measure) -> Option<Markup> {
    let points = |run: &Run| -> Vec<_> {
        let value = |row| {
            let positive = value(row, run.objective).filter(|&value| value > 0.0);
            positive.unwrap_or(f64::NAN)
        };
        let rows = run.iterations.iter();
        rows.map(|row| (run.number(row) as f64, value(row)))
            .collect()
    };
    let series: Vec<_> = runs.iter().map(points).collect();
    let y = Axis::log(series.iter().flatten().map(|point| point.1))?;
    let (x, x_title) = iteration_axis(runs);
    let chart = Chart { x, y };
    let lines: Vec<_> = runs.iter().zip(&series).zip(PENS.iter().cycle()).collect();
    let marks = html! {
        // The first run is drawn last, on top.
        @for ((run, points), (color, dashes)) in lines.into_iter().rev() {
            @let corrected = run.iterations.iter().zip(points).filter(|(row, _)| row.corrected);
            @let corrected = corrected.map(|(_, point)| *point);
            path.line d=(chart.line(points)) stroke=(color) stroke-dasharray=(dashes) {}
            @if points.len() <= MAX_DOTTED { (chart.dots(points.iter().copied(), color, 3.5)) }
            (chart.dots(corrected.clone(), color, 7.0))
            (chart.dots(corrected, "#fff", 4.0))
        }
        (chart.hints(hints(&chart, runs, &series)))
    };
    Some(chart.figure(title, unit, x_title, marks))
}

/// Each run's value at each iteration. Of iterations that share a column, the last is named.
fn hints(chart: &Chart, runs: &[Run], series: &[Vec<(f64, f64)>]) -> impl Iterator<Item = Hint> {
    let mut columns = BTreeMap::<usize, Hint>::new();
    for (run, points) in runs.iter().zip(series) {
        let known = run
            .iterations
            .iter()
            .zip(points)
            .filter(|own| !own.1.1.is_nan());
        let known = Vec::from_iter(known.map(|(row, &(x, y))| (chart.column(x), row, x, y)));
        for shared in known.chunk_by(|a, b| a.0 == b.0) {
            let ((column, _, first, _), (_, row, last, y)) = (shared[0], shared[shared.len() - 1]);
            let (edges, text) = columns.entry(column).or_insert(([first; 2], String::new()));
            *edges = [edges[0].min(first - 0.5), edges[1].max(last + 0.5)];
            text.extend((!text.is_empty()).then_some('\n'));
            *text += &format!("{}, iteration {last}: {}", run.label, scientific(y));
            text.extend(row.corrected.then_some(", corrected"));
        }
    }
    columns.into_values()
}

/// Logarithmic if a short run would be squeezed against the edge by a long one.
fn iteration_axis(runs: &[Run]) -> (Axis, &'static str) {
    let lengths = runs
        .iter()
        .filter_map(|run| Some(run.number(run.iterations.last()?)));
    let longest = lengths.clone().max().unwrap_or(1);
    if longest > MAX_DOTTED && longest / 5 > lengths.min().unwrap_or(1) {
        (Axis::log_count(longest), "iteration (log scale)")
    } else {
        (Axis::count(longest), "iteration")
    }
}
