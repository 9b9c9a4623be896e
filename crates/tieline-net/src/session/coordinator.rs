//! The coordinator's side: seats the agents, repeats open questions, and keeps the deadlines.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use tieline_consensus::message::{Reply, Request};

use super::{Deadlines, MAX_NAMED_REGIONS};
use crate::roster::{self, Rejection, Seat};
use crate::rounds::Asker;
use crate::terms::{offsets_differ, starts_differ};
use crate::text::{NAME_CHARS, printable};
use crate::wire::proto::coordinator_message::Kind;
use crate::wire::proto::{AgentMessage, CoordinatorMessage, End, Hello, Welcome, agent_message};
use crate::{Certificate, HorizonTerms, Interruption, LinkError, LinkFailure};

/// An agent that crashes at the same point each time must not restart the run for ever.
const MAX_RESTARTS: u32 = 10;

/// The driver's name for one stream. It is never used twice.
pub type LinkId = u64;

/// What the driver is to do with a link.
#[derive(Debug)]
pub enum LinkCommand {
    /// Send this message.
    Send(CoordinatorMessage),
    /// Hang up.
    Close,
}

/// The agent that last held a region.
#[derive(Clone, Default)]
struct Holder {
    /// The start of its horizon, or nothing.
    start: String,
    instance: Option<u64>,
    attempt: u64,
    link: Option<LinkId>,
    restarts: u32,
}

/// The coordinator's sessions with all agents.
pub struct CoordinatorSession {
    seats: Vec<Seat>,
    deadlines: Deadlines,
    holders: Vec<Holder>,
    regions: BTreeMap<LinkId, usize>,
    /// The regions that the coordinator waits to hear from, and since when.
    away: BTreeMap<usize, Duration>,
    asker: Asker,
    /// The horizon of the run that is open.
    horizon: Option<HorizonTerms>,
    asked_at: Duration,
    interruption: Option<Interruption>,
    end: Option<End>,
    outputs: VecDeque<(LinkId, LinkCommand)>,
}

impl CoordinatorSession {
    /// `seed` makes the run ids, and must be drawn afresh each time that a coordinator starts.
    pub fn new(seats: Vec<Seat>, deadlines: Deadlines, seed: u64) -> Self {
        Self {
            holders: vec![Holder::default(); seats.len()],
            regions: BTreeMap::new(),
            away: (0..seats.len()).map(|i| (i, Duration::ZERO)).collect(),
            seats,
            deadlines,
            asker: Asker::new(seed),
            horizon: None,
            asked_at: Duration::ZERO,
            interruption: None,
            end: None,
            outputs: VecDeque::new(),
        }
    }

    /// A new link has said hello, and has proven the key of `certificate`. A rejection changes
    /// nothing.
    pub fn hello(
        &mut self,
        link: LinkId,
        hello: &Hello,
        certificate: Option<&Certificate>,
    ) -> Result<(), Rejection> {
        let region = roster::entitlement(&self.seats, hello, certificate)?;
        let start = hello.horizon.as_ref().map_or("", |horizon| &horizon.start);
        self.require_same_start(region, start)?;
        let holder = &mut self.holders[region];
        let resumes = holder.instance == Some(hello.instance);
        if (resumes && hello.attempt <= holder.attempt) || (!resumes && holder.link.is_some()) {
            return Err(Rejection::Taken(hello.region.clone()));
        }
        (holder.instance, holder.attempt) = (Some(hello.instance), hello.attempt);
        holder.start = printable(start, NAME_CHARS);
        if let Some(replaced) = holder.link.replace(link) {
            self.regions.remove(&replaced);
            self.outputs.push_back((replaced, LinkCommand::Close));
        }
        self.regions.insert(link, region);
        self.away.remove(&region);
        self.send(region, Kind::Welcome(Welcome {}));
        if let Some(end) = self.end.clone() {
            self.send(region, Kind::End(end));
        } else if self.round() > 0 && resumes {
            let (name, round) = (self.name(region), self.round());
            tracing::info!(region = name, round, "the agent is back");
            self.put_question(region);
        } else if self.round() > 0 {
            self.restart(region);
        }
        Ok(())
    }

    /// A message has come after the hello. One from a link that was replaced is ignored.
    pub fn receive(&mut self, link: LinkId, message: AgentMessage, now: Duration) {
        let Some(&region) = self.regions.get(&link) else {
            return;
        };
        let filed = match message.kind {
            Some(agent_message::Kind::Answer(answer)) => self.asker.accept(region, answer),
            Some(agent_message::Kind::Hello(_)) => Ok(()),
            None => Err(LinkFailure::Unexpected("a message of an unknown kind")),
        };
        if let Err(failure) = filed {
            self.lost(link, failure, now);
        }
    }

    /// A link has ended. In a run, any failure but [`LinkFailure::Lost`] is final.
    pub fn lost(&mut self, link: LinkId, failure: LinkFailure, now: Duration) {
        let Some(region) = self.regions.remove(&link) else {
            return;
        };
        self.holders[region].link = None;
        self.outputs.push_back((link, LinkCommand::Close));
        if self.end.is_some() {
            return;
        }
        self.away.insert(region, now);
        let (name, round) = (self.name(region), self.round());
        if round > 0 && (failure != LinkFailure::Lost || self.deadlines.rejoin.is_zero()) {
            self.fail(region, failure);
        } else {
            tracing::warn!(region = name, round, "waiting for the agent: {failure}");
        }
    }

    /// Opens a round. [`poll`](Self::poll) gives its outcome.
    pub fn ask(&mut self, requests: Vec<Request>, now: Duration) {
        if self.interruption.is_none() {
            self.asked_at = now;
            let opens_run = self.round() == 0;
            if opens_run {
                self.horizon = self.agreed_horizon();
            }
            (self.asker).ask_over(requests, self.horizon.as_ref().filter(|_| opens_run));
            (0..self.seats.len()).for_each(|region| self.put_question(region));
        }
    }

    /// The outcome of the open round, once it has one.
    pub fn poll(&mut self, now: Duration) -> Option<Result<Vec<Reply>, Interruption>> {
        if let Some(interruption) = self.interruption.take() {
            return Some(Err(interruption));
        }
        if !self.asker.is_waiting() {
            return Some(Ok(self.asker.take_replies()));
        }
        let (due, error) = self.first_deadline()?;
        (now >= due).then(|| Err(error.into()))
    }

    /// When to poll again if nothing happens.
    pub fn deadline(&self) -> Option<Duration> {
        self.first_deadline().map(|(due, _)| due)
    }

    /// Tells every agent, now or when it comes back, how the run ended: with the regions that fall
    /// short, or with why it was given up.
    pub fn end(&mut self, ending: Result<&[usize], &str>) {
        let failure = match ending {
            Err("") => "no reason was given",
            other => other.err().unwrap_or_default(),
        };
        let short = ending.unwrap_or_default().iter().take(MAX_NAMED_REGIONS);
        let end = End {
            failure: failure.into(),
            falling_short: short.map(|&region| self.name(region).into()).collect(),
        };
        (0..self.seats.len()).for_each(|region| self.send(region, Kind::End(end.clone())));
        if !failure.is_empty() || self.deadlines.rejoin.is_zero() {
            self.away.clear();
        }
        self.end = Some(end);
    }

    /// Whether the run has ended, and no agent is left to tell.
    pub fn is_over(&self) -> bool {
        self.end.is_some() && self.regions.is_empty() && self.away.is_empty()
    }

    /// The next thing for the driver to do.
    pub fn next_output(&mut self) -> Option<(LinkId, LinkCommand)> {
        self.outputs.pop_front()
    }

    /// The regions that have no agent.
    pub fn missing(&self) -> impl Iterator<Item = usize> {
        self.away.keys().copied()
    }

    /// The regions that have yet to answer the open round.
    pub fn awaited(&self) -> impl Iterator<Item = usize> {
        self.asker.awaited()
    }

    /// The last round opened in this run; 0 before the first.
    pub fn round(&self) -> u64 {
        self.asker.round()
    }

    /// The horizon of the last run that was opened, if the system has one.
    pub fn horizon(&self) -> Option<&HorizonTerms> {
        self.horizon.as_ref()
    }

    /// The encoded size of this run's questions and answers, each counted once.
    pub fn bytes(&self) -> u64 {
        self.asker.bytes()
    }

    /// The processor time that this run's answers have reported.
    pub fn agent_time(&self) -> crate::AgentTime {
        self.asker.agent_time()
    }

    /// An agent must start at the same instant as each of the others who are here. The
    /// coordinator's own start does not settle that if it has no offset, or if there is none.
    fn require_same_start(&self, region: usize, start: &str) -> Result<(), Rejection> {
        let terms = &self.seats[region].terms;
        let imposed = terms.horizon.as_ref().filter(|_| terms.imposed.start);
        let conflicts = |other: &&usize| match (imposed, &self.holders[**other].start) {
            (Some(imposed), theirs) => offsets_differ(&imposed.start, start, theirs),
            (None, theirs) => starts_differ(start, theirs),
        };
        let mut others = self.regions.values().filter(|&&other| other != region);
        let Some(&other) = others.find(conflicts) else {
            return Ok(());
        };
        let (start, theirs) = (printable(start, NAME_CHARS), &self.holders[other].start);
        let remedy = imposed.map_or("", |_| ", so the coordinator's `--start` needs an offset");
        let name = self.name(other);
        let cause =
            format!("`start` is {start} for the agent and {theirs} for region {name:?}{remedy}");
        Err(Rejection::Terms(self.name(region).into(), cause))
    }

    /// The coordinator's horizon. Unless it imposes a start, that is written as an agent has it.
    fn agreed_horizon(&self) -> Option<HorizonTerms> {
        let terms = &self.seats.first()?.terms;
        let mut horizon = terms.horizon.clone()?;
        let mut starts = self.holders.iter().map(|holder| &holder.start);
        let is_other = |start: &&String| !start.is_empty() && **start != horizon.start;
        if let Some(start) = starts.find(is_other).filter(|_| !terms.imposed.start) {
            horizon.start.clone_from(start);
        }
        Some(horizon)
    }

    fn first_deadline(&self) -> Option<(Duration, LinkError)> {
        let Deadlines { rejoin, round, .. } = self.deadlines;
        let away = self.away.iter();
        let away = away.map(|(&region, &since)| (since, rejoin, region, LinkFailure::Away(rejoin)));
        let slow = self.awaited().next();
        let slow = slow.map(|region| (self.asked_at, round, region, LinkFailure::Slow(round)));
        away.chain(slow)
            .map(|(since, wait, region, failure)| {
                (since.saturating_add(wait), LinkError { region, failure })
            })
            .min_by_key(|(due, _)| *due)
    }

    fn restart(&mut self, region: usize) {
        self.holders[region].restarts += 1;
        let restarts = self.holders[region].restarts;
        if restarts > MAX_RESTARTS {
            return self.fail(region, LinkFailure::Unstable(restarts));
        }
        self.asker.restart();
        let restarted = Interruption::Restarted { region };
        self.interruption.get_or_insert(restarted);
    }

    fn fail(&mut self, region: usize, failure: LinkFailure) {
        if !matches!(self.interruption, Some(Interruption::Failed(_))) {
            self.interruption = Some(LinkError { region, failure }.into());
        }
    }

    fn put_question(&mut self, region: usize) {
        if let Some(question) = self.asker.question(region) {
            self.send(region, Kind::Question(question.clone()));
        }
    }

    fn send(&mut self, region: usize, kind: Kind) {
        if let Some(link) = self.holders[region].link {
            let message = CoordinatorMessage { kind: Some(kind) };
            self.outputs.push_back((link, LinkCommand::Send(message)));
        }
    }

    fn name(&self, region: usize) -> &str {
        &self.seats[region].terms.region
    }
}
