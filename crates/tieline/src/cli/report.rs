//! `tieline report`: `report.html` from a result folder.

use std::path::PathBuf;

use clap::Args;

use super::console;
use crate::folder::Folder;
use crate::report::{comparison_html, solution_html};
use crate::{Error, Solution};

#[derive(Args)]
pub(super) struct ReportArgs {
    /// A folder that `solve`, `coordinator` or `compare` wrote
    dir: PathBuf,
}

pub(super) fn run(args: &ReportArgs) -> Result<(), Error> {
    let folder = Folder::new(&args.dir);
    let html = match folder.read_comparison()? {
        Some(comparison) => comparison_html(&comparison),
        None => solution_html(&Solution::read(&args.dir)?),
    };
    folder.write_report(html)?;
    let path = args.dir.join("report.html");
    console::print(format!("wrote {}\n", path.display()).as_bytes())
}
