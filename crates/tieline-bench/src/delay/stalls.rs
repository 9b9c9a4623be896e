//! What asynchronous rounds gain where some links stall now and then.

use std::time::Duration;

use tieline::Status;

use super::{Link, Parties, solve};
use crate::Result;
use crate::table::Table;

/// How far a run's cost may be from that of one without stalls, as a share of it.
const LARGEST_GAP: f64 = 1e-7;

#[derive(clap::Args)]
pub struct StallArguments {
    #[command(flatten)]
    parties: Parties,
    /// The links of the regions whose names start with this stall
    #[arg(long, value_name = "TEXT", default_value = "dso")]
    regions: String,
    /// How long a stall lasts, in milliseconds
    #[arg(long, default_value_t = 1000)]
    stall: u64,
    /// One in so many messages of each direction stalls
    #[arg(long, value_name = "N", default_value_t = 40, value_parser = clap::value_parser!(u32).range(1..))]
    one_in: u32,
    /// The coordinator's patience in seconds, or `none`
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        default_value = "none,0.1"
    )]
    patience: Vec<String>,
    /// How many seeded runs to make of each
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,
}

/// Returns whether every run converged to the cost of one without stalls.
pub fn run_stalls(arguments: &StallArguments) -> Result<bool> {
    let parties = &arguments.parties;
    let optimum = solve(parties, Link::default(), |_| false, &[])?.0.objective;
    let headings = [
        "patience",
        "seed",
        "seconds",
        "iterations",
        "round trips",
        "gap",
    ];
    let table = Table::start(&parties.system.display().to_string(), &headings)?;
    let (mut all_pass, mut totals) = (true, Vec::new());
    for patience in &arguments.patience {
        let flag = format!("--patience={patience}");
        let options = &["--no-fallback", &flag][..if patience == "none" { 1 } else { 2 }];
        let mut seconds = 0.0;
        for seed in 1..=arguments.runs {
            let stall = Some((
                Duration::from_millis(arguments.stall),
                arguments.one_in,
                seed,
            ));
            let link = Link {
                stall,
                ..Link::default()
            };
            let (summary, _) = solve(
                parties,
                link,
                |name| name.starts_with(&arguments.regions),
                options,
            )?;
            let gap = summary.objective / optimum - 1.0;
            all_pass &= summary.status == Status::Converged && gap.abs() <= LARGEST_GAP;
            seconds += summary.seconds;
            table.row(&[
                patience.clone(),
                seed.to_string(),
                format!("{:.2}", summary.seconds),
                summary.iterations.to_string(),
                summary.round_trips.to_string(),
                format!("{gap:.0e}"),
            ])?;
        }
        totals.push(format!(
            "{:.2} s with patience {patience}",
            seconds / arguments.runs as f64
        ));
    }
    table.end(&format!("On average: {}.", totals.join(", ")))?;
    Ok(all_pass)
}
