//! All parties of a system on threads of this process.

use tieline_consensus::WarmStart;
use tieline_net::{MemoryTransport, thread_seconds};
use tieline_opf::{CentralModel, CentralStart, RegionAgent};

use super::coordinate_from;
use super::log::{Log, Progress};
use crate::measure::Record;
use crate::options::validate_for;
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
    Distributed(Vec<RegionAgent>, Option<Box<WarmStart>>),
}

impl Parties {
    pub fn new(system: &System, options: &Options) -> Result<Self, Error> {
        validate_for(options, system.interconnection.spec())?;
        if options.method == Method::Central {
            return Ok(Self::Central(None));
        }
        let mut agents: Vec<_> = system.periods().into_iter().map(RegionAgent::new).collect();
        if options.form == Form::ActiveSet {
            agents.iter_mut().for_each(RegionAgent::allow_active_set);
        }
        Ok(Self::Distributed(agents, None))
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

    pub fn run(
        &mut self,
        system: &System,
        options: &Options,
        progress: Progress,
    ) -> Result<Record, Error> {
        let interconnection = &system.interconnection;
        let (agents, start) = match self {
            Self::Central(start) => return solve_centrally(system, options, start, progress),
            Self::Distributed(agents, start) => (agents, start),
        };
        let mut transport = MemoryTransport::new(agents, RegionAgent::handle);
        let mut record =
            coordinate_from(start, interconnection, options, &mut transport, progress)?;
        let results = agents.iter().filter_map(RegionAgent::result);
        record.solution.regions = results.cloned().collect();
        record.traces = agents.iter().map(|agent| agent.trace().to_vec()).collect();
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
    let mut log = Log::start(progress);
    let began = thread_seconds();
    let (outcome, regions, end) = model
        .solve(options, &mut |iteration| log.record(iteration, Vec::new()))
        .map_err(refused)?;
    log.computing = thread_seconds() - began;
    *start = Some(Box::new(end));
    if log.cancelled {
        return Err(Error::Cancelled);
    }
    Ok(log.finish(interconnection, options, outcome, None, regions))
}
