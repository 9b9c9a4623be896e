//! The case files of a system file that may not be valid.

use std::fs;
use std::path::{Path, PathBuf};

use tieline_io::{SystemFile, is_system_file};

/// The case files that a system file names, as far as they can be made out despite its errors.
pub(crate) fn listed_cases(system: &Path) -> Vec<PathBuf> {
    const MAX_BYTES: u64 = 1 << 24;
    if !is_system_file(system) {
        return Vec::new();
    }
    if let Ok(valid) = SystemFile::load(system) {
        return valid
            .files
            .into_iter()
            .flat_map(|files| files.case)
            .collect();
    }
    let is_small = fs::metadata(system).is_ok_and(|file| file.is_file() && file.len() <= MAX_BYTES);
    let bytes = is_small
        .then(|| fs::read(system).ok())
        .flatten()
        .unwrap_or_default();
    let folder = system.parent().unwrap_or(Path::new(""));
    let case = |line: &str| {
        let entry: toml::Table = line.parse().ok()?;
        let path = entry.get("case")?.as_str()?;
        let is_path = !path.is_empty() && !path.contains(char::is_control);
        is_path.then(|| folder.join(path.replace('\\', "/")))
    };
    String::from_utf8_lossy(&bytes)
        .lines()
        .filter_map(case)
        .collect()
}
