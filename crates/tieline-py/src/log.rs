//! The library's warnings, such as of a refused agent, as records of Python's logger `tieline`.
//!
//! They come from any thread, so they wait here until a Python thread fetches them.

use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use pyo3::prelude::*;
use tracing_subscriber::filter::LevelFilter;

fn waiting() -> MutexGuard<'static, Vec<String>> {
    static LINES: Mutex<Vec<String>> = Mutex::new(Vec::new());
    LINES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Gets each event in one write.
struct Lines;

impl Write for Lines {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        waiting().push(String::from_utf8_lossy(line).trim().into());
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Not at import, since the command has a log of its own.
pub fn start() {
    static START: Once = Once::new();
    START.call_once(|| {
        let builder = tracing_subscriber::fmt().with_max_level(LevelFilter::WARN);
        let bare = builder.with_level(false).with_target(false).without_time();
        let _ = bare.with_writer(|| Lines).try_init();
    });
}

pub fn pass_on(py: Python<'_>) -> PyResult<()> {
    let lines = std::mem::take(&mut *waiting());
    for line in lines {
        let logger = py
            .import("logging")?
            .call_method1("getLogger", ("tieline",))?;
        logger.call_method1("warning", (line,))?;
    }
    Ok(())
}
