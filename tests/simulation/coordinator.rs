//! The coordinator's process.

use std::collections::BTreeSet;
use std::time::Duration;

use tieline_consensus::message::Reply;
use tieline_consensus::{Coordinator, Outcome, Step};
use tieline_net::session::{CoordinatorSession, Hello, LinkCommand, LinkId, Rejection};
use tieline_net::{Credential, Interruption, Seat};

use crate::network::{Network, Packet};
use crate::system::{DEADLINES, PATIENCE, REGIONS, Scene};

const FAREWELL: Duration = Duration::from_secs(3);

/// The method's outcome, or the region that failed and why.
pub type RunEnding = Result<Outcome, (usize, String)>;

enum Stage {
    Gathering { until: Duration },
    Running(Coordinator),
    Leaving { until: Duration },
}

pub struct CoordinatorProcess {
    pub session: CoordinatorSession,
    pub ending: Option<RunEnding>,
    links: BTreeSet<LinkId>,
    stage: Stage,
}

impl CoordinatorProcess {
    pub fn start(scene: &Scene, network: &mut Network) -> Self {
        let seat = |region| Seat {
            terms: scene.terms(region),
            credential: Credential::Anyone,
        };
        let seats = (0..REGIONS).map(seat).collect();
        let until = network.now + PATIENCE;
        Self {
            session: CoordinatorSession::new(seats, DEADLINES, network.rng.u64(..)),
            ending: None,
            links: BTreeSet::new(),
            stage: Stage::Gathering { until },
        }
    }

    pub fn greet(&mut self, link: LinkId, hello: &Hello, network: &mut Network) {
        if self.links.insert(link)
            && let Err(rejection) = self.session.hello(link, hello, None)
        {
            assert!(matches!(rejection, Rejection::Taken(_)), "{rejection}");
            network.cut(link);
        }
    }

    pub fn deadline(&self) -> Option<Duration> {
        match self.stage {
            Stage::Gathering { until } | Stage::Leaving { until } => Some(until),
            Stage::Running(_) => self.session.deadline(),
        }
    }

    pub fn has_left(&self, now: Duration) -> bool {
        matches!(self.stage, Stage::Leaving { until } if now >= until || self.session.is_over())
    }

    pub fn die(self, network: &mut Network) -> Option<RunEnding> {
        self.links.into_iter().for_each(|link| network.cut(link));
        self.ending
    }

    /// Takes the method as far as it can go.
    pub fn work(&mut self, scene: &Scene, network: &mut Network) {
        let now = network.now;
        let missing = self.session.missing().next();
        match (&self.stage, missing) {
            (Stage::Gathering { .. }, None) => self.begin(scene, now),
            (Stage::Gathering { until }, Some(region)) if now >= *until => {
                self.end(Err((region, "it never joined".into())), now);
            }
            (Stage::Running(_), _) => match self.session.poll(now) {
                Some(Ok(replies)) => self.advance(replies, now),
                Some(Err(Interruption::Restarted { .. })) => self.begin(scene, now),
                Some(Err(Interruption::Failed(error))) => {
                    self.end(Err((error.region, error.to_string())), now);
                }
                Some(Err(Interruption::Stopped)) => unreachable!("nobody asks for a stop"),
                None => {}
            },
            _ => {}
        }
        while let Some((link, output)) = self.session.next_output() {
            match output {
                LinkCommand::Send(message) => network.send(link, Packet::ToAgent(message)),
                LinkCommand::Close => network.cut(link),
            }
        }
    }

    fn begin(&mut self, scene: &Scene, now: Duration) {
        self.stage = Stage::Running(scene.method());
        self.advance(Vec::new(), now);
    }

    fn advance(&mut self, replies: Vec<Reply>, now: Duration) {
        if let Stage::Running(method) = &mut self.stage {
            match method.advance(replies).unwrap() {
                Step::Ask(requests) => self.session.ask(requests, now),
                Step::Done(outcome) => self.end(Ok(outcome), now),
            }
        }
    }

    fn end(&mut self, ending: RunEnding, now: Duration) {
        self.session.end(match &ending {
            Ok(outcome) => Ok(&outcome.violated_regions),
            Err((_, why)) => Err(why),
        });
        let until = now + FAREWELL;
        (self.ending, self.stage) = (Some(ending), Stage::Leaving { until });
    }
}
