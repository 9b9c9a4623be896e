//! A small system, at an instant, over a day or as a service, and its solution when nothing goes wrong.

use std::sync::Arc;
use std::time::Duration;

use tieline_consensus::message::Request;
use tieline_consensus::{Coordinator, Options, Outcome, Step, Topology};
use tieline_io::SystemFile;
use tieline_model::{CheckedNetwork, MultiPeriod, Network, Series, Time};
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

/// A service has so many steps, at this pace, of which each may take the time allowed.
pub const STEPS: u64 = 4;
pub const PACE: Duration = Duration::from_secs(200);
pub const ALLOWED: Duration = Duration::from_secs(160);

/// Every row has its own load, so that a result tells which step's data it is of.
const SERVICE_SERIES: &str = "time,load,gen:1:price\n1,0.8,0\n2,0.9,9\n3,1.1,-5\n4,1,20\n5,0.7,3\n";

pub struct Scene {
    file: SystemFile,
    networks: Vec<(CheckedNetwork, Option<Arc<Series>>)>,
    /// Whether the parties stay for one step after another.
    pub serves: bool,
    /// Whether its rounds are asynchronous.
    pub is_patient: bool,
}

/// A run in which nothing goes wrong.
pub struct Undisturbed {
    pub outcome: Outcome,
    pub results: Vec<Option<RegionResult>>,
    /// Whether a storage unit was given a direction.
    pub restricts: bool,
}

impl Scene {
    fn of(system: &str, grid: &str, series: &str) -> Self {
        let texts = [
            ("system.toml", system),
            ("grid.m", grid),
            ("day.csv", series),
        ];
        let file = SystemFile::from_texts("system.toml", &texts).unwrap();
        let read = |region| {
            (
                file.read_network(region).unwrap(),
                file.read_series(region).unwrap(),
            )
        };
        Self {
            networks: (0..REGIONS).map(read).collect(),
            file,
            serves: false,
            is_patient: false,
        }
    }

    fn over(horizon: &str, series: &str) -> Self {
        let system = SYSTEM.replace("case =", "series = 'day.csv', case =") + horizon;
        Self::of(&system, &[GRID, BATTERY].concat(), series)
    }

    pub fn instant() -> Self {
        Self::of(SYSTEM, GRID, "")
    }

    pub fn day() -> Self {
        Self::over(HORIZON, SERIES)
    }

    pub fn service() -> Self {
        Self {
            serves: true,
            ..Self::over(&HORIZON.replace('3', "2"), SERVICE_SERIES)
        }
    }

    pub fn patient(self) -> Self {
        Self {
            is_patient: true,
            ..self
        }
    }

    pub fn horizon(&self) -> Option<HorizonTerms> {
        self.file.spec.horizon.map(|horizon| HorizonTerms {
            periods: horizon.periods as u32,
            minutes: horizon.minutes,
            start: "1".into(),
        })
    }

    pub fn terms(&self, region: usize) -> JoinTerms {
        JoinTerms {
            region: self.file.spec.regions[region].name.clone(),
            base_mva: self.file.spec.base_mva,
            horizon: self.horizon(),
            serves: self.serves,
            ..JoinTerms::default()
        }
    }

    /// A region's periods from `start`. One that is to be infeasible has a load beyond any supply.
    pub fn periods(&self, region: usize, start: Time, is_infeasible: bool) -> MultiPeriod {
        let (spec, (checked, series)) = (&self.file.spec, &self.networks[region]);
        let Some(horizon) = spec.horizon else {
            return self.file.load_region(region).unwrap().into();
        };
        let mut network = Network::clone(checked.network());
        network.loads[1].p_mw *= if is_infeasible { 500.0 } else { 1.0 };
        let horizon = horizon.starting_at(start);
        MultiPeriod::new(spec, region, &network, series.as_deref(), None, &horizon)
            .unwrap()
            .0
    }

    pub fn agent(&self, region: usize) -> RegionAgent {
        RegionAgent::new(self.periods(region, 1.into(), false))
    }

    pub fn topology(&self) -> Topology {
        tieline_opf::topology(&self.file.spec)
    }

    pub fn solve_without_network(&self) -> Undisturbed {
        let mut agents: Vec<_> = (0..REGIONS).map(|region| self.agent(region)).collect();
        let mut method = Coordinator::new(self.topology(), Options::default());
        let (mut replies, mut restricts) = (Vec::new(), false);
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
