//! Saves a solution as a result folder with its report. The folder's code does not know the report.

use std::path::Path;

use crate::folder::Folder;
use crate::{Error, Solution};

impl Solution {
    /// Writes the result folder of `tieline solve --out` in place of any older result, whose solved
    /// cases go too, even if the system was read from one. It leaves out the new solved cases, which
    /// need the case files, and writes `report.html` only with the feature `report`.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        let folder = Folder::new(folder.as_ref());
        folder.clear()?;
        write_with_report(folder, self)
    }
}

/// Writes into a folder that has been cleared.
pub(crate) fn write_with_report(folder: Folder, solution: &Solution) -> Result<(), Error> {
    folder.write(solution)?;
    #[cfg(feature = "report")]
    folder.write_report(crate::report::solution_html(solution))?;
    Ok(())
}
