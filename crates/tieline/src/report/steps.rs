//! The steps of a roll. Each is a run of its own, though the result joins their iterations.

use maud::{Markup, html};

use super::axis::Axis;
use super::chart::{BLUE, COLUMNS, Chart, RED, strip};
use super::convergence::{self, Run};
use super::overview;
use super::table::{MAX_LISTED, table};
use super::text::{COST, Unit, fixed};
use crate::{Solution, StepSummary};

/// Title, unit, and a step's figure.
type Measure = (&'static str, Unit, fn(&StepSummary) -> f64);

const MEASURES: [Measure; 3] = [
    ("Mean cost of the step's horizon", COST, |own| own.objective),
    ("Iterations", Unit("iterations", 0), |own| {
        own.iterations as f64
    }),
    ("Time", Unit("s", 3), |own| own.seconds),
];

pub(super) fn section(solution: &Solution) -> Markup {
    let head = [
        "step",
        "start",
        "status",
        "mean cost $/h",
        "iterations",
        "round trips",
        "time s",
    ];
    let rows = solution.steps.iter().map(|own| {
        let cells = [
            own.step.to_string(),
            own.start.clone(),
            own.status.name().into(),
            fixed(own.objective, 2),
            own.iterations.to_string(),
            own.round_trips.to_string(),
            fixed(own.seconds, 3),
        ];
        (!own.status.is_valid(), cells)
    });
    html! {
        h2 { "Steps" }
        p.note { "Each step solves a whole horizon, and applies its first period. These figures add up all steps. Red: a step that failed." }
        (overview::effort(&solution.summary))
        .charts { @for measure in MEASURES { (chart(&solution.steps, measure)) } }
        (table("Steps", (head, 3), rows, MAX_LISTED))
        h2 { "Convergence of single steps" }
        (convergence::plots(&telling_runs(solution)))
    }
}

/// Of steps that share a column it shows one that failed, or else the one with the greatest figure.
fn chart(steps: &[StepSummary], (title, unit, figure): Measure) -> Markup {
    let size = steps.len().div_ceil(COLUMNS).max(1);
    let columns = steps
        .chunks(size)
        .enumerate()
        .filter_map(|(index, shared)| {
            let shown = shared.iter().max_by(|a, b| {
                (b.status.is_valid().cmp(&a.status.is_valid()))
                    .then(figure(a).total_cmp(&figure(b)))
            });
            Some((strip(index * size, shared.len()), shown?))
        });
    let columns: Vec<_> = columns.collect();
    let values = columns.iter().map(|own| figure(own.1));
    let y = Axis::linear(values.chain([0.0]));
    let chart = Chart {
        x: Axis::count(steps.len()),
        y,
    };
    let hints = columns.iter().map(|&(edges, own)| {
        let (value, status) = (unit.of(figure(own)), own.status.name());
        (
            edges,
            format!("step {} from {}, {status}: {value}", own.step, own.start),
        )
    });
    let marks = html! {
        @for (is_valid, color) in [(true, BLUE), (false, RED)] {
            @let chosen = columns.iter().filter(|own| own.1.status.is_valid() == is_valid);
            (chart.bars(chosen.map(|&([a, b], own)| (a.midpoint(b), 0.0, figure(own))), color, columns.len()))
        }
        (chart.hints(hints))
    };
    chart.figure(title, unit.0, "step", marks)
}

/// The first step, the later one with the most iterations, and the first that failed.
fn telling_runs(solution: &Solution) -> Vec<Run<'_>> {
    let (steps, rows) = (&solution.steps, &solution.iterations);
    let longest = (1..steps.len())
        .rev()
        .max_by_key(|&at| steps[at].iterations);
    let failed = steps.iter().position(|own| !own.status.is_valid());
    let (mut runs, mut offset) = (Vec::new(), 0_usize);
    for (index, step) in steps.iter().enumerate() {
        let end = offset.saturating_add(step.iterations);
        let reasons = [
            (failed, "the first that failed"),
            (Some(0), "the first"),
            (longest, "the longest after the first"),
        ];
        if let Some((_, reason)) = reasons.iter().find(|own| own.0 == Some(index)) {
            let [from, to] =
                [offset, end].map(|last| rows.partition_point(|row| row.number <= last));
            runs.push(Run {
                label: format!("step {} ({reason})", step.step),
                iterations: rows.get(from..to).unwrap_or_default(),
                offset,
                objective: step.objective,
            });
        }
        offset = end;
    }
    runs
}
