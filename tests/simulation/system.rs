//! A small system, at an instant or over a day, and its solution when nothing goes wrong.

use std::time::Duration;

use tieline_consensus::message::Request;
use tieline_consensus::{Coordinator, Options, Outcome, Step};
use tieline_io::SystemFile;
use tieline_model::MultiPeriod;
use tieline_net::{Deadlines, HorizonTerms, JoinTerms};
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

/// Follows [`SYSTEM`].
const HORIZON: &str = "horizon = { periods = 3, minutes = 60 }";

/// Follows [`GRID`].
const BATTERY: &str = "mpc.storage = [3 0 0 1 3 5 5 0.9 0.8 9 -1 1 0 0 0 0 1];";

/// At its negative prices a full battery would charge and discharge at once.
const SERIES: &str = "time,load,gen:1:price\n1,0.8,-60\n2,0.9,-50\n3,1.1,0\n";

pub struct Scene(SystemFile);

/// A run in which nothing goes wrong.
pub struct Undisturbed {
    pub outcome: Outcome,
    pub results: Vec<Option<RegionResult>>,
    /// Whether a storage unit was given a direction.
    pub restricts: bool,
}

impl Scene {
    pub fn instant() -> Self {
        let texts = [("system.toml", SYSTEM), ("grid.m", GRID)];
        Self(SystemFile::from_texts("system.toml", &texts).unwrap())
    }

    pub fn day() -> Self {
        let system = SYSTEM.replace("case =", "series = 'day.csv', case =") + HORIZON;
        let grid = [GRID, BATTERY].concat();
        let texts = [
            ("system.toml", &*system),
            ("grid.m", &grid),
            ("day.csv", SERIES),
        ];
        Self(SystemFile::from_texts("system.toml", &texts).unwrap())
    }

    pub fn horizon(&self) -> Option<HorizonTerms> {
        self.0.spec.horizon.map(|horizon| HorizonTerms {
            periods: horizon.periods as u32,
            minutes: horizon.minutes,
            start: "1".into(),
        })
    }

    pub fn terms(&self, region: usize) -> JoinTerms {
        JoinTerms {
            region: self.0.spec.regions[region].name.clone(),
            base_mva: self.0.spec.base_mva,
            horizon: self.horizon(),
            ..JoinTerms::default()
        }
    }

    pub fn agent(&self, region: usize) -> RegionAgent {
        let Some(horizon) = &self.0.spec.horizon else {
            return RegionAgent::new(self.0.load_region(region).unwrap());
        };
        let checked = self.0.read_network(region).unwrap();
        let (spec, series) = (&self.0.spec, self.0.read_series(region).unwrap());
        let periods = MultiPeriod::new(spec, region, checked.network(), series.as_deref(), horizon);
        RegionAgent::new(periods.unwrap().0)
    }

    pub fn method(&self) -> Coordinator {
        Coordinator::new(tieline_opf::topology(&self.0.spec), Options::default())
    }

    pub fn solve_without_network(&self) -> Undisturbed {
        let mut agents: Vec<_> = (0..REGIONS).map(|region| self.agent(region)).collect();
        let (mut method, mut replies, mut restricts) = (self.method(), Vec::new(), false);
        loop {
            match method.advance(replies).unwrap() {
                Step::Ask(requests) => {
                    restricts |= requests.contains(&Request::Restrict);
                    let pairs = agents.iter_mut().zip(requests);
                    replies = pairs
                        .map(|(agent, request)| agent.handle(request))
                        .collect();
                }
                Step::Done(outcome) => {
                    return Undisturbed {
                        outcome,
                        results: agents.iter().map(|a| a.result().cloned()).collect(),
                        restricts,
                    };
                }
            }
        }
    }
}
