//! `tieline._native`: the library's calls for the Python package, which gives them their form.
//!
//! `python/tieline/_native.pyi` has their types.

mod definition;
mod errors;
mod input;
mod job;
mod log;
mod outcome;
mod parties;
mod solver;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the command, and returns its exit code.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>, launcher: Vec<OsString>) -> u8 {
    py.detach(|| tieline::cli::embed::main(arguments, launcher))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    use super::{
        definition::Definition,
        input::{Case, Table},
        main,
        outcome::Outcome,
        parties::{agent, coordinator},
        solver::{Solver, roll},
    };
}
