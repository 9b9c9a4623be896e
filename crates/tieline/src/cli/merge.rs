//! `tieline merge`: a whole system as one case.

use tieline_io::{Merged, SystemFile};

use super::args::MergeArgs;
use super::console::{self, count};
use crate::Error;

pub(super) fn run(args: &MergeArgs) -> Result<(), Error> {
    let system = SystemFile::load(&args.system)?;
    let merged = Merged::new(&system)?;
    let written = merged.write(&args.out).map_err(Error::write)?;
    console::warn(&merged.warnings);

    let ids = if merged.is_renumbered {
        "The regions share bus ids, so all are new; `bus_name` has each bus's region and old id."
    } else {
        "Bus ids are kept."
    };
    let paths = Vec::from_iter(written.iter().map(|path| path.display().to_string()));
    let text = format!(
        "wrote {}: {} bus{} from {}\n{ids}\n",
        paths.join(", "),
        merged.buses,
        if merged.buses == 1 { "" } else { "es" },
        count(system.spec.regions.len(), "region"),
    );
    console::print(text.as_bytes())
}
