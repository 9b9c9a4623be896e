//! The printed summary. However large the system, each table stays short and keeps the rows that
//! matter most.

use std::collections::BTreeMap;

use comfy_table::{CellAlignment, Table, presets};

use super::diagnosis::{diagnosis, fault_for_agent, heading};
use crate::options::label;
use crate::text::{count, fixed, named, unit_labels};
use crate::{
    AgentSolution, CpuSeconds, GeneratorResult, Method, Model, RegionResult, Solution, Status,
    Summary,
};

/// Rows of a table of regions, units or ties.
const MAX_ROWS: usize = 24;
/// Rows of the table of binding limits.
const MAX_LIMITS: usize = 10;

/// The whole run. A coordinator's solution has no region results, so it shows costs and ties alone.
pub(super) fn render(solution: &Solution, certify: bool) -> String {
    let (summary, results) = (&solution.summary, solution.regions.as_slice());
    let by_region = match results {
        [] => costs(summary),
        _ => regions(results),
    };
    let sections = [
        by_region,
        dispatch(results),
        ties(summary),
        violations(results),
        limits(results, summary.status),
    ];
    let bound = if certify {
        bound(summary)
    } else {
        String::new()
    };
    headline(summary) + &bound + &diagnosis(summary) + &sections.concat()
}

/// What one agent knows.
pub(super) fn render_region(solution: &AgentSolution) -> String {
    let (result, status) = (&solution.region, solution.status);
    let results = std::slice::from_ref(result);
    let sections = [
        regions(results),
        dispatch(results),
        violations(results),
        limits(results, status),
    ];
    let (heading, caveat) = heading(status);
    let (name, fault) = (&result.name, fault_for_agent(solution));
    format!("{name}: {heading}\n{caveat}{fault}{}", sections.concat())
}

fn headline(summary: &Summary) -> String {
    let (heading, caveat) = heading(summary.status);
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
    format!(
        "\n{heading}: {} $/h\n{}{fallback}: {}{traffic}, {:.3} s\n{time}{caveat}",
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

fn violations(results: &[RegionResult]) -> String {
    let mut section = Section::new(
        "Violations",
        "largest",
        &["region", "element", "violation"],
        &["amount"],
    );
    for result in results {
        for violation in &result.violations {
            let cells = [
                result.name.clone(),
                named(&violation.element, &violation.name),
                violation.fault.clone(),
                format!("{} {}", fixed(violation.amount, 6), violation.unit),
            ];
            section.row(violation.amount, cells);
        }
    }
    section.render(MAX_LIMITS) + &imbalance(results)
}

/// The buses' imbalances, added up by kind: a power deficit often spreads over more buses than a
/// table shows.
fn imbalance(results: &[RegionResult]) -> String {
    let mut totals = BTreeMap::<_, f64>::new();
    for violation in results.iter().flat_map(|result| &result.violations) {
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

/// At an iterate that minimises neither cost nor violation a multiplier means nothing, so there is
/// no table.
fn limits(results: &[RegionResult], status: Status) -> String {
    let (worth, saving) = match status {
        Status::Converged => ("shadow price", "$/h"),
        Status::Infeasible => ("violation removed", "MVA"),
        Status::NotConverged => return String::new(),
    };
    let (labels, numbers) = (["region", "element", "limit"], ["value", worth]);
    let mut section = Section::new("Binding limits", "dearest", &labels, &numbers);
    for result in results {
        for binding in &result.binding {
            let cells = [
                result.name.clone(),
                named(&binding.element, &binding.name),
                binding.limit.clone(),
                format!("{} {}", fixed(binding.value, 3), binding.unit),
                format!(
                    "{} {saving} per {}",
                    fixed(binding.shadow_price, 2),
                    binding.unit
                ),
            ];
            // Limits in different units compare by what relaxing each by the same share would save.
            section.row((binding.shadow_price * binding.value).abs(), cells);
        }
    }
    section.render(MAX_LIMITS)
}

/// A titled table: columns of labels, then columns of numbers.
struct Section<'a> {
    title: &'a str,
    /// What the rows of greatest weight are, as in `largest`.
    superlative: &'a str,
    labels: &'a [&'a str],
    numbers: &'a [&'a str],
    rows: Vec<(f64, Vec<String>)>,
    total: Option<Vec<String>>,
}

impl<'a> Section<'a> {
    fn new(title: &'a str, superlative: &'a str, labels: &'a [&str], numbers: &'a [&str]) -> Self {
        Self {
            title,
            superlative,
            labels,
            numbers,
            rows: Vec::new(),
            total: None,
        }
    }

    fn row(&mut self, weight: f64, cells: impl Into<Vec<String>>) {
        self.rows.push((weight, cells.into()));
    }

    /// All rows in their own order if they fit; else those of greatest weight. Nothing if empty.
    fn render(mut self, max_rows: usize) -> String {
        let all = self.rows.len();
        if all == 0 {
            return String::new();
        }
        let mut text = format!("\n{}", self.title);
        if all > max_rows {
            text += &format!(" (the {max_rows} {} of {all})", self.superlative);
            self.rows.sort_by(|a, b| b.0.total_cmp(&a.0));
            self.rows.truncate(max_rows);
        }
        let mut table = Table::new();
        table
            .load_preset(presets::NOTHING)
            .set_header(self.labels.iter().chain(self.numbers))
            .add_rows(self.rows.into_iter().map(|row| row.1).chain(self.total));
        for column in table.column_iter_mut().skip(self.labels.len()) {
            column.set_cell_alignment(CellAlignment::Right);
        }
        format!("{text}\n{}\n", table.trim_fmt())
    }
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
