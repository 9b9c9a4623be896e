//! The printed summary. However large the system, each table stays short and keeps the rows that
//! matter most.

mod horizon;
mod risk;
mod section;

use std::collections::BTreeMap;

use super::diagnosis::{diagnosis, fault_for_agent, heading};
use crate::options::label;
use crate::report::calendar::Calendar;
use crate::report::digest::{own_tie_label, storage_label};
use crate::text::{count, fixed, named, unit_labels};
use crate::{
    AgentSolution, BindingLimit, CpuSeconds, GeneratorResult, Method, Model, RegionResult,
    Solution, Status, Summary, Violation,
};
pub(super) use risk::replay;
use section::Section;

/// Rows of a table of regions, units or ties.
const MAX_ROWS: usize = 24;
/// Rows of the table of binding limits.
const MAX_LIMITS: usize = 10;

/// The whole run.
pub(super) fn render(solution: &Solution, certify: bool) -> String {
    let (summary, calendar) = (&solution.summary, Calendar::of(solution));
    if let Some(failure) = summary
        .failure
        .as_ref()
        .filter(|_| solution.regions.is_empty())
    {
        let (heading, iterations) = (
            heading(summary.status, None).0,
            count(summary.iterations, "iteration"),
        );
        return format!(
            "{heading}: {failure}, after {iterations} and {:.3} s\n",
            summary.seconds
        );
    }
    let tables = match &calendar {
        Some(calendar) => horizon::render(solution, calendar),
        None => one_period(solution),
    };
    let bound = if certify {
        bound(summary)
    } else {
        String::new()
    };
    headline(summary, calendar.as_ref())
        + &bound
        + &diagnosis(solution)
        + &tables
        + &risk::margins(&solution.regions)
}

/// A coordinator's solution has no region results, so it shows costs and ties alone.
fn one_period(solution: &Solution) -> String {
    let (summary, results) = (&solution.summary, solution.regions.as_slice());
    match results {
        [] => costs(summary) + &ties(summary),
        _ => render_regions(results, summary.status, ties(summary)),
    }
}

fn render_regions(results: &[RegionResult], status: Status, ties: String) -> String {
    let sections = [
        regions(results),
        dispatch(results),
        storage(results),
        ties,
        violations(results),
        limits(results, status),
    ];
    sections.concat()
}

/// What one agent knows.
pub(super) fn render_region(solution: &AgentSolution) -> String {
    let (result, status) = (&solution.region, solution.status);
    let results = std::slice::from_ref(result);
    let tables = match Calendar::of_region(result) {
        Some(calendar) => {
            horizon::render_regions(results, &calendar, status, horizon::own_ties(result))
        }
        None => render_regions(results, status, own_ties(result)),
    };
    let cramped = result.risk.as_ref().filter(|risk| risk.lacks_room);
    let (heading, caveat) = heading(
        status,
        cramped.map(|risk| (risk.probability, risk.could_meet)),
    );
    let (name, fault) = (&result.name, fault_for_agent(solution));
    format!(
        "{name}: {heading}\n{caveat}{fault}{tables}{}",
        risk::margins(results)
    )
}

fn headline(summary: &Summary, calendar: Option<&Calendar>) -> String {
    let cramped = summary.risk.as_ref().filter(|risk| risk.lacks_room);
    let (heading, caveat) = heading(
        summary.status,
        cramped.map(|risk| (risk.probability, risk.could_meet)),
    );
    let risk = summary.risk.as_ref().map_or_else(String::new, risk::line);
    let fallback = if summary.fallback {
        ", then the fallback"
    } else {
        ""
    };
    let CpuSeconds {
        critical_path,
        coordinator,
        agents,
        ..
    } = summary.cpu_seconds;
    let time = match summary.method {
        Method::Central => String::new(),
        _ => format!(
            "CPU time: critical path {critical_path:.3} s (slowest agents {:.3} s, coordinator {coordinator:.3} s); all agents {agents:.3} s\n",
            critical_path - coordinator
        ),
    };
    let traffic = match summary.method {
        Method::Central => String::new(),
        _ => format!(
            ", {}, {}, {:.1} kB",
            count(summary.corrections, "correction"),
            count(summary.round_trips, "round trip"),
            summary.bytes as f64 / 1e3
        ),
    };
    let total = (calendar.zip(summary.total_cost)).map_or_else(String::new, |(calendar, total)| {
        format!(
            " on average, {} $ over {}",
            fixed(total, 2),
            calendar.extent()
        )
    });
    format!(
        "\n{heading}: {} $/h{total}\n{}{fallback}: {}{traffic}, {:.3} s\n{time}{risk}{caveat}",
        fixed(summary.objective, 2),
        label(summary.method, summary.form),
        count(summary.iterations, "iteration"),
        summary.seconds,
    )
}

/// What `--certify` found.
pub(super) fn bound(summary: &Summary) -> String {
    let Some(bound) = summary.lower_bound else {
        return "no lower bound was found\n".into();
    };
    let proof = summary.certified_gap.map_or_else(String::new, |gap| {
        format!(
            "; the cost is at most {} % above the global optimum",
            fixed(100.0 * gap, 4)
        )
    });
    format!("lower bound: {} $/h{proof}\n", fixed(bound, 2))
}

fn costs(summary: &Summary) -> String {
    let mut section = Section::new("Regions", "dearest", &["region"], &["cost $/h"]);
    for region in &summary.regions {
        let cells = [region.name.clone(), fixed(region.objective, 2)];
        section.row(region.objective.abs(), cells);
    }
    section.render(MAX_ROWS)
}

fn regions(results: &[RegionResult]) -> String {
    let numbers = ["cost $/h", "load MW", "generation MW", "losses MW"];
    let mut section = Section::new("Regions", "dearest", &["region", "model"], &numbers);
    let cells = |name: &str, model: &str, results: &[RegionResult]| {
        let sum = |figure: fn(&RegionResult) -> f64| results.iter().map(figure).sum();
        vec![
            name.into(),
            model.into(),
            fixed(sum(|result| result.objective), 2),
            fixed(sum(|result| result.load_mw), 3),
            fixed(sum(|result| result.generation_mw), 3),
            fixed(sum(|result| result.loss_mw), 3),
        ]
    };
    for result in results {
        let model = match result.model {
            Model::BusInjection => "bus-injection",
            Model::BranchFlow => "branch-flow",
            _ => "",
        };
        let row = cells(&result.name, model, std::slice::from_ref(result));
        section.row(result.objective.abs(), row);
    }
    section.total = (results.len() > 1).then(|| cells("total", "", results));
    section.render(MAX_ROWS)
}

fn dispatch(results: &[RegionResult]) -> String {
    let numbers = ["unit", "bus", "P MW", "Q Mvar", "at"];
    let mut section = Section::new("Dispatch", "largest", &["region"], &numbers);
    for result in results {
        for (unit, label) in result.generators.iter().zip(unit_labels(result)) {
            let cells = [
                result.name.clone(),
                label,
                unit.bus.to_string(),
                fixed(unit.pg_mw, 3),
                fixed(unit.qg_mvar, 3),
                active_limit(unit).into(),
            ];
            section.row(unit.pg_mw.abs(), cells);
        }
    }
    section.render(MAX_ROWS)
}

fn storage(results: &[RegionResult]) -> String {
    let numbers = ["bus", "P MW", "Q Mvar", "final MWh"];
    let mut section = Section::new("Storage", "largest", &["region", "unit"], &numbers);
    for result in results {
        for unit in &result.storage {
            let labels = [
                result.name.clone(),
                storage_label(unit),
                unit.bus.to_string(),
            ];
            let figures = [unit.p_mw, unit.q_mvar, unit.energy_mwh].map(|figure| fixed(figure, 3));
            section.row(unit.p_mw.abs(), [labels, figures].concat());
        }
    }
    section.render(MAX_ROWS)
}

fn active_limit(unit: &GeneratorResult) -> &'static str {
    // Half of the last digit that the table shows.
    let is_at = |limit: Option<f64>| limit.is_some_and(|mw| (unit.pg_mw - mw).abs() < 5e-4);
    match (is_at(unit.pmin_mw), is_at(unit.pmax_mw)) {
        (true, true) => "fixed",
        (true, false) => "Pmin",
        (false, true) => "Pmax",
        (false, false) => "",
    }
}

fn ties(summary: &Summary) -> String {
    let agreed = summary.status == Status::Converged;
    let mut numbers = vec!["P MW", "Q Mvar", "$/MWh from", "$/MWh to"];
    numbers.extend((!agreed).then_some("mismatch MVA"));
    let order = if agreed { "largest" } else { "least agreed" };
    let mut section = Section::new("Ties", order, &["from", "to"], &numbers);
    for tie in &summary.ties {
        let mut cells = vec![
            tie.from.clone(),
            tie.to.clone(),
            fixed(tie.p_mw, 3),
            fixed(tie.q_mvar, 3),
            fixed(tie.price_from, 2),
            fixed(tie.price_to, 2),
        ];
        cells.extend((!agreed).then(|| fixed(tie.mismatch_mva, 3)));
        let weight = if agreed { tie.p_mw } else { tie.mismatch_mva };
        section.row(weight.abs(), cells);
    }
    section.render(MAX_ROWS)
}

/// The ties as one region knows them: the price is that at its own bus.
fn own_ties(result: &RegionResult) -> String {
    let numbers = ["bus", "P MW", "Q Mvar", "import MW", "$/MWh"];
    let mut section = Section::new("Ties", "largest", &["tie"], &numbers);
    for tie in &result.ties {
        let mut cells = vec![own_tie_label(tie), tie.bus.to_string()];
        cells.extend([tie.p_mw, tie.q_mvar, tie.import_mw].map(|power| fixed(power, 3)));
        cells.push(fixed(tie.price, 2));
        section.row(tie.p_mw.abs(), cells);
    }
    section.render(MAX_ROWS)
}

fn violations(results: &[RegionResult]) -> String {
    let mut section = Section::new(
        "Violations",
        "largest",
        &["region", "element", "violation"],
        &["amount"],
    );
    for result in results {
        for violation in &result.violations {
            section.row(violation.amount, violation_cells(result, violation));
        }
    }
    section.render(MAX_LIMITS) + &imbalance(results)
}

fn violation_cells(result: &RegionResult, violation: &Violation) -> Vec<String> {
    vec![
        result.name.clone(),
        named(&violation.element, &violation.name),
        violation.fault.clone(),
        format!("{} {}", fixed(violation.amount, 6), violation.unit),
    ]
}

/// The buses' imbalances, added up by kind: a power deficit often spreads over more buses than a
/// table shows.
fn imbalance(results: &[RegionResult]) -> String {
    let mut totals = BTreeMap::<_, f64>::new();
    let unbalanced = results
        .iter()
        .filter(|own| !own.risk.as_ref().is_some_and(|risk| risk.lacks_room));
    for violation in unbalanced.flat_map(|result| &result.violations) {
        if matches!(violation.unit.as_str(), "MW" | "Mvar") {
            *totals
                .entry((&violation.fault, &violation.unit))
                .or_default() += violation.amount;
        }
    }
    let lines = totals
        .into_iter()
        .map(|((kind, unit), amount)| format!(" In all, {kind}: {} {unit}\n", fixed(amount, 6)));
    lines.collect()
}

/// What a limit's multiplier is, and its unit. At an iterate that minimises neither cost nor
/// violation it means nothing.
fn limit_units(status: Status) -> Option<(&'static str, &'static str)> {
    match status {
        Status::Converged | Status::Partial => Some(("shadow price", "$/h")),
        Status::Infeasible => Some(("violation removed", "MVA")),
        Status::NotConverged => None,
    }
}

fn limit_cells(result: &RegionResult, binding: &BindingLimit, saving: &str) -> Vec<String> {
    let (price, unit) = (fixed(binding.shadow_price, 2), &binding.unit);
    vec![
        result.name.clone(),
        named(&binding.element, &binding.name),
        binding.limit.clone(),
        format!("{} {unit}", fixed(binding.value, 3)),
        format!("{price} {saving} per {unit}"),
    ]
}

fn limits(results: &[RegionResult], status: Status) -> String {
    let Some((worth, saving)) = limit_units(status) else {
        return String::new();
    };
    let (labels, numbers) = (["region", "element", "limit"], ["value", worth]);
    let mut section = Section::new("Binding limits", "dearest", &labels, &numbers);
    for result in results {
        for binding in &result.binding {
            let cells = limit_cells(result, binding, saving);
            // Limits in different units compare by what relaxing each by the same share would save.
            section.row((binding.shadow_price * binding.value).abs(), cells);
        }
    }
    section.render(MAX_LIMITS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_table_keeps_its_dearest_rows_and_totals_them_all() {
        let region = |index| {
            let mut result = RegionResult::default();
            result.name = format!("r{index}");
            result.objective = f64::from(index);
            result
        };
        let text = regions(&(1..=401).map(region).collect::<Vec<_>>());
        let lines: Vec<_> = text.trim().lines().collect();
        assert_eq!(lines[0], "Regions (the 24 dearest of 401)");
        assert_eq!(lines.len(), MAX_ROWS + 3);
        assert!(lines[2].contains("r401"));
        assert!(lines[MAX_ROWS + 2].contains("80601.00"));
    }
}
