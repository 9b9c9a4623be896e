//! An agent's process.

use std::time::Duration;

use tieline_consensus::message::Request;
use tieline_net::session::{Action, AgentSession, LinkId, Patience};
use tieline_net::{HorizonTerms, UplinkError};
use tieline_opf::{RegionAgent, RegionResult};

use crate::network::{Event, Network, Packet};
use crate::system::{DEADLINES, PATIENCE, Scene};

const LONGEST_COMPUTATION: Duration = Duration::from_millis(500);

pub struct AgentProcess {
    pub instance: u64,
    pub session: AgentSession,
    pub link: Option<LinkId>,
    agent: RegionAgent,
    horizon: Option<HorizonTerms>,
    /// Whether a storage unit has a direction in the run that is open.
    pub is_restricted: bool,
}

/// What outlives an agent's process.
#[derive(Default)]
pub struct AgentHost {
    pub process: Option<AgentProcess>,
    pub exit: Option<Result<(), UplinkError>>,
    pub stored: Option<RegionResult>,
    /// Whether the latest process has had no request.
    pub is_idle: bool,
    /// Whether it computes for ever from now on.
    pub hangs: bool,
    pub offline_until: Duration,
    /// Whether a run has started afresh while a storage unit had a direction.
    pub restarted_restricted: bool,
}

impl AgentHost {
    pub fn start(&mut self, scene: &Scene, region: usize, network: &mut Network) {
        let instance = network.rng.u64(..);
        let patience = Patience {
            join_by: network.now + PATIENCE,
            redial: true,
            deadlines: DEADLINES,
        };
        self.is_idle = true;
        self.process = Some(AgentProcess {
            instance,
            session: AgentSession::new("hub", scene.terms(region), None, patience, instance),
            link: None,
            agent: scene.agent(region),
            horizon: scene.horizon(),
            is_restricted: false,
        });
    }

    pub fn cut(&self, network: &mut Network) {
        if let Some(link) = self.process.as_ref().and_then(|process| process.link) {
            network.cut(link);
        }
    }

    pub fn kill(&mut self, network: &mut Network) {
        self.cut(network);
        self.process = None;
    }

    /// Does all that the session asks for.
    pub fn work(&mut self, network: &mut Network) {
        while let Some(process) = &mut self.process
            && let Some(action) = process.session.poll(network.now)
        {
            match action {
                Action::Dial(hello) => {
                    let link = network.open();
                    if let Some(old) = process.link.replace(link) {
                        network.cut(old);
                    }
                    if network.now < self.offline_until {
                        network.cut(link);
                    }
                    network.send(link, Packet::Hello(hello));
                }
                Action::Send(message) => {
                    network.send(process.link.unwrap(), Packet::ToCoordinator(message));
                }
                Action::Serve(..) if self.hangs => {}
                Action::Serve(_, request) => {
                    self.is_idle = false;
                    assert_eq!(process.session.horizon(), process.horizon.as_ref());
                    process.is_restricted |= request == Request::Restrict;
                    if request == Request::Describe {
                        self.restarted_restricted |= std::mem::take(&mut process.is_restricted);
                    }
                    let is_last = matches!(request, Request::Finish(_));
                    let reply = process.agent.handle(request);
                    self.stored = process.agent.result().filter(|_| is_last).cloned();
                    network.within(
                        LONGEST_COMPUTATION,
                        Event::Computed(process.instance, reply),
                    );
                }
                Action::Exit(exit) => {
                    self.exit = Some(exit.map(drop));
                    self.kill(network);
                }
            }
        }
    }
}
