//! The coordinator's side: seats the agents, repeats open questions, and keeps the deadlines.

mod lag;
mod start;
mod step;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use tieline_consensus::message::{Reply, Request};

use super::{Deadlines, MAX_NAMED_REGIONS};
use crate::roster::{self, Rejection, Seat};
use crate::rounds::Asker;
use crate::text::{NAME_CHARS, printable};
use crate::wire::proto::coordinator_message::Kind;
use crate::wire::proto::{AgentMessage, CoordinatorMessage, End, Hello, Welcome, agent_message};
use crate::{
    Certificate, Credential, Hold, HorizonTerms, Interruption, LinkError, LinkFailure, Reason,
};
use step::OpenStep;

/// An agent that crashes at the same point each time must not restart the run for ever.
const MAX_RESTARTS: u32 = 10;

/// The driver's name for one stream. It is never used twice.
pub type LinkId = u64;

/// What the driver is to do with a link.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "nearly every one is a message")]
pub enum LinkCommand {
    /// Send this message.
    Send(CoordinatorMessage),
    /// Hang up.
    Close,
}

/// A region that has gained or lost its agent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SeatChange {
    /// An agent has taken its seat.
    Joined(usize),
    /// Its agent's link has ended.
    Left(usize),
}

/// The agent that last had a region's seat.
#[derive(Clone, Default)]
struct Holder {
    /// The start of its horizon, or nothing.
    start: String,
    instance: Option<u64>,
    attempt: u64,
    link: Option<LinkId>,
    certificate: Option<Certificate>,
    restarts: u32,
    /// Why it has left, if it said so.
    reason: Option<Reason>,
    /// Whether it was held for an answer that has still not come.
    owes_answer: bool,
    /// The last run of a service whose result it was to apply.
    applied_run: u64,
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
    /// How long a round waits for an answer that it can do without.
    patience: Option<Duration>,
    /// When the open run, or step, is given up.
    due: Option<Duration>,
    step: Option<OpenStep>,
    /// The number of the last step that was begun.
    last_step: Option<u64>,
    changes: VecDeque<SeatChange>,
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
            patience: None,
            due: None,
            step: None,
            last_step: None,
            changes: VecDeque::new(),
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
        (holder.certificate, holder.reason, holder.owes_answer) =
            (certificate.cloned(), None, false);
        match holder.link.replace(link) {
            Some(replaced) => {
                self.regions.remove(&replaced);
                self.outputs.push_back((replaced, LinkCommand::Close));
            }
            None => self.changes.push_back(SeatChange::Joined(region)),
        }
        self.regions.insert(link, region);
        self.away.remove(&region);
        let welcome = Welcome {
            label: hello.label.clone(),
            serves: hello.serves,
            knows_reasons: true,
            has_risk: hello.risk.is_some(),
        };
        self.send(region, Kind::Welcome(welcome));
        if let Some(end) = self.end.clone() {
            self.send(region, Kind::End(end));
        } else if self.takes_part(region) && resumes {
            let (name, round) = (self.name(region), self.round());
            tracing::info!(region = name, round, "the agent is back");
            self.put_question(region);
        } else if self.takes_part(region) {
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
            Some(agent_message::Kind::Answer(answer)) => {
                self.holders[region].owes_answer = false;
                let computing = Duration::from_secs_f64(answer.seconds());
                let is_new = self.asker.accept(region, answer);
                if let Some(step) = self.step.as_mut().filter(|_| is_new == Ok(true)) {
                    step.lag.answered(region, computing, now);
                }
                is_new.map(drop)
            }
            Some(agent_message::Kind::Leave(leave)) => {
                self.holders[region].reason = Some(leave.reason());
                Err(LinkFailure::Lost)
            }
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
        self.changes.push_back(SeatChange::Left(region));
        let is_final = failure != LinkFailure::Lost || self.deadlines.rejoin.is_zero();
        if is_final && self.takes_part(region) {
            return self.fail(region, failure);
        }
        let (name, round, reason) = (self.name(region), self.round(), self.holders[region].reason);
        let cause = reason.map_or_else(|| failure.to_string(), |own| own.in_words().into());
        tracing::warn!(region = name, round, "waiting for the agent: {cause}");
    }

    /// Takes each region's new credential, and hangs up on an agent whose certificate it lacks.
    pub fn renew(&mut self, credentials: Vec<Credential>, now: Duration) {
        for (region, credential) in credentials.into_iter().enumerate().take(self.seats.len()) {
            let Holder {
                link, certificate, ..
            } = &self.holders[region];
            if let (Credential::Certificates(listed), Some(link), Some(shown)) =
                (&credential, *link, certificate)
                && !listed.contains(shown)
            {
                self.lost(link, LinkFailure::Lost, now);
            }
            self.seats[region].credential = credential;
        }
    }

    /// From now on, a round waits only for `patience` for an answer that it can do without, and the
    /// run is given up at the time `due`.
    pub fn limit(&mut self, patience: Option<Duration>, due: Option<Duration>) {
        (self.patience, self.due) = (patience, due);
    }

    /// Opens a round. [`poll`](Self::poll) gives its outcome.
    pub fn ask(&mut self, requests: Vec<Request>, now: Duration) {
        if self.interruption.is_some() {
            return;
        }
        self.asked_at = now;
        let opens_run = self.round() == 0;
        if opens_run && self.step.is_none() {
            self.horizon = self.agreed_horizon();
        }
        let step = self.step_terms().filter(|_| opens_run);
        let asked = self.asker.ask(requests, |region, question| {
            question.horizon = self.horizon.clone().filter(|_| opens_run);
            question.step.clone_from(&step);
            if let Some(step) = &mut question.step {
                step.applied_run = self.holders[region].applied_run;
            }
        });
        if let Some(step) = &mut self.step {
            step.lag
                .open_round(asked.len() + step.held.len() == self.seats.len(), now);
        }
        asked
            .into_iter()
            .for_each(|region| self.put_question(region));
    }

    /// The outcome of the open round, once it has one.
    pub fn poll(&mut self, now: Duration) -> Option<Result<Vec<Reply>, Interruption>> {
        if self.due.is_some_and(|due| now >= due) {
            return Some(Err(Interruption::Overdue));
        }
        if self.interruption.is_none() {
            if !self.asker.is_waiting() || self.patience_ends().is_some_and(|end| now >= end) {
                return Some(Ok(self.asker.take_replies()));
            }
            let overdue = self.region_deadlines().filter(|&(due, ..)| now >= due);
            let mut overdue = Vec::from_iter(overdue);
            overdue.sort_by_key(|&(due, ..)| due);
            overdue
                .into_iter()
                .for_each(|(_, region, failure)| self.fail(region, failure));
        }
        self.interruption.take().map(Err)
    }

    /// When to poll again if nothing happens.
    pub fn deadline(&self) -> Option<Duration> {
        let regions = self.region_deadlines().map(|(due, ..)| due);
        regions.chain(self.due).chain(self.patience_ends()).min()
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
        (self.away).retain(|&region, _| self.holders[region].reason.is_none());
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

    /// The next change of a seat that the driver has not seen.
    pub fn next_change(&mut self) -> Option<SeatChange> {
        self.changes.pop_front()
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

    /// The id of this run.
    pub fn run(&self) -> u64 {
        self.asker.run()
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

    /// Whether a run is open that the region's agent takes part in.
    fn takes_part(&self, region: usize) -> bool {
        self.round() > 0 && !self.held().is_some_and(|held| held.contains_key(&region))
    }

    fn patience_ends(&self) -> Option<Duration> {
        let patience = self.patience.filter(|_| !self.asker.is_blocked())?;
        Some(self.asked_at.saturating_add(patience))
    }

    /// For each region that is away or awaited: when it is given up, and as what.
    fn region_deadlines(&self) -> impl Iterator<Item = (Duration, usize, LinkFailure)> {
        let Deadlines { rejoin, round, .. } = self.deadlines;
        let rejoin = self
            .step
            .as_ref()
            .map_or(rejoin, |step| rejoin.min(step.grace()));
        let away = self
            .away
            .iter()
            .filter(|(region, _)| self.takes_part(**region));
        let away = away.map(move |(&region, &since)| {
            let reason = self.holders[region].reason;
            let failure = reason.map_or(LinkFailure::Away(rejoin), |own| {
                LinkFailure::Left(own, rejoin)
            });
            (since.saturating_add(rejoin), region, failure)
        });
        let slow = self.awaited().map(move |region| {
            let late = self
                .step
                .as_ref()
                .and_then(|step| step.lag.too_late_at(region));
            let due = self.asked_at.saturating_add(round);
            (
                late.map_or(due, |late| late.min(due)),
                region,
                LinkFailure::Slow(round),
            )
        });
        // Outside a step all have the same deadline, and there may be hundreds.
        away.chain(slow.take(if self.step.is_some() { usize::MAX } else { 1 }))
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
        if self.step.is_some() {
            self.hold(
                region,
                match failure {
                    LinkFailure::Lost | LinkFailure::Away(_) | LinkFailure::Left(..) => {
                        Hold::Absent
                    }
                    LinkFailure::Slow(_) => Hold::Late,
                    other => Hold::Failed(other.to_string()),
                },
            );
            self.interruption = Some(Interruption::Held);
        } else if !matches!(self.interruption, Some(Interruption::Failed(_))) {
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
