//! Cuts one case into a system: a case file a region, and a system file with the ties.

mod assign;
mod cases;
mod folder;
mod map;
mod ties;

use std::path::{Path, PathBuf};

use crate::case::Case;
use crate::error::{Diagnostic, Diagnostics, InputError};
use crate::output::WriteError;

use assign::Assignment;

/// How to share the buses of a case among regions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cut {
    /// This many connected regions of like size, with few ties, and few of tiny impedance.
    Parts(usize),
    /// A region for each value in the `area` column.
    Area,
    /// A region for each value in the `zone` column.
    Zone,
    /// As this CSV file has it, in columns `bus` and `region`.
    Map(PathBuf),
}

/// A case as a system with the same optimum, ready to be written.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Split {
    /// The regions, in the order of the system file.
    pub regions: Vec<SplitRegion>,
    /// The number of ties.
    pub ties: usize,
    /// The text of the system file.
    pub system_text: String,
    /// What the case holds and the system does not, or holds otherwise.
    pub warnings: Vec<Diagnostic>,
    inputs: Vec<PathBuf>,
}

/// One region of a [`Split`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SplitRegion {
    /// Its name.
    pub name: String,
    /// The name of its case file.
    pub file_name: String,
    /// The text of that file.
    pub case_text: String,
    /// The number of its buses in service.
    pub buses: usize,
    /// The number of connected pieces that they form.
    pub pieces: usize,
    /// The number of ties that end in it.
    pub ties: usize,
}

impl Split {
    /// Cuts a case. The same case and cut always give the same files.
    pub fn new(case: &Case, cut: &Cut) -> Result<Self, InputError> {
        let mut warnings = Diagnostics::new(&case.path);
        let assignment = Assignment::new(case, cut, &mut warnings)?;
        let ties = ties::crossing(case, &assignment, &mut warnings)?;
        let drafts = cases::drafts(case, &assignment, &mut warnings);
        let named = assignment.names.iter().zip(drafts);
        let mut regions: Vec<_> = named
            .map(|(name, draft)| SplitRegion {
                name: name.clone(),
                file_name: format!("{}.m", draft.name),
                case_text: draft.to_string(),
                buses: 0,
                pieces: 0,
                ties: 0,
            })
            .collect();
        for piece in case.islands(|ends| !assignment.separates(*ends)) {
            let region = &mut regions[assignment.region_of[piece[0]]];
            region.buses += piece.len();
            region.pieces += 1;
        }
        for &end in ties.iter().flat_map(|tie| &tie.regions) {
            regions[end].ties += 1;
        }
        let mut inputs = vec![case.path.clone()];
        if let Cut::Map(path) = cut {
            inputs.push(path.clone());
        }
        Ok(Self {
            system_text: ties::system_text(case, &regions, &ties),
            ties: ties.len(),
            regions,
            warnings: [
                warnings.into_vec(),
                case.unwritten_fields().into_iter().collect(),
            ]
            .concat(),
            inputs,
        })
    }

    /// Writes the files into `folder`, in place of those of an earlier split, and returns the path
    /// of the system file. It replaces no input, and no file that a split did not write.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<PathBuf, WriteError> {
        folder::write(self, folder.as_ref())
    }
}
