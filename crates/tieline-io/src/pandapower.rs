//! pandapower's JSON files.

use std::path::Path;

use tieline_model::{Diagnostics, InputError, Network};

pub(crate) fn read(path: &Path, _: &str, _: &mut Diagnostics) -> Result<Network, InputError> {
    Err(InputError::new(
        path,
        None,
        "pandapower files are not read yet",
        "export a MATPOWER case",
    ))
}
