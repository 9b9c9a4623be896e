//! A small system, and its solution when nothing goes wrong.

use std::time::Duration;

use tieline_consensus::{Coordinator, Options, Outcome, Step};
use tieline_io::SystemFile;
use tieline_net::{Deadlines, JoinTerms};
use tieline_opf::{RegionAgent, RegionResult};

/// Long enough for all of a run's passing failures to follow one another.
pub const PATIENCE: Duration = Duration::from_secs(300);

pub const DEADLINES: Deadlines = Deadlines {
    rejoin: PATIENCE,
    round: Duration::from_secs(3600),
    silence: Duration::from_secs(20),
};

pub const REGIONS: usize = 3;

const SYSTEM: &str = r#"
base_mva = 100.0
region = [
    { name = "a", case = "grid.m" },
    { name = "b", case = "grid.m", load_scale = 1.4 },
    { name = "c", case = "grid.m", generation_weight = 1.5 },
]
tie = [
    { from = "a:2", to = "b:1", r = 0.01, x = 0.1 },
    { from = "a:3", to = "c:1", r = 0.02, x = 0.1 },
]
"#;

const GRID: &str = "function mpc = grid
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 110 1 1.1 0.9;
2 1 30 10 0 0 1 1 0 110 1 1.1 0.9;
3 1 20 5 0 0 1 1 0 110 1 1.1 0.9;
];
mpc.gen = [
1 0 0 80 -80 1 100 1 150 0;
];
mpc.branch = [
1 2 0.01 0.05 0 0 0 0 0 0 1 -360 360;
2 3 0.02 0.06 0 0 0 0 0 0 1 -360 360;
];
mpc.gencost = [
2 0 0 3 0.1 20 0;
];
";

pub struct Scene(SystemFile);

impl Scene {
    pub fn new() -> Self {
        let texts = [("system.toml", SYSTEM), ("grid.m", GRID)];
        Self(SystemFile::from_texts("system.toml", &texts).unwrap())
    }

    pub fn terms(&self, region: usize) -> JoinTerms {
        JoinTerms {
            region: self.0.spec.regions[region].name.clone(),
            base_mva: self.0.spec.base_mva,
            ..JoinTerms::default()
        }
    }

    pub fn agent(&self, region: usize) -> RegionAgent {
        RegionAgent::new(self.0.load_region(region).unwrap())
    }

    pub fn method(&self) -> Coordinator {
        Coordinator::new(tieline_opf::topology(&self.0.spec), Options::default())
    }

    pub fn solve_without_network(&self) -> (Outcome, Vec<Option<RegionResult>>) {
        let mut agents: Vec<_> = (0..REGIONS).map(|region| self.agent(region)).collect();
        let (mut method, mut replies) = (self.method(), Vec::new());
        loop {
            match method.advance(replies).unwrap() {
                Step::Ask(requests) => {
                    let pairs = agents.iter_mut().zip(requests);
                    replies = pairs
                        .map(|(agent, request)| agent.handle(request))
                        .collect();
                }
                Step::Done(outcome) => {
                    return (
                        outcome,
                        agents.iter().map(|a| a.result().cloned()).collect(),
                    );
                }
            }
        }
    }
}
