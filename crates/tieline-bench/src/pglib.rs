//! `pglib`: whether one set of defaults converges on every case, cut any way.

mod library;
mod sweeps;
mod workshop;

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, ValueEnum};

use crate::Result;
use sweeps::Sweeps;
use workshop::Workshop;

#[derive(Args)]
pub struct Arguments {
    /// A copy of PGLib-OPF: the folder that holds BASELINE.md
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The sweeps to run [default: every one but `all`]
    #[arg(long, value_enum, value_delimiter = ',', value_name = "NAME,...")]
    sweeps: Vec<Sweep>,
    /// The numbers of parts for the sweeps `parts`, `invariance` and `bound`
    #[arg(
        long,
        value_delimiter = ',',
        value_name = "N,...",
        default_value = "4,8"
    )]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    parts: Vec<u16>,
    /// Leave out the cases and systems of more buses than this
    #[arg(long, value_name = "N")]
    max_buses: Option<usize>,
    /// Run only the cases and systems whose name holds this text
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,
    /// Keep each run's input and result in DIR/SWEEP/RUN, for a checker
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Sweep {
    /// The central method on every case up to 3,400 buses
    Central,
    /// The default method on every case up to 800 buses, cut into parts
    Parts,
    /// The default method on every case, in 8 and in 16 parts; it runs only if it is named
    All,
    /// The default method on three PEGASE cases in 8 parts
    Pegase,
    /// The central method on the two largest cases
    Large,
    /// The default method on the example systems, against the central one
    Examples,
    /// The iteration count with costs times 1,000, and on another base
    Invariance,
    /// The lower bound on every case up to 300 buses, whole and in parts, and on the examples
    Bound,
    /// The active-set form and ADMM on every case up to 60 buses, in 4 parts
    Baselines,
}

impl Arguments {
    fn selects(&self, name: &str, buses: usize) -> bool {
        self.max_buses.is_none_or(|most| buses <= most)
            && self.only.as_ref().is_none_or(|text| name.contains(text))
    }
}

/// Returns whether every run passed.
pub fn run(arguments: &Arguments) -> Result<bool> {
    let mut cases = library::read(&arguments.folder)?;
    cases.retain(|case| arguments.selects(&case.name, case.buses));
    let sweeps = Sweeps {
        arguments,
        cases,
        workshop: Workshop::new(arguments.keep.as_deref())?,
    };
    let (mut runs, mut failures) = (0, 0);
    for sweep in Sweep::value_variants() {
        let is_default = arguments.sweeps.is_empty() && *sweep != Sweep::All;
        if !is_default && !arguments.sweeps.contains(sweep) {
            continue;
        }
        let tally = match sweep {
            Sweep::Central => sweeps.central()?,
            Sweep::Parts => sweeps.parts()?,
            Sweep::All => sweeps.all()?,
            Sweep::Pegase => sweeps.pegase()?,
            Sweep::Large => sweeps.large()?,
            Sweep::Examples => sweeps.examples()?,
            Sweep::Invariance => sweeps.invariance()?,
            Sweep::Bound => sweeps.bound()?,
            Sweep::Baselines => sweeps.baselines()?,
        };
        runs += tally.runs;
        failures += tally.failed.len();
    }
    if runs == 0 {
        return Err(
            "no case fits these options; widen `--only`, `--max-buses` or `--sweeps`".into(),
        );
    }
    let passed = runs - failures;
    writeln!(
        io::stdout(),
        "total: {passed} of {runs} passed, {failures} failed"
    )?;
    Ok(failures == 0)
}
