//! Seeded systems with what makes real distribution grids hard: nested levels, reverse flow, linear
//! and zero costs, and an external grid with wide limits.
//!
//! Each grid is laid out for its load, with some room. Its renewables may be far larger, and can be
//! curtailed to nothing. So a system is feasible, and voltages and ratings bind at its optimum.

use std::ops::RangeInclusive;

use fastrand::Rng;
use tieline::network::{Branch, Bus, Circuit, Cost, FlowLimit, Generator, Load, Network, TieSpec};
use tieline::{InputError, System};

const BASE_MVA: f64 = 100.0;
/// The price of the external grid, in $/MWh.
const PRICE: f64 = 50.0;
/// Reactive over active power, for loads and for the range of an inverter.
const REACTIVE_SHARE: f64 = 0.33;
/// Keeps a system under the limit on regions.
const MOST_LOWEST_GRIDS: usize = 9_000;

/// What the grids of one voltage level have in common.
struct Level {
    name: &'static str,
    buses: RangeInclusive<usize>,
    /// A bus's mean load.
    load_mw: f64,
    band: RangeInclusive<f64>,
    /// The angle of a line's impedance, in radians.
    line_angle: f64,
    is_meshed: bool,
    /// The short-circuit voltage and the phase shift of the transformer above.
    transformer: (f64, f64),
}

/// From the lowest level up.
const LEVELS: [Level; 4] = [
    Level {
        name: "lv",
        buses: 10..=60,
        load_mw: 0.002,
        band: 0.9..=1.1,
        line_angle: 0.4,
        is_meshed: false,
        transformer: (0.04, 150.0),
    },
    Level {
        name: "mv",
        buses: 15..=100,
        load_mw: 0.1,
        band: 0.95..=1.055,
        line_angle: 0.7,
        is_meshed: false,
        transformer: (0.12, 150.0),
    },
    Level {
        name: "hv",
        buses: 10..=60,
        load_mw: 3.0,
        band: 0.9..=1.1,
        line_angle: 1.2,
        is_meshed: true,
        transformer: (0.18, 0.0),
    },
    Level {
        name: "ehv",
        buses: 20..=100,
        load_mw: 50.0,
        band: 0.9..=1.1,
        line_angle: 1.45,
        is_meshed: true,
        transformer: (0.15, 0.0),
    },
];

/// A grid as the one above it sees it. Its transformer ends at its bus 0.
struct Subgrid {
    name: String,
    /// With all grids below it.
    load_mw: f64,
}

struct Draft {
    rng: Rng,
    /// The mean number of grids under each grid but the lowest.
    branching: f64,
    lowest_buses: usize,
    /// The capacity of a grid's renewables over its own load.
    penetration: f64,
    /// The range of their prices.
    prices: [f64; 2],
    /// What lines and transformers are laid out for, over the load.
    room: f64,
    regions: Vec<(String, Network)>,
    ties: Vec<TieSpec>,
}

/// The system of this seed, with about so many buses or else with 200 to 4,000.
pub fn generate(seed: u64, buses: Option<usize>) -> Result<System, InputError> {
    let mut rng = Rng::with_seed(seed);
    let drawn = 200.0 * 20_f64.powf(rng.f64());
    let buses = buses.unwrap_or(drawn as usize);
    let lowest_buses = (rng.usize(LEVELS[0].buses.clone())).max(buses / MOST_LOWEST_GRIDS);
    let lowest_grids = (buses as f64 / lowest_buses as f64).max(1.0);
    // No grid gets more than about 100 grids below it.
    let top = (rng.usize(1..LEVELS.len())).max((lowest_grids.log(100.0)).ceil() as usize);
    let top = top.min(LEVELS.len() - 1);
    let mut draft = Draft {
        branching: lowest_grids.powf(1.0 / top as f64),
        lowest_buses,
        penetration: 0.5 * 100_f64.powf(rng.f64()),
        prices: [[5.0, 15.0], [0.0, 0.0], [0.9 * PRICE, 1.1 * PRICE]][rng.usize(..3)],
        room: 1.5 + 4.0 * rng.f64(),
        regions: Vec::new(),
        ties: Vec::new(),
        rng,
    };
    let highest = draft.add_grid(top);
    draft.add_external_grid(top, &highest);
    let mut builder = System::builder(BASE_MVA);
    for (name, network) in draft.regions.into_iter().rev() {
        builder = builder.region(name, network);
    }
    draft
        .ties
        .into_iter()
        .fold(builder, |builder, tie| builder.tie(tie))
        .build()
}

impl Draft {
    fn between(&mut self, [low, high]: [f64; 2]) -> f64 {
        low + (high - low) * self.rng.f64()
    }

    /// Adds a grid with all that lies below it.
    fn add_grid(&mut self, level: usize) -> Subgrid {
        let count = if level > 0 {
            self.branching + self.rng.f64()
        } else {
            0.0
        };
        let below: Vec<_> = (0..count as usize)
            .map(|_| self.add_grid(level - 1))
            .collect();
        let own = &LEVELS[level];
        let buses = match level {
            0 => self
                .rng
                .usize(self.lowest_buses / 2..=3 * self.lowest_buses / 2),
            _ => self.rng.usize(own.buses.clone()).max(below.len()),
        };
        let name = format!("{}-{}", own.name, self.regions.len() + 1);
        let mut network = Network::new(BASE_MVA);
        network.flow_limit = FlowLimit::Current;
        let mut loads = vec![0.0; buses];
        for (id, load) in (0..).zip(&mut loads) {
            network.buses.push(Bus::new(id, own.band.clone()));
            *load = own.load_mw * self.between([0.2, 1.8]);
            (network.loads).push(Load::new(id, id, *load, REACTIVE_SHARE * *load));
            if self.rng.f64() < 1.0 / 3.0 {
                let mw = 3.0 * self.penetration * own.load_mw * self.between([0.1, 1.9]);
                let (mvar, price) = (REACTIVE_SHARE * mw, self.between(self.prices));
                let unit = Generator::new(id, id, 0.0..=mw, -mvar..=mvar);
                (network.generators).push(unit.with_cost(Cost::polynomial([0.0, price])));
            }
        }
        for subgrid in &below {
            let bus = self.rng.usize(..buses);
            loads[bus] += subgrid.load_mw;
            self.add_transformers((&name, bus as u64), level - 1, subgrid);
        }
        let load_mw = loads.iter().sum();
        self.add_lines(&mut network, own, loads);
        self.regions.push((name.clone(), network));
        Subgrid { name, load_mw }
    }

    /// A tree of feeders from bus 0, with further lines if the level is meshed.
    fn add_lines(&mut self, network: &mut Network, level: &Level, mut flows: Vec<f64>) {
        /// The voltage drop along the longest feeder, with every line at what it is laid out for.
        const DROP: f64 = 0.05;
        let buses = flows.len();
        let (mut parents, mut depths) = (vec![0; buses], vec![0_u32; buses]);
        for bus in 1..buses {
            let goes_on = self.rng.f64() < 0.7;
            parents[bus] = if goes_on {
                bus - 1
            } else {
                self.rng.usize(..bus)
            };
            depths[bus] = depths[parents[bus]] + 1;
        }
        for bus in (1..buses).rev() {
            flows[parents[bus]] += flows[bus];
        }
        let drop = DROP / f64::from(depths.into_iter().max().unwrap_or(1));
        // Thin cables are not made, and in a mesh any line may have to take over from another.
        let least = flows[0] * if level.is_meshed { 0.4 } else { 0.1 };
        let mut lines: Vec<_> = (1..buses)
            .map(|bus| (parents[bus], bus, flows[bus]))
            .collect();
        for _ in (0..buses / 4).filter(|_| level.is_meshed) {
            let to = self.rng.usize(1..buses);
            lines.push((self.rng.usize(..to), to, least));
        }
        for (id, (from, to, flow)) in (0..).zip(lines) {
            let mva = self.room * flow.max(least);
            let impedance = drop * self.between([0.3, 1.7]) * BASE_MVA / mva;
            let (x, r) = level.line_angle.sin_cos();
            let circuit = Circuit::new(r * impedance, x * impedance).with_rating(mva);
            (network.branches).push(Branch::new(id, from as u64, to as u64, circuit));
        }
    }

    /// One transformer, or above the lowest level often two in parallel.
    fn add_transformers(&mut self, from: (&str, u64), level: usize, subgrid: &Subgrid) {
        let count = if level > 0 { self.rng.u8(1..=2) } else { 1 };
        let mva = self.room * subgrid.load_mw / f64::from(count);
        let (voltage, shift_deg) = LEVELS[level].transformer;
        let x = voltage * BASE_MVA / mva;
        let circuit = Circuit::new(0.05 * x, x).with_rating(mva);
        // The tap makes up for half of the drop under load.
        let circuit = circuit.with_tap(
            1.0 - 0.5 * REACTIVE_SHARE * voltage / self.room - 0.01,
            shift_deg,
        );
        for _ in 0..count {
            (self.ties).push(TieSpec::new(from, (subgrid.name.as_str(), 0), circuit));
        }
    }

    /// A region of one bus and no load, as a cut at the transformers leaves it.
    fn add_external_grid(&mut self, top: usize, highest: &Subgrid) {
        let limit = [1e3 * highest.load_mw, 1e9, f64::INFINITY][self.rng.usize(..3)];
        let mut network = Network::new(BASE_MVA);
        network.buses.push(Bus::new(0, 1.02..=1.02).reference());
        let unit = Generator::new(0, 0, -limit..=limit, -limit..=limit);
        (network.generators).push(unit.with_cost(Cost::polynomial([0.0, PRICE])));
        self.add_transformers(("external", 0), top, highest);
        self.regions.push(("external".into(), network));
    }
}
