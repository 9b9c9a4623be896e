//! The `tieline` command, which this program holds too. So `cargo run` builds all that it needs.

use std::process::{Command, ExitCode};
use std::{env, io};

/// Makes this program act as `tieline`.
const SWITCH: &str = "TIELINE_BENCH_AS_TIELINE";

pub fn tieline() -> io::Result<Command> {
    let mut command = Command::new(env::current_exe()?);
    command.env(SWITCH, "1");
    Ok(command)
}

/// Runs the command, if [`tieline`] started this process.
pub fn serve() -> Option<ExitCode> {
    env::var_os(SWITCH).map(|_| tieline::cli::main())
}
