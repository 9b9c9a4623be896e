//! An agent: serves one region. What it sends is its replies, and never any text.

use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tieline_consensus::message::{Refusal, Reply, Request};
use tieline_model::Network;
use tieline_net::{AuditLog, Certificate, Deadlines, Dial, Identity, Secret, StopSignal};
use tieline_net::{Uplink, UplinkError};
use tieline_opf::{RegionAgent, Snapshot};

use super::control::{PartyEvent, StopHandle};
use super::data::{self, Source};
use super::security;
use crate::folder::{Folder, failed};
use crate::system::{Interconnection, RegionData};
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
    /// A result folder for `regions/NAME.json`, `solved/NAME/` and `schedule/NAME/`; none by
    /// default. The region's older result in it is removed when a run begins or is given up, or if
    /// its case is invalid.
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
    data: RegionData,
    options: AgentOptions,
    /// Its own identity and the coordinator's certificate, if the system calls for TLS.
    tls: Option<(Identity, Certificate)>,
    parent: Option<Parent>,
    stop: StopSignal,
}

impl Agent {
    /// Reads a system file and the case and series of the region with this name. It opens no other
    /// region's, so the system file may leave out the other regions' `case`.
    pub fn load(
        system: impl AsRef<Path>,
        region: &str,
        options: &AgentOptions,
    ) -> Result<Self, Error> {
        let interconnection = Interconnection::load(system.as_ref())?;
        Self::prepare(interconnection, region, Source::Files, options, None)
    }

    /// As [`load`](Self::load), with the region's network in memory. The system file gives the
    /// ties, the certificates, the region's settings and its series, and no case is opened.
    pub fn with_network(
        system: impl AsRef<Path>,
        region: &str,
        network: impl Into<Arc<Network>>,
        options: &AgentOptions,
    ) -> Result<Self, Error> {
        let interconnection = Interconnection::load(system.as_ref())?;
        let source = Source::Network(network.into());
        Self::prepare(interconnection, region, source, options, None)
    }

    /// As [`load`](Self::load), for a system in memory. It takes only this region's network and
    /// series.
    pub fn new(system: &System, region: &str, options: &AgentOptions) -> Result<Self, Error> {
        let source = Source::Data(system.regions[system.interconnection.find(region)?].clone());
        Self::prepare(
            system.interconnection.clone(),
            region,
            source,
            options,
            None,
        )
    }

    /// An agent that `tieline solve` has started.
    pub(crate) fn child(
        interconnection: Interconnection,
        region: &str,
        options: &AgentOptions,
        parent: Parent,
    ) -> Result<Self, Error> {
        Self::prepare(
            interconnection,
            region,
            Source::Files,
            options,
            Some(parent),
        )
    }

    fn prepare(
        mut interconnection: Interconnection,
        region: &str,
        source: Source,
        options: &AgentOptions,
        parent: Option<Parent>,
    ) -> Result<Self, Error> {
        let index = interconnection.find(region)?;
        options.spare_inputs(&interconnection)?;
        let data = (source.load(&mut interconnection, index))
            .or_else(|error| options.discard_result(region).and(Err(error)))?;
        let tls = match parent {
            Some(_) => None,
            None => security::for_agent(&interconnection, index, options.key.as_deref())?,
        };
        Ok(Self {
            interconnection,
            index,
            data,
            options: options.clone(),
            tls,
            parent,
            stop: StopSignal::default(),
        })
    }

    /// What the region's network or its file holds that is left out or simplified. None of it goes
    /// to the coordinator.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.data.first().warnings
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
        let folder = self.options.folder();
        if let Some(folder) = folder {
            folder.create()?;
            let horizon = self.interconnection.spec().horizon;
            folder.spare_schedules(horizon.map(|_| self.name()).into_iter(), false)?;
        }
        let open = |path| AuditLog::append(path).map_err(failed("open", path));
        let audit = self.options.audit_log.as_deref().map(open).transpose()?;
        notify(PartyEvent::Dialling)?;
        let mut uplink = self.join(address, audit)?;
        notify(PartyEvent::Joined)?;

        let mut data = self.data.clone();
        let (mut problem, mut solution) = (self.fresh_problem(&data), None);
        while let Some(request) = self.receive(&mut uplink)? {
            notify(PartyEvent::Round(uplink.round()))?;
            let ending = match request {
                // Opens every run, also one that starts afresh. An older result stays until now: an
                // agent that was killed just after it delivered its result must not delete that
                // when it is started again.
                Request::Describe => {
                    self.options.discard_result(self.name())?;
                    let (spec, horizon) = (self.interconnection.spec(), uplink.horizon());
                    data = data::over(horizon, &self.data, spec, self.index).inspect_err(|_| {
                        // A released coordinator states no horizon, and knows no such refusal.
                        let is_stated = uplink.horizon().is_some();
                        uplink.reply(Reply::Refused(match is_stated {
                            true => Refusal::HorizonNotCovered,
                            false => Refusal::Malformed,
                        }));
                        let _ = uplink.receive();
                    })?;
                    (problem, solution) = (self.fresh_problem(&data), None);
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
            if let Some(((status, result), folder)) = ended.zip(folder) {
                let written = folder.write_tables(result, status);
                failure = written
                    .and_then(|()| folder.write_case(&data.solved_case(), result, status))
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

    fn fresh_problem(&self, data: &RegionData) -> RegionAgent {
        let mut problem = RegionAgent::new(data.periods.clone());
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
