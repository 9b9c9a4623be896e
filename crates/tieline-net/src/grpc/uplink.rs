//! An agent's end: drives an [`AgentSession`] on a thread of its own, so that it keeps its link
//! alive, and redials, while the caller computes.

use std::sync::Arc;
use std::time::Duration;

use tieline_consensus::message::{Reply, Request};
use tokio::sync::mpsc;

use super::address::{self, Exposure};
use super::connect::{self, LinkEnding, LinkEvent, Route};
use super::runtime::Runtime;
use super::{Clock, StopSignal, Task};
use crate::session::{Action, AgentSession, Patience};
use crate::wire::proto::agent_message::Kind;
use crate::wire::proto::{AgentMessage, Hello};
use crate::{
    AuditLog, Certificate, Deadlines, HorizonTerms, Identity, JoinTerms, LinkFailure, Secret,
};
use crate::{UplinkError, roster, tls};

/// Whom to dial, and as whom.
pub struct Dial<'a> {
    /// The coordinator's `HOST:PORT`.
    pub address: &'a str,
    /// Where plain text may go.
    pub exposure: Exposure,
    /// This agent's key and the coordinator's certificate. With them, any address will do.
    pub tls: Option<(&'a Identity, &'a Certificate)>,
    /// The secret, if the coordinator asks for one.
    pub secret: Option<Secret>,
    /// The region to serve, and its ties.
    pub terms: JoinTerms,
    /// How long to wait for the first welcome.
    pub patience: Duration,
    /// Whether to dial more than once.
    pub redial: bool,
    /// How long to wait for the coordinator from then on.
    pub deadlines: Deadlines,
    /// Ends any wait.
    pub stop: StopSignal,
    /// Records each message before it is sent or served.
    pub audit: Option<AuditLog>,
}

/// What the driver tells the caller.
enum News {
    Joined,
    Request(u64, Request, Option<HorizonTerms>),
    Exit(Result<Vec<String>, UplinkError>),
}

/// An agent's link to the coordinator.
pub struct Uplink {
    runtime: Runtime,
    news: mpsc::UnboundedReceiver<News>,
    replies: mpsc::UnboundedSender<(Reply, f64)>,
    /// This thread's processor time when the last request came.
    asked_at: f64,
    round: u64,
    horizon: Option<HorizonTerms>,
    is_last: bool,
    falling_short: Vec<String>,
}

impl Uplink {
    /// Dials until the coordinator welcomes or refuses this agent.
    pub fn join(dial: Dial) -> Result<Self, UplinkError> {
        let unusable = |error| address::unusable(dial.address, error);
        let runtime = Runtime::new(&dial.deadlines).map_err(unusable)?;
        let instance = u64::from_le_bytes(roster::random().map_err(unusable)?);
        let patience = Patience {
            join_by: dial.patience,
            redial: dial.redial,
            deadlines: dial.deadlines,
        };
        let secret = dial.secret.as_ref();
        let (tell, mut news) = mpsc::unbounded_channel();
        let (replies, served) = mpsc::unbounded_channel();
        let driver = Driver {
            session: AgentSession::new(dial.address, dial.terms, secret, patience, instance),
            route: Arc::new(Route {
                address: dial.address.into(),
                exposure: dial.exposure,
                tls: dial
                    .tls
                    .map(|(own, theirs)| tls::client_config(own, theirs).into()),
                deadlines: dial.deadlines,
            }),
            link: None,
            audit: dial.audit,
            stop: dial.stop,
            tell: tell.clone(),
            served,
        };
        runtime.spawn(async move { drop(tell.send(News::Exit(driver.run().await))) });
        match runtime.block_on(news.recv()) {
            Some(News::Joined) => Ok(Self {
                runtime,
                news,
                replies,
                round: 0,
                horizon: None,
                is_last: false,
                falling_short: Vec::new(),
                asked_at: 0.0,
            }),
            Some(News::Exit(Err(error))) => Err(error),
            _ => Err(LinkFailure::Unexpected("no welcome").into()),
        }
    }

    /// Waits for the next request. A run starts with [`Request::Describe`], and a new one may
    /// start at any time. `None` when the agent has answered [`Request::Finish`], and the
    /// coordinator has confirmed the end or is gone for good.
    pub fn receive(&mut self) -> Result<Option<Request>, UplinkError> {
        match self.runtime.block_on(self.news.recv()) {
            Some(News::Request(round, request, horizon)) => {
                self.horizon = horizon;
                (self.round, self.asked_at) = (round, crate::thread_seconds());
                self.is_last = matches!(request, Request::Finish(_));
                Ok(Some(request))
            }
            Some(News::Exit(outcome)) => {
                self.falling_short = outcome?;
                Ok(None)
            }
            Some(News::Joined) | None => Err(LinkFailure::Lost.into()),
        }
    }

    /// Answers the last request. The next [`receive`](Self::receive) sends the answer, and reports
    /// any failure. The answer to [`Request::Finish`] goes at once.
    pub fn reply(&mut self, reply: Reply) {
        let _ = self
            .replies
            .send((reply, crate::cpu::seconds_since(self.asked_at)));
        if self.is_last {
            self.runtime.leave();
        }
    }

    /// After the end, the regions in which the coordinator says that a balance or a limit fails.
    pub fn falling_short(&self) -> &[String] {
        &self.falling_short
    }

    /// The horizon of the last request's run, if the coordinator has stated one.
    pub fn horizon(&self) -> Option<&HorizonTerms> {
        self.horizon.as_ref()
    }

    /// The round of the last request.
    pub fn round(&self) -> u64 {
        self.round
    }
}

/// The newest link.
struct OpenLink {
    hello: Hello,
    outbox: mpsc::UnboundedSender<AgentMessage>,
    events: mpsc::Receiver<LinkEvent>,
    _task: Task,
}

struct Driver {
    session: AgentSession,
    route: Arc<Route>,
    link: Option<OpenLink>,
    audit: Option<AuditLog>,
    stop: StopSignal,
    tell: mpsc::UnboundedSender<News>,
    served: mpsc::UnboundedReceiver<(Reply, f64)>,
}

impl Driver {
    async fn run(mut self) -> Result<Vec<String>, UplinkError> {
        let clock = Clock::start();
        loop {
            while let Some(action) = self.session.poll(clock.now()) {
                match action {
                    Action::Dial(hello) => self.dial(hello),
                    Action::Send(message) => self.send(message)?,
                    Action::Serve(round, request) => {
                        let horizon = self.session.horizon().cloned();
                        let _ = self.tell.send(News::Request(round, request, horizon));
                    }
                    Action::Exit(outcome) => return outcome,
                }
            }
            let next_event = async { self.link.as_mut()?.events.recv().await };
            tokio::select! {
                biased;
                () = self.stop.triggered() => return Err(UplinkError::Stopped),
                Some((reply, seconds)) = self.served.recv() => self.session.reply(reply, seconds),
                Some(event) = next_event => self.react(event, clock.now())?,
                () = clock.sleep_until(self.session.deadline()) => {}
            }
        }
    }

    fn dial(&mut self, hello: Hello) {
        let (outbox, outgoing) = mpsc::unbounded_channel();
        let (sender, events) = mpsc::channel(1);
        let task = tokio::spawn(connect::link(self.route.clone(), outgoing, sender));
        self.link = Some(OpenLink {
            hello,
            outbox,
            events,
            _task: Task(task),
        });
    }

    fn react(&mut self, event: LinkEvent, now: Duration) -> Result<(), UplinkError> {
        match event {
            LinkEvent::Connected => {
                let kind = self.link.as_ref().map(|l| Kind::Hello(l.hello.clone()));
                self.send(AgentMessage { kind })?;
            }
            LinkEvent::Message(message) => {
                if let Some(audit) = &mut self.audit {
                    audit.record_in(&message).map_err(UplinkError::Audit)?;
                }
                let had_joined = self.session.has_joined();
                self.session.receive(message);
                if self.session.has_joined() && !had_joined {
                    let _ = self.tell.send(News::Joined);
                }
            }
            LinkEvent::Ended(LinkEnding::Passing(cause)) => {
                self.link = None;
                self.session.lost(cause, now);
            }
            LinkEvent::Ended(LinkEnding::Final(error)) => return Err(error),
        }
        Ok(())
    }

    fn send(&mut self, message: AgentMessage) -> Result<(), UplinkError> {
        let Some(link) = &self.link else {
            return Ok(());
        };
        if let Some(audit) = &mut self.audit {
            let mut recorded = message.clone();
            if let Some(Kind::Hello(hello)) = &mut recorded.kind {
                hello.secret.clear();
            }
            audit.record_out(&recorded).map_err(UplinkError::Audit)?;
        }
        // If the link is dead, its task reports it.
        let _ = link.outbox.send(message);
        Ok(())
    }
}
