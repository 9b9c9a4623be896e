//! A table of runs, and what its sweeps share in judging them.

use tieline::{Method, Options, Status, Summary};

use crate::Result;
use crate::table::Table;
use crate::tally::Tally;

/// What a run yields: the summary to count, the cells of its row, and why it failed, if it did.
pub type Outcome = (Summary, Vec<String>, Option<&'static str>);

/// Prints a table with a row for each of `runs`, unless there is none. `run` gets a run's folder.
pub fn sweep<T>(
    title: &str,
    headings: &[&str],
    runs: impl Iterator<Item = (String, T)>,
    mut run: impl FnMut(&str, T) -> Result<Outcome>,
) -> Result<Tally> {
    let (mut runs, mut tally) = (runs.peekable(), Tally::default());
    if runs.peek().is_none() {
        return Ok(tally);
    }
    let headings = [&["run"], headings, &["result"]].concat();
    let table = Table::start(title, &headings)?;
    for (name, what) in runs {
        let row = match run(&format!("{title}/{name}"), what) {
            Ok((summary, cells, failure)) => {
                let result = tally.count(&name, &summary, failure);
                [vec![name], cells, vec![result]].concat()
            }
            Err(error) => tally.count_error(&name, &*error, headings.len()),
        };
        table.row(&row)?;
    }
    let totals = tally.totals(headings.contains(&"fallback"));
    table.end(&format!("{title}: {totals}"))?;
    Ok(tally)
}

pub fn unaided_options() -> Options {
    let mut options = Options::default();
    options.fallback = false;
    options
}

pub fn central_options() -> Options {
    let mut options = Options::default();
    options.method = Method::Central;
    options
}

pub fn gap(summary: &Summary, reference: f64) -> f64 {
    (summary.objective - reference) / reference.abs()
}

pub fn fallback(summary: &Summary) -> String {
    if summary.fallback { "yes" } else { "no" }.to_owned()
}

pub fn status_failure(summary: &Summary) -> Option<&'static str> {
    match summary.status {
        Status::Converged => None,
        Status::Infeasible => Some("INFEASIBLE"),
        _ => Some("STOPPED"),
    }
}

pub fn unless(holds: bool, failure: &'static str) -> Option<&'static str> {
    (!holds).then_some(failure)
}
