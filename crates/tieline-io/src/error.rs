//! What is wrong with an input, where, and what to do about it.

use std::collections::HashSet;
use std::fmt;
use std::path::{Path, PathBuf};

/// Past this many diagnostics in one file, the rest are counted: they mostly share one cause.
const MAX_LISTED: usize = 100;

/// The most characters of the input that a message repeats.
const MAX_QUOTED: usize = 60;

/// One fault or warning in an input file.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The file that it is in.
    pub file: PathBuf,
    /// Its line, from 1; `None` if it concerns the file as a whole.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
    /// What to do about it.
    pub remedy: String,
}

impl Diagnostic {
    /// A diagnostic at `line` of `file`. The line is a number or `None`.
    pub fn new(
        file: impl Into<PathBuf>,
        line: impl Into<Option<usize>>,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        Self {
            file: file.into(),
            line: line.into(),
            cause: cause.into(),
            remedy: remedy.into(),
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file.display())?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}\n  help: {}", self.cause, self.remedy)
    }
}

/// Input that cannot be solved as it is: one diagnostic or more.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputError {
    /// The faults, none twice.
    pub diagnostics: Vec<Diagnostic>,
}

impl InputError {
    /// An error of one diagnostic. The line is a number or `None`.
    pub fn new(
        file: impl Into<PathBuf>,
        line: impl Into<Option<usize>>,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        Diagnostic::new(file, line, cause, remedy).into()
    }

    /// Fails with `diagnostics`, less those that repeat, unless there are none.
    pub(crate) fn unless_empty(mut diagnostics: Vec<Diagnostic>) -> Result<(), Self> {
        if diagnostics.is_empty() {
            return Ok(());
        }
        let mut seen = HashSet::new();
        diagnostics.retain(|diagnostic| seen.insert(diagnostic.clone()));
        Err(Self { diagnostics })
    }
}

impl From<Diagnostic> for InputError {
    fn from(diagnostic: Diagnostic) -> Self {
        Self {
            diagnostics: vec![diagnostic],
        }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, diagnostic) in self.diagnostics.iter().enumerate() {
            if index > 0 {
                writeln!(f)?;
            }
            write!(f, "{diagnostic}")?;
        }
        Ok(())
    }
}

impl std::error::Error for InputError {}

/// Gathers the diagnostics of one file.
pub(crate) struct Diagnostics<'a> {
    file: &'a Path,
    listed: Vec<Diagnostic>,
    unlisted: usize,
}

impl<'a> Diagnostics<'a> {
    pub fn new(file: &'a Path) -> Self {
        Self {
            file,
            listed: Vec::new(),
            unlisted: 0,
        }
    }

    pub fn add(
        &mut self,
        line: impl Into<Option<usize>>,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) {
        if self.listed.len() < MAX_LISTED {
            self.listed
                .push(Diagnostic::new(self.file, line, cause, remedy));
        } else {
            self.unlisted += 1;
        }
    }

    /// Adds a diagnostic in another file.
    pub fn add_elsewhere(&mut self, diagnostic: Diagnostic) {
        self.listed.push(diagnostic);
    }

    /// Whether the list is full, in which case one more diagnostic is counted in place of `add`.
    /// For diagnostics whose wording takes a search.
    pub fn skips_next(&mut self) -> bool {
        let is_full = self.listed.len() >= MAX_LISTED;
        self.unlisted += usize::from(is_full);
        is_full
    }

    pub fn is_empty(&self) -> bool {
        self.listed.is_empty()
    }

    /// The diagnostics in the order of their lines.
    pub fn into_vec(mut self) -> Vec<Diagnostic> {
        self.listed
            .sort_by_key(|diagnostic| diagnostic.line.unwrap_or(usize::MAX));
        if self.unlisted > 0 {
            let cause = format!("{} more diagnostics are not listed", self.unlisted);
            let remedy = "mend those above and run again";
            self.listed
                .push(Diagnostic::new(self.file, None, cause, remedy));
        }
        self.listed
    }
}

/// A piece of the input in backticks, shortened and safe to print on a terminal.
pub(crate) fn quote(text: &str) -> String {
    let mut quoted = String::from("`");
    for (index, c) in text.chars().enumerate() {
        match c {
            _ if index == MAX_QUOTED => {
                quoted.push_str("...");
                break;
            }
            '\'' | '"' | '\\' => quoted.push(c),
            _ => quoted.extend(c.escape_debug()),
        }
    }
    quoted + "`"
}
