//! A system whose regions' files are not read yet.

use std::collections::HashMap;
use std::path::PathBuf;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use tieline_io::{Given, SystemFile};
use toml::Value;

use crate::input::{Case, Table};
use crate::job;

/// Valid regions and ties, and where each region's data are.
#[pyclass(frozen, from_py_object, module = "tieline._native")]
#[derive(Clone)]
pub struct Definition(pub SystemFile);

#[pymethods]
impl Definition {
    /// The system of a system file's text, in which these paths stand for cases and tables.
    #[new]
    fn new(
        py: Python<'_>,
        text: String,
        cases: HashMap<PathBuf, Case>,
        tables: HashMap<PathBuf, Table>,
        heeds_risk: bool,
    ) -> PyResult<Self> {
        let given = Given {
            networks: cases.into_iter().map(|(path, own)| (path, own.0)).collect(),
            tables: tables
                .into_iter()
                .map(|(path, own)| (path, own.0))
                .collect(),
        };
        job::run(py, None, move |_| {
            let mut file = SystemFile::in_memory(&text, given)?;
            file.spec.risk = file.spec.risk.filter(|_| heeds_risk);
            Ok(Self(file))
        })
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        job::run(py, None, |_| Ok(Self(SystemFile::load(path)?)))
    }

    /// The keys of the file that it was loaded from. A case file is a system of one region.
    fn keys<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let file = self.0.clone();
        if let Some(text) = job::run(py, None, move |_| Ok(file.text()?))? {
            return keys_of(py, &text);
        }
        let (keys, region) = (PyDict::new(py), PyDict::new(py));
        region.set_item("name", &self.0.spec.regions[0].name)?;
        region.set_item("case", self.0.path.file_name())?;
        keys.set_item("base_mva", self.0.spec.base_mva)?;
        keys.set_item("region", [region])?;
        Ok(keys.into_any())
    }
}

/// The keys of a TOML text as a dictionary.
pub fn keys_of<'py>(py: Python<'py>, text: &str) -> PyResult<Bound<'py, PyAny>> {
    let table = text.parse::<toml::Table>();
    let table = table.map_err(|error| PyValueError::new_err(error.to_string()))?;
    object(py, Value::Table(table))
}

fn object(py: Python<'_>, value: Value) -> PyResult<Bound<'_, PyAny>> {
    match value {
        Value::String(text) => text.into_bound_py_any(py),
        Value::Integer(number) => number.into_bound_py_any(py),
        Value::Float(number) => number.into_bound_py_any(py),
        Value::Boolean(flag) => flag.into_bound_py_any(py),
        Value::Datetime(time) => time.to_string().into_bound_py_any(py),
        Value::Array(values) => {
            let list = PyList::empty(py);
            (values.into_iter()).try_for_each(|own| list.append(object(py, own)?))?;
            Ok(list.into_any())
        }
        Value::Table(entries) => {
            let keys = PyDict::new(py);
            (entries.into_iter())
                .try_for_each(|(key, own)| keys.set_item(key, object(py, own)?))?;
            Ok(keys.into_any())
        }
    }
}
