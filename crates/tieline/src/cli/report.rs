//! `tieline report`: `report.html` from a result folder.

use super::args::ReportArgs;
use super::console;
use crate::Error;
use crate::folder::{Folder, Stored};
use crate::report::{agent_html, comparison_html, solution_html_with};

pub(super) fn run(args: &ReportArgs) -> Result<(), Error> {
    let (folder, stored) = Folder::new(&args.dir).read_current()?;
    Folder::new(&folder).write_report(match stored {
        Stored::Comparison(comparison) => comparison_html(&comparison),
        Stored::Run(solution) => solution_html_with(
            &solution,
            Folder::new(&folder).read_replay(&solution)?.as_ref(),
        ),
        Stored::Regions(head, regions) => agent_html(&head, &regions),
    })?;
    let path = folder.join("report.html");
    console::print(format!("wrote {}\n", path.display()).as_bytes())
}
