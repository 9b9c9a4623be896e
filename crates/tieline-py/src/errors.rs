//! The library's errors as the package's exceptions.

use std::io;

use pyo3::prelude::*;
use serde_json::{Value, json};
use tieline::{Diagnostic, Error};

pub fn raised(py: Python<'_>, error: Error) -> PyErr {
    let message = error.to_string();
    let (kind, diagnostics) = match error {
        Error::Invalid(invalid) => (
            "input",
            Vec::from_iter(invalid.diagnostics.iter().map(data)),
        ),
        Error::Input(_) | Error::NotApplicable(_) => ("input", Vec::new()),
        Error::Usage(_) => ("usage", Vec::new()),
        Error::Peer(_) => ("peer", Vec::new()),
        Error::Io { cause, .. } => return io::Error::new(cause.kind(), message).into(),
        _ => ("other", Vec::new()),
    };
    exception(py, kind, &message, diagnostics)
}

/// The exception in place of a panic.
pub fn internal(py: Python<'_>) -> PyErr {
    let message = "tieline has failed inside; please report what it printed, and the input";
    exception(py, "other", message, Vec::new())
}

fn exception(py: Python<'_>, kind: &str, message: &str, diagnostics: Vec<Value>) -> PyErr {
    let arguments = (kind, message, Value::from(diagnostics).to_string());
    let made = (py.import("tieline._errors")).and_then(|own| own.call_method1("of", arguments));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

/// The fields of Python's `Diagnostic`.
pub fn data(diagnostic: &Diagnostic) -> Value {
    let element = diagnostic.element.as_ref();
    json!({
        "text": diagnostic.to_string(),
        "cause": diagnostic.cause,
        "remedy": diagnostic.remedy,
        "file": diagnostic.file.as_ref().map(|file| file.to_string_lossy()),
        "line": diagnostic.line,
        "region": diagnostic.region,
        "table": element.map(|own| own.table),
        "id": element.map(|own| own.id),
        "name": element.map(|own| &own.name),
    })
}
