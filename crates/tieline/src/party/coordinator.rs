//! The coordinator: runs a method with agents that others start.

mod service;
mod timetable;

use std::fmt;
use std::net::SocketAddr;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tieline_consensus::RecedingHorizon;
use tieline_io::Digests;
use tieline_net::{Deadlines, Hub, Imposed, JoinTerms, Listen, StopSignal};

use super::control::{Observer, PartyEvent, StopHandle};
use super::service::ServiceOptions;
use super::{security, session};
use crate::folder::{Folder, Lock, Older, Writer, coordinator_files};
use crate::options::validate_for;
use crate::system::{Interconnection, Window, memory};
use crate::{Error, Method, Options, Solution, System, Time};

/// The coordinator's files take about so many bytes for each tie in each period, and for the rest.
const BYTES_A_TIE: usize = 500;
const OTHER_BYTES: usize = 16 << 10;

/// How a [`Coordinator`] meets its agents. Start from the defaults and change what you need.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CoordinatorOptions {
    /// The file of the coordinator's private key. It is required if the system lists certificates,
    /// and is an error if the system lists none.
    pub key: Option<PathBuf>,
    /// Whether plain text is allowed on an address other than loopback; it is not by default. With
    /// a key, no agent is served in plain text.
    pub insecure: bool,
    /// How long to wait for all agents to join; a minute by default.
    pub join_timeout: Duration,
    /// How long to wait for a lost agent to come back; a minute by default.
    pub rejoin_timeout: Duration,
    /// How long to wait for the answers of one round; an hour by default.
    pub round_timeout: Duration,
    /// A result folder for `summary.json`, `iterations.csv` and `ties.csv`; none by default. An
    /// older result in it stays until the new one exists.
    pub out: Option<PathBuf>,
    /// The start of the horizon, for all parties and in place of what their system files say.
    pub start: Option<Time>,
    /// The number of its periods, likewise.
    pub periods: Option<usize>,
    /// A name for the run, which all parties must share; none by default.
    pub label: Option<String>,
}

impl Default for CoordinatorOptions {
    fn default() -> Self {
        let deadlines = Deadlines::default();
        Self {
            key: None,
            insecure: false,
            join_timeout: Duration::from_secs(60),
            rejoin_timeout: deadlines.rejoin,
            round_timeout: deadlines.round,
            out: None,
            start: None,
            periods: None,
            label: None,
        }
    }
}

/// The party that leads the regions' [`Agent`](crate::Agent)s to the optimum. It knows the ties,
/// and no grid.
///
/// It listens from the moment it is made. Its calls block, so an asynchronous program must make
/// them, and drop it, on a thread that may block.
pub struct Coordinator {
    interconnection: Interconnection,
    hub: Hub,
    options: CoordinatorOptions,
    input_hash: Option<String>,
    /// Of the result folder of a lone run.
    lock: Option<Lock>,
}

impl Coordinator {
    /// Reads a system file, and listens on `address`, which is `HOST:PORT`. Port 0 takes any free
    /// port. It opens no case file, so the system file may leave out every `case`.
    pub fn load(
        system: impl AsRef<Path>,
        address: &str,
        options: &CoordinatorOptions,
    ) -> Result<Self, Error> {
        Self::of(Interconnection::load(system.as_ref())?, address, options)
    }

    /// As [`load`](Self::load), for a system in memory. It takes the regions' names, the ties and
    /// the certificates from the system, and no grid.
    pub fn new(
        system: &System,
        address: &str,
        options: &CoordinatorOptions,
    ) -> Result<Self, Error> {
        Self::of(system.interconnection.clone(), address, options)
    }

    pub(crate) fn of(
        interconnection: Interconnection,
        address: &str,
        options: &CoordinatorOptions,
    ) -> Result<Self, Error> {
        if let Some(out) = &options.out {
            Folder::new(out).protect(interconnection.cases())?;
        }
        Self::bind(interconnection, address, options, None)?.with_folder()
    }

    fn bind(
        mut interconnection: Interconnection,
        address: &str,
        options: &CoordinatorOptions,
        service: Option<&ServiceOptions>,
    ) -> Result<Self, Error> {
        session::check_label(options.label.as_deref())?;
        let input_hash = Digests::hash_of([&interconnection.take_digests()]);
        let (start, periods, spec) = (options.start, options.periods, interconnection.spec_mut());
        Window { start, periods }.apply(spec)?;
        memory::require(spec, [].into_iter(), memory::Role::Coordinator)?;
        // By the clock, the agents' series need not begin together.
        let is_clocked = service.is_some_and(|service| service.every.is_none())
            && spec.horizon.is_some_and(|horizon| horizon.start.is_none());
        let common = JoinTerms {
            imposed: Imposed {
                start: start.is_some() || is_clocked,
                periods: periods.is_some(),
            },
            label: options.label.clone().unwrap_or_default(),
            serves: service.is_some(),
            ..JoinTerms::default()
        };
        let (identity, credentials) =
            security::for_coordinator(&interconnection, options.key.as_deref())?;
        let hub = Hub::bind(Listen {
            address,
            exposure: security::exposure(options.insecure),
            identity: identity.as_ref(),
            seats: session::seats(&interconnection, credentials, &common),
            deadlines: Deadlines {
                rejoin: options.rejoin_timeout,
                round: options.round_timeout,
                ..Deadlines::default()
            },
            stop: StopSignal::default(),
        })
        .map_err(Error::address)?;
        Ok(Self {
            interconnection,
            hub,
            options: options.clone(),
            input_hash,
            lock: None,
        })
    }

    /// Locks the result folder, and fails now if that could not take the result.
    fn with_folder(mut self) -> Result<Self, Error> {
        if let Some(out) = &self.options.out {
            let lock = Lock::take(out, Writer::Coordinator)?;
            let files = coordinator_files(self.interconnection.spec().horizon.is_some());
            lock.test_write(self.result_bytes())?;
            lock.check(out, Older::All, &files)?;
            self.lock = Some(lock);
        }
        Ok(self)
    }

    fn result_bytes(&self) -> usize {
        let topology = self.interconnection.topology();
        OTHER_BYTES + BYTES_A_TIE * topology.ties.len() * topology.periods
    }

    /// The address that it listens on.
    pub fn address(&self) -> SocketAddr {
        self.hub.address()
    }

    /// The names of the regions whose agents it waits for, in the order of the system.
    pub fn regions(&self) -> Vec<String> {
        self.interconnection.names()
    }

    /// A handle that stops this coordinator. Its agents are told, and fail with [`Error::Peer`].
    pub fn stop_handle(&self) -> StopHandle {
        StopHandle(self.hub.stop_signal())
    }

    /// Waits for the agent of every region, and runs the method with them. Not converging is a
    /// [`Status`](crate::Status), and no error. Each region's result stays with its agent, so
    /// [`Solution::regions`] is empty.
    ///
    /// [`Method::Central`] needs every grid, and is refused.
    pub fn run(self, options: &Options) -> Result<Solution, Error> {
        self.run_with_events(options, |_| ControlFlow::Continue(()))
    }

    /// As [`run`](Self::run), and calls `observer` at each event. If that returns
    /// [`ControlFlow::Break`], the coordinator stops as it does for its [`StopHandle`].
    pub fn run_with_events(
        mut self,
        options: &Options,
        mut observer: impl FnMut(PartyEvent) -> ControlFlow<()>,
    ) -> Result<Solution, Error> {
        let outcome = self.lead(options, &mut observer);
        let ending = match &outcome {
            Ok(solution) => solution
                .summary
                .failure
                .clone()
                .map_or_else(|| Ok(falling_short(solution)), Err),
            Err(error) => Err(reason_for_agents(error)),
        };
        self.hub.close(ending.as_deref().map_err(String::as_str));
        outcome
    }

    fn validate(&self, options: &Options) -> Result<(), Error> {
        validate_for(options, self.interconnection.spec())?;
        let cause = "the central method needs every grid, and a coordinator has none";
        (options.method != Method::Central)
            .then_some(())
            .ok_or_else(|| Error::Usage(cause.into()))
    }

    /// Waits for the agents, and returns the regions that have none.
    fn gather(&mut self, observer: Observer) -> Result<Vec<usize>, Error> {
        let report = session::reporter(&self.interconnection, &self.hub, observer);
        let missing = self.hub.gather(self.options.join_timeout, report);
        (!self.hub.stop_signal().is_triggered())
            .then_some(missing)
            .ok_or(Error::Cancelled)
    }

    fn missing_agents(&self, missing: &[usize]) -> Error {
        session::missing_agents(&self.interconnection, missing, self.options.join_timeout)
    }

    fn solve(
        &mut self,
        memory: &mut RecedingHorizon,
        options: &Options,
        observer: Observer,
    ) -> Result<Solution, Error> {
        let record = session::coordinate(
            memory,
            &self.interconnection,
            options,
            &mut self.hub,
            observer,
        )?;
        let mut solution = record.measured();
        let stamp = &mut solution.summary.stamp;
        (stamp.label, stamp.input_hash) = (self.options.label.clone(), self.input_hash.clone());
        Ok(solution)
    }

    fn lead(&mut self, options: &Options, observer: Observer) -> Result<Solution, Error> {
        self.validate(options)?;
        let missing = self.gather(observer)?;
        if !missing.is_empty() {
            return Err(self.missing_agents(&missing));
        }
        self.hub.limit(options.patience, options.deadline);
        let solution = self.solve(&mut RecedingHorizon::default(), options, observer)?;
        for region in &solution.summary.stale {
            tracing::warn!(region, "the agent has run on stale input");
        }
        // The agents stay until the summary is safe, so that if this process dies first, its
        // successor finds them.
        if let Some(lock) = self.lock.take() {
            let older = Older::OtherThan(&solution.summary);
            lock.replace(lock.root(), older, |draft| draft.write(&solution))?;
        }
        Ok(solution)
    }
}

impl fmt::Debug for Coordinator {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Coordinator");
        fields.field("address", &self.address());
        fields.finish_non_exhaustive()
    }
}

/// The agents learn which of them failed, and nothing of this host's files.
fn reason_for_agents(error: &Error) -> String {
    const MAX_CHARS: usize = 500;
    match error {
        Error::Peer(reason) | Error::NotApplicable(reason) => {
            reason.chars().take(MAX_CHARS).collect()
        }
        Error::Cancelled => "the coordinator was stopped by its operator".into(),
        Error::Usage(_) => "the coordinator's options are invalid".into(),
        Error::Io { .. } => "the coordinator could not write its result".into(),
        _ => "a region's input does not suit the system".into(),
    }
}

fn falling_short(solution: &Solution) -> Vec<usize> {
    let regions = &solution.summary.regions;
    Vec::from_iter((0..regions.len()).filter(|&region| regions[region].falls_short))
}
