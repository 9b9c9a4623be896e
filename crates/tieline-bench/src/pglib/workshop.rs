//! Gives each run a folder that holds its whole input, and solves it there.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use tieline::{Options, Summary, System};
use tieline_io::{Cut, Split, read_case};
use toml::{Table, Value};

use crate::Result;

const SYSTEM_FILE: &str = "system.toml";
const RESULT_FOLDER: &str = "out";

/// Where a run's system comes from.
#[derive(Clone)]
pub enum Input {
    /// A case, cut into this many parts.
    Case(PathBuf, usize),
    System(PathBuf),
}

/// A change to a system file that leaves the optimal point as it is.
#[derive(Clone, Copy)]
pub enum Change {
    /// Multiplies every cost.
    Costs(f64),
    /// Multiplies `base_mva`, and converts the ties.
    Base(f64),
}

pub struct Workshop {
    root: PathBuf,
    /// Removes `root` in the end, unless the runs are kept.
    scratch: Option<TempDir>,
}

impl Workshop {
    pub fn new(keep: Option<&Path>) -> Result<Self> {
        if let Some(root) = keep {
            fs::create_dir_all(root).map_err(|error| format!("{}: {error}", root.display()))?;
            return Ok(Self {
                root: root.to_owned(),
                scratch: None,
            });
        }
        let scratch = TempDir::new()?;
        Ok(Self {
            root: scratch.path().to_owned(),
            scratch: Some(scratch),
        })
    }

    /// Solves `input` in the folder `name`.
    pub fn solve(
        &self,
        name: &str,
        input: &Input,
        change: Option<Change>,
        options: &Options,
    ) -> Result<Summary> {
        let folder = self.root.join(name);
        let result = folder.join(RESULT_FOLDER);
        if result.exists() {
            fs::remove_dir_all(&result)?;
        }
        let path = match input {
            Input::Case(case, parts) => {
                Split::new(read_case(case)?, &Cut::Parts(*parts))?.write(&folder)?
            }
            Input::System(system) => copy_system(system, &folder)?,
        };
        if let Some(change) = change {
            let text = fs::read_to_string(&path)?;
            let mut system: Table = text.parse()?;
            change.apply(&mut system);
            // The first line of a split's file lets the next split replace it.
            let comment = text.lines().next().filter(|line| line.starts_with('#'));
            fs::write(&path, format!("{}\n{system}", comment.unwrap_or_default()))?;
        }
        let solution = tieline::solve(&System::load(path)?, options)?;
        if self.scratch.is_none() {
            solution.write(result)?;
        }
        Ok(solution.summary)
    }
}

/// Copies a system file with its cases, which lie in its folder or below.
fn copy_system(path: &Path, folder: &Path) -> Result<PathBuf> {
    let system = tieline_io::SystemFile::load(path)?;
    for case in system.files.iter().filter_map(|files| files.case.as_ref()) {
        let copy = folder.join(case.strip_prefix(path.parent().unwrap_or(path))?);
        fs::create_dir_all(copy.parent().unwrap_or(folder))?;
        fs::write(copy, fs::read(case)?)?;
    }
    let copy = folder.join(SYSTEM_FILE);
    fs::write(&copy, fs::read(path)?)?;
    Ok(copy)
}

impl Change {
    fn apply(self, system: &mut Table) {
        match self {
            Self::Costs(factor) => {
                for region in entries(system, "region") {
                    scale(region, "generation_weight", 1.0, factor);
                    scale(region, "loss_weight", 0.0, factor);
                }
            }
            Self::Base(factor) => {
                scale(system, "base_mva", 100.0, factor);
                for tie in entries(system, "tie") {
                    scale(tie, "r", 0.0, factor);
                    scale(tie, "x", 0.0, factor);
                    scale(tie, "b", 0.0, 1.0 / factor);
                }
            }
        }
    }
}

fn entries<'a>(system: &'a mut Table, key: &str) -> impl Iterator<Item = &'a mut Table> {
    let array = system.get_mut(key).and_then(Value::as_array_mut);
    array.into_iter().flatten().filter_map(Value::as_table_mut)
}

fn scale(table: &mut Table, key: &str, default: f64, factor: f64) {
    let value = match table.get(key) {
        Some(Value::Float(value)) => *value,
        Some(Value::Integer(value)) => *value as f64,
        _ => default,
    };
    table.insert(key.to_owned(), Value::Float(value * factor));
}
