//! The totals of one sweep.

use std::io::{self, Write};

use tieline::Summary;

#[derive(Default)]
pub struct Tally {
    pub runs: usize,
    /// The names of the runs that failed.
    pub failed: Vec<String>,
    /// Runs that passed with no help from the fallback.
    unaided: usize,
    /// Of every run that came to an end, passed or not.
    iterations: Vec<f64>,
    seconds: f64,
}

impl Tally {
    /// Counts a run, and returns the word for its row.
    pub fn count(
        &mut self,
        name: &str,
        summary: &Summary,
        failure: Option<&'static str>,
    ) -> String {
        self.runs += 1;
        self.iterations.push(summary.iterations as f64);
        self.seconds += summary.seconds;
        match failure {
            Some(_) => self.failed.push(name.to_owned()),
            None => self.unaided += usize::from(!summary.fallback),
        }
        failure.unwrap_or("ok").to_owned()
    }

    /// Counts a run that could not be carried out, and returns its row of `columns` cells.
    pub fn count_error(
        &mut self,
        name: &str,
        error: &dyn std::error::Error,
        columns: usize,
    ) -> Vec<String> {
        self.runs += 1;
        self.failed.push(name.to_owned());
        let _ = writeln!(io::stderr(), "{name}: {error}");
        let mut row = vec![name.to_owned()];
        row.resize(columns - 1, String::new());
        row.push("ERROR".into());
        row
    }

    pub fn totals(&mut self, has_fallback: bool) -> String {
        let mut line = format!("{} of {} passed", self.runs - self.failed.len(), self.runs);
        if let Some(median) = median(&mut self.iterations) {
            if has_fallback {
                let share = 100.0 * self.unaided as f64 / self.runs as f64;
                line += &format!(", {} ({share:.1}%) without the fallback", self.unaided);
            }
            let most = self.iterations[self.iterations.len() - 1];
            line += &format!(
                "; iterations: median {median}, most {most}; {:.1} s",
                self.seconds
            );
        }
        if !self.failed.is_empty() {
            line += &format!("; failed: {}", self.failed.join(", "));
        }
        line
    }
}

/// Sorts the values too.
pub fn median(values: &mut [f64]) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    let upper = values.get(values.len() / 2)?;
    Some((values[(values.len() - 1) / 2] + upper) / 2.0)
}
