//! `--http`: a live page, metrics and probes, all made from the events that a party reports.

mod chart;
mod listener;
mod metrics;
mod page;
mod routes;
mod schedule;
mod state;

use std::net::SocketAddr;
use std::path::Path;

use serde_json::Map;

use super::args::SecurityArgs;
use super::console;
use crate::Error;
use crate::party::ServiceEvent;
use listener::Listener;
pub(super) use state::Role;
use state::{SharedState, State};

/// A party's end of its HTTP server. Without `--http` it does nothing.
pub(super) struct Monitor(Option<(SharedState, SocketAddr)>);

impl Monitor {
    /// Serves at `address` until the process ends. Call it before the party touches its folder, so
    /// that a wrong address costs no result.
    pub fn start(
        address: Option<&str>,
        security: &SecurityArgs,
        role: Role,
        system: &Path,
    ) -> Result<Self, Error> {
        let Some(address) = address else {
            let cause = "--insecure cannot be used with --key, unless it is for --http";
            return match security.insecure && security.key.is_some() {
                true => Err(Error::Usage(cause.into())),
                false => Ok(Self(None)),
            };
        };
        let listener = Listener::bind(address, security.insecure)?;
        let system = system.file_name().unwrap_or_default().to_string_lossy();
        let state = SharedState::new(State::new(role, system.into()));
        let bound = listener.address;
        let router = routes::router(state.clone(), listener.loopback_name.clone());
        listener.spawn(router)?;
        Ok(Self(Some((state, bound))))
    }

    /// Prints the page's address.
    pub fn announce(&self) {
        if let Some((_, address)) = &self.0 {
            let url = format!("http://{address}/");
            let line = format!("the live page is at {url}");
            console::inform(line, Map::from_iter([("url".into(), url.into())]));
        }
    }

    /// The coordinator now takes connections from the agents of these regions.
    pub fn listens_for(&self, regions: Vec<String>) {
        if let Some((state, _)) = &self.0 {
            state.lock().listen_for(regions);
        }
    }

    pub fn observe(&self, event: ServiceEvent) {
        if let Some((state, _)) = &self.0 {
            state.lock().observe(event);
        }
    }
}
