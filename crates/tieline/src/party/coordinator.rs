//! The coordinator: runs a method with agents that others start.

use std::fmt;
use std::net::SocketAddr;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tieline_net::{Deadlines, Hub, Imposed, Listen, StopSignal};

use super::control::{Observer, PartyEvent, StopHandle};
use super::{security, session};
use crate::folder::Folder;
use crate::options::validate_for;
use crate::system::{Interconnection, Window, memory};
use crate::{Error, Method, Options, Solution, System, Time};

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
    /// older result in it is removed once the address is bound, or if the system file is invalid.
    pub out: Option<PathBuf>,
    /// The start of the horizon, for all parties and in place of what their system files say.
    pub start: Option<Time>,
    /// The number of its periods, likewise.
    pub periods: Option<usize>,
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
    join_timeout: Duration,
    out: Option<PathBuf>,
}

impl Coordinator {
    /// Reads a system file, and listens on `address`, which is `HOST:PORT`. Port 0 takes any free
    /// port. It opens no case file, so the system file may leave out every `case`.
    pub fn load(
        system: impl AsRef<Path>,
        address: &str,
        options: &CoordinatorOptions,
    ) -> Result<Self, Error> {
        let (system, folder) = (system.as_ref(), options.out.as_deref().map(Folder::new));
        folder.map_or(Ok(()), |folder| folder.spare_inputs(system))?;
        let interconnection = Interconnection::load(system)
            .or_else(|error| folder.map_or(Ok(()), Folder::clear).and(Err(error)))?;
        Self::bind(interconnection, address, options)
    }

    /// As [`load`](Self::load), for a system in memory. It takes the regions' names, the ties and
    /// the certificates from the system, and no grid.
    pub fn new(
        system: &System,
        address: &str,
        options: &CoordinatorOptions,
    ) -> Result<Self, Error> {
        if let (Some(out), Some(file)) = (&options.out, &system.interconnection.spec().file) {
            Folder::new(out).spare_inputs(file)?;
        }
        Self::bind(system.interconnection.clone(), address, options)
    }

    fn bind(
        mut interconnection: Interconnection,
        address: &str,
        options: &CoordinatorOptions,
    ) -> Result<Self, Error> {
        let (start, periods, spec) = (options.start, options.periods, interconnection.spec_mut());
        Window { start, periods }.apply(spec)?;
        memory::require(spec, [].into_iter(), spec.ties.len())?;
        let imposed = Imposed {
            start: start.is_some(),
            periods: periods.is_some(),
        };
        let (identity, credentials) =
            security::for_coordinator(&interconnection, options.key.as_deref())?;
        let hub = Hub::bind(Listen {
            address,
            exposure: security::exposure(options.insecure),
            identity: identity.as_ref(),
            seats: session::seats(&interconnection, credentials, imposed),
            deadlines: Deadlines {
                rejoin: options.rejoin_timeout,
                round: options.round_timeout,
                ..Deadlines::default()
            },
            stop: StopSignal::default(),
        })
        .map_err(Error::address)?;
        // Not sooner: if the port is taken, the folder may be that of a coordinator at work.
        if let Some(folder) = options.out.as_deref().map(Folder::new) {
            folder.clear()?;
            folder.create()?;
            folder.spare_ties()?;
            folder.spare_schedules([].into_iter(), interconnection.spec().horizon.is_some())?;
        }
        Ok(Self {
            interconnection,
            hub,
            join_timeout: options.join_timeout,
            out: options.out.clone(),
        })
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
        let ending = outcome
            .as_ref()
            .map(falling_short)
            .map_err(reason_for_agents);
        self.hub.close(ending.as_deref().map_err(String::as_str));
        outcome
    }

    fn lead(&mut self, options: &Options, observer: Observer) -> Result<Solution, Error> {
        validate_for(options, self.interconnection.spec())?;
        if options.method == Method::Central {
            return Err(Error::Usage(
                "the central method needs every grid, and a coordinator has none".into(),
            ));
        }
        let interconnection = &self.interconnection;
        let missing = self.hub.gather(self.join_timeout);
        if self.hub.stop_signal().is_triggered() {
            return Err(Error::Cancelled);
        }
        if !missing.is_empty() {
            let waited = self.join_timeout;
            return Err(session::missing_agents(interconnection, &missing, waited));
        }
        let record = session::coordinate(interconnection, options, &mut self.hub, observer)?;
        let solution = record.measured();
        // The agents stay until the summary is safe, so that if this process dies first, its
        // successor finds them.
        if let Some(out) = &self.out {
            Folder::new(out).write(&solution)?;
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
