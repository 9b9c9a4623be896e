//! Reads a result folder back.

use std::fmt::Display;
use std::fs;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use tieline_model::MAX_PERIODS;

use super::{FORMAT, Folder, ITERATIONS, SUMMARY};
use crate::{Error, Iteration, RegionResult, Solution, Summary};

#[derive(Deserialize)]
struct Versioned {
    format: u32,
}

impl Folder<'_> {
    /// The run that the folder holds, with whichever of its regions' files are there.
    pub fn read(self) -> Result<Solution, Error> {
        let summary_path = self.root.join(SUMMARY);
        let summary: Summary = read_json(&summary_path)?;
        let (mut regions, periods) = (Vec::new(), summary.periods);
        if periods.is_some_and(|periods| periods > MAX_PERIODS) {
            return Err(unreadable(&summary_path, "it has too many periods"));
        }
        for region in &summary.regions {
            if region.name.contains(['/', '\\', ':']) {
                let cause = format!("{:?} is no name of a region", region.name);
                return Err(unreadable(&summary_path, cause));
            }
            let path = self.region_path(&region.name);
            if !path.exists() {
                continue;
            }
            let mut result: RegionResult = read_json(&path)?;
            if let Some(periods) = periods.filter(|_| result.name == region.name) {
                self.read_schedule(&mut result, periods)?;
            }
            let costs = [result.mean_objective(), region.objective];
            let same_cost = costs[0] == costs[1] || costs.iter().all(|cost| cost.is_nan());
            if result.name != region.name || !same_cost {
                return Err(unreadable(
                    &path,
                    "its name or cost is not that in summary.json, so it is of another run",
                ));
            }
            regions.push(result);
        }
        let iterations = read_iterations(&self.root.join(ITERATIONS))?;
        Ok(Solution {
            summary,
            iterations,
            regions,
            tie_schedule: periods.map_or(Ok(Vec::new()), |all| self.read_tie_schedule(all))?,
        })
    }
}

fn read_iterations(path: &Path) -> Result<Vec<Iteration>, Error> {
    let rows = csv::Reader::from_path(path).and_then(|table| table.into_deserialize().collect());
    rows.map_err(|error| unreadable(path, error))
}

pub(super) fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T, Error> {
    let text = fs::read(path).map_err(|error| unreadable(path, error))?;
    let malformed = |error| unreadable(path, error);
    let Versioned { format } = serde_json::from_slice(&text).map_err(malformed)?;
    if format != FORMAT {
        return Err(unreadable(
            path,
            format_args!("its format is {format}, and this version reads {FORMAT}"),
        ));
    }
    serde_json::from_slice(&text).map_err(malformed)
}

pub(super) fn unreadable(path: &Path, cause: impl Display) -> Error {
    Error::Input(format!(
        "{}: cannot be read as a result: {cause}",
        path.display()
    ))
}
