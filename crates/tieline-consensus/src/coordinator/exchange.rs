//! One round: a request to every agent, and the check of every reply.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;

use super::WarmStart;
use crate::iteration::{Iteration, IterationRecord};
use crate::message::{Reply, Request};
use crate::outcome::{Cause, PeerError, Topology};
use crate::variables::TieVector;

/// What a suspended method and its caller pass each other.
#[derive(Default)]
pub(super) struct Mail {
    pub requests: Vec<Request>,
    pub replies: Vec<Reply>,
    pub iterations: Vec<IterationRecord>,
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
    pub round_trips: usize,
    pub iterations: usize,
    pub corrections: usize,
}

impl Exchange {
    pub fn new(mailbox: Mailbox, topology: &Topology) -> Self {
        Self {
            mailbox,
            regions: topology.regions,
            periods: topology.periods,
            round_trips: 0,
            iterations: 0,
            corrections: 0,
        }
    }

    /// Sends each region its request. `read` returns `None` for a reply that does not fit.
    pub async fn ask<T>(
        &mut self,
        request: impl FnMut(usize) -> Request,
        mut read: impl FnMut(usize, Reply) -> Option<T>,
    ) -> Result<Vec<T>, PeerError> {
        self.mailbox.lock().requests = (0..self.regions).map(request).collect();
        self.round_trips += 1;
        let mut sent = false;
        std::future::poll_fn(|_| match std::mem::replace(&mut sent, true) {
            true => Poll::Ready(()),
            false => Poll::Pending,
        })
        .await;
        let mut replies = std::mem::take(&mut self.mailbox.lock().replies).into_iter();
        (0..self.regions)
            .map(|region| {
                let answer = match replies.next() {
                    None => Err(Cause::Malformed("it is missing")),
                    Some(Reply::Refused(refusal)) => Err(Cause::Refused(refusal)),
                    Some(reply) => read(region, reply).ok_or(Cause::Malformed(
                        "it has the wrong kind or size, or a number that is not finite",
                    )),
                };
                answer.map_err(|cause| PeerError { region, cause })
            })
            .collect()
    }

    /// The same for the regions that are asked, while the others wait. `read` keeps the results.
    pub async fn ask_some(
        &mut self,
        is_asked: impl Fn(usize) -> bool,
        mut request: impl FnMut(usize) -> Request,
        mut read: impl FnMut(usize, Reply) -> Option<()>,
    ) -> Result<(), PeerError> {
        let request = |region| match is_asked(region) {
            true => request(region),
            false => Request::Wait,
        };
        let read = |region, reply| match is_asked(region) {
            true => read(region, reply),
            false => (reply == Reply::Done).then_some(()),
        };
        self.ask(request, read).await.map(drop)
    }

    /// Asks every region, with requests that have no result.
    pub async fn tell(&mut self, request: impl FnMut(usize) -> Request) -> Result<(), PeerError> {
        self.ask(request, |_, reply| (reply == Reply::Done).then_some(()))
            .await
            .map(drop)
    }

    /// Leaves the caller a start for its next run.
    pub fn leave(&self, start: WarmStart) {
        self.mailbox.lock().warm_start = Some(start);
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
