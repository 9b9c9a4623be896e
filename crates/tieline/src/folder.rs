//! The result folder. A file appears whole or not at all, and none outlives the next run.
//!
//! The coordinator and its agents may share a folder and start in any order. That is safe because
//! each clears before it takes part in a run, and nobody writes before that run's last round.

#[cfg(feature = "cli")]
pub(crate) mod columns;
mod comparison;
mod read;
mod region;
mod replay;
mod rows;
mod schedule;
mod solved;
mod steps;
mod stored;
mod table;

pub(crate) use region::RegionHead;
pub(crate) use steps::StepFolders;
pub(crate) use stored::Stored;

use std::borrow::Cow;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::Serialize;
use tieline_io::{DRAFT, SolvedCase, WriteError};

use crate::{Error, Iteration, Solution, Summary};
use region::is_region_result;

/// The version of the folder's layout. Added fields do not raise it.
const FORMAT: u32 = 1;

const SUMMARY: &str = "summary.json";
const ITERATIONS: &str = "iterations.csv";
const REPORT: &str = "report.html";
const REGIONS: &str = "regions";

/// The fields of [`Iteration`] in their order. A run without iterations has this header too.
const ITERATION_COLUMNS: [&str; 15] = [
    "iteration",
    "objective",
    "primal_residual",
    "dual_residual",
    "barrier",
    "step",
    "corrected",
    "accepted",
    "seconds",
    "phase",
    "merit",
    "coupling_rmse",
    "conic_residual",
    "distance",
    "gap",
];

#[derive(Serialize)]
struct SummaryFile<'a> {
    format: u32,
    #[serde(flatten)]
    summary: &'a Summary,
}

/// A result folder, which need not exist yet.
#[derive(Clone, Copy)]
pub(crate) struct Folder<'a> {
    root: &'a Path,
}

impl<'a> Folder<'a> {
    pub fn new(root: &'a Path) -> Self {
        Self { root }
    }

    /// Removes every file of an older run, and no other.
    pub fn clear(self) -> Result<(), Error> {
        self.clear_comparison()?;
        self.clear_run()
    }

    fn clear_run(self) -> Result<(), Error> {
        remove(&self.root.join(REPORT))?;
        remove(&self.root.join(SUMMARY))?;
        remove(&self.root.join(ITERATIONS))?;
        self.clear_replay()?;
        self.clear_steps_table()?;
        self.clear_all_solved()?;
        self.clear_schedules()?;
        let regions = self.root.join(REGIONS);
        let entries = match fs::read_dir(&regions) {
            Err(error) if is_absent(&error) => return Ok(()),
            entries => entries.map_err(failed("read", &regions))?,
        };
        for entry in entries {
            let path = entry.map_err(failed("read", &regions))?.path();
            if path.extension().is_some_and(|ending| ending == DRAFT) || is_region_result(&path) {
                remove(&path)?;
            }
        }
        Ok(())
    }

    /// Removes one region's older result, and the report that may show it.
    pub fn clear_region(self, name: &str) -> Result<(), Error> {
        remove(&self.root.join(REPORT))?;
        self.clear_solved(name)?;
        self.clear_schedule(name)?;
        let path = self.region_path(name);
        match is_region_result(&path) {
            true => remove(&path),
            false => Ok(()),
        }
    }

    /// Refuses a folder in which somebody else's file has the name of one of a region's results.
    pub fn spare_region(self, case: &SolvedCase, has_horizon: bool) -> Result<(), Error> {
        table::spare(&self.region_path(case.region_name()), is_region_result)?;
        self.spare_solved(case)?;
        match has_horizon {
            true => self.spare_schedule(case.region_name()),
            false => Ok(()),
        }
    }

    /// The same for the coordinator's tables.
    pub fn spare_ties(self, has_horizon: bool) -> Result<(), Error> {
        let tables = [rows::TIES].into_iter();
        let mut tables = tables.chain(has_horizon.then_some(schedule::TIE_SCHEDULE));
        tables.try_for_each(|own| table::spare(&self.root.join(own.file), |path| own.is_at(path)))
    }

    pub fn create(self) -> Result<(), Error> {
        create(self.root)
    }

    /// Makes the folder and writes about so many bytes in it, so that one that is full or cannot be
    /// written fails before the run and not after. `party` tells the file from other parties'.
    pub fn test_write(self, party: &str, bytes: usize) -> Result<(), Error> {
        const MOST_BYTES: usize = 8 << 20;
        self.create()?;
        let path = self.root.join(format!("{party}.test.{DRAFT}"));
        // A file system that compresses would take zeros even when it is full.
        let mut content = vec![0; bytes.min(MOST_BYTES)];
        fastrand::fill(&mut content);
        let _writing = writing();
        let written = tieline_io::publish_through(&path, &path, &content);
        let _ = fs::remove_file(&path);
        written.map_err(|error| match error {
            WriteError::Io { cause, .. } => failed("write in", self.root)(cause),
            other => Error::write(other),
        })
    }

    /// Writes what the solution holds. The summary comes last: it says that the rest is there.
    pub fn write(self, solution: &Solution) -> Result<(), Error> {
        self.create()?;
        let head = RegionHead::of(&solution.summary);
        for region in &solution.regions {
            self.write_region(region, &head)?;
            self.write_tables(region, head.status)?;
        }
        self.write_steps_table(&solution.steps)?;
        self.write_ties(&solution.summary)?;
        self.write_tie_schedule(solution)?;
        let iterations = iterations_csv(&solution.iterations);
        publish(&self.root.join(ITERATIONS), iterations)?;
        publish(&self.root.join(SUMMARY), summary_json(&solution.summary))
    }

    pub fn write_report(self, html: String) -> Result<(), Error> {
        publish(&self.root.join(REPORT), Ok(html.into_bytes()))
    }
}

/// The text of `summary.json`.
pub(crate) fn summary_json(summary: &Summary) -> io::Result<Vec<u8>> {
    json(&SummaryFile {
        format: FORMAT,
        summary,
    })
}

/// A number that is not finite becomes `null`.
pub(crate) fn json(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut text = serde_json::to_vec_pretty(value)?;
    text.push(b'\n');
    Ok(text)
}

fn iterations_csv(iterations: &[Iteration]) -> io::Result<Vec<u8>> {
    let mut table = csv::WriterBuilder::new()
        .has_headers(false)
        .from_writer(Vec::new());
    table.write_record(ITERATION_COLUMNS)?;
    for row in iterations {
        table.serialize(row)?;
    }
    table.into_inner().map_err(|error| error.into_error())
}

/// A spreadsheet would run a cell that starts like a formula. An apostrophe keeps it text.
fn as_text(text: &str) -> Cow<'_, str> {
    match is_formula(text) {
        true => format!("'{text}").into(),
        false => text.into(),
    }
}

/// The text of a cell that [`as_text`] may have written.
fn from_text(cell: &str) -> &str {
    cell.strip_prefix('\'')
        .filter(|text| is_formula(text))
        .unwrap_or(cell)
}

/// Text with apostrophes before a formula gets one more, so that it reads back as it was.
fn is_formula(text: &str) -> bool {
    (text.trim_start_matches('\'').trim_start()).starts_with(['=', '+', '-', '@'])
}

/// Held while a file is written. Whoever ends the process takes it first, and so leaves no draft.
pub(crate) fn writing() -> MutexGuard<'static, ()> {
    static WRITING: Mutex<()> = Mutex::new(());
    WRITING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Writes a file whole or not at all, unless its content could not be made.
fn publish(path: &Path, content: io::Result<Vec<u8>>) -> Result<(), Error> {
    let content = content.map_err(failed("write", path))?;
    let _writing = writing();
    tieline_io::publish(path, &content).map_err(Error::write)
}

fn create(folder: &Path) -> Result<(), Error> {
    tieline_io::create_folder(folder).map_err(failed("create", folder))
}

/// Removes a file, and the draft of it that a killed process may have left. A file that is gone
/// already is no error: another party may be clearing too.
fn remove(path: &Path) -> Result<(), Error> {
    let _ = fs::remove_file(path.with_extension(DRAFT));
    match fs::remove_file(path) {
        Err(error) if !is_absent(&error) => Err(failed("remove the older", path)(error)),
        _ => Ok(()),
    }
}

fn is_absent(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// For `map_err`: says what was tried on which path.
pub(crate) fn failed(verb: &str, path: &Path) -> impl FnOnce(io::Error) -> Error {
    Error::io(format!("{verb} {}", path.display()))
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;
    use crate::{RegionResult, Status};

    #[test]
    fn a_number_that_is_not_finite_leaves_the_file_readable() {
        let root = tempfile::tempdir().unwrap();
        let mut result = RegionResult::default();
        result.name = "north.v2".into();
        (result.objective, result.loss_mw) = (f64::NAN, f64::INFINITY);
        let folder = Folder::new(root.path());
        folder
            .write_region(&result, &RegionHead::new(Status::NotConverged))
            .unwrap();

        let path = root.path().join("regions/north.v2.json");
        let file: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
        assert_eq!(file["status"], "not-converged");
        assert_eq!(file.get("objective"), Some(&Value::Null));
        let read: RegionResult = serde_json::from_value(file).unwrap();
        assert!(read.objective.is_nan() && read.loss_mw.is_nan());
        assert_eq!(read.load_mw, 0.0);
        folder.clear().unwrap();
        assert!(!path.exists());
    }

    #[test]
    fn text_reads_back_from_its_cell() {
        for text in ["a", "'a", "=a", "'=a", "'' -1"] {
            assert_eq!(from_text(&as_text(text)), text);
        }
    }

    #[test]
    fn a_summary_with_such_numbers_reads_back() {
        let system = crate::System::example().unwrap();
        let mut summary = crate::solve(&system, &Default::default()).unwrap().summary;
        summary.objective = f64::INFINITY;
        summary.regions[0].objective = f64::NAN;
        summary.ties[0].price_to = f64::NEG_INFINITY;
        let read: Summary = serde_json::from_slice(&summary_json(&summary).unwrap()).unwrap();
        assert!(read.objective.is_nan() && read.regions[0].objective.is_nan());
        assert!(read.ties[0].price_to.is_nan());
        assert_eq!(read.ties[1], summary.ties[1]);
    }
}
