//! Runs a method to its end: the coordinator's state machine, a transport, and a clock.

use std::ops::ControlFlow;
use std::time::Instant;

use tieline_consensus::{Coordinator, IterationRecord, Outcome, Step};
use tieline_net::{Interruption, MemoryTransport, Transport, thread_seconds};
use tieline_opf::{CentralModel, RegionAgent};

use crate::measure::{Record, TieValues, share};
use crate::options::validate;
use crate::system::Interconnection;
use crate::{CpuSeconds, Error, Form, Iteration, Method, Options, RegionCost, RegionResult};
use crate::{Solution, Status, Summary, System};

/// Sees each iteration, and may cancel the run.
pub(crate) type Progress<'a> = &'a mut dyn FnMut(&Iteration) -> ControlFlow<()>;

/// The [`Progress`] of a run that nobody watches.
pub(crate) fn unobserved(_: &Iteration) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

/// Solves a system in this process. Not converging is a [`Status`], and no error.
pub fn solve(system: &System, options: &Options) -> Result<Solution, Error> {
    solve_with_progress(system, options, |_| {})
}

/// As [`solve`], and calls `progress` after each iteration.
pub fn solve_with_progress(
    system: &System,
    options: &Options,
    mut progress: impl FnMut(&Iteration),
) -> Result<Solution, Error> {
    let mut progress = |iteration: &Iteration| {
        progress(iteration);
        ControlFlow::Continue(())
    };
    in_process(system, options, false, &mut progress).map(Record::measured)
}

/// Runs any method on threads of this process. With `keep_states`, the traces hold every iterate.
pub(crate) fn in_process(
    system: &System,
    options: &Options,
    keep_states: bool,
    progress: Progress,
) -> Result<Record, Error> {
    let (interconnection, regions) = (&system.interconnection, system.regions.clone());
    if options.method == Method::Central {
        validate(options)?;
        let refused = |error| interconnection.peer_error(&error);
        let model = CentralModel::new(&interconnection.topology(), regions).map_err(refused)?;
        let mut log = Log::start(progress);
        let start = thread_seconds();
        let (outcome, regions) = model
            .solve(options, &mut |iteration| log.record(iteration, Vec::new()))
            .map_err(refused)?;
        if log.cancelled {
            return Err(Error::Cancelled);
        }
        log.computing = thread_seconds() - start;
        return Ok(log.finish(interconnection, options, outcome, None, regions));
    }
    let mut agents: Vec<_> = regions.into_iter().map(RegionAgent::new).collect();
    for agent in &mut agents {
        if options.form == Form::ActiveSet {
            agent.allow_active_set();
        }
        if keep_states {
            agent.keep_states();
        }
    }
    let mut transport = MemoryTransport::new(&mut agents, RegionAgent::handle);
    let mut record = coordinate(interconnection, options, &mut transport, progress)?;
    let results = agents.iter().filter_map(RegionAgent::result);
    record.solution.regions = results.cloned().collect();
    record.traces = agents.iter().map(|agent| agent.trace().to_vec()).collect();
    Ok(record)
}

/// Runs a distributed method with agents that have joined. The regions' results stay with them, so
/// the solution has none. If one comes back without its state, the method starts afresh, and the
/// counts include the work that was lost.
pub(crate) fn coordinate(
    interconnection: &Interconnection,
    options: &Options,
    transport: &mut dyn Transport,
    progress: Progress,
) -> Result<Record, Error> {
    let mut log = Log::start(progress);
    loop {
        let region = match attempt(interconnection, options, transport, &mut log)? {
            Attempt::Done(outcome) => {
                return Ok(log.finish(
                    interconnection,
                    options,
                    outcome,
                    Some(transport),
                    Vec::new(),
                ));
            }
            Attempt::Restarted { region } => region,
        };
        let region = interconnection.name(region);
        tracing::warn!(
            region,
            "an agent came back without its state: the method starts afresh"
        );
    }
}

enum Attempt {
    Done(Outcome),
    Restarted { region: usize },
}

/// Runs the method from its start.
fn attempt(
    interconnection: &Interconnection,
    options: &Options,
    transport: &mut dyn Transport,
    log: &mut Log,
) -> Result<Attempt, Error> {
    validate(options)?;
    let mut coordinator = Coordinator::new(interconnection.topology(), options.clone());
    let (mut replies, mut round_trips) = (Vec::new(), 0);
    loop {
        let start = thread_seconds();
        let step = coordinator.advance(replies);
        log.computing += thread_seconds() - start;
        for IterationRecord { iteration, ties } in coordinator.take_iterations() {
            if log.record(iteration, ties).is_break() {
                return Err(Error::Cancelled);
            }
        }
        let requests = match step.map_err(|error| interconnection.peer_error(&error))? {
            Step::Ask(requests) => requests,
            Step::Done(outcome) => return Ok(Attempt::Done(outcome)),
        };
        round_trips += 1;
        replies = match transport.exchange(requests) {
            Ok(replies) => replies,
            Err(Interruption::Restarted { region }) => {
                log.write_off(round_trips);
                return Ok(Attempt::Restarted { region });
            }
            Err(Interruption::Failed(error)) => {
                return Err(interconnection.agent_failed(error.region, error.failure));
            }
            Err(Interruption::Stopped) => return Err(Error::Cancelled),
        };
    }
}

/// The work of the attempts that were given up.
#[derive(Default)]
struct Lost {
    iterations: usize,
    corrections: usize,
    round_trips: usize,
}

/// The run's clock, and its iterations so far.
struct Log<'a> {
    started: Instant,
    /// The method's own processor time in seconds.
    computing: f64,
    iterations: Vec<Iteration>,
    ties: Vec<TieValues>,
    lost: Lost,
    cancelled: bool,
    progress: Progress<'a>,
}

impl<'a> Log<'a> {
    fn start(progress: Progress<'a>) -> Self {
        Self {
            started: Instant::now(),
            computing: 0.0,
            iterations: Vec::new(),
            ties: Vec::new(),
            lost: Lost::default(),
            cancelled: false,
            progress,
        }
    }

    /// Counts all work so far as lost, with the round trips of the last attempt.
    fn write_off(&mut self, round_trips: usize) {
        self.lost = Lost {
            iterations: self.iterations.last().map_or(0, |last| last.number),
            corrections: self.iterations.iter().filter(|row| row.corrected).count(),
            round_trips: self.lost.round_trips + round_trips,
        };
    }

    fn record(&mut self, mut iteration: Iteration, ties: TieValues) -> ControlFlow<()> {
        iteration.number += self.lost.iterations;
        iteration.seconds = self.started.elapsed().as_secs_f64();
        let flow = (self.progress)(&iteration);
        self.cancelled = flow.is_break();
        self.ties.push(ties);
        self.iterations.push(iteration);
        flow
    }

    fn finish(
        self,
        interconnection: &Interconnection,
        options: &Options,
        outcome: Outcome,
        transport: Option<&dyn Transport>,
        regions: Vec<RegionResult>,
    ) -> Record {
        let agents = transport.map(Transport::agent_time).unwrap_or_default();
        let costs = interconnection
            .names()
            .into_iter()
            .zip(&outcome.region_objectives);
        let ties = interconnection.tie_ends().zip(outcome.ties);
        let (status, objective) = (
            Status::of(outcome.status),
            outcome.region_objectives.iter().sum(),
        );
        let proven = outcome.lower_bound.filter(|_| status == Status::Converged);
        let summary = Summary {
            status,
            method: options.method,
            form: options.method.is_aladin().then_some(options.form),
            objective,
            lower_bound: outcome.lower_bound,
            certified_gap: proven.map(|bound| share(objective - bound, objective)),
            iterations: self.lost.iterations + outcome.iterations,
            corrections: self.lost.corrections + outcome.corrections,
            fallback: outcome.fallback,
            round_trips: self.lost.round_trips + outcome.round_trips,
            bytes: transport.map_or(0, Transport::bytes),
            cpu_seconds: CpuSeconds {
                critical_path: agents.slowest + self.computing,
                coordinator: self.computing,
                agents: agents.total,
            },
            seconds: self.started.elapsed().as_secs_f64(),
            regions: costs
                .enumerate()
                .map(|(index, (name, &objective))| RegionCost {
                    name,
                    objective,
                    falls_short: outcome.violated_regions.contains(&index),
                })
                .collect(),
            ties: ties
                .map(|(ends, mut tie)| {
                    (tie.from, tie.to) = ends;
                    tie
                })
                .collect(),
        };
        let base = interconnection.base_mva();
        let per_unit = |ties: TieValues| {
            ties.into_iter()
                .map(|[u, p, q]| [u, p / base, q / base])
                .collect()
        };
        Record {
            solution: Solution {
                summary,
                iterations: self.iterations,
                regions,
            },
            ties: self.ties.into_iter().map(per_unit).collect(),
            traces: Vec::new(),
        }
    }
}
