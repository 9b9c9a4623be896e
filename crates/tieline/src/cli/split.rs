//! `tieline split`: one case into a system file and a case file a region.

use tieline_io::{Split, SystemFile, is_system_file, read_case};

use super::args::SplitArgs;
use super::console::{self, count};
use crate::Error;

pub(super) fn run(args: &SplitArgs) -> Result<(), Error> {
    let cut = args.cut.to_cut();
    let split = match is_system_file(&args.case) {
        true => Split::of_system(&SystemFile::load(&args.case)?, &cut)?,
        false => Split::new(read_case(&args.case)?, &cut)?,
    };
    let system = split.write(&args.out).map_err(Error::write)?;
    console::warn(&split.warnings);

    let mut text = format!(
        "wrote {}: {}, {}\n\n",
        system.display(),
        count(split.regions.len(), "region"),
        count(split.ties, "tie"),
    );
    let names = split.regions.iter().map(|r| r.name.chars().count());
    let width = names.fold("region".len(), usize::max);
    text += &format!(" {:width$}   buses  components    ties  case\n", "region");
    for region in &split.regions {
        text += &format!(
            " {:width$} {:7} {:11} {:7}  {}\n",
            region.name, region.buses, region.components, region.ties, region.file_name,
        );
    }
    console::print(text.as_bytes())
}
