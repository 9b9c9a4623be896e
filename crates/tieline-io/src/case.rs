//! A MATPOWER case as it is written: every row and column, in service or not.

pub(crate) mod columns;
mod matrix;
mod network;
mod validate;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::error::{Diagnostic, Diagnostics, InputError, quote};
use crate::matpower::{self, Field, Fields, Value};
use crate::psse;
use crate::source::{MAX_CASE_BYTES, Source};

pub use matrix::{Matrix, Row};

/// Fields that change MATPOWER's optimum and are not modelled, with what they hold.
const IGNORED_FIELDS: [(&str, &str); 9] = [
    ("A", "user constraints"),
    ("N", "user costs"),
    ("H", "user costs"),
    ("Cw", "user costs"),
    ("user_constraints", "user constraints"),
    ("userfcn", "callback functions"),
    ("reserves", "reserve requirements"),
    ("softlims", "soft limits"),
    ("if", "interface flow limits"),
];

/// Follows a file's own name in the comment by which `split` knows the files that it wrote.
pub(crate) const SPLIT_MARK: &str =
    ": written by `tieline split`. The next split into this folder replaces it.";

/// A sound MATPOWER case, in its own units and on its own base.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Case {
    /// The file that it was read from.
    pub path: PathBuf,
    /// `baseMVA`.
    pub base_mva: f64,
    /// The `bus` matrix.
    pub buses: Matrix,
    /// The `gen` matrix.
    pub generators: Matrix,
    /// The `branch` matrix.
    pub branches: Matrix,
    /// The `gencost` matrix: no row, one a generator, or two a generator.
    pub costs: Matrix,
    /// The `dcline` matrix.
    pub dclines: Matrix,
    /// The `dclinecost` matrix: no row, or one a DC line.
    pub dcline_costs: Matrix,
    /// `bus_name`, if it has one name a bus; else empty.
    pub bus_names: Vec<String>,
    /// Fields that would change MATPOWER's optimum and are ignored.
    pub warnings: Vec<Diagnostic>,
    /// The lines of the leading comment, which credits the case's authors.
    pub(crate) credit: Vec<String>,
    /// The machine id of each generator of a RAW file; else empty.
    pub(crate) machine_ids: Vec<String>,
    /// The line and the name of each field that is not held above.
    other_fields: Vec<(usize, String)>,
    /// The index in `buses` of each bus id.
    bus_rows: HashMap<u64, usize>,
}

/// A case whose statements were all evaluated, and the faults in its numbers.
#[derive(Debug)]
pub(crate) struct Reading {
    pub case: Case,
    pub faults: Vec<Diagnostic>,
}

impl Case {
    /// Reads and validates a case file: PSS/E RAW if its name ends in `.raw`, else MATPOWER.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, InputError> {
        let path = path.as_ref();
        Self::sound(path, &Source::Disk.read(path, MAX_CASE_BYTES)?)
    }

    /// Reads and validates the text of a case file, which diagnostics call `name`.
    pub fn from_text(name: &str, text: &str) -> Result<Self, InputError> {
        let (path, source) = (Path::new(name), Source::from_texts(&[(name, text)]));
        Self::sound(path, &source.read(path, MAX_CASE_BYTES)?)
    }

    /// The row of the bus with this id.
    pub fn bus(&self, id: u64) -> Option<Row<'_>> {
        self.buses.row(*self.bus_rows.get(&id)?)
    }

    /// A warning that names the fields which a written copy of this case lacks.
    pub(crate) fn unwritten_fields(&self) -> Option<Diagnostic> {
        let (line, _) = self.other_fields.iter().min()?;
        let names: Vec<_> = self
            .other_fields
            .iter()
            .map(|(_, name)| quote(name))
            .collect();
        Some(Diagnostic::new(
            &self.path,
            *line,
            format!("these fields are not copied: {}", names.join(", ")),
            "tieline does not use them; copy them over if another tool does",
        ))
    }

    fn sound(path: &Path, text: &str) -> Result<Self, InputError> {
        let Reading { case, faults } = Self::read(path, text)?;
        InputError::unless_empty(faults)?;
        Ok(case)
    }

    pub(crate) fn read(path: &Path, text: &str) -> Result<Reading, InputError> {
        let mut case = if psse::is_raw(path) {
            psse::parse(path, text)?
        } else {
            Self::from_matpower(path, text)?
        };
        let mut faults = Diagnostics::new(path);
        case.bus_rows = validate::index_buses(&case.buses, &mut faults);
        validate::check(&case, &mut faults);
        let faults = faults.into_vec();
        Ok(Reading { case, faults })
    }

    fn from_matpower(path: &Path, text: &str) -> Result<Self, InputError> {
        let mut faults = Diagnostics::new(path);
        let mut fields = matpower::parse(text, &mut faults);
        let has_case_extension = path
            .extension()
            .is_some_and(|e| e.eq_ignore_ascii_case("m"));
        if fields.is_empty() && (faults.is_empty() || !has_case_extension) {
            return Err(InputError::new(
                path,
                None,
                "this is not a MATPOWER case: it assigns no field such as `mpc.bus`",
                "give a MATPOWER case (.m), a PSS/E case (.raw), or a system file whose name ends in .toml",
            ));
        }
        let mut case = Self {
            path: path.to_owned(),
            credit: matpower::leading_comment(text),
            ..Self::default()
        };
        case.credit.retain(|line| !line.ends_with(SPLIT_MARK));
        // A refused statement may have been meant to change any number, so none is judged.
        if faults.is_empty() {
            case.take_fields(&mut fields, &mut faults);
        }
        if !faults.is_empty() {
            return Err(InputError {
                diagnostics: faults.into_vec(),
            });
        }
        Ok(case)
    }

    fn take_fields(&mut self, fields: &mut Fields, faults: &mut Diagnostics) {
        for name in ["baseMVA", "bus", "gen", "branch"] {
            if !fields.contains_key(name) {
                faults.add(
                    None,
                    format!("the case has no `{name}`"),
                    "add it (`[]` is a matrix with no rows), or check that the file is whole",
                );
            }
        }
        if let Some(Field { line, value }) = fields.get("version") {
            let is_two = match value {
                Value::Text(text) => text.trim() == "2",
                Value::Numbers(matrix) => matrix.scalar() == Some(2.0),
                Value::Cells(_) => false,
            };
            if !is_two {
                faults.add(
                    *line,
                    "only version 2 of MATPOWER's case format is read",
                    "convert it with MATPOWER: `savecase('new.m', loadcase('FILE.m'))`",
                );
            }
        }
        if let Some((line, matrix)) = take_matrix(fields, "baseMVA", faults) {
            self.base_mva = matrix.scalar().unwrap_or(f64::NAN);
            if !(self.base_mva.is_finite() && self.base_mva > 0.0) {
                faults.add(
                    line,
                    "`baseMVA` is not one number above 0",
                    "give the base of the per-unit impedances, such as 100",
                );
            }
        }
        for (name, target) in [
            ("bus", &mut self.buses),
            ("gen", &mut self.generators),
            ("branch", &mut self.branches),
            ("gencost", &mut self.costs),
            ("dcline", &mut self.dclines),
            ("dclinecost", &mut self.dcline_costs),
        ] {
            if let Some((_, matrix)) = take_matrix(fields, name, faults) {
                *target = matrix;
            }
        }
        if let Some(Value::Cells(names)) = fields.get_mut("bus_name").map(|field| &mut field.value)
            && names.len() == self.buses.len()
        {
            self.bus_names = std::mem::take(names);
            fields.remove("bus_name");
        }
        self.warnings = ignored_fields(&self.path, fields);
        let others = fields.iter().filter(|(name, _)| *name != "version");
        self.other_fields = others
            .map(|(name, field)| (field.line, name.clone()))
            .collect();
    }
}

fn take_matrix(
    fields: &mut Fields,
    name: &str,
    faults: &mut Diagnostics,
) -> Option<(usize, Matrix)> {
    let is_part = |key: &str| key.split_once('.').is_some_and(|(root, _)| root == name);
    let part = fields.iter().find(|(key, _)| is_part(key));
    let line = match (part.map(|(_, field)| field.line), fields.remove(name)) {
        (Some(line), _) => line,
        (None, None) => return None,
        (None, Some(Field { line, value })) => match value {
            Value::Numbers(matrix) => return Some((line, matrix)),
            _ => line,
        },
    };
    faults.add(
        line,
        format!("`{name}` does not hold numbers"),
        "write numbers without quotes, and a matrix in square brackets",
    );
    None
}

/// One warning for each of [`IGNORED_FIELDS`] that holds something.
fn ignored_fields(path: &Path, fields: &Fields) -> Vec<Diagnostic> {
    let mut warnings = Diagnostics::new(path);
    for (name, content) in IGNORED_FIELDS {
        let lines = fields
            .iter()
            .filter(|(key, _)| key.split('.').next() == Some(name))
            .filter(|(_, field)| !matches!(&field.value, Value::Numbers(m) if m.is_empty()))
            .map(|(_, field)| field.line);
        if let Some(line) = lines.min() {
            warnings.add(
                line,
                format!("the {content} in {} are ignored", quote(name)),
                "expect an optimum other than MATPOWER's with them, or remove the field",
            );
        }
    }
    warnings.into_vec()
}
