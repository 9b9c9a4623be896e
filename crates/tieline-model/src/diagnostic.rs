//! What is wrong with an input, where, and what to do about it.

use std::collections::HashSet;
use std::fmt;
use std::path::{Path, PathBuf};

use crate::element::{ElementId, Identified};

/// Past this many diagnostics in one file, the rest are counted: they mostly share one cause.
const MAX_LISTED: usize = 100;

/// The most characters of the input that a message repeats.
const MAX_QUOTED: usize = 60;

/// One error or warning about an input.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The file that it is in; `None` for input that was made in memory.
    pub file: Option<PathBuf>,
    /// Its line, from 1; `None` if it has no file, or concerns the file as a whole.
    pub line: Option<usize>,
    /// The region that it is in, if its network was made or changed in memory.
    pub region: Option<String>,
    /// The element that it is about, if it is about one.
    pub element: Option<ElementId>,
    /// What is wrong.
    pub cause: String,
    /// What to do about it.
    pub remedy: String,
}

impl Diagnostic {
    /// A diagnostic at `line` of `file`. The line is a number or `None`.
    #[doc(hidden)]
    pub fn new(
        file: impl Into<PathBuf>,
        line: impl Into<Option<usize>>,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        Self::at(Some(&file.into()), line, cause, remedy)
    }

    /// The same for input that may have no file.
    #[doc(hidden)]
    pub fn at(
        file: Option<&Path>,
        line: impl Into<Option<usize>>,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        Self {
            file: file.map(Path::to_owned),
            line: line.into(),
            region: None,
            element: None,
            cause: cause.into(),
            remedy: remedy.into(),
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{}:{line}: ", file.display())?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, _) => {}
        }
        if let Some(region) = &self.region {
            write!(f, "region {}: ", quote(region))?;
        }
        if let Some(element) = &self.element {
            match &element.name {
                Some(name) => write!(f, "{element} ({}): ", quote(name))?,
                None => write!(f, "{element}: ")?,
            }
        }
        write!(f, "{}\n  help: {}", self.cause, self.remedy)
    }
}

/// Input that cannot be solved as it is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputError {
    /// The errors: one or more, and none twice.
    pub diagnostics: Vec<Diagnostic>,
}

impl InputError {
    /// An error of one diagnostic. The line is a number or `None`.
    #[doc(hidden)]
    pub fn new(
        file: impl Into<PathBuf>,
        line: impl Into<Option<usize>>,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        Diagnostic::new(file, line, cause, remedy).into()
    }

    /// An error of these diagnostics, less those that repeat.
    #[doc(hidden)]
    pub fn of(mut diagnostics: Vec<Diagnostic>) -> Self {
        let mut seen = HashSet::new();
        diagnostics.retain(|diagnostic| seen.insert(diagnostic.clone()));
        Self { diagnostics }
    }

    /// Fails with `diagnostics`, unless there are none.
    #[doc(hidden)]
    pub fn unless_empty(diagnostics: Vec<Diagnostic>) -> Result<(), Self> {
        if diagnostics.is_empty() {
            return Ok(());
        }
        Err(Self::of(diagnostics))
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

/// Gathers the errors, or the warnings, of one input.
pub struct Diagnostics {
    file: Option<PathBuf>,
    listed: Vec<Diagnostic>,
    unlisted: usize,
}

impl Diagnostics {
    /// An empty list for a file.
    pub fn new(file: &Path) -> Self {
        Self::at(Some(file))
    }

    /// An empty list for input that may have no file.
    pub fn at(file: Option<&Path>) -> Self {
        Self {
            file: file.map(Path::to_owned),
            listed: Vec::new(),
            unlisted: 0,
        }
    }

    /// Adds a diagnostic. The line is a number or `None`.
    pub fn add(
        &mut self,
        line: impl Into<Option<usize>>,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) {
        self.add_about(None, line, cause, remedy);
    }

    /// Adds a diagnostic about an element, at that element's line.
    pub fn add_for(
        &mut self,
        element: &impl Identified,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) {
        let line = element.origin().line;
        self.add_about(Some(element.element_id()), line, cause, remedy);
    }

    /// Adds a diagnostic with its element and its line given apart.
    pub fn add_about(
        &mut self,
        element: Option<ElementId>,
        line: impl Into<Option<usize>>,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) {
        if !self.skips_next() {
            self.listed.push(Diagnostic {
                element,
                ..Diagnostic::at(self.file.as_deref(), line, cause, remedy)
            });
        }
    }

    /// Adds a diagnostic of another file.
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

    /// Whether nothing was added.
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
            let rest = Diagnostic::at(self.file.as_deref(), None, cause, remedy);
            self.listed.push(rest);
        }
        self.listed
    }

    /// Fails with the diagnostics, unless there are none.
    pub fn into_result(self) -> Result<(), InputError> {
        InputError::unless_empty(self.into_vec())
    }
}

/// A part of the input in backticks, shortened and safe to print on a terminal.
pub fn quote(text: &str) -> String {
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
