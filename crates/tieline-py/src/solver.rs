//! Solving in this process.

use std::ffi::OsString;
use std::sync::{Arc, Mutex, MutexGuard};

use pyo3::prelude::*;
use tieline::cli::embed;
use tieline::{Error, RollOptions};

use crate::definition::Definition;
use crate::input::{Case, Table};
use crate::job;
use crate::outcome::Outcome;

/// The library's solver. Calls from several threads take turns.
#[pyclass(frozen, module = "tieline._native")]
pub struct Solver(Arc<Mutex<tieline::Solver>>);

#[pymethods]
impl Solver {
    #[new]
    fn new(
        listener: &Bound<'_, PyAny>,
        system: Definition,
        flags: Vec<OsString>,
    ) -> PyResult<Self> {
        job::run(listener.py(), Some(listener), move |caller| {
            let (system, options) = embed::prepare(system.0, &flags)?;
            caller.warn(&system.warnings());
            Ok(Self(
                Mutex::new(tieline::Solver::new(system, options)?).into(),
            ))
        })
    }

    fn update(
        &self,
        listener: &Bound<'_, PyAny>,
        region: String,
        case: Option<Case>,
        series: Option<Table>,
        errors: Option<Table>,
    ) -> PyResult<()> {
        let shared = Arc::clone(&self.0);
        job::run(listener.py(), Some(listener), move |caller| {
            let mut solver = lock(&shared)?;
            let known = solver.system().warnings();
            let [series, errors] = [series, errors].map(|own| Some(own?.0));
            embed::update(&mut solver, &region, case.map(|own| own.0), series, errors)?;
            let mut warnings = solver.system().warnings();
            warnings.retain(|warning| !known.contains(warning));
            caller.warn(&warnings);
            Ok(())
        })
    }

    fn solve(&self, listener: &Bound<'_, PyAny>) -> PyResult<Outcome> {
        let shared = Arc::clone(&self.0);
        job::solve(listener.py(), Some(listener), move |caller| {
            let mut solver = lock(&shared)?;
            let solution = solver.solve_with_progress(|own| caller.tell("iteration", own))?;
            Ok(embed::Outcome::of_run(solution, Some(solver.system().clone())).into())
        })
    }
}

fn lock(solver: &Mutex<tieline::Solver>) -> Result<MutexGuard<'_, tieline::Solver>, Error> {
    let cause = "this solver has failed inside; make a new one";
    solver.lock().map_err(|_| Error::Usage(cause.into()))
}

#[pyfunction]
pub fn roll(
    listener: &Bound<'_, PyAny>,
    system: Definition,
    flags: Vec<OsString>,
    steps: usize,
    cold: bool,
) -> PyResult<Outcome> {
    job::solve(listener.py(), Some(listener), move |caller| {
        let (system, options) = embed::prepare(system.0, &flags)?;
        caller.warn(&system.warnings());
        let mut roll = RollOptions::new(steps);
        roll.cold = cold;
        let solution =
            tieline::roll_with_progress(&system, &options, &roll, |done, own| match own {
                Some(iteration) => caller.tell("iteration", iteration),
                None => caller.tell("step", done.last()),
            })?;
        Ok(embed::Outcome::of_run(solution, Some(system)).into())
    })
}
