//! An agent: serves one region. What it sends is its replies, and never any text.

use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tieline_consensus::message::{Reply, Request};
use tieline_io::SolvedCase;
use tieline_model::{CheckedNetwork, Network, Region, assemble};
use tieline_net::{AuditLog, Certificate, Deadlines, Dial, Identity, Secret, StopSignal};
use tieline_net::{Uplink, UplinkError};
use tieline_opf::{RegionAgent, Snapshot};

use super::control::{PartyEvent, StopHandle};
use super::security;
use crate::folder::{Folder, failed};
use crate::system::Interconnection;
use crate::{Diagnostic, Error, RegionResult, Status, System};

/// How an [`Agent`] meets the coordinator. Start from the defaults and change what you need.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AgentOptions {
    /// The file of the region's private key. It is required if the system lists certificates, and
    /// is an error if the system lists none.
    pub key: Option<PathBuf>,
    /// Whether plain text is allowed to an address other than loopback; it is not by default. With
    /// a key, nothing is sent in plain text.
    pub insecure: bool,
    /// How long to dial for the coordinator's first welcome; a minute by default.
    pub join_timeout: Duration,
    /// How long to wait for a lost coordinator to come back; a minute by default.
    pub rejoin_timeout: Duration,
    /// A file to which every message in and out is appended, for `tieline audit`; none by default.
    pub audit_log: Option<PathBuf>,
    /// Whether to serve [`Form::ActiveSet`](crate::Form::ActiveSet), which shows the coordinator
    /// this region's grid; not by default.
    pub allow_active_set: bool,
    /// A result folder for `regions/NAME.json` and `solved/NAME/`; none by default. The region's
    /// older result in it is removed when a run begins or is given up, or if its case is invalid.
    pub out: Option<PathBuf>,
}

impl Default for AgentOptions {
    fn default() -> Self {
        Self {
            key: None,
            insecure: false,
            join_timeout: Duration::from_secs(60),
            rejoin_timeout: Deadlines::default().rejoin,
            audit_log: None,
            allow_active_set: false,
            out: None,
        }
    }
}

impl AgentOptions {
    fn folder(&self) -> Option<Folder<'_>> {
        self.out.as_deref().map(Folder::new)
    }

    fn spare_inputs(&self, interconnection: &Interconnection) -> Result<(), Error> {
        let both = self.folder().zip(interconnection.spec().file.as_deref());
        both.map_or(Ok(()), |(folder, system)| folder.spare_inputs(system))
    }

    fn discard_result(&self, region: &str) -> Result<(), Error> {
        self.folder()
            .map_or(Ok(()), |folder| folder.clear_region(region))
    }
}

/// What an agent knows at the end of a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AgentSolution {
    /// How the whole run ended.
    pub status: Status,
    /// The voltages, dispatch, flows and prices of the agent's own region.
    pub region: RegionResult,
    /// The names of the regions in which a balance or a limit fails, up to 100. It is empty after
    /// convergence, and if the coordinator does not tell.
    pub falling_short: Vec<String>,
}

/// The process that started this agent and is its coordinator. It listens before it starts the
/// agent, and is never started again, so the agent dials once. It also explains any refusal.
pub(crate) struct Parent {
    /// What the agent shows in place of a certificate.
    pub secret: Secret,
    /// Whether the trace holds every iterate.
    pub keep_states: bool,
    /// Takes the region's index, result and trace, before the last question is answered.
    pub hand_over: fn(usize, &RegionResult, &[Snapshot]) -> Result<(), Error>,
}

/// The party that holds one region's grid, and answers the [`Coordinator`](crate::Coordinator).
///
/// Its run blocks, so an asynchronous program must make it on a thread that may block.
pub struct Agent {
    interconnection: Interconnection,
    index: usize,
    region: Region,
    /// What the region was assembled from, unless that is the case file.
    network: Option<Arc<Network>>,
    options: AgentOptions,
    /// Its own identity and the coordinator's certificate, if the system calls for TLS.
    tls: Option<(Identity, Certificate)>,
    parent: Option<Parent>,
    stop: StopSignal,
}

impl Agent {
    /// Reads a system file and the case of the region with this name. It opens no other case, so
    /// the system file may leave out the other regions' `case`.
    pub fn load(
        system: impl AsRef<Path>,
        region: &str,
        options: &AgentOptions,
    ) -> Result<Self, Error> {
        let interconnection = Interconnection::load(system.as_ref())?;
        let index = interconnection.find(region)?;
        options.spare_inputs(&interconnection)?;
        let grid = interconnection
            .load_region(index)
            .or_else(|error| options.discard_result(region).and(Err(error)))?;
        Self::prepare(interconnection, index, grid, options, None)
    }

    /// As [`load`](Self::load), with the region's network in memory. The system file gives the
    /// ties, the certificates and the region's settings, and no case is opened.
    pub fn with_network(
        system: impl AsRef<Path>,
        region: &str,
        network: impl Into<Arc<Network>>,
        options: &AgentOptions,
    ) -> Result<Self, Error> {
        let interconnection = Interconnection::load(system.as_ref())?;
        Self::in_memory(interconnection, region, network.into(), options)
    }

    /// As [`load`](Self::load), for a system in memory. It takes only this region's network.
    pub fn new(system: &System, region: &str, options: &AgentOptions) -> Result<Self, Error> {
        let network = Arc::clone(&system.networks[system.interconnection.find(region)?]);
        Self::in_memory(system.interconnection.clone(), region, network, options)
    }

    fn in_memory(
        interconnection: Interconnection,
        region: &str,
        network: Arc<Network>,
        options: &AgentOptions,
    ) -> Result<Self, Error> {
        let index = interconnection.find(region)?;
        options.spare_inputs(&interconnection)?;
        let checked = CheckedNetwork::new(Arc::clone(&network));
        let grid = assemble(interconnection.spec(), index, &checked)
            .or_else(|error| options.discard_result(region).and(Err(error.into())))?;
        let mut agent = Self::prepare(interconnection, index, grid, options, None)?;
        agent.network = Some(network);
        Ok(agent)
    }

    /// An agent that `tieline solve` has started.
    pub(crate) fn child(
        interconnection: Interconnection,
        region: &str,
        options: &AgentOptions,
        parent: Parent,
    ) -> Result<Self, Error> {
        let index = interconnection.find(region)?;
        let grid = interconnection.load_region(index)?;
        Self::prepare(interconnection, index, grid, options, Some(parent))
    }

    fn prepare(
        interconnection: Interconnection,
        index: usize,
        region: Region,
        options: &AgentOptions,
        parent: Option<Parent>,
    ) -> Result<Self, Error> {
        let tls = match parent {
            Some(_) => None,
            None => security::for_agent(&interconnection, index, options.key.as_deref())?,
        };
        Ok(Self {
            interconnection,
            index,
            region,
            network: None,
            options: options.clone(),
            tls,
            parent,
            stop: StopSignal::default(),
        })
    }

    /// What the region's network or its file holds that is left out or simplified. None of it goes
    /// to the coordinator.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.region.warnings
    }

    /// A handle that stops this agent. The coordinator then waits for the region's next agent,
    /// until its rejoin timeout is over.
    pub fn stop_handle(&self) -> StopHandle {
        StopHandle(self.stop.clone())
    }

    /// Dials the coordinator at `address`, which is `HOST:PORT`, and serves the region until the
    /// run ends. Not converging is a [`Status`], and no error.
    pub fn run(self, address: &str) -> Result<AgentSolution, Error> {
        self.run_with_events(address, |_| ControlFlow::Continue(()))
    }

    /// As [`run`](Self::run), and calls `observer` at each event. If that returns
    /// [`ControlFlow::Break`], the agent stops as it does for its [`StopHandle`].
    pub fn run_with_events(
        self,
        address: &str,
        mut observer: impl FnMut(PartyEvent) -> ControlFlow<()>,
    ) -> Result<AgentSolution, Error> {
        let mut notify = |event| match observer(event) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Cancelled),
        };
        let output = match self.options.folder() {
            Some(folder) => Some((self.solved_case()?, folder.create().map(|()| folder)?)),
            None => None,
        };
        let open = |path| AuditLog::append(path).map_err(failed("open", path));
        let audit = self.options.audit_log.as_deref().map(open).transpose()?;
        notify(PartyEvent::Dialling)?;
        let mut uplink = self.join(address, audit)?;
        notify(PartyEvent::Joined)?;

        let (mut problem, mut solution) = (self.fresh_problem(), None);
        while let Some(request) = self.receive(&mut uplink)? {
            notify(PartyEvent::Round(uplink.round()))?;
            let ending = match request {
                // Opens every run, also one that starts afresh. An older result stays until now: an
                // agent that was killed just after it delivered its result must not delete that
                // when it is started again.
                Request::Describe => {
                    (problem, solution) = (self.fresh_problem(), None);
                    self.options.discard_result(self.name())?;
                    None
                }
                Request::Finish(status) => Some(Status::of(status)),
                _ => None,
            };
            let reply = problem.handle(request);
            let ended = ending.zip(problem.result());
            if let Some((status, result)) = ended {
                self.store(result, status, problem.trace())?;
                solution = Some((status, result.clone()));
            }
            let mut failure = match (&reply, &self.parent) {
                (&Reply::Refused(refusal), None) => {
                    self.interconnection.explain(self.index, refusal)
                }
                _ => None,
            };
            uplink.reply(reply);
            // After the answer, so that nobody waits for these files.
            if let Some(((status, result), (case, folder))) = ended.zip(output.as_ref()) {
                let written = folder.write_tables(result, status);
                failure = written
                    .and_then(|()| folder.write_case(case, result, status))
                    .err();
            }
            if let Some(error) = failure {
                // Delivers the answer, upon which the coordinator ends the run.
                let _ = uplink.receive();
                return Err(error);
            }
        }
        let (status, region) = solution.ok_or_else(|| {
            Error::Peer("the coordinator ended the run before there was a result".into())
        })?;
        Ok(AgentSolution {
            status,
            region,
            falling_short: uplink.falling_short().to_vec(),
        })
    }

    fn name(&self) -> &str {
        self.interconnection.name(self.index)
    }

    fn solved_case(&self) -> Result<SolvedCase<'_>, Error> {
        match &self.network {
            Some(network) => Ok(SolvedCase::new(Arc::clone(network), &self.region)),
            None => self.interconnection.solved_case(self.index, &self.region),
        }
    }

    fn join(&self, address: &str, audit: Option<AuditLog>) -> Result<Uplink, Error> {
        Uplink::join(Dial {
            address,
            exposure: security::exposure(self.options.insecure),
            tls: self.tls.as_ref().map(|(own, theirs)| (own, theirs)),
            secret: self.parent.as_ref().map(|parent| parent.secret.clone()),
            terms: self.interconnection.terms(self.index),
            patience: self.options.join_timeout,
            redial: self.parent.is_none(),
            deadlines: Deadlines {
                rejoin: self.options.rejoin_timeout,
                ..Deadlines::default()
            },
            stop: self.stop.clone(),
            audit,
        })
        .map_err(Error::uplink)
    }

    /// The next request, or `None` at the end. A run that was given up leaves no result.
    fn receive(&self, uplink: &mut Uplink) -> Result<Option<Request>, Error> {
        uplink.receive().or_else(|error| {
            if let UplinkError::Aborted(_) = error {
                self.options.discard_result(self.name())?;
            }
            Err(Error::uplink(error))
        })
    }

    fn fresh_problem(&self) -> RegionAgent {
        let mut problem = RegionAgent::new(self.region.clone());
        if self.options.allow_active_set {
            problem.allow_active_set();
        }
        if (self.parent.as_ref()).is_some_and(|parent| parent.keep_states) {
            problem.keep_states();
        }
        problem
    }

    /// Makes the result safe. The protocol asks for that before the last answer.
    fn store(
        &self,
        result: &RegionResult,
        status: Status,
        trace: &[Snapshot],
    ) -> Result<(), Error> {
        match (&self.parent, self.options.folder()) {
            (Some(parent), _) => (parent.hand_over)(self.index, result, trace),
            (None, Some(folder)) => folder.write_region(result, status),
            (None, None) => Ok(()),
        }
    }
}

impl fmt::Debug for Agent {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Agent");
        fields.field("region", &self.name());
        fields.finish_non_exhaustive()
    }
}
