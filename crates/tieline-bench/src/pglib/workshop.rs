//! Gives each run a folder that holds its whole input, and solves it there.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use tieline::{Options, Summary, System};

use crate::system_file::{self, Change};
use crate::{Result, command};

const SYSTEM_FILE: &str = "system.toml";
const RESULT_FOLDER: &str = "out";

/// Where a run's system comes from.
#[derive(Clone)]
pub enum Input {
    /// A case, cut into this many parts.
    Case(PathBuf, usize),
    System(PathBuf),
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
        let path = folder.join(SYSTEM_FILE);
        match input {
            Input::Case(case, parts) => split(case, *parts, &folder)?,
            Input::System(system) => copy_system(system, &folder)?,
        }
        if let Some(change) = change {
            change.apply(&path)?;
        }
        let solution = tieline::solve(&System::load(path)?, options)?;
        if self.scratch.is_none() {
            solution.write(result)?;
        }
        Ok(solution.summary)
    }
}

fn split(case: &Path, parts: usize, folder: &Path) -> Result<()> {
    let mut command = command::tieline()?;
    command.args(["split", &format!("--parts={parts}"), "--out"]);
    let output = command.arg(folder).arg("--").arg(case).output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).trim().into());
    }
    Ok(())
}

/// Copies a system file with its cases, which lie in its folder or below.
fn copy_system(path: &Path, folder: &Path) -> Result<()> {
    for case in system_file::of_regions(path, "case")? {
        let copy = folder.join(&case);
        fs::create_dir_all(copy.parent().unwrap_or(folder))?;
        fs::write(copy, fs::read(path.with_file_name(case))?)?;
    }
    Ok(fs::write(folder.join(SYSTEM_FILE), fs::read(path)?)?)
}
