//! The coordinator's side of a run over gRPC, whoever starts the agents.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::time::Duration;

use tieline_consensus::message::{Reply, Request};
use tieline_net::{AgentTime, Credential, Hub, Imposed, Interruption, JoinTerms, Seat, Transport};

use super::control::{Observer, PartyEvent};
use crate::measure::Record;
use crate::system::Interconnection;
use crate::text::count;
use crate::{Error, Options, run};

/// A seat for each region, for the agent that shows its credential and agrees on its terms.
pub(crate) fn seats(
    interconnection: &Interconnection,
    credentials: Vec<Credential>,
    imposed: Imposed,
) -> Vec<Seat> {
    let seat = |(region, credential)| Seat {
        terms: JoinTerms {
            imposed,
            ..interconnection.terms(region)
        },
        credential,
    };
    credentials.into_iter().enumerate().map(seat).collect()
}

/// Runs the method once all agents have joined.
pub(crate) fn coordinate(
    interconnection: &Interconnection,
    options: &Options,
    hub: &mut Hub,
    observer: Observer,
) -> Result<Record, Error> {
    let (observer, stop) = (RefCell::new(observer), hub.stop_signal());
    let notify = |event: PartyEvent| {
        let flow = observer.borrow_mut()(event);
        if flow.is_break() {
            stop.trigger();
        }
        flow
    };
    let mut transport = ObservedHub {
        hub,
        interconnection,
        notify: &notify,
        round: 0,
        lost_bytes: 0,
    };
    run::coordinate(interconnection, options, &mut transport, &mut |iteration| {
        notify(PartyEvent::Iteration(iteration))
    })
}

pub(crate) fn missing_agents(
    interconnection: &Interconnection,
    missing: &[usize],
    waited: Duration,
) -> Error {
    let names = missing.iter().map(|&region| interconnection.name(region));
    Error::Peer(format!(
        "no agent joined within {} s for {}: {}",
        waited.as_secs_f64(),
        count(missing.len(), "region"),
        names.collect::<Vec<_>>().join(", ")
    ))
}

/// A hub that reports its rounds, and whose bytes include those of runs that were given up.
struct ObservedHub<'a> {
    hub: &'a mut Hub,
    interconnection: &'a Interconnection,
    /// Stops the hub if the observer asks for that.
    notify: &'a dyn Fn(PartyEvent) -> ControlFlow<()>,
    round: u64,
    lost_bytes: u64,
}

impl Transport for ObservedHub<'_> {
    fn exchange(&mut self, requests: Vec<Request>) -> Result<Vec<Reply>, Interruption> {
        self.round += 1;
        if (self.notify)(PartyEvent::Round(self.round)).is_break() {
            return Err(Interruption::Stopped);
        }
        let bytes = self.hub.bytes();
        let replies = self.hub.exchange_reporting(requests, |awaited, waited| {
            let name = |&region| self.interconnection.name(region);
            let regions = &awaited.iter().map(name).collect::<Vec<_>>();
            let _ = (self.notify)(PartyEvent::Waiting { regions, waited });
        });
        if let Err(Interruption::Restarted { .. }) = replies {
            // The hub counts both from zero again.
            self.round = 0;
            self.lost_bytes += bytes;
        }
        replies
    }

    fn agent_time(&self) -> AgentTime {
        self.hub.agent_time()
    }

    fn bytes(&self) -> u64 {
        self.lost_bytes + self.hub.bytes()
    }

    fn start(&self) -> Option<&str> {
        self.hub.start()
    }
}
