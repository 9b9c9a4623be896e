//! The coordinator's side of a run over gRPC, whoever starts the agents.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::time::Duration;

use tieline_consensus::RecedingHorizon;
use tieline_consensus::message::{Reply, Request};
use tieline_net::session::SeatChange;
use tieline_net::{AgentTime, Credential, Hold, Hub, HubEvent, Interruption, JoinTerms};
use tieline_net::{MAX_LABEL_CHARS, Seat, Transport};

use super::control::{Observer, PartyEvent};
use crate::measure::Record;
use crate::system::Interconnection;
use crate::text::count;
use crate::{Error, Options, run};

/// A seat for each region, for the agent that shows its credential and agrees on its terms. Those
/// are the system's, and else as in `common`.
pub(crate) fn seats(
    interconnection: &Interconnection,
    credentials: Vec<Credential>,
    common: &JoinTerms,
) -> Vec<Seat> {
    let seat = |(region, credential)| Seat {
        terms: JoinTerms {
            imposed: common.imposed,
            label: common.label.clone(),
            serves: common.serves,
            ..interconnection.terms(region)
        },
        credential,
    };
    credentials.into_iter().enumerate().map(seat).collect()
}

pub(super) fn check_label(label: Option<&str>) -> Result<(), Error> {
    let fits = |label: &str| {
        (1..=MAX_LABEL_CHARS).contains(&label.chars().count()) && !label.contains(char::is_control)
    };
    let cause = || format!("a label has from 1 to {MAX_LABEL_CHARS} characters, on one line");
    (label.is_none_or(fits).then_some(())).ok_or_else(|| Error::Usage(cause()))
}

/// Hands what a hub reports to `observer`, with the regions' names. If that breaks, the hub stops.
pub(super) fn reporter<'a>(
    interconnection: &'a Interconnection,
    hub: &Hub,
    mut observer: impl FnMut(PartyEvent) -> ControlFlow<()> + 'a,
) -> impl FnMut(HubEvent) + 'a {
    let stop = hub.stop_signal();
    move |event| {
        let name = |&region| interconnection.name(region);
        let flow = match event {
            HubEvent::Seat(SeatChange::Joined(region)) => {
                observer(PartyEvent::AgentJoined(name(&region)))
            }
            HubEvent::Seat(SeatChange::Left(region)) => {
                observer(PartyEvent::AgentLeft(name(&region)))
            }
            HubEvent::Waiting(awaited, waited) => {
                let regions = &Vec::from_iter(awaited.iter().map(name));
                observer(PartyEvent::Waiting { regions, waited })
            }
        };
        if flow.is_break() {
            stop.trigger();
        }
    }
}

/// Runs the method with the agents that have joined, from what `memory` holds of the last run.
pub(crate) fn coordinate(
    memory: &mut RecedingHorizon,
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
    run::coordinate(
        memory,
        interconnection,
        options,
        &mut transport,
        &mut |iteration| notify(PartyEvent::Iteration(iteration)),
    )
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
        let is_sent = |own: &Request| !matches!(own, Request::Wait | Request::Collect { .. });
        let is_round = requests.iter().any(is_sent);
        self.round += u64::from(is_round);
        if is_round && (self.notify)(PartyEvent::Round(self.round)).is_break() {
            return Err(Interruption::Stopped);
        }
        let bytes = self.hub.bytes();
        let report = reporter(self.interconnection, self.hub, self.notify);
        let replies = self.hub.exchange_reporting(requests, report);
        if let Err(Interruption::Restarted { .. } | Interruption::Held) = replies {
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

    fn run(&self) -> Option<u64> {
        self.hub.run()
    }

    fn held(&self) -> Option<&BTreeMap<usize, Hold>> {
        self.hub.held()
    }

    fn hold(&mut self, region: usize, why: Hold) {
        (self.round, self.lost_bytes) = (0, self.bytes());
        self.hub.hold(region, why);
    }
}
