//! The sweep of the paper's methods on small meshed systems.

use tieline::{Form, Method, Status};

use super::{PUBLISHED_GAP, Sweeps, gap, input, name, unaided_options};
use crate::Result;
use crate::table::Table;
use crate::tally::{Tally, median};

const MAX_BUSES: usize = 60;
const PARTS: u16 = 4;

const METHODS: [(&str, Method, Form); 3] = [
    ("aladin-cor", Method::AladinCor, Form::Condensed),
    ("aladin-cor-active-set", Method::AladinCor, Form::ActiveSet),
    ("admm", Method::Admm, Form::Condensed),
];

impl Sweeps<'_> {
    /// How often a method converges is what this sweep measures. A run fails only if it claims an
    /// optimum above the published one, or calls a case infeasible.
    pub fn baselines(&self) -> Result<Tally> {
        let cuttings: Vec<_> = self.cut_into(MAX_BUSES, &[PARTS]).collect();
        let mut tally = Tally::default();
        if cuttings.is_empty() {
            return Ok(tally);
        }
        let headings = ["method", "runs", "converged", "median iterations of those"];
        let table = Table::start("baselines", &headings)?;
        for (label, method, form) in METHODS {
            let mut options = unaided_options();
            (options.method, options.form) = (method, form);
            let mut counts = Vec::new();
            for &cutting in &cuttings {
                let run = format!("{}-{label}", name(cutting));
                let folder = format!("baselines/{run}");
                let summary = (self.workshop).solve(&folder, &input(cutting), None, &options)?;
                let is_honest = match summary.status {
                    Status::Converged => {
                        counts.push(summary.iterations as f64);
                        gap(&summary, cutting.0.objective) <= PUBLISHED_GAP
                    }
                    status => status == Status::NotConverged,
                };
                tally.count(&run, &summary, (!is_honest).then_some("WRONG"));
            }
            table.row(&[
                label.to_owned(),
                cuttings.len().to_string(),
                counts.len().to_string(),
                median(&mut counts).map_or("-".into(), |median| median.to_string()),
            ])?;
        }
        let (wrong, names) = (tally.failed.len(), tally.failed.join(" "));
        table.end(format!("baselines: {wrong} wrong results {names}").trim_end())?;
        Ok(tally)
    }
}
