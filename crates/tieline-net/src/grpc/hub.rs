//! The coordinator's end: listens, seats one agent a region, and runs the rounds.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tieline_consensus::message::{Reply, Request};
use tokio::net::{TcpListener, TcpSocket};
use tokio::runtime::Runtime;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::timeout;
use tonic::Status;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;

use super::address::{self, Exposure};
use super::service::{self, Event, Outbox, Service};
use super::{KEEPALIVE_IDLE, KEEPALIVE_INTERVAL, KEEPALIVE_PROBES};
use crate::roster::{Rejection, Roster};
use crate::rounds::Asker;
use crate::wire::proto::coordinator_message::Kind;
use crate::wire::proto::coordinator_server::CoordinatorServer;
use crate::wire::proto::{Answer, CoordinatorMessage, Welcome};
use crate::{AddressError, LinkError, LinkFault, MAX_MESSAGE_BYTES, Transport};

/// Hundreds of agents may dial at once; a full backlog would cost each a second's retry.
const BACKLOG: u32 = 4096;

/// Events that may wait for the hub. Beyond that, a peer that floods is made to wait.
const EVENT_QUEUE: usize = 64;

/// How long the agents get to read the end of their streams.
const FAREWELL: Duration = Duration::from_secs(2);

/// The coordinator's listening socket and its links to the agents.
pub struct Hub {
    address: SocketAddr,
    links: Links,
    asker: Asker,
    server: JoinHandle<Result<(), tonic::transport::Error>>,
    /// Dropping it stops the server.
    running: oneshot::Sender<()>,
    runtime: Runtime,
}

impl Hub {
    /// Listens on `HOST:PORT` for the agents of the named regions. Port 0 takes any free port.
    pub fn bind(
        address: &str,
        exposure: Exposure,
        regions: Vec<String>,
    ) -> Result<Self, AddressError> {
        let unusable = |source| address::unusable(address, source);
        let runtime = super::runtime().map_err(unusable)?;
        let candidates = runtime.block_on(address::resolve(address, exposure))?;
        let listener = runtime.block_on(listen(candidates)).map_err(unusable)?;
        let address = listener.local_addr().map_err(unusable)?;
        let incoming = TcpIncoming::from(listener)
            .with_nodelay(Some(true))
            .with_keepalive(Some(KEEPALIVE_IDLE))
            .with_keepalive_interval(Some(KEEPALIVE_INTERVAL))
            .with_keepalive_retries(Some(KEEPALIVE_PROBES));

        let (sender, events) = mpsc::channel(EVENT_QUEUE);
        let service = CoordinatorServer::new(Service {
            events: sender.clone(),
        })
        .max_decoding_message_size(MAX_MESSAGE_BYTES);
        let (running, stopped) = oneshot::channel();
        let server = Server::builder().serve_with_incoming_shutdown(service, incoming, async {
            let _ = stopped.await;
        });
        Ok(Self {
            address,
            links: Links {
                roster: Roster::new(regions),
                events,
                sender,
            },
            asker: Asker::default(),
            server: runtime.spawn(server),
            running,
            runtime,
        })
    }

    /// The address that was bound.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Seats agents until every region has one or `patience` is over. Returns the regions that
    /// still have none. It may be called again.
    pub fn gather(&mut self, patience: Duration) -> Vec<usize> {
        let links = &mut self.links;
        let seat_all = async {
            while links.roster.missing().next().is_some() {
                // An answer before the first question is ignored. A fault frees the seat.
                if let Some((region, Err(fault))) = links.next_read().await {
                    links.roster.vacate(region);
                    let name = &links.roster.names()[region];
                    tracing::warn!("the agent of region {name:?} left before the run: {fault}");
                }
            }
        };
        let _ = self
            .runtime
            .block_on(async { timeout(patience, seat_all).await });
        self.links.roster.missing().collect()
    }

    /// Ends every agent's stream: in good order, or with the reason why the run failed.
    pub fn close(mut self, failure: Option<&str>) {
        for region in 0..self.links.roster.names().len() {
            if let (Some(outbox), Some(reason)) = (self.links.roster.vacate(region), failure) {
                let _ = outbox.send(Err(Status::aborted(reason)));
            }
        }
        drop((self.links, self.running));
        let _ = self
            .runtime
            .block_on(async { timeout(FAREWELL, self.server).await });
    }
}

impl Transport for Hub {
    fn exchange(&mut self, requests: Vec<Request>) -> Result<Vec<Reply>, LinkError> {
        for (region, question) in self.asker.ask(requests).into_iter().enumerate() {
            let outbox = self.links.roster.link(region).ok_or(LinkFault::Lost);
            outbox
                .and_then(|outbox| send(outbox, Kind::Question(question)))
                .map_err(|fault| LinkError { region, fault })?;
        }
        self.runtime.block_on(async {
            while self.asker.is_waiting() {
                if let Some((region, answer)) = self.links.next_read().await {
                    answer
                        .and_then(|answer| self.asker.accept(region, answer))
                        .map_err(|fault| LinkError { region, fault })?;
                }
            }
            Ok(self.asker.take_replies())
        })
    }

    fn bytes(&self) -> u64 {
        self.asker.bytes()
    }
}

/// The seated agents, and the queue of what they and any newcomers send.
struct Links {
    roster: Roster<Outbox>,
    events: mpsc::Receiver<Event>,
    sender: mpsc::Sender<Event>,
}

impl Links {
    /// Waits for one event. A hello is dealt with here; a read is the caller's.
    async fn next_read(&mut self) -> Option<(usize, Result<Answer, LinkFault>)> {
        match self.events.recv().await? {
            Event::Read { region, answer } => return Some((region, answer)),
            Event::Hello {
                hello,
                inbox,
                outbox,
            } => match self.roster.admit(&hello, outbox.clone()) {
                Ok(region) => {
                    // If the agent is gone already, the reader reports it.
                    let _ = send(&outbox, Kind::Welcome(Welcome {}));
                    tokio::spawn(service::forward(region, inbox, self.sender.clone()));
                }
                Err(rejection) => {
                    tracing::warn!("refused an agent: {rejection}");
                    let _ = outbox.send(Err(status_of(&rejection)));
                }
            },
        }
        None
    }
}

fn send(outbox: &Outbox, kind: Kind) -> Result<(), LinkFault> {
    let message = CoordinatorMessage { kind: Some(kind) };
    outbox.send(Ok(message)).map_err(|_| LinkFault::Lost)
}

fn status_of(rejection: &Rejection) -> Status {
    let text = rejection.to_string();
    match rejection {
        Rejection::Version(_) => Status::failed_precondition(text),
        Rejection::Unknown(_) => Status::not_found(text),
        Rejection::Taken(_) => Status::already_exists(text),
    }
}

/// Listens on the first of the candidates that can be bound.
async fn listen(candidates: Vec<SocketAddr>) -> io::Result<TcpListener> {
    let mut outcome = Err(io::ErrorKind::AddrNotAvailable.into());
    for candidate in candidates {
        outcome = outcome.or_else(|_| {
            let socket = match candidate {
                SocketAddr::V4(_) => TcpSocket::new_v4()?,
                SocketAddr::V6(_) => TcpSocket::new_v6()?,
            };
            // Lets the next run take the port at once. On Windows it would let anyone share it.
            socket.set_reuseaddr(cfg!(unix))?;
            socket.bind(candidate)?;
            socket.listen(BACKLOG)
        });
    }
    outcome
}
