//! A system with the keys of a system file, which a program has put together.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tieline_model::{CheckedNetwork, Diagnostic, InputError, KeyLines, Series};

use super::{SystemFile, keys};
use crate::source::{MAX_SYSTEM_BYTES, Source};

/// What stands in for the files that a system names by these paths.
#[derive(Clone, Debug, Default)]
pub struct Given {
    /// Cases.
    pub networks: HashMap<PathBuf, CheckedNetwork>,
    /// Series, readings and histories of errors.
    pub tables: HashMap<PathBuf, Arc<Series>>,
}

impl SystemFile {
    /// The system of a text that no user has seen, so that no diagnostic names a line of it. The
    /// files that are not `given` are on disk.
    pub fn in_memory(text: &str, given: Given) -> Result<Self, InputError> {
        let parsed = keys::parse(Path::new(""), text).map_err(|mut error| {
            (error.diagnostics.iter_mut()).for_each(|own| name_entry(own, text));
            error
        });
        let (mut spec, files, coordinator_certificates) = parsed?;
        (spec.file, spec.horizon_line, spec.risk_line) = (None, None, None);
        let regions = spec.regions.iter_mut().map(|region| &mut region.lines);
        let ties = spec.ties.iter_mut().map(|tie| &mut tie.lines);
        (regions.chain(ties)).for_each(|lines| *lines = KeyLines::default());
        Ok(Self {
            path: PathBuf::new(),
            spec,
            files,
            coordinator_certificates,
            source: Source::Disk,
            given: Arc::new(given),
        })
    }

    /// The text of its file, if that is a system file and no case.
    pub fn text(&self) -> Result<Option<String>, InputError> {
        let read = || Source::Disk.read(&self.path, MAX_SYSTEM_BYTES);
        super::is_system_file(&self.path).then(read).transpose()
    }
}

/// Gives the number of the region or the tie in place of the line.
fn name_entry(diagnostic: &mut Diagnostic, text: &str) {
    let above = text.lines().take(diagnostic.line.unwrap_or(0));
    let headers = Vec::from_iter(above.filter(|line| line.starts_with('[')));
    (diagnostic.file, diagnostic.line) = (None, None);
    let Some(&last) = headers.last().filter(|last| last.starts_with("[[")) else {
        return;
    };
    let kind = last.trim_matches(['[', ']']);
    if !diagnostic.cause.starts_with(kind) {
        let number = headers.iter().filter(|&&header| header == last).count();
        let cause = diagnostic.cause.trim_start_matches("this tie: ");
        diagnostic.cause = format!("{kind} {number}: {cause}");
    }
}
