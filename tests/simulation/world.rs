//! One seeded run: all processes, the network between them, and the failures that befall them.

use std::time::Duration;

use tieline_net::session::LinkId;
use tieline_net::{LinkFailure, UplinkError};
use tieline_opf::RegionResult;

use crate::agent::{AgentFolder, AgentHost, AgentProcess};
use crate::coordinator::{CoordinatorProcess, RunEnding, StepRecord};
use crate::network::{Event, Network, Packet};
use crate::system::{PACE, REGIONS, Scene};

/// The longest that a passing failure lasts.
const DOWNTIME: Duration = Duration::from_secs(10);

/// A run that takes more steps than this counts as hung.
const MAX_STEPS: usize = 200_000;

/// What became of a run.
pub struct Run {
    /// `None` if the coordinator was killed for good.
    pub coordinator: Option<RunEnding>,
    pub agents: Vec<Option<Result<(), UplinkError>>>,
    pub stored: Vec<Option<RegionResult>>,
    pub idle: Vec<bool>,
    pub failures: Vec<&'static str>,
    /// Whether the method started afresh while a storage unit had a direction.
    pub restarted_restricted: bool,
    /// The party of a failure that never healed: a region, or `None` for the coordinator.
    pub victim: Option<Option<usize>>,
    /// The folders of a service.
    pub steps: Vec<StepRecord>,
    pub folders: Vec<AgentFolder>,
}

pub struct World<'a> {
    scene: &'a Scene,
    seed: u64,
    network: Network,
    hosts: [AgentHost; REGIONS],
    coordinator: Option<CoordinatorProcess>,
    ending: Option<RunEnding>,
    /// The coordinator's folder, while it has no process.
    steps: Vec<StepRecord>,
    failures_left: usize,
    /// The chance of a failure at each message.
    failure_rate: f64,
    last_failure_stays: bool,
    /// Whether the failures wait until a storage unit has a direction, which comes late in a run.
    awaits_restriction: bool,
    failures: Vec<&'static str>,
    victim: Option<Option<usize>>,
}

impl<'a> World<'a> {
    pub fn new(scene: &'a Scene, seed: u64) -> Self {
        let mut network = Network::new(seed);
        network.within(DOWNTIME, Event::StartCoordinator);
        (0..REGIONS).for_each(|region| network.within(DOWNTIME, Event::StartAgent(region)));
        Self {
            scene,
            seed,
            hosts: Default::default(),
            coordinator: None,
            ending: None,
            steps: Vec::new(),
            failures_left: network.rng.usize(1..=6),
            failure_rate: [0.01, 0.03, 0.2][network.rng.usize(..3)]
                / if scene.serves { 5.0 } else { 1.0 },
            last_failure_stays: network.rng.usize(..3) == 0,
            awaits_restriction: scene.horizon().is_some() && !scene.serves && seed % 2 == 1,
            failures: Vec::new(),
            victim: None,
            network,
        }
    }

    /// Runs until nothing more can happen.
    pub fn run(mut self) -> Run {
        for _ in 0..MAX_STEPS {
            let agents = self.hosts.iter().flat_map(|host| &host.process);
            let timers = agents.filter_map(|process| process.session.deadline());
            let timers = timers.chain(self.coordinator.iter().filter_map(|c| c.deadline()));
            // An agent of a service that has missed its end dials for ever.
            let has_ended = self.scene.serves && self.ending.is_some();
            let next = timers.chain(self.network.next_time()).min();
            let Some(next) = next.filter(|_| !has_ended) else {
                assert!(self.coordinator.is_none(), "seed {} hangs", self.seed);
                return Run {
                    coordinator: self.ending,
                    stored: self.hosts.iter().map(|host| host.stored.clone()).collect(),
                    idle: self.hosts.iter().map(|host| host.is_idle).collect(),
                    restarted_restricted: self.hosts.iter().any(|host| host.restarted_restricted),
                    folders: Vec::from_iter(
                        self.hosts
                            .iter_mut()
                            .map(|host| std::mem::take(&mut host.folder)),
                    ),
                    steps: self.steps,
                    agents: self.hosts.into_iter().map(|host| host.exit).collect(),
                    failures: self.failures,
                    victim: self.victim,
                };
            };
            self.network.now = self.network.now.max(next);
            self.step();
        }
        panic!("seed {} never ends, after {:?}", self.seed, self.failures);
    }

    fn step(&mut self) {
        let event = self.network.take_due();
        let is_message = matches!(event, Some(Event::Arrival(..)));
        event.into_iter().for_each(|event| self.deliver(event));
        for (region, host) in self.hosts.iter_mut().enumerate() {
            host.work(self.scene, region, &mut self.network);
        }
        if let Some(coordinator) = &mut self.coordinator {
            coordinator.work(self.scene, &mut self.network);
        }
        if let Some(coordinator) = self.coordinator.take_if(|c| c.has_left(self.network.now)) {
            (self.ending, self.steps) = coordinator.die(&mut self.network);
        }
        let mut agents = self.hosts.iter().flat_map(|host| &host.process);
        self.awaits_restriction &= !agents.any(|process| process.is_restricted);
        let may_strike = is_message && !self.awaits_restriction;
        if may_strike && self.failures_left > 0 && self.network.rng.f64() < self.failure_rate {
            self.strike();
        }
    }

    fn deliver(&mut self, event: Event) {
        let now = self.network.now;
        match (event, &mut self.coordinator) {
            (Event::StartCoordinator, slot) => {
                let steps = std::mem::take(&mut self.steps);
                *slot = Some(CoordinatorProcess::start(
                    self.scene,
                    steps,
                    &mut self.network,
                ));
            }
            (Event::StartAgent(region), _) => {
                self.hosts[region].start(self.scene, region, &mut self.network);
            }
            (Event::Computed(instance, reply), _) => {
                let mut agents = self.hosts.iter_mut().flat_map(|host| &mut host.process);
                if let Some(process) = agents.find(|process| process.instance == instance) {
                    process.session.reply(reply, 0.0);
                }
            }
            (Event::Arrival(link, Packet::ToAgent(message)), _) => {
                if let Some(process) = self.agent_on(link) {
                    process.session.receive(message);
                }
            }
            (Event::AgentNoticesCut(link), _) => {
                if let Some(process) = self.agent_on(link) {
                    process.link = None;
                    process.session.lost("cut".into(), now);
                }
            }
            (Event::Arrival(link, Packet::Hello(hello)), Some(coordinator)) => {
                coordinator.greet(link, &hello, &mut self.network);
            }
            (Event::Arrival(link, Packet::ToCoordinator(message)), Some(coordinator)) => {
                coordinator.session.receive(link, message, now);
            }
            (Event::CoordinatorNoticesCut(link), Some(coordinator)) => {
                coordinator.session.lost(link, LinkFailure::Lost, now);
            }
            (Event::Arrival(link, _) | Event::CoordinatorNoticesCut(link), None) => {
                self.network.cut(link);
            }
        }
    }

    fn agent_on(&mut self, link: LinkId) -> Option<&mut AgentProcess> {
        let mut agents = self.hosts.iter_mut().flat_map(|host| &mut host.process);
        agents.find(|process| process.link == Some(link))
    }

    fn strike(&mut self) {
        let network = &mut self.network;
        let region = network.rng.usize(..REGIONS);
        let host = &mut self.hosts[region];
        let stays = self.last_failure_stays && self.failures_left == 1;
        let mut victim = Some(region);
        let serves = self.scene.serves;
        let downtime = [DOWNTIME, 2 * PACE][usize::from(serves && network.rng.bool())];
        let failure = match network.rng.usize(..4 + usize::from(serves)) {
            4 => {
                host.infeasible_until = network.now + network.up_to(2 * PACE);
                "infeasible"
            }
            0 if stays => {
                host.hangs = true;
                "agent hung"
            }
            0 => {
                host.cut(network);
                "cut"
            }
            1 => {
                host.cut(network);
                let passing = network.now + network.up_to(downtime);
                host.offline_until = if stays { Duration::MAX } else { passing };
                "outage"
            }
            2 if host.process.is_some() => {
                host.kill(network);
                if !stays {
                    network.within(downtime, Event::StartAgent(region));
                }
                "agent killed"
            }
            _ => {
                let Some(coordinator) = self.coordinator.take_if(|c| c.ending.is_none()) else {
                    return;
                };
                self.steps = coordinator.die(network).1;
                if !stays || serves {
                    network.within(downtime, Event::StartCoordinator);
                }
                victim = None;
                "coordinator killed"
            }
        };
        self.failures_left -= 1;
        self.failures.push(failure);
        self.victim = stays.then_some(victim);
    }
}
