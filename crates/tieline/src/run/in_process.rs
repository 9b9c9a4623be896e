//! All parties of a system on threads of this process.

use std::ops::ControlFlow;

use tieline_consensus::RecedingHorizon;
use tieline_net::{MemoryTransport, thread_seconds};
use tieline_opf::{CentralModel, CentralStart, RegionAgent};

use super::log::{Log, Progress};
use super::{OVERDUE, coordinate};
use crate::measure::Record;
use crate::options::validate_for;
use crate::system::memory::{self, Role};
use crate::{Error, Form, Method, Options, System};

/// Runs any method on threads of this process. With `keep_states`, the traces hold every iterate.
pub(crate) fn in_process(
    system: &System,
    options: &Options,
    keep_states: bool,
    progress: Progress,
) -> Result<Record, Error> {
    let mut parties = Parties::new(system, options)?;
    if keep_states {
        parties.keep_states();
    }
    parties.run(system, options, progress)
}

/// All parties of a system in one process, with what they keep from one run to the next.
pub(crate) enum Parties {
    Central(Option<Box<CentralStart>>),
    Distributed(Vec<RegionAgent>, Box<RecedingHorizon>),
}

impl Parties {
    pub fn new(system: &System, options: &Options) -> Result<Self, Error> {
        validate_for(options, system.interconnection.spec())?;
        let is_central = options.method == Method::Central;
        let role = if is_central {
            Role::Central
        } else {
            Role::Coordinator
        };
        let networks = system.regions.iter().map(|own| &*own.network);
        memory::require(system.interconnection.spec(), networks, role)?;
        if is_central {
            return Ok(Self::Central(None));
        }
        let mut agents: Vec<_> = system.periods().into_iter().map(RegionAgent::new).collect();
        if options.form == Form::ActiveSet {
            agents.iter_mut().for_each(RegionAgent::allow_active_set);
        }
        Ok(Self::Distributed(agents, Box::default()))
    }

    fn keep_states(&mut self) {
        if let Self::Distributed(agents, _) = self {
            agents.iter_mut().for_each(RegionAgent::keep_states);
        }
    }

    /// Hands the agent of a region its new data.
    pub fn update(&mut self, system: &System, region: usize) {
        if let Self::Distributed(agents, _) = self {
            agents[region].update(system.regions[region].periods.clone());
        }
    }

    /// Hands every agent its data for a horizon that has moved on by one period of `minutes`.
    pub fn shift(&mut self, system: &System, minutes: u32) {
        (0..system.regions.len()).for_each(|region| self.update(system, region));
        if let Self::Distributed(_, memory) = self {
            memory.shift(1, minutes, &system.interconnection.topology());
        }
    }

    pub fn run(
        &mut self,
        system: &System,
        options: &Options,
        progress: Progress,
    ) -> Result<Record, Error> {
        let mut record = match self {
            Self::Central(start) => solve_centrally(system, options, start, progress)?,
            Self::Distributed(agents, memory) => {
                let mut transport = MemoryTransport::new(agents, RegionAgent::handle);
                let interconnection = &system.interconnection;
                let record = coordinate(memory, interconnection, options, &mut transport, progress);
                let mut record = record.inspect_err(|_| memory.forget_start())?;
                if record.solution.summary.failure.is_none() {
                    let results = agents.iter().filter_map(RegionAgent::result);
                    record.solution.regions = results.cloned().collect();
                    record.traces = agents.iter().map(|agent| agent.trace().to_vec()).collect();
                }
                record
            }
        };
        (record.solution.summary.stamp.input_hash).clone_from(&system.input_hash);
        system.mark_stale(&mut record.solution);
        Ok(record)
    }
}

fn solve_centrally(
    system: &System,
    options: &Options,
    start: &mut Option<Box<CentralStart>>,
    progress: Progress,
) -> Result<Record, Error> {
    let interconnection = &system.interconnection;
    let refused = |error| interconnection.peer_error(&error);
    let earlier = start.take().map(|start| *start);
    let model = CentralModel::new(&interconnection.topology(), &system.periods(), earlier)
        .map_err(refused)?;
    let mut log = Log::start(progress, options.deadline);
    let began = thread_seconds();
    let mut is_overdue = false;
    let mut observe = |iteration| {
        log.record(iteration, Vec::new())?;
        is_overdue = log.is_overdue();
        if is_overdue {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let (outcome, regions, end) = model.solve(options, &mut observe).map_err(refused)?;
    log.computing = thread_seconds() - began;
    *start = Some(Box::new(end));
    if log.cancelled {
        return Err(Error::Cancelled);
    }
    let mut record = log.finish(interconnection, options, outcome, None);
    let summary = &mut record.solution.summary;
    summary.failure = (is_overdue && !summary.status.is_valid()).then(|| OVERDUE.into());
    record.solution.regions = regions;
    Ok(record)
}
