//! One warning for each kind of record that is not modelled, which counts them and names a few.

use std::collections::BTreeMap;
use std::path::Path;

use tieline_model::Diagnostic;

/// The most records that one warning names.
const MAX_NAMED: usize = 10;

/// A warning's cause and remedy.
pub(super) type Kind = (&'static str, &'static str);

struct Tally {
    first_line: usize,
    names: Vec<String>,
    unnamed: usize,
}

#[derive(Default)]
pub(super) struct Ignored(BTreeMap<Kind, Tally>);

impl Ignored {
    pub fn add(&mut self, kind: Kind, line: usize, name: impl FnOnce() -> String) {
        let tally = self.0.entry(kind).or_insert(Tally {
            first_line: line,
            names: Vec::new(),
            unnamed: 0,
        });
        if tally.names.len() < MAX_NAMED {
            tally.names.push(name());
        } else {
            tally.unnamed += 1;
        }
    }

    pub fn into_warnings(self, path: &Path) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for ((cause, remedy), tally) in self.0 {
            let mut cause = format!("{cause}: {}", tally.names.join(", "));
            if tally.unnamed > 0 {
                cause += &format!(" and {} more", tally.unnamed);
            }
            if tally.names.len() > 1 {
                cause += &format!(" ({} in all)", tally.names.len() + tally.unnamed);
            }
            warnings.push(Diagnostic::new(path, tally.first_line, cause, remedy));
        }
        warnings.sort();
        warnings
    }
}
