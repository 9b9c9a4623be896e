//! The sweep of the lower bound.

use std::collections::HashMap;
use std::io::{self, Write};

use tieline::Options;

use super::{Sweeps, input, name, status_failure, sweep, unless};
use crate::Result;
use crate::tally::{Tally, median};

const MAX_BUSES: usize = 300;

/// Each case's relaxed optimum in $/h, as `benchmarks/relaxation.py` prints it. The published gaps
/// are no reference: they are rounded up, and hold the error of a solver that stopped early.
const RELAXED: &str = include_str!("../../../../../benchmarks/relaxation.csv");

/// How far a whole case's bound may be from that optimum, as a share of it.
const RELAXED_GAP: f64 = 1e-5;

fn relaxed_optima() -> Result<HashMap<String, f64>> {
    let rows = csv::Reader::from_reader(RELAXED.as_bytes()).into_deserialize();
    let optima = rows.map(|row| row.map(|(case, optimum, _, _): (_, _, f64, f64)| (case, optimum)));
    Ok(optima.collect::<csv::Result<_>>()?)
}

/// Why a bound fails. `below` is how far it lies under the relaxed optimum, as a share of that.
fn failure(
    objective: f64,
    bound: Option<f64>,
    below: Option<f64>,
    is_whole: bool,
) -> Option<&'static str> {
    unless(bound.is_some(), "NO BOUND")
        .or(unless(bound <= Some(objective), "ABOVE"))
        .or(unless(!is_whole || below.is_some(), "NO REFERENCE"))
        .or(unless(
            !is_whole || below.is_some_and(|share| share.abs() <= RELAXED_GAP),
            "GAP",
        ))
}

impl Sweeps<'_> {
    pub fn bound(&self) -> Result<Tally> {
        let mut options = Options::default();
        options.certify = true;
        let optima = relaxed_optima()?;
        let whole = self.cases.iter().filter(|case| case.buses <= MAX_BUSES);
        let split = self.cuttings(MAX_BUSES).filter(|cutting| cutting.1 > 1);
        let cases = (whole.map(|case| (case, 1)).chain(split))
            .map(|cutting| (name(cutting), (input(cutting), Some(cutting.0))));
        let examples = (self.example_inputs()).map(|(name, input, _)| (name, (input, None)));
        let headings = [
            "objective $/h",
            "bound $/h",
            "gap %",
            "published %",
            "below IPOPT's",
        ];
        let (mut of_whole, mut of_split) = (Vec::new(), Vec::new());
        let runs = cases.chain(examples);
        let tally = sweep("bound", &headings, runs, |folder, (input, case)| {
            let summary = self.workshop.solve(folder, &input, None, &options)?;
            let (bound, is_whole) = (summary.lower_bound, summary.ties.is_empty());
            let gap = bound.map(|bound| 100.0 * (1.0 - bound / summary.objective));
            let relaxed = case.and_then(|case| optima.get(&case.name));
            let below = bound.zip(relaxed).map(|(bound, best)| 1.0 - bound / best);
            if is_whole {
                &mut of_whole
            } else {
                &mut of_split
            }
            .extend(below);
            let failure =
                status_failure(&summary).or(failure(summary.objective, bound, below, is_whole));
            let cell = |value: Option<f64>, digits: usize| {
                value.map_or("-".into(), |value| format!("{value:.digits$}"))
            };
            let cells = vec![
                format!("{:.2}", summary.objective),
                cell(bound, 2),
                cell(gap, 4),
                cell(case.and_then(|case| case.soc_gap), 2),
                below.map_or("-".into(), |share| format!("{share:.1e}")),
            ];
            Ok((summary, cells, failure))
        })?;
        for (kind, mut shares) in [("whole cases", of_whole), ("splits", of_split)] {
            if let Some(median) = median(&mut shares) {
                let (count, most) = (shares.len(), shares[shares.len() - 1]);
                let figures = format!("median {median:.1e}, most {most:.1e}");
                writeln!(
                    io::stdout(),
                    "{count} {kind}, below IPOPT's relaxed optimum: {figures}\n"
                )?;
            }
        }
        Ok(tally)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_case_must_meet_its_reference_from_either_side() {
        assert_eq!(relaxed_optima().unwrap().len(), RELAXED.lines().count() - 1);
        let whole = |below| failure(2.0, Some(1.0), below, true);
        assert_eq!(whole(Some(1e-6)), None);
        assert_eq!([whole(Some(2e-5)), whole(Some(-2e-5))], [Some("GAP"); 2]);
        assert_eq!(whole(None), Some("NO REFERENCE"));
        assert_eq!(failure(2.0, Some(1.0), Some(0.1), false), None);
        assert_eq!(failure(2.0, Some(3.0), None, false), Some("ABOVE"));
        assert_eq!(failure(2.0, None, None, false), Some("NO BOUND"));
    }
}
