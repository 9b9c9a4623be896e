//! Benchmarks of tieline. They solve through its public interface, with its defaults.

mod command;
mod delay;
mod generated;
mod library;
mod pglib;
mod sweep;
mod system_file;
mod table;
mod tally;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Benchmarks of tieline
#[derive(Parser)]
#[command(after_help = "Exit codes: 0 every run passed, 1 a run failed, 2 bad usage or input")]
enum Command {
    /// Convergence on the cases of PGLib-OPF and on the example systems
    Pglib(pglib::Arguments),
    /// Convergence on generated systems of nested distribution grids
    Generated(generated::Arguments),
    /// The time of one call of the library
    Library(library::Arguments),
    /// Time and traffic of a coordinator and its agents, at several network delays
    Delay(delay::Arguments),
    /// The same where links stall now and then, with and without asynchronous rounds
    Stalls(delay::StallArguments),
}

fn main() -> ExitCode {
    if let Some(exit_code) = command::serve() {
        return exit_code;
    }
    let all_passed = match Command::parse() {
        Command::Pglib(arguments) => pglib::run(&arguments),
        Command::Generated(arguments) => generated::run(&arguments),
        Command::Library(arguments) => library::run(&arguments),
        Command::Delay(arguments) => delay::run(&arguments),
        Command::Stalls(arguments) => delay::run_stalls(&arguments),
    };
    match all_passed {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            let _ = writeln!(io::stderr(), "error: {error}");
            ExitCode::from(2)
        }
    }
}
