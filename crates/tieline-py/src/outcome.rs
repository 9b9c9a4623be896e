//! A result, and what is made of it.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use tieline::Replay;
use tieline::cli::embed;

use crate::definition::Definition;
use crate::input::Table;
use crate::job;

/// The result of a whole run, or of agents alone.
#[pyclass(frozen, module = "tieline._native")]
pub struct Outcome(Arc<embed::Outcome>);

impl From<embed::Outcome> for Outcome {
    fn from(outcome: embed::Outcome) -> Self {
        Self(outcome.into())
    }
}

/// A column's name, its cells as floats of 8 bytes, and the texts that they stand for.
type Column<'py> = (String, Bound<'py, PyBytes>, Vec<String>);

#[pymethods]
impl Outcome {
    #[staticmethod]
    fn read(py: Python<'_>, folder: PathBuf) -> PyResult<Self> {
        job::run(py, None, move |_| Ok(embed::Outcome::read(&folder)?.into()))
    }

    #[getter]
    fn is_run(&self) -> bool {
        self.0.is_run()
    }

    fn times(&self) -> Vec<&str> {
        self.0.times()
    }

    fn details(&self, py: Python<'_>) -> PyResult<String> {
        let own = Arc::clone(&self.0);
        job::run(py, None, move |_| Ok(own.details().to_string()))
    }

    fn table<'py>(&self, py: Python<'py>, file: String) -> PyResult<Vec<Column<'py>>> {
        let own = Arc::clone(&self.0);
        let columns = job::run(py, None, move |_| own.table(&file))?;
        Ok(Vec::from_iter(columns.into_iter().map(|column| {
            let cells = Vec::from_iter(column.cells.into_iter().flat_map(f64::to_ne_bytes));
            (column.name, PyBytes::new(py, &cells), column.texts)
        })))
    }

    fn report(&self, py: Python<'_>, replay: Option<&str>) -> PyResult<String> {
        let (own, replay) = (Arc::clone(&self.0), parse(replay)?);
        job::run(py, None, move |_| own.report(replay.as_ref()))
    }

    fn write(&self, py: Python<'_>, folder: PathBuf, replay: Option<&str>) -> PyResult<()> {
        let (own, replay) = (Arc::clone(&self.0), parse(replay)?);
        job::run(py, None, move |_| own.write(&folder, replay.as_ref()))
    }

    /// Returns the replay as JSON.
    fn replay(
        &self,
        listener: &Bound<'_, PyAny>,
        system: Definition,
        errors: Vec<(String, Table)>,
    ) -> PyResult<String> {
        let own = Arc::clone(&self.0);
        job::solve(listener.py(), Some(listener), move |caller| {
            let errors = Vec::from_iter(errors.iter().map(|(name, own)| (&**name, &*own.0)));
            let replay = own.replay(system.0, &errors, |warning| caller.warn(&[warning]))?;
            Ok(serde_json::json!(replay).to_string())
        })
    }
}

fn parse(replay: Option<&str>) -> PyResult<Option<Replay>> {
    let parsed = replay.map(serde_json::from_str).transpose();
    parsed.map_err(|error| PyValueError::new_err(error.to_string()))
}
