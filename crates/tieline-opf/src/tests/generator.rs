//! Small random systems that are feasible by construction.
//!
//! A forest of edges comes first, with impedances to suit the flows that it will carry. Those
//! flows give a voltage at every bus: the *witness*. Further edges close loops, the loads are set
//! so that the witness balances exactly, and every limit is drawn around it.

use fastrand::Rng;
use num_complex::Complex64;

use super::grid::{BASE_MVA, Bus, Edge, Grid, Owner, Unit};

/// The typical load of a bus: in transmission, in a feeder, and in a feeder under a feeder.
const LOAD_MW: [f64; 3] = [50.0, 1.0, 0.05];

/// What the generator knows of a bus beyond the files.
#[derive(Clone, Default)]
struct Site {
    /// Index into [`LOAD_MW`].
    level: usize,
    island: usize,
    parent: Option<usize>,
    /// The sum of the phase shifts on the way from the island's root.
    phase_deg: f64,
    voltage: Complex64,
    generation: Complex64,
}

struct Draft {
    rng: Rng,
    grid: Grid,
    sites: Vec<Site>,
}

/// The system of this seed, and the cost of its witness in $/h, which bounds the optimum.
pub fn generate(seed: u64) -> (Grid, f64) {
    let mut draft = Draft {
        rng: Rng::with_seed(seed),
        grid: Grid::default(),
        sites: Vec::new(),
    };
    for _ in 0..draft.rng.usize(2..=6) {
        draft.add_component();
    }
    draft.add_forest();
    draft.close_loops();
    let cost = draft.add_units() + draft.balance();
    draft.add_limits();
    (draft.grid, cost)
}

impl Draft {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.rng.f64()
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.rng.f64() < probability
    }

    /// A number between `low` and `high` with this probability, else 0.
    fn sometimes(&mut self, probability: f64, low: f64, high: f64) -> f64 {
        if self.chance(probability) {
            self.between(low, high)
        } else {
            0.0
        }
    }

    /// A region for a new component: mostly a new one, and never that of the bus it hangs on.
    fn owner(&mut self, parent: Option<usize>, level: usize) -> usize {
        let count = self.grid.regions.len();
        let old = self.rng.usize(0..=count);
        if old < count
            && parent.is_none_or(|bus| self.grid.buses[bus].region != old)
            && self.chance(0.3)
        {
            return old;
        }
        let owner = Owner {
            base_mva: [100.0, 10.0, 1.0][level],
            loss_weight: self.sometimes(0.4, 1.0, 40.0),
            limits_current: self.chance(0.4),
            model: "auto",
        };
        self.grid.regions.push(owner);
        count
    }

    /// A tree of buses in one region: under an earlier bus, or as a new island.
    fn add_component(&mut self) {
        let first = self.sites.len();
        let parent = (first > 0 && self.chance(0.92)).then(|| self.rng.usize(0..first));
        let deeper = usize::from(self.chance(0.55));
        let level = parent.map_or(0, |bus| (self.sites[bus].level + deeper).min(2));
        let region = self.owner(parent, level);
        // An island of one bus would leave its voltage undetermined.
        let count = if self.chance(0.15) && parent.is_some() {
            1
        } else {
            self.rng.usize(2..=7)
        };
        // Supply over load: a component that balances, one without a unit, or one that exports.
        let supply = match (parent, self.rng.usize(0..4)) {
            (None, _) => 0.6,
            (_, 0) => 0.0,
            (_, 1) if level > 0 => 2.5,
            _ => [1.0, 0.4, 0.4][level],
        };
        let reference = self.chance(0.6).then(|| self.rng.usize(0..count));
        for index in 0..count {
            let size = LOAD_MW[level];
            let load = size * Complex64::new(self.between(0.4, 1.4), self.between(0.0, 0.4));
            let shunt = size
                * Complex64::new(
                    self.sometimes(0.15, 0.0, 0.05),
                    self.sometimes(0.25, -0.1, 0.2),
                );
            let site = Site {
                level,
                island: parent.map_or(first, |bus| self.sites[bus].island),
                parent: if index == 0 {
                    parent
                } else {
                    Some(first + self.rng.usize(0..index))
                },
                generation: load * supply * self.sometimes(0.5, 1.5, 2.5),
                ..Site::default()
            };
            self.sites.push(site);
            let is_reference = reference == Some(index);
            self.grid.buses.push(Bus {
                region,
                is_reference,
                load,
                shunt,
                band: [0.0; 2],
            });
        }
    }

    /// An edge in either direction, over which about `flow_mva` drops the voltage by a few percent.
    fn edge(&mut self, ends: [usize; 2], flow_mva: f64) -> Edge {
        let level = self.sites[ends[0]].level.max(self.sites[ends[1]].level);
        let (drop, angle) = match level {
            0 => (self.between(0.03, 0.12), self.between(1.3, 1.5)),
            _ => (self.between(0.005, 0.03), self.between(0.6, 1.3)),
        };
        let ends = if self.chance(0.35) {
            [ends[1], ends[0]]
        } else {
            ends
        };
        Edge {
            ends,
            impedance: Complex64::from_polar(drop * BASE_MVA / flow_mva, angle),
            charging: self.sometimes(0.5, 0.0, 0.1) * LOAD_MW[level] / BASE_MVA,
            ratio: 1.0 + self.sometimes(0.25, -0.025, 0.025),
            shift_deg: self.sometimes(0.1, -2.0, 2.0),
            ..Edge::default()
        }
    }

    /// Joins each bus to its parent, and finds the witness on the way down.
    fn add_forest(&mut self) {
        let sites = self.sites.iter().zip(&self.grid.buses);
        let mut demand: Vec<_> = sites
            .map(|(site, bus)| bus.load - site.generation)
            .collect();
        for bus in (0..demand.len()).rev() {
            let own = demand[bus];
            match self.sites[bus].parent {
                Some(parent) => demand[parent] += own,
                None => self.sites[bus].generation += own,
            }
        }
        for (bus, demand) in demand.into_iter().enumerate() {
            let Site { parent, level, .. } = self.sites[bus];
            let Some(parent) = parent else {
                self.sites[bus].voltage = Complex64::new(1.02, 0.0);
                continue;
            };
            let mut edge = self.edge([parent, bus], demand.norm() + LOAD_MW[level]);
            let above = self.sites[parent].clone();
            let group = if above.level < level {
                [0.0, 30.0, 150.0][self.rng.usize(0..3)]
            } else {
                0.0
            };
            let drop = edge.impedance * demand.conj() / BASE_MVA;
            self.sites[bus].phase_deg = above.phase_deg - group;
            self.sites[bus].voltage = if edge.ends[0] == parent {
                edge.shift_deg += group;
                above.voltage / edge.tap() * (1.0 - drop)
            } else {
                edge.shift_deg -= group;
                above.voltage * edge.tap() * (1.0 - drop)
            };
            self.grid.edges.push(edge);
        }
    }

    /// Adds parallel ties, and edges between buses of one level: meshes, and loops of ties.
    fn close_loops(&mut self) {
        for edge in self.grid.edges.clone() {
            let [from, to] = self.grid.regions_of(&edge);
            if from != to && self.chance(0.12) {
                let impedance = edge.impedance * self.between(2.0, 4.0);
                self.grid.edges.push(Edge { impedance, ..edge });
            }
        }
        for _ in 0..self.rng.usize(0..10) {
            let ends = [(); 2].map(|()| self.rng.usize(0..self.sites.len()));
            let [a, b] = ends.map(|bus| self.sites[bus].clone());
            if ends[0] == ends[1]
                || (a.island, a.level) != (b.island, b.level)
                || (a.phase_deg - b.phase_deg).abs() > 150.0
            {
                continue;
            }
            let mut edge = self.edge(ends, LOAD_MW[a.level]);
            edge.shift_deg +=
                self.sites[edge.ends[0]].phase_deg - self.sites[edge.ends[1]].phase_deg;
            let flow = edge.powers(self.voltages(&edge))[0].norm();
            edge.impedance *= (2.0 * flow / LOAD_MW[a.level]).max(1.0);
            self.grid.edges.push(edge);
        }
    }

    fn voltages(&self, edge: &Edge) -> [Complex64; 2] {
        edge.ends.map(|bus| self.sites[bus].voltage)
    }

    /// Puts a unit wherever the witness generates, and returns their cost.
    fn add_units(&mut self) -> f64 {
        let mut total = 0.0;
        for (bus, site) in self.sites.clone().into_iter().enumerate() {
            if site.generation == Complex64::ZERO {
                continue;
            }
            let (Complex64 { re: p, im: q }, size) = (
                site.generation,
                site.generation.norm() + LOAD_MW[site.level],
            );
            let cost = [
                self.sometimes(0.3, 0.0, 2.0) / (size * size),
                self.between(1.0, 5.0) / size,
                self.between(20.0, 60.0),
                self.sometimes(0.5, 0.0, size),
            ];
            total += cost
                .iter()
                .fold(0.0, |sum, coefficient| sum * p + coefficient);
            let unit = Unit {
                bus,
                p_mw: [
                    (p - 0.2 * size).min(0.0) - self.sometimes(0.25, 0.0, 0.5 * size),
                    p + size * self.between(0.1, 1.0),
                ],
                q_mvar: [
                    q - size * self.between(0.2, 0.8),
                    q + size * self.between(0.2, 0.8),
                ],
                cost,
            };
            self.grid.units.push(unit);
        }
        total
    }

    /// Sets the loads that balance the witness, and returns the cost of its losses.
    fn balance(&mut self) -> f64 {
        for (bus, site) in self.grid.buses.iter_mut().zip(&self.sites) {
            bus.load = site.generation - bus.shunt.conj() * site.voltage.norm_sqr();
        }
        let mut cost = 0.0;
        for edge in &self.grid.edges {
            let powers = edge.powers(self.voltages(edge));
            for (bus, power) in edge.ends.into_iter().zip(powers) {
                self.grid.buses[bus].load -= power;
            }
            cost += self.grid.regions[self.grid.regions_of(edge)[1]].loss_weight
                * (powers[0] + powers[1]).re;
        }
        cost
    }

    fn add_limits(&mut self) {
        for (bus, site) in self.grid.buses.iter_mut().zip(&self.sites) {
            let vm = site.voltage.norm();
            bus.band = [(vm - 0.01).min(0.95), (vm + 0.01).max(1.05)];
        }
        for mut edge in std::mem::take(&mut self.grid.edges) {
            let voltages = self.voltages(&edge);
            let powers = edge.powers(voltages);
            if self.chance(0.3) {
                let loads = [0, 1].map(|end| powers[end].norm() / voltages[end].norm().min(1.0));
                let [from, to] = edge.ends.map(|bus| LOAD_MW[self.sites[bus].level]);
                edge.rate_mva =
                    loads[0].max(loads[1]) * self.between(1.05, 1.5) + 0.1 * from.min(to);
            }
            if self.chance(0.15) {
                let angle = (voltages[0] / voltages[1]).arg().to_degrees();
                edge.angle_deg = [
                    angle - self.between(0.2, 2.0),
                    angle + self.between(0.2, 2.0),
                ];
            }
            self.grid.edges.push(edge);
        }
    }
}
