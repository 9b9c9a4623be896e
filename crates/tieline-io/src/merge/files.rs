//! The files of a merge: the case and, with a horizon, a system file and a series of the same stem.

use std::fs;
use std::path::{Path, PathBuf};

use tieline_model::{Diagnostic, InputError, region_name_error};

use super::Merged;
use super::horizon::MergedHorizon;
use crate::matpower::one_line;
use crate::output::{WriteError, failed, head, publish, spare_inputs};
use crate::system_file::{horizon_text, settings_text};

/// Follows the system file's name in the first comment of a merged case.
pub(super) const CASE_MARK: &str = " as one case, by `tieline merge`.";

pub(super) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

/// The comment that marks a system file or a series. It holds the file's name, so a copy has none.
fn mark(path: &Path) -> String {
    let name = one_line(&file_name(path));
    format!(" {name}: written by `tieline merge`. The next merge to this name replaces it.")
}

/// A case that was made from a merged one repeats its comment, but further down.
fn is_merged_case(path: &Path) -> bool {
    (head(path).lines().nth(1)).is_some_and(|line| line.ends_with(CASE_MARK))
}

pub(super) fn write(merged: &Merged, case: &Path) -> Result<Vec<PathBuf>, WriteError> {
    spare_inputs(case, &merged.inputs)?;
    let ending = case.extension().unwrap_or_default();
    if !ending.eq_ignore_ascii_case("m") || case.is_dir() {
        let cause = "this is not the path of a case file";
        let remedy = "name a file that ends in .m, such as whole.m";
        return Err(InputError::new(case, None, cause, remedy).into());
    }
    let stem = case.file_stem().unwrap_or_default().to_string_lossy();
    let [system, series] = ["toml", "csv"].map(|ending| case.with_extension(ending));
    let mut files = vec![(case, merged.text(&stem))];
    if let Some(horizon) = &merged.horizon {
        if let Some(table) = &horizon.series_text {
            files.push((&series, format!("#{}\n{table}", mark(&series))));
        }
        let text = system_text(merged, horizon, &stem, [case, &series]);
        files.push((&system, format!("#{}\n\n{text}", mark(&system))));
    }
    if let Some(folder) = case.parent() {
        fs::create_dir_all(folder).map_err(failed(folder))?;
    }
    // A path such as `new/../case.m` leads nowhere until its folder is there.
    for (path, _) in &files {
        spare_inputs(path, &merged.inputs)?;
    }
    let is_own = |path: &Path| match path == case {
        true => merged.horizon.is_none() || is_merged_case(path),
        false => head(path).contains(&mark(path)),
    };
    let paths = files.iter().map(|&(path, _)| path);
    let foreign = (paths.clone()).filter(|path| path.symlink_metadata().is_ok() && !is_own(path));
    let refusal = |path| {
        let cause = "this is in the way, and is not from an earlier merge";
        Diagnostic::new(path, None, cause, "move it, or give another `--out`")
    };
    InputError::unless_empty(foreign.map(refusal).collect())?;

    // The system file goes first and comes last, so it never names a mix of two merges.
    for path in [&system, &series] {
        if is_own(path) && spare_inputs(path, &merged.inputs).is_ok() {
            fs::remove_file(path).map_err(failed(path))?;
        }
    }
    for (path, text) in &files {
        publish(path, text)?;
    }
    Ok(paths.map(Path::to_owned).collect())
}

fn system_text(merged: &Merged, horizon: &MergedHorizon, stem: &str, files: [&Path; 2]) -> String {
    let name = region_name_error(stem).map_or(stem, |_| "merged");
    let [case, series] = files.map(|path| toml::Value::String(file_name(path)));
    let series = (horizon.series_text.as_ref()).map(|_| format!("series = {series}\n"));
    format!(
        "base_mva = {:?}\n{}\n[[region]]\nname = \"{name}\"\ncase = {case}\n{}{}",
        merged.network.base_mva,
        horizon_text(Some(horizon.horizon)),
        series.unwrap_or_default(),
        settings_text(&horizon.settings, true),
    )
}
