//! The `tieline` command. No part of the library's interface.

mod agent;
mod args;
mod children;
mod compare;
mod console;
mod coordinator;
mod host;
mod merge;
mod relay;
mod report;
mod solve;
mod split;
mod tables;
mod tuning;
mod verdict;

use std::process::ExitCode;

use clap::Parser;

use crate::{Error, Status};
use args::{Arguments, Command};

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    // A command that solves nothing and did its job exits as a converged run does.
    let done = |()| Status::Converged;
    let outcome = match Arguments::parse().command {
        Command::Solve(args) => solve::run(&args),
        Command::Coordinator(args) => coordinator::run(&args),
        Command::Agent(args) => agent::run(&args),
        Command::Compare(args) => compare::run(&args),
        Command::Report(args) => report::run(&args).map(done),
        Command::Split(args) => split::run(&args).map(done),
        Command::Merge(args) => merge::run(&args).map(done),
    };
    if let Err(error) = &outcome {
        console::note(format_args!("error: {error}"));
    }
    ExitCode::from(exit_code(&outcome))
}

fn exit_code(outcome: &Result<Status, Error>) -> u8 {
    match outcome {
        Ok(Status::Converged) => 0,
        Err(Error::Io { .. }) => 1,
        Err(Error::Input(_) | Error::Usage(_) | Error::NotApplicable(_)) => 2,
        Ok(Status::Infeasible) => 3,
        Ok(Status::NotConverged) => 4,
        Err(Error::Peer(_)) => 5,
    }
}
