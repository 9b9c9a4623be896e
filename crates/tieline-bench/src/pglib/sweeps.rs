//! The sweeps: which runs each makes, and what makes a run pass.

use std::path::Path;

use tieline::{Method, Options, Status, Summary};

use super::Arguments;
use super::library::Published;
use super::tally::Tally;
use super::workshop::{Change, Input, Workshop};
use crate::Result;
use crate::table::Table;

const CENTRAL_MAX_BUSES: usize = 3_400;
const PARTS_MAX_BUSES: usize = 800;
const INVARIANCE_MAX_BUSES: usize = 300;
const BOUND_MAX_BUSES: usize = 300;
const MIN_BUSES_A_PART: usize = 4;

const PEGASE: [&str; 3] = ["1354_pegase", "2869_pegase", "9241_pegase"];
const PEGASE_PARTS: usize = 8;

/// Each example's name, its buses, and the iterations that the paper reports at that size.
const EXAMPLES: [(&str, usize, usize); 3] = [
    ("itd-84", 84, 11),
    ("itd-778", 778, 12),
    ("itd-1132", 1132, 11),
];

/// How far above a published objective a run may end. Those have five digits.
const PUBLISHED_GAP: f64 = 1e-4;

/// How far from the central objective an example may end, and that objective's own tolerance.
const CENTRAL_GAP: f64 = 1e-7;
const CENTRAL_TOLERANCE: f64 = 1e-8;

/// How far a whole case's proven gap may be from the published one: its last digit, in percent.
const SOC_GAP_DIGIT: f64 = 0.01;

const COST_FACTOR: f64 = 1_000.0;
const BASE_FACTOR: f64 = 10.0;
const MAX_COUNT_CHANGE: usize = 2;

pub struct Sweeps<'a> {
    pub arguments: &'a Arguments,
    pub cases: Vec<Published>,
    pub workshop: Workshop,
}

/// A case and the number of its parts.
type Cutting<'a> = (&'a Published, usize);

/// What a run yields: the summary to count, the cells of its row, and why it failed, if it did.
type Outcome = (Summary, Vec<String>, Option<&'static str>);

impl Sweeps<'_> {
    pub fn central(&self) -> Result<Tally> {
        let cases = self.cases.iter().filter(|c| c.buses <= CENTRAL_MAX_BUSES);
        self.against_published("central", cases.map(|case| (case, 1)), &central_options())
    }

    pub fn parts(&self) -> Result<Tally> {
        self.against_published("parts", self.cuttings(PARTS_MAX_BUSES), &Options::default())
    }

    pub fn pegase(&self) -> Result<Tally> {
        let cases = self.cases.iter().filter(|c| PEGASE.contains(&&*c.name));
        let cuttings = cases.map(|case| (case, PEGASE_PARTS));
        self.against_published("pegase", cuttings, &Options::default())
    }

    pub fn examples(&self) -> Result<Tally> {
        let mut exact = central_options();
        exact.tolerance = CENTRAL_TOLERANCE;
        let runs = self
            .example_inputs()
            .map(|(name, input, paper)| (name, (input, paper)));
        let headings = ["iterations", "paper", "safeguard", "gap", "seconds"];
        sweep("examples", &headings, runs, |folder, (input, paper)| {
            let central =
                self.workshop
                    .solve(&format!("{folder}-central"), &input, None, &exact)?;
            let summary = self
                .workshop
                .solve(folder, &input, None, &Options::default())?;
            let gap = gap(&summary, central.objective);
            let fault = status_fault(&summary)
                .or(status_fault(&central).map(|_| "NO CENTRAL"))
                .or(unless(gap.abs() <= CENTRAL_GAP, "GAP"));
            let cells = vec![
                summary.iterations.to_string(),
                paper.to_string(),
                safeguard(&summary),
                format!("{gap:.1e}"),
                format!("{:.2}", summary.seconds),
            ];
            Ok((summary, cells, fault))
        })
    }

    pub fn invariance(&self) -> Result<Tally> {
        let examples = self.example_inputs().map(|(name, input, _)| (name, input));
        let cuttings = self.cuttings(INVARIANCE_MAX_BUSES);
        let typical = cuttings.filter(|(case, _)| !case.name.contains("__"));
        let runs = examples.chain(typical.map(|cutting| (name(cutting), input(cutting))));
        let headings = ["iterations", "costs x 1000", "base x 10"];
        sweep("invariance", &headings, runs, |folder, input| {
            let solve = |suffix: &str, change| {
                let folder = format!("{folder}{suffix}");
                self.workshop
                    .solve(&folder, &input, change, &Options::default())
            };
            let plain = solve("", None)?;
            let mut cells = vec![plain.iterations.to_string()];
            let mut fault = status_fault(&plain);
            for (suffix, change, factor) in [
                ("-costs", Change::Costs(COST_FACTOR), COST_FACTOR),
                ("-base", Change::Base(BASE_FACTOR), 1.0),
            ] {
                let changed = solve(suffix, Some(change))?;
                let gap = gap(&changed, plain.objective * factor);
                let count_change = changed.iterations.abs_diff(plain.iterations);
                cells.push(changed.iterations.to_string());
                fault = fault
                    .or(status_fault(&changed))
                    .or(unless(gap.abs() <= PUBLISHED_GAP, "GAP"))
                    .or(unless(count_change <= MAX_COUNT_CHANGE, "VARIES"));
            }
            Ok((plain, cells, fault))
        })
    }

    pub fn bound(&self) -> Result<Tally> {
        let mut options = Options::default();
        options.certify = true;
        let cases = self.cases.iter().filter(|c| c.buses <= BOUND_MAX_BUSES);
        let cuttings = (cases.map(|case| (case, 1)))
            .chain(
                self.cuttings(BOUND_MAX_BUSES)
                    .filter(|cutting| cutting.1 > 1),
            )
            .map(|cutting| (name(cutting), (input(cutting), cutting.0.soc_gap)));
        let examples = self
            .example_inputs()
            .map(|(name, input, _)| (name, (input, None)));
        let headings = [
            "objective $/h",
            "bound $/h",
            "gap %",
            "SOC gap %",
            "seconds",
        ];
        let runs = cuttings.chain(examples);
        sweep("bound", &headings, runs, |folder, (input, published)| {
            let summary = self.workshop.solve(folder, &input, None, &options)?;
            let bound = summary.lower_bound;
            let gap =
                bound.map(|bound| 100.0 * (summary.objective - bound) / summary.objective.abs());
            let is_whole = summary.ties.is_empty();
            let differs = gap
                .zip(published)
                .is_some_and(|(a, b)| (a - b).abs() > SOC_GAP_DIGIT);
            let fault = status_fault(&summary)
                .or(unless(bound.is_some(), "NO BOUND"))
                .or(unless(bound <= Some(summary.objective), "ABOVE"))
                .or(unless(!(is_whole && differs), "GAP"));
            let cell = |value: Option<f64>, digits: usize| {
                value.map_or("-".into(), |value| format!("{value:.digits$}"))
            };
            let cells = vec![
                format!("{:.2}", summary.objective),
                cell(bound, 2),
                cell(gap, 4),
                cell(published, 2),
                format!("{:.2}", summary.seconds),
            ];
            Ok((summary, cells, fault))
        })
    }

    fn against_published<'a>(
        &self,
        title: &str,
        cuttings: impl Iterator<Item = Cutting<'a>>,
        options: &Options,
    ) -> Result<Tally> {
        let is_central = options.method == Method::Central;
        let mut headings = vec!["objective $/h", "gap", "iterations", "seconds"];
        if !is_central {
            headings.extend(["ties", "safeguard"]);
        }
        let runs = cuttings.map(|cutting| (name(cutting), cutting));
        sweep(title, &headings, runs, |folder, cutting| {
            let summary = self
                .workshop
                .solve(folder, &input(cutting), None, options)?;
            let gap = gap(&summary, cutting.0.objective);
            let fault = status_fault(&summary).or(unless(gap <= PUBLISHED_GAP, "GAP"));
            let mut cells = vec![
                format!("{:.2}", summary.objective),
                format!("{gap:.1e}"),
                summary.iterations.to_string(),
                format!("{:.2}", summary.seconds),
            ];
            if !is_central {
                cells.extend([summary.ties.len().to_string(), safeguard(&summary)]);
            }
            Ok((summary, cells, fault))
        })
    }

    fn cuttings(&self, max_buses: usize) -> impl Iterator<Item = Cutting<'_>> {
        let cases = self.cases.iter().filter(move |c| c.buses <= max_buses);
        let counts = &self.arguments.parts;
        let all = cases.flat_map(move |case| counts.iter().map(move |&n| (case, usize::from(n))));
        all.filter(|(case, parts)| case.buses >= parts * MIN_BUSES_A_PART)
    }

    fn example_inputs(&self) -> impl Iterator<Item = (String, Input, usize)> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples");
        let selected = EXAMPLES
            .into_iter()
            .filter(|e| self.arguments.selects(e.0, e.1));
        selected.map(move |(name, _, paper)| {
            let input = Input::System(folder.join(format!("{name}.toml")));
            (name.to_owned(), input, paper)
        })
    }
}

/// Prints a table with a row for each of `runs`, unless there is none. `run` gets a run's folder.
fn sweep<T>(
    title: &str,
    headings: &[&str],
    runs: impl Iterator<Item = (String, T)>,
    run: impl Fn(&str, T) -> Result<Outcome>,
) -> Result<Tally> {
    let (mut runs, mut tally) = (runs.peekable(), Tally::default());
    if runs.peek().is_none() {
        return Ok(tally);
    }
    let headings = [&["run"], headings, &["verdict"]].concat();
    let table = Table::start(title, &headings)?;
    for (name, what) in runs {
        let row = match run(&format!("{title}/{name}"), what) {
            Ok((summary, cells, fault)) => {
                let verdict = tally.count(&name, &summary, fault);
                [vec![name], cells, vec![verdict]].concat()
            }
            Err(error) => tally.count_error(&name, &*error, headings.len()),
        };
        table.row(&row)?;
    }
    let totals = tally.totals(headings.contains(&"safeguard"));
    table.end(&format!("{title}: {totals}"))?;
    Ok(tally)
}

fn name((case, parts): Cutting) -> String {
    match parts {
        1 => case.name.clone(),
        _ => format!("{}-{parts}", case.name),
    }
}

fn input((case, parts): Cutting) -> Input {
    Input::Case(case.path.clone(), parts)
}

fn central_options() -> Options {
    let mut options = Options::default();
    options.method = Method::Central;
    options
}

fn gap(summary: &Summary, reference: f64) -> f64 {
    (summary.objective - reference) / reference.abs()
}

fn safeguard(summary: &Summary) -> String {
    if summary.fallback { "yes" } else { "no" }.to_owned()
}

fn status_fault(summary: &Summary) -> Option<&'static str> {
    match summary.status {
        Status::Converged => None,
        Status::Infeasible => Some("INFEASIBLE"),
        _ => Some("STOPPED"),
    }
}

fn unless(holds: bool, fault: &'static str) -> Option<&'static str> {
    (!holds).then_some(fault)
}
