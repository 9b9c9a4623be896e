//! `tieline report`: `report.html` from a result folder.

use super::args::ReportArgs;
use super::console;
use crate::Error;
use crate::folder::Folder;
use crate::report::{comparison_html, solution_html};

pub(super) fn run(args: &ReportArgs) -> Result<(), Error> {
    let folder = Folder::new(&args.dir);
    let html = match folder.read_comparison()? {
        Some(comparison) => comparison_html(&comparison),
        None => solution_html(&folder.read()?),
    };
    folder.write_report(html)?;
    let path = args.dir.join("report.html");
    console::print(format!("wrote {}\n", path.display()).as_bytes())
}
