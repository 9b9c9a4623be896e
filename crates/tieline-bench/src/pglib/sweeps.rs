//! The sweeps: which runs each makes, and what makes a run pass.

mod baselines;
mod bound;

use std::path::Path;

use tieline::{Method, Options};

use super::Arguments;
use super::library::Published;
use super::workshop::{Input, Workshop};
use crate::Result;
use crate::sweep::{
    central_options, fallback, gap, status_failure, sweep, unaided_options, unless,
};
use crate::system_file::Change;
use crate::tally::Tally;

const CENTRAL_MAX_BUSES: usize = 3_400;
const PARTS_MAX_BUSES: usize = 800;
const INVARIANCE_MAX_BUSES: usize = 300;
const MIN_BUSES_A_PART: usize = 4;

const ALL_PARTS: [u16; 2] = [8, 16];

const PEGASE: [&str; 3] = ["1354_pegase", "2869_pegase", "9241_pegase"];
const PEGASE_PARTS: usize = 8;

const LARGE: [&str; 2] = ["30000_goc", "78484_epigrids"];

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

const COST_FACTOR: f64 = 1_000.0;
const BASE_FACTOR: f64 = 10.0;
/// How far the objective may move under either change.
const INVARIANT_GAP: f64 = 1e-9;

pub struct Sweeps<'a> {
    pub arguments: &'a Arguments,
    pub cases: Vec<Published>,
    pub workshop: Workshop,
}

/// A case and the number of its parts.
type Cutting<'a> = (&'a Published, usize);

impl Sweeps<'_> {
    pub fn central(&self) -> Result<Tally> {
        let cases = self.cases.iter().filter(|c| c.buses <= CENTRAL_MAX_BUSES);
        self.against_published("central", cases.map(|case| (case, 1)), &central_options())
    }

    pub fn parts(&self) -> Result<Tally> {
        self.against_published("parts", self.cuttings(PARTS_MAX_BUSES), &Options::default())
    }

    pub fn all(&self) -> Result<Tally> {
        self.against_published(
            "all",
            self.cut_into(usize::MAX, &ALL_PARTS),
            &Options::default(),
        )
    }

    pub fn pegase(&self) -> Result<Tally> {
        let cases = self.cases.iter().filter(|c| PEGASE.contains(&&*c.name));
        let cuttings = cases.map(|case| (case, PEGASE_PARTS));
        self.against_published("pegase", cuttings, &Options::default())
    }

    pub fn large(&self) -> Result<Tally> {
        let cases = self.cases.iter().filter(|c| LARGE.contains(&&*c.name));
        self.against_published("large", cases.map(|case| (case, 1)), &central_options())
    }

    pub fn examples(&self) -> Result<Tally> {
        let mut exact = central_options();
        exact.tolerance = CENTRAL_TOLERANCE;
        let runs = self
            .example_inputs()
            .map(|(name, input, paper)| (name, (input, paper)));
        let headings = ["iterations", "paper", "gap", "seconds"];
        sweep("examples", &headings, runs, |folder, (input, paper)| {
            let central =
                self.workshop
                    .solve(&format!("{folder}-central"), &input, None, &exact)?;
            let summary = self
                .workshop
                .solve(folder, &input, None, &unaided_options())?;
            let gap = gap(&summary, central.objective);
            let failure = status_failure(&summary)
                .or(status_failure(&central).map(|_| "NO CENTRAL"))
                .or(unless(gap.abs() <= CENTRAL_GAP, "GAP"));
            let cells = vec![
                summary.iterations.to_string(),
                paper.to_string(),
                format!("{gap:.1e}"),
                format!("{:.2}", summary.seconds),
            ];
            Ok((summary, cells, failure))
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
            let mut failure = status_failure(&plain);
            for (suffix, change, factor) in [
                ("-costs", Change::Costs(COST_FACTOR), COST_FACTOR),
                ("-base", Change::Base(BASE_FACTOR), 1.0),
            ] {
                let changed = solve(suffix, Some(change))?;
                let gap = gap(&changed, plain.objective * factor);
                cells.push(changed.iterations.to_string());
                failure = failure
                    .or(status_failure(&changed))
                    .or(unless(gap.abs() <= INVARIANT_GAP, "GAP"))
                    .or(unless(changed.iterations == plain.iterations, "VARIES"));
            }
            Ok((plain, cells, failure))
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
            headings.extend(["ties", "fallback"]);
        }
        let runs = cuttings.map(|cutting| (name(cutting), cutting));
        sweep(title, &headings, runs, |folder, cutting| {
            let summary = self
                .workshop
                .solve(folder, &input(cutting), None, options)?;
            let gap = gap(&summary, cutting.0.objective);
            let failure = status_failure(&summary).or(unless(gap <= PUBLISHED_GAP, "GAP"));
            let mut cells = vec![
                format!("{:.2}", summary.objective),
                format!("{gap:.1e}"),
                summary.iterations.to_string(),
                format!("{:.2}", summary.seconds),
            ];
            if !is_central {
                cells.extend([summary.ties.len().to_string(), fallback(&summary)]);
            }
            Ok((summary, cells, failure))
        })
    }

    fn cuttings(&self, max_buses: usize) -> impl Iterator<Item = Cutting<'_>> {
        self.cut_into(max_buses, &self.arguments.parts)
    }

    fn cut_into<'a>(
        &'a self,
        max_buses: usize,
        counts: &'a [u16],
    ) -> impl Iterator<Item = Cutting<'a>> {
        let cases = self.cases.iter().filter(move |c| c.buses <= max_buses);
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

fn name((case, parts): Cutting) -> String {
    match parts {
        1 => case.name.clone(),
        _ => format!("{}-{parts}", case.name),
    }
}

fn input((case, parts): Cutting) -> Input {
    Input::Case(case.path.clone(), parts)
}
