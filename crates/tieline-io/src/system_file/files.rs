//! The files that a region's entry names.

use std::path::PathBuf;

/// The paths in a `[[region]]` entry, resolved against the system file's folder.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RegionFiles {
    /// Its case file, which a party's copy of the system file may leave out.
    pub case: Option<PathBuf>,
    /// The table of its generators' costs, if its case is a PSS/E file.
    pub costs: Option<PathBuf>,
    /// Its series over the horizon.
    pub series: Option<PathBuf>,
    /// Its measured stored energy and outputs.
    pub state: Option<PathBuf>,
    /// The history of its forecast errors.
    pub errors: Option<PathBuf>,
    /// Its agent's certificate, or two of them while its key is changed.
    pub certificates: Vec<PathBuf>,
}
