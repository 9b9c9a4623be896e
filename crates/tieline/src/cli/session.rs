//! The coordinator's side of a run over gRPC, for `coordinator` and `solve` alike.

use std::time::Duration;

use tieline_consensus::message::{Reply, Request};
use tieline_net::{Credential, Hub, Interruption, Seat, Transport};

use super::{console, log};
use crate::measure::Record;
use crate::system::Interconnection;
use crate::{Error, Options, run};

/// A seat a region, for the agent that shows this credential and agrees on the region's terms.
pub(super) fn seats(interconnection: &Interconnection, credentials: Vec<Credential>) -> Vec<Seat> {
    let seat = |(region, credential)| Seat {
        terms: interconnection.terms(region),
        credential,
    };
    credentials.into_iter().enumerate().map(seat).collect()
}

/// Runs the method once all agents have joined.
pub(super) fn coordinate(
    interconnection: &Interconnection,
    options: &Options,
    hub: &mut Hub,
    progress: run::Progress,
) -> Result<Record, Error> {
    let names = interconnection.clone();
    hub.on_slow(move |regions, waited| {
        let names: Vec<_> = regions.iter().map(|&region| names.name(region)).collect();
        console::waiting(&names, waited);
    });
    let mut transport = Counted {
        hub,
        round: 0,
        lost_bytes: 0,
    };
    run::coordinate(interconnection, options, &mut transport, progress)
}

pub(super) fn missing_agents(
    interconnection: &Interconnection,
    missing: &[usize],
    waited: Duration,
) -> Error {
    let names = missing.iter().map(|&region| interconnection.name(region));
    Error::Peer(format!(
        "no agent joined within {} s for {}: {}",
        waited.as_secs_f64(),
        console::count(missing.len(), "region"),
        names.collect::<Vec<_>>().join(", ")
    ))
}

/// A hub whose rounds show in the log, and whose bytes include those of runs that were given up.
struct Counted<'a> {
    hub: &'a mut Hub,
    round: u64,
    lost_bytes: u64,
}

impl Transport for Counted<'_> {
    fn exchange(&mut self, requests: Vec<Request>) -> Result<Vec<Reply>, Interruption> {
        self.round += 1;
        log::set_round(self.round);
        let bytes = self.hub.bytes();
        let replies = self.hub.exchange(requests);
        if let Err(Interruption::Restarted { .. }) = replies {
            // The hub counts both from zero again.
            self.round = 0;
            self.lost_bytes += bytes;
        }
        replies
    }

    fn agent_time(&self) -> tieline_net::AgentTime {
        self.hub.agent_time()
    }

    fn bytes(&self) -> u64 {
        self.lost_bytes + self.hub.bytes()
    }
}
