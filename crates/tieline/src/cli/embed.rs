//! What the Python package needs besides the library's interface. It is no part of that.

mod flags;
mod outcome;

use std::ffi::OsString;
use std::sync::Arc;

use tieline_io::SystemFile;
use tieline_model::CheckedNetwork;

use super::children::LAUNCHER;
use crate::system::{Interconnection, Tables, Window};
use crate::{Agent, Coordinator, Error, InputError, Options, Series, Solver, System};
use flags::{AgentFlags, CoordinatorFlags, SolveFlags, parse};

pub use crate::folder::columns::Column;
pub use outcome::Outcome;

/// Runs the `tieline` command inside another program, and returns its exit code. `launcher` is the
/// program and the first arguments by which a child process does the same.
pub fn main(arguments: Vec<OsString>, launcher: Vec<OsString>) -> u8 {
    let _ = LAUNCHER.set(launcher);
    super::run(std::iter::once("tieline".into()).chain(arguments))
}

/// The system with its files read, and the options, as these flags of `solve` ask.
pub fn prepare(file: SystemFile, flags: &[OsString]) -> Result<(System, Options), Error> {
    let flags: SolveFlags = parse(flags)?;
    let options = flags.run.options(flags.method)?;
    Ok((read(file, flags.window.window())?, options))
}

/// Gives a region of the solver whichever of these are there: all of them, or after an error none.
pub fn update(
    solver: &mut Solver,
    region: &str,
    network: Option<CheckedNetwork>,
    series: Option<Arc<Series>>,
    errors: Option<Arc<Series>>,
) -> Result<(), InputError> {
    solver.change(region, |system| {
        system.replace(region, network, Tables { series, errors })
    })
}

/// The agent of a region, by these flags of `agent`.
pub fn agent(file: SystemFile, region: &str, flags: &[OsString]) -> Result<Agent, Error> {
    let options = parse::<AgentFlags>(flags)?.options();
    Agent::of(Interconnection::File(file.into()), region, &options)
}

/// A coordinator that listens, and the options of its run, by these flags of `coordinator`.
pub fn coordinator(
    file: SystemFile,
    address: &str,
    flags: &[OsString],
) -> Result<(Coordinator, Options), Error> {
    let flags: CoordinatorFlags = parse(flags)?;
    let options = flags.solve.run.options(flags.solve.method)?;
    let interconnection = Interconnection::File(file.into());
    let coordinator = Coordinator::of(interconnection, address, &flags.options())?;
    Ok((coordinator, options))
}

fn read(mut file: SystemFile, window: Window) -> Result<System, Error> {
    window.apply(&mut file.spec)?;
    Ok(System::of_file(file)?)
}
