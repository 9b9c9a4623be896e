//! A comparison's folder: its table, and beneath it a result folder a run.

use std::fs;
use std::io;

use serde::Serialize;

use super::read::{read_json, unreadable};
use super::{FORMAT, Folder, REGIONS, as_text, json, publish, remove};
use crate::comparison::Entrant;
use crate::{Comparison, Error, RowOutcome};

const INDEX: &str = "comparison.json";
const TABLE: &str = "comparison.csv";

#[derive(Serialize)]
struct IndexFile<'a> {
    format: u32,
    #[serde(flatten)]
    comparison: &'a Comparison,
}

impl Folder<'_> {
    /// Writes the table and the report. The index comes last: it says that the rest is there.
    pub fn write_comparison(self, comparison: &Comparison, report: String) -> Result<(), Error> {
        publish(&self.root.join(TABLE), table(comparison))?;
        self.write_report(report)?;
        let file = IndexFile {
            format: FORMAT,
            comparison,
        };
        publish(&self.root.join(INDEX), json(&file))
    }

    /// The comparison that the folder holds, if any, with its runs.
    pub fn read_comparison(self) -> Result<Option<Comparison>, Error> {
        let Some(mut comparison) = self.read_index()? else {
            return Ok(None);
        };
        for row in &mut comparison.rows {
            if let RowOutcome::Ended(_) = row.outcome {
                let path = self.root.join(&row.label);
                let solution = Folder::new(&path).read()?;
                if Some(solution.summary.seconds) != row.seconds {
                    return Err(unreadable(
                        &path,
                        format_args!("it holds another run than {INDEX} lists"),
                    ));
                }
                row.solution = Some(solution);
            }
        }
        Ok(Some(comparison))
    }

    /// Removes an older comparison, with the runs that it lists and no others.
    pub(super) fn clear_comparison(self) -> Result<(), Error> {
        let Ok(Some(older)) = self.read_index() else {
            return Ok(());
        };
        remove(&self.root.join(INDEX))?;
        remove(&self.root.join(TABLE))?;
        for row in older.rows {
            let path = self.root.join(row.label);
            Folder::new(&path).clear_run()?;
            // These fail, as they should, where a user's files are left.
            let _ = fs::remove_dir(path.join(REGIONS));
            let _ = fs::remove_dir(path);
        }
        Ok(())
    }

    /// The labels name folders, so only those of methods pass.
    fn read_index(self) -> Result<Option<Comparison>, Error> {
        let path = self.root.join(INDEX);
        if !path.exists() {
            return Ok(None);
        }
        let comparison: Comparison = read_json(&path)?;
        let mut labels = comparison.rows.iter().map(|row| &row.label);
        match labels.find(|label| Entrant::named(label).is_none()) {
            Some(label) => Err(unreadable(&path, format_args!("{label:?} is no method"))),
            None => Ok(Some(comparison)),
        }
    }
}

fn table(comparison: &Comparison) -> io::Result<Vec<u8>> {
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record([
        "method",
        "status",
        "objective",
        "iterations",
        "corrections",
        "seconds",
        "distance",
        "gap",
        "conic_residual",
        "round_trips",
        "bytes",
        "reason",
    ])?;
    for row in &comparison.rows {
        table.serialize((
            as_text(&row.label),
            row.outcome.name(),
            row.objective,
            row.iterations,
            row.corrections,
            row.seconds,
            row.distance,
            row.gap,
            row.conic_residual,
            row.round_trips,
            row.bytes,
            row.outcome.reason().map(as_text),
        ))?;
    }
    table.into_inner().map_err(|error| error.into_error())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ComparisonRow;

    #[test]
    fn a_failure_is_a_row_whose_reason_stays_text() {
        let failure = Err(Error::Peer("=1+1, \"east\"".into()));
        let rows = vec![ComparisonRow::new(Entrant::CENTRAL, failure, None)];
        let text = String::from_utf8(table(&Comparison { rows }).unwrap()).unwrap();
        assert_eq!(
            text.lines().nth(1),
            Some(r#"central,failed,,,,,,,,,,"'=1+1, ""east""""#)
        );
    }
}
