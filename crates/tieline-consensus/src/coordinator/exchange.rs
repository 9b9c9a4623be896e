//! One round: a request to every agent, and the check of every reply.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;

use super::aladin::WarmStart;
use super::held::HeldRegion;
use crate::agent::Agent;
use crate::iteration::{Iteration, IterationRecord};
use crate::message::{Refusal, Reply, Request};
use crate::outcome::{Cause, PeerError, Topology};
use crate::variables::TieVector;

/// What a suspended method and its caller pass each other.
#[derive(Default)]
pub(super) struct Mail {
    pub requests: Vec<Request>,
    pub replies: Vec<Reply>,
    pub iterations: Vec<IterationRecord>,
    pub round_trips: usize,
    pub warm_start: Option<WarmStart>,
}

#[derive(Clone, Default)]
pub(super) struct Mailbox(Arc<Mutex<Mail>>);

impl Mailbox {
    pub fn lock(&self) -> MutexGuard<'_, Mail> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A method's line to the agents, and the counts of its run.
pub(super) struct Exchange {
    mailbox: Mailbox,
    regions: usize,
    periods: usize,
    /// They answer in place of the agents of their regions.
    held: BTreeMap<usize, Agent<HeldRegion>>,
    /// For each region, whether a reply of its is still to be collected.
    late: Vec<bool>,
    /// For each region, whether it was late with the last request that it could be late with.
    was_late: Vec<bool>,
    /// Whether any reply of this run was late.
    pub has_been_late: bool,
    /// Whether optional requests are waited for like any other.
    is_synchronous: bool,
    pub iterations: usize,
    pub corrections: usize,
}

impl Exchange {
    pub fn new(mailbox: Mailbox, topology: &Topology, held: Vec<(usize, HeldRegion)>) -> Self {
        Self {
            mailbox,
            regions: topology.regions,
            periods: topology.periods,
            held: BTreeMap::from_iter(held.into_iter().map(|(at, own)| (at, Agent::new(own)))),
            late: vec![false; topology.regions],
            was_late: vec![false; topology.regions],
            has_been_late: false,
            is_synchronous: false,
            iterations: 0,
            corrections: 0,
        }
    }

    pub fn round_trips(&self) -> usize {
        self.mailbox.lock().round_trips
    }

    pub fn is_held(&self, region: usize) -> bool {
        self.held.contains_key(&region)
    }

    pub fn is_late(&self, region: usize) -> bool {
        self.late[region]
    }

    /// Whether each region is free again, and has yet to answer an optional request in time.
    pub fn back_from_late(&self) -> Vec<bool> {
        Vec::from_iter((0..self.regions).map(|region| self.was_late[region] && !self.late[region]))
    }

    /// From here on, every reply is waited for.
    pub fn make_synchronous(&mut self) {
        (self.is_synchronous, self.has_been_late) = (true, false);
    }

    /// Sends each region its request, and returns a result for each that is not to wait. `read`
    /// returns `None` for a reply that does not fit.
    pub async fn ask<T>(
        &mut self,
        request: impl FnMut(usize) -> Request,
        mut read: impl FnMut(usize, Reply) -> Option<T>,
    ) -> Result<Vec<T>, PeerError> {
        let mut results = Vec::new();
        let keep = |region, reply| read(region, reply).map(|result| results.push(result));
        self.ask_some(|_| true, request, keep).await?;
        Ok(results)
    }

    /// The same for the regions that are asked, while the others wait. `read` keeps the results.
    ///
    /// A region that is late is spared a [`Request::Optional`]. For any other request it is waited
    /// for, and its late reply is dropped.
    pub async fn ask_some(
        &mut self,
        is_asked: impl Fn(usize) -> bool,
        mut request: impl FnMut(usize) -> Request,
        read: impl FnMut(usize, Reply) -> Option<()>,
    ) -> Result<(), PeerError> {
        let own = |region| match is_asked(region).then(|| request(region)) {
            Some(Request::Optional(request)) if self.is_synchronous => *request,
            Some(Request::Optional(_)) if self.late[region] => Request::Wait,
            request => request.unwrap_or(Request::Wait),
        };
        let requests = Vec::from_iter((0..self.regions).map(own));
        let is_due = |region: usize| requests[region] != Request::Wait;
        while (0..self.regions).any(|region| is_due(region) && self.late[region]) {
            self.collect(true, is_due, |_, _| Some(())).await?;
        }
        self.mailbox.lock().round_trips += 1;
        self.round(requests, read).await
    }

    /// Hands `read` the late replies of the `wanted` regions that have come. With `waits`, that is
    /// at least one, unless none of them is late.
    pub async fn collect(
        &mut self,
        waits: bool,
        wanted: impl Fn(usize) -> bool,
        read: impl FnMut(usize, Reply) -> Option<()>,
    ) -> Result<(), PeerError> {
        let request = |region| match wanted(region) && self.late[region] {
            true => Request::Collect { waits },
            false => Request::Wait,
        };
        self.round((0..self.regions).map(request).collect(), read)
            .await
    }

    async fn round(
        &mut self,
        mut requests: Vec<Request>,
        mut read: impl FnMut(usize, Reply) -> Option<()>,
    ) -> Result<(), PeerError> {
        let may_be_late =
            |own: &Request| matches!(own, Request::Optional(_) | Request::Collect { .. });
        let asked = requests
            .iter()
            .enumerate()
            .filter(|(_, own)| **own != Request::Wait);
        let asked = Vec::from_iter(asked.map(|(region, own)| (region, may_be_late(own))));
        let mut stand_ins = BTreeMap::new();
        for (&region, agent) in &mut self.held {
            let request = std::mem::replace(&mut requests[region], Request::Wait);
            stand_ins.insert(region, agent.handle(request));
        }
        let mut replies = Vec::new();
        if requests.iter().any(|request| *request != Request::Wait) {
            self.mailbox.lock().requests = requests;
            let mut sent = false;
            std::future::poll_fn(|_| match std::mem::replace(&mut sent, true) {
                true => Poll::Ready(()),
                false => Poll::Pending,
            })
            .await;
            replies = std::mem::take(&mut self.mailbox.lock().replies);
        }
        for (region, may_be_late) in asked {
            let sent = (replies.get_mut(region)).map(|reply| std::mem::replace(reply, Reply::Done));
            let reply = stand_ins.remove(&region).or(sent);
            let is_late = may_be_late && reply == Some(Reply::Late);
            if may_be_late && !self.late[region] {
                self.was_late[region] = is_late;
            }
            self.late[region] = is_late;
            self.has_been_late |= is_late && !self.is_synchronous;
            let outcome = match reply {
                _ if self.late[region] => Ok(()),
                None => Err(Cause::Malformed("it is missing")),
                Some(reply @ Reply::Refused(refusal)) => match refusal {
                    Refusal::CannotStore => read(region, reply),
                    _ => None,
                }
                .ok_or(Cause::Refused(refusal)),
                Some(reply) => read(region, reply).ok_or(Cause::UNFIT),
            };
            outcome.map_err(|cause| PeerError { region, cause })?;
        }
        Ok(())
    }

    /// Asks every region, with requests that have no result.
    pub async fn tell(&mut self, request: impl FnMut(usize) -> Request) -> Result<(), PeerError> {
        let read = |_, reply| (reply == Reply::Done).then_some(());
        self.ask_some(|_| true, request, read).await
    }

    /// Leaves the caller a start for its next run.
    pub fn leave(&self, start: Option<WarmStart>) {
        self.mailbox.lock().warm_start = start;
    }

    /// Counts and reports an iteration, and gives it its number. Its costs become means.
    pub fn record(&mut self, mut iteration: Iteration, ties: Vec<TieVector>) {
        self.iterations += 1;
        self.corrections += usize::from(iteration.corrected);
        iteration.number = self.iterations;
        iteration.objective /= self.periods as f64;
        iteration.merit /= self.periods as f64;
        let record = IterationRecord { iteration, ties };
        self.mailbox.lock().iterations.push(record);
    }
}
