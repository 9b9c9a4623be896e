//! One party of a run across hosts.

use std::ffi::OsString;

use pyo3::prelude::*;
use tieline::PartyEvent;
use tieline::cli::embed;

use crate::definition::Definition;
use crate::job;
use crate::outcome::Outcome;

#[pyfunction]
pub fn agent(
    listener: &Bound<'_, PyAny>,
    system: Definition,
    flags: Vec<OsString>,
    region: String,
    connect: String,
) -> PyResult<Outcome> {
    job::run(listener.py(), Some(listener), move |caller| {
        let minutes = system.0.spec.horizon.map(|horizon| horizon.minutes);
        let agent = embed::agent(system.0, &region, &flags)?;
        caller.warn(agent.warnings());
        caller.stops(agent.stop_handle());
        Ok(embed::Outcome::of_agent(agent.run(&connect)?, minutes).into())
    })
}

#[pyfunction]
pub fn coordinator(
    listener: &Bound<'_, PyAny>,
    system: Definition,
    flags: Vec<OsString>,
    listen: String,
) -> PyResult<Outcome> {
    job::solve(listener.py(), Some(listener), move |caller| {
        let (coordinator, options) = embed::coordinator(system.0, &listen, &flags)?;
        caller.stops(coordinator.stop_handle());
        let going_on = caller.tell("listening", coordinator.address().to_string());
        let solution = coordinator.run_with_events(&options, |event| match event {
            PartyEvent::Iteration(iteration) => caller.tell("iteration", iteration),
            _ => going_on,
        })?;
        Ok(embed::Outcome::of_run(solution, None).into())
    })
}
