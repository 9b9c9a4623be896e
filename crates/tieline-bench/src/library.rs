//! `library`: the time of one call of the library, for `benchmarks/features.py`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use tieline::{RollOptions, System};

use crate::Result;
use crate::sweep::{status_failure, unaided_options};

#[derive(Args)]
pub struct Arguments {
    /// A system file
    system: PathBuf,
    /// Roll it on for so many steps, in place of one solve
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
}

/// Prints the summary as JSON, with the time from the files to the solution as its `seconds`.
pub fn run(arguments: &Arguments) -> Result<bool> {
    let (started, options) = (Instant::now(), unaided_options());
    let system = System::load(&arguments.system)?;
    let mut summary = match arguments.steps {
        Some(steps) => tieline::roll(&system, &options, &RollOptions::new(steps))?.summary,
        None => tieline::solve(&system, &options)?.summary,
    };
    summary.seconds = started.elapsed().as_secs_f64();
    writeln!(io::stdout(), "{}", serde_json::to_string(&summary)?)?;
    Ok(status_failure(&summary).is_none())
}
