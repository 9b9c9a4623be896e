//! One warning for each kind of surprise, with a count and the first element that has it.

use std::collections::BTreeMap;
use std::path::Path;

use tieline_model::{Diagnostic, Identified};

/// A warning's cause and remedy.
pub(super) type Kind = (&'static str, &'static str);

struct Tally {
    line: Option<usize>,
    first: String,
    count: usize,
}

#[derive(Default)]
pub(super) struct Warnings {
    tallies: BTreeMap<Kind, Tally>,
    single: Vec<(Option<usize>, String, &'static str)>,
}

impl Warnings {
    pub fn add(&mut self, kind: Kind, element: &impl Identified) {
        let tally = self.tallies.entry(kind).or_insert_with(|| Tally {
            line: element.origin().line,
            first: element.element_id().to_string(),
            count: 0,
        });
        tally.count += 1;
    }

    /// Adds a warning about a whole table, or about the whole net.
    pub fn add_once(&mut self, line: Option<usize>, cause: impl Into<String>, fix: &'static str) {
        self.single.push((line, cause.into(), fix));
    }

    pub fn into_diagnostics(self, path: Option<&Path>) -> Vec<Diagnostic> {
        let tallied = self.tallies.into_iter().map(|((cause, remedy), tally)| {
            let cause = match tally.count - 1 {
                0 => format!("{cause}: {}", tally.first),
                more => format!("{cause}: {} and {more} more", tally.first),
            };
            (tally.line, cause, remedy)
        });
        let all = tallied.chain(self.single);
        let mut all = Vec::from_iter(all.map(|w| Diagnostic::at(path, w.0, w.1, w.2)));
        all.sort();
        all
    }
}
