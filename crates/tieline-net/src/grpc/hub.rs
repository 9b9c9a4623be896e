//! The coordinator's end: drives a [`CoordinatorSession`] with sockets and the real clock.

use std::collections::{BTreeMap, HashMap};
use std::net::SocketAddr;
use std::time::Duration;

use tieline_consensus::message::{Reply, Request};
use tokio::sync::{mpsc, watch};
use tokio_rustls::TlsAcceptor;
use tonic::Status;

use super::address::{self, Exposure};
use super::runtime::Runtime;
use super::service::{self, Newcomer, Outbox, StreamEvent};
use super::{Clock, StopSignal, Task, accept};
use crate::roster::{self, Rejection};
use crate::session::{CoordinatorSession, LinkCommand, LinkId, SeatChange};
use crate::text::{NAME_CHARS, printable};
use crate::{
    AddressError, Credential, Deadlines, Hold, Identity, Interruption, Seat, Transport, tls,
};

/// Events that may wait for the hub. Beyond that, a peer that floods is made to wait.
const EVENT_QUEUE: usize = 64;

/// How long the agents get to hear of the end. It covers the longest pause between two dials.
const FAREWELL: Duration = Duration::from_secs(3);

/// How often a round reports whom it is waiting for.
const SLOW: Duration = Duration::from_secs(2);

/// A stranger can have the keys read again, but no more often than this.
const RENEWAL_PAUSE: Duration = Duration::from_millis(100);

/// Gives a coordinator's identity and each region's credential as they are now, if it can.
pub type CoordinatorKeys = Box<dyn FnMut() -> Option<(Identity, Vec<Credential>)> + Send + Sync>;

/// What a hub reports while it waits.
#[derive(Clone, Copy, Debug)]
pub enum HubEvent<'a> {
    /// A region has gained or lost its agent.
    Seat(SeatChange),
    /// Every two seconds of a round: the regions that have yet to answer, and the round's age.
    Waiting(&'a [usize], Duration),
}

/// Where to listen, and for whom.
pub struct Listen<'a> {
    /// `HOST:PORT`. Port 0 takes any free port.
    pub address: &'a str,
    /// Where plain text may go.
    pub exposure: Exposure,
    /// The coordinator's key, for TLS. With one, any address will do.
    pub identity: Option<&'a Identity>,
    /// The regions, in order.
    pub seats: Vec<Seat>,
    /// How long to wait for the agents once the run has begun.
    pub deadlines: Deadlines,
    /// Ends any wait.
    pub stop: StopSignal,
}

/// The coordinator's listening socket and its links to the agents.
///
/// Dropped without [`close`](Self::close), it leaves the agents dialling for its successor.
pub struct Hub {
    /// First, so that dropping the hub cuts the streams and does not end them in good order.
    runtime: Runtime,
    address: SocketAddr,
    session: CoordinatorSession,
    clock: Clock,
    links: HashMap<LinkId, (Outbox, Task)>,
    last_link: LinkId,
    /// The instance last turned away, so that one which keeps dialling is logged once.
    last_refused: Option<u64>,
    events: mpsc::Receiver<StreamEvent>,
    sender: mpsc::Sender<StreamEvent>,
    stop: StopSignal,
    tls: watch::Sender<Option<TlsAcceptor>>,
    /// Where new keys come from, and when they may next be asked for.
    keys: Option<(CoordinatorKeys, Duration)>,
}

impl Hub {
    /// Starts to listen.
    pub fn bind(listen: Listen) -> Result<Self, AddressError> {
        let unusable = |source| address::unusable(listen.address, source);
        let runtime = Runtime::new(&listen.deadlines).map_err(unusable)?;
        let exposure = match listen.identity {
            Some(_) => Exposure::Insecure,
            None => listen.exposure,
        };
        let listener = runtime.block_on(async {
            accept::listen(address::resolve(listen.address, exposure).await?).map_err(unusable)
        })?;
        let address = listener.local_addr().map_err(unusable)?;
        let seed = u64::from_le_bytes(roster::random().map_err(unusable)?);

        let (sender, events) = mpsc::channel(EVENT_QUEUE);
        let (ready, connections) = mpsc::unbounded_channel();
        let tls = listen.identity.map(|own| tls::server_config(own).into());
        let (tls, current) = watch::channel(tls);
        let greeting = super::greeting(&listen.deadlines);
        runtime.spawn(accept::accept(listener, current, greeting, ready));
        runtime.spawn(service::serve(
            connections,
            sender.clone(),
            listen.deadlines,
        ));
        runtime.leave();
        Ok(Self {
            runtime,
            address,
            session: CoordinatorSession::new(listen.seats, listen.deadlines, seed),
            clock: Clock::start(),
            links: HashMap::new(),
            last_link: 0,
            last_refused: None,
            events,
            sender,
            stop: listen.stop,
            tls,
            keys: None,
        })
    }

    /// The address that was bound.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// What ends this hub's waits.
    pub fn stop_signal(&self) -> StopSignal {
        self.stop.clone()
    }

    /// From now on, asks for the keys before each step, and before it refuses a certificate.
    pub fn renew_keys_with(&mut self, keys: CoordinatorKeys) {
        self.keys = Some((keys, Duration::ZERO));
    }

    /// The session, for what needs no socket and no clock.
    pub fn session(&mut self) -> &mut CoordinatorSession {
        &mut self.session
    }

    /// Seats agents until every region has one, `patience` is over or the hub is told to stop.
    /// Returns the regions that still have none. It may be called again.
    pub fn gather(&mut self, patience: Duration, report: impl FnMut(HubEvent)) -> Vec<usize> {
        self.stand_by(patience, report, |session| {
            session.missing().next().is_none()
        });
        self.session.missing().collect()
    }

    /// Seats agents for this long, or until the hub is told to stop.
    pub fn idle(&mut self, pause: Duration, report: impl FnMut(HubEvent)) {
        self.wait(Duration::ZERO);
        self.stand_by(pause, report, |_| false);
    }

    /// See [`CoordinatorSession::limit`]. The deadline counts from now.
    pub fn limit(&mut self, patience: Option<Duration>, deadline: Option<Duration>) {
        let due = deadline.map(|deadline| self.clock.now().saturating_add(deadline));
        self.session.limit(patience, due);
    }

    /// See [`CoordinatorSession::begin_step`].
    pub fn begin_step(&mut self, step: (&str, u64), start: &str, allowed: Duration) {
        let now = self.clock.now();
        self.renew_keys();
        self.session.begin_step(step, start, now, allowed);
    }

    /// See [`CoordinatorSession::end_step`].
    pub fn end_step(&mut self, ending: Result<u64, &str>) {
        self.session.end_step(ending);
        self.flush();
    }

    /// As [`Transport::exchange`], with reports on the way.
    pub fn exchange_reporting(
        &mut self,
        requests: Vec<Request>,
        mut report: impl FnMut(HubEvent),
    ) -> Result<Vec<Reply>, Interruption> {
        let started = self.clock.now();
        let mut report_at = started + SLOW;
        self.session.ask(requests, started);
        self.flush();
        // Agents that came back while the caller computed go before any deadline.
        if !self.events.is_empty() {
            self.wait(started);
        }
        while !self.stop.is_triggered() {
            self.report_seats(&mut report);
            let now = self.clock.now();
            if let Some(outcome) = self.session.poll(now) {
                return outcome;
            }
            if now >= report_at {
                report(HubEvent::Waiting(
                    &Vec::from_iter(self.session.awaited()),
                    now - started,
                ));
                report_at = now + SLOW;
            }
            self.wait(report_at.min(self.session.deadline().unwrap_or(report_at)));
        }
        Err(Interruption::Stopped)
    }

    /// Tells every agent how the run ended: with the regions that fall short, or with why it failed.
    pub fn close(mut self, ending: Result<&[usize], &str>) {
        self.stop = StopSignal::default();
        self.session.end(ending);
        self.flush();
        let until = self.clock.now() + FAREWELL;
        while !self.session.is_over() && self.clock.now() < until {
            self.wait(until);
        }
    }

    fn stand_by(
        &mut self,
        pause: Duration,
        mut report: impl FnMut(HubEvent),
        is_done: fn(&CoordinatorSession) -> bool,
    ) {
        let until = self.clock.now().saturating_add(pause);
        self.report_seats(&mut report);
        while !is_done(&self.session) && self.clock.now() < until && !self.stop.is_triggered() {
            self.wait(until);
            self.report_seats(&mut report);
        }
    }

    fn report_seats(&mut self, report: &mut impl FnMut(HubEvent)) {
        while let Some(change) = self.session.next_change() {
            report(HubEvent::Seat(change));
        }
    }

    fn renew_keys(&mut self) {
        let now = self.clock.now();
        if let Some((keys, next)) = self.keys.as_mut().filter(|(_, next)| now >= *next) {
            *next = now + RENEWAL_PAUSE;
            if let Some((identity, credentials)) = keys() {
                self.tls
                    .send_replace(Some(tls::server_config(&identity).into()));
                self.session.renew(credentials, now);
            }
        }
    }

    /// Waits for an event until the given time at most, and deals with those that have come.
    fn wait(&mut self, until: Duration) {
        let mut next = self.runtime.block_on(async {
            tokio::select! {
                biased;
                event = self.events.recv() => event,
                () = self.stop.triggered() => None,
                () = self.clock.sleep_until(Some(until)) => None,
            }
        });
        let mut backlog = self.events.len();
        while let Some(event) = next.take() {
            let now = self.clock.now();
            match event {
                StreamEvent::Hello(newcomer) => self.greet(*newcomer),
                StreamEvent::Read(link, Ok(message)) => self.session.receive(link, message, now),
                StreamEvent::Read(link, Err(failure)) => self.session.lost(link, failure, now),
            }
            if backlog > 0 {
                backlog -= 1;
                next = self.events.try_recv().ok();
            }
        }
        self.flush();
    }

    fn greet(&mut self, newcomer: Newcomer) {
        let Newcomer {
            hello,
            peer,
            inbox,
            outbox,
        } = newcomer;
        self.last_link += 1;
        let link = self.last_link;
        let mut seated = self.session.hello(link, &hello, peer.certificate.as_ref());
        if let Err(Rejection::WrongCertificate(..)) = seated {
            self.renew_keys();
            seated = self.session.hello(link, &hello, peer.certificate.as_ref());
        }
        match seated {
            Ok(()) => {
                let reader = service::forward(link, inbox, self.sender.clone());
                let reader = Task(self.runtime.spawn(reader));
                self.links.insert(link, (outbox, reader));
            }
            Err(rejection) => {
                if self.last_refused.replace(hello.instance) != Some(hello.instance) {
                    let (region, from) = (printable(&hello.region, NAME_CHARS), peer.address);
                    let round = self.session.round();
                    tracing::warn!(region, round, "refused an agent at {from}: {rejection}");
                }
                let _ = outbox.send(Err(status_of(&rejection)));
            }
        }
    }

    fn flush(&mut self) {
        while let Some((link, output)) = self.session.next_output() {
            match (output, self.links.get(&link)) {
                // If the agent is gone, its reader reports it.
                (LinkCommand::Send(message), Some((outbox, _))) => drop(outbox.send(Ok(message))),
                _ => drop(self.links.remove(&link)),
            }
        }
    }
}

impl Transport for Hub {
    fn exchange(&mut self, requests: Vec<Request>) -> Result<Vec<Reply>, Interruption> {
        self.exchange_reporting(requests, |_| {})
    }

    fn agent_time(&self) -> crate::AgentTime {
        self.session.agent_time()
    }

    fn bytes(&self) -> u64 {
        self.session.bytes()
    }

    fn start(&self) -> Option<&str> {
        self.session.horizon().map(|horizon| &*horizon.start)
    }

    fn run(&self) -> Option<u64> {
        Some(self.session.run())
    }

    fn held(&self) -> Option<&BTreeMap<usize, Hold>> {
        self.session.held()
    }

    fn hold(&mut self, region: usize, why: Hold) {
        self.session.hold(region, why);
    }
}

fn status_of(rejection: &Rejection) -> Status {
    let text = rejection.to_string();
    match rejection {
        Rejection::Version(_) | Rejection::Terms(..) | Rejection::Mode(..) => {
            Status::failed_precondition(text)
        }
        Rejection::Unknown(_) => Status::not_found(text),
        Rejection::PlainText(_) | Rejection::WrongCertificate(..) | Rejection::WrongSecret(_) => {
            Status::permission_denied(text)
        }
        Rejection::Taken(_) => Status::already_exists(text),
    }
}
