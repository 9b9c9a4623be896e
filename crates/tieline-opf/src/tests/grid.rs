//! A whole system as plain lists.

use num_complex::Complex64;
use tieline_consensus::Topology;
use tieline_model::{
    Branch, CheckedNetwork, Circuit, Cost, Diagnostics, FlowLimit, Generator, Horizon, KeyLines,
    Load, ModelChoice, MultiPeriod, Network, Region, RegionSettings, RegionSpec, Shunt, Switch,
    SystemSpec, TieSpec, assemble,
};

/// The base of every impedance in a [`Grid`].
pub const BASE_MVA: f64 = 100.0;

#[derive(Clone, Debug, Default)]
pub struct Grid {
    pub regions: Vec<Owner>,
    /// A bus's id is its index plus 1.
    pub buses: Vec<Bus>,
    pub units: Vec<Unit>,
    /// An edge between two regions is a tie, and any other a branch.
    pub edges: Vec<Edge>,
    /// Each lies within one region, and names its buses by id.
    pub switches: Vec<Switch>,
}

#[derive(Clone, Debug)]
pub struct Owner {
    pub base_mva: f64,
    pub loss_weight: f64,
    pub limits_current: bool,
    pub model: &'static str,
}

#[derive(Clone, Debug, Default)]
pub struct Bus {
    pub region: usize,
    pub is_reference: bool,
    pub load: Complex64,
    /// `Gs + j Bs`.
    pub shunt: Complex64,
    pub band: [f64; 2],
}

#[derive(Clone, Debug, Default)]
pub struct Unit {
    pub bus: usize,
    pub p_mw: [f64; 2],
    pub q_mvar: [f64; 2],
    /// Highest power first, as in a case file.
    pub cost: [f64; 4],
}

#[derive(Clone, Debug, Default)]
pub struct Edge {
    pub ends: [usize; 2],
    pub impedance: Complex64,
    pub charging: f64,
    /// The admittance at each end, besides half the charging.
    pub shunts: [Complex64; 2],
    pub ratio: f64,
    pub shift_deg: f64,
    /// 0 for no limit.
    pub rate_mva: f64,
    /// Both 0 for no limits.
    pub angle_deg: [f64; 2],
}

impl Edge {
    pub fn tap(&self) -> Complex64 {
        Complex64::from_polar(self.ratio, self.shift_deg.to_radians())
    }

    fn end_shunts(&self) -> [Complex64; 2] {
        let charging = Complex64::new(0.0, 0.5 * self.charging);
        self.shunts.map(|shunt| shunt + charging)
    }

    fn circuit(&self) -> Circuit {
        let mut circuit = Circuit::new(self.impedance.re, self.impedance.im);
        let [from, to] = self.end_shunts();
        (circuit.g_from, circuit.b_from) = (from.re, from.im);
        (circuit.g_to, circuit.b_to) = (to.re, to.im);
        circuit.ratio = Some(self.ratio).filter(|&ratio| ratio != 0.0);
        circuit.shift_deg = self.shift_deg;
        circuit.rate_mva = Some(self.rate_mva).filter(|&rate| rate != 0.0);
        circuit.angle_limits_deg = Some(self.angle_deg).filter(|&limits| limits != [0.0; 2]);
        circuit
    }

    /// The power into each end in MVA, by the admittance matrix of a branch.
    pub fn powers(&self, [from, to]: [Complex64; 2]) -> [Complex64; 2] {
        let (series, tap) = (self.impedance.inv(), self.tap());
        let own = self.end_shunts().map(|shunt| series + shunt);
        [
            from * (own[0] / tap.norm_sqr() * from - series / tap.conj() * to).conj() * BASE_MVA,
            to * (own[1] * to - series / tap * from).conj() * BASE_MVA,
        ]
    }
}

impl Grid {
    /// A cheap unit, three edges in a row, and a load beside a dear unit. The middle edge is a tie.
    pub fn corridor() -> Self {
        let owner = Owner {
            base_mva: 50.0,
            loss_weight: 3.0,
            limits_current: false,
            model: "auto",
        };
        let bus = |region, p_mw: f64| Bus {
            region,
            is_reference: p_mw == 0.0,
            load: Complex64::new(p_mw, 0.3 * p_mw),
            shunt: Complex64::new(0.2, 1.0),
            band: [0.85, 1.1],
        };
        let unit = |bus, price| Unit {
            bus,
            p_mw: [0.0, 200.0],
            q_mvar: [-25.0, 40.0],
            cost: [1e-5, 0.02, price, 7.0],
        };
        let edge = |from: usize, ratio| Edge {
            ends: [from, from + 1],
            impedance: Complex64::new(0.02, 0.08),
            charging: 0.03,
            ratio,
            shift_deg: 30.0,
            ..Edge::default()
        };
        Self {
            regions: vec![owner; 2],
            buses: vec![bus(0, 0.0), bus(0, 5.0), bus(1, 5.0), bus(1, 80.0)],
            units: vec![unit(0, 10.0), unit(3, 50.0)],
            edges: vec![edge(0, 1.02), edge(1, 0.98), edge(2, 1.01)],
            switches: Vec::new(),
        }
    }

    pub fn with_model(mut self, model: &'static str) -> Self {
        self.regions
            .iter_mut()
            .for_each(|owner| owner.model = model);
        self
    }

    pub fn regions_of(&self, edge: &Edge) -> [usize; 2] {
        edge.ends.map(|bus| self.buses[bus].region)
    }

    pub fn load(&self) -> (Topology, Vec<Region>) {
        let system = self.system(None);
        let region = |index| assemble(&system, index, &CheckedNetwork::new(self.network(index)));
        let regions = (0..self.regions.len()).map(|index| region(index).unwrap());
        (crate::topology(&system), regions.collect())
    }

    /// The same over a horizon, after `change` has added to each region's network.
    pub fn load_over(
        &self,
        horizon: Horizon,
        mut change: impl FnMut(&mut Network),
    ) -> (Topology, Vec<MultiPeriod>) {
        let system = self.system(Some(horizon));
        let region = |index| {
            let mut network = self.network(index);
            change(&mut network);
            MultiPeriod::new(&system, index, &network, None, None, &horizon)
                .unwrap()
                .0
        };
        (
            crate::topology(&system),
            (0..self.regions.len()).map(region).collect(),
        )
    }

    fn system(&self, horizon: Option<Horizon>) -> SystemSpec {
        let name = |region: usize| format!("r{region}");
        let regions = self
            .regions
            .iter()
            .enumerate()
            .map(|(index, owner)| RegionSpec {
                name: name(index),
                settings: owner.settings(),
                lines: KeyLines::default(),
            });
        let ties = self.edges.iter().filter_map(|edge| {
            let ([from, to], ids) = (self.regions_of(edge), edge.ends.map(id));
            let (ends, circuit) = ([name(from), name(to)], edge.circuit());
            (from != to).then(|| TieSpec::new((&ends[0], ids[0]), (&ends[1], ids[1]), circuit))
        });
        let (base, errors) = ((BASE_MVA, None), Diagnostics::at(None));
        let horizon = horizon.map(|horizon| (horizon, KeyLines::default()));
        SystemSpec::new(
            None,
            base,
            horizon,
            regions.collect(),
            ties.collect(),
            errors,
        )
        .unwrap()
    }

    fn network(&self, region: usize) -> Network {
        let mut network = Network::new(self.regions[region].base_mva);
        let is_own = |bus: usize| self.buses[bus].region == region;
        for (index, bus) in self
            .buses
            .iter()
            .enumerate()
            .filter(|(bus, _)| is_own(*bus))
        {
            let (id, Bus { load, shunt, .. }) = (id(index), bus);
            let own = tieline_model::Bus::new(id, bus.band[0]..=bus.band[1]);
            network.buses.push(if bus.is_reference {
                own.reference()
            } else {
                own
            });
            network.loads.push(Load::new(id, id, load.re, load.im));
            network.shunts.push(Shunt::new(id, id, shunt.re, shunt.im));
        }
        for (unit, row) in self.units.iter().filter(|unit| is_own(unit.bus)).zip(1..) {
            let ([pmin, pmax], [qmin, qmax], [a, b, c, d]) = (unit.p_mw, unit.q_mvar, unit.cost);
            let generator = Generator::new(row, id(unit.bus), pmin..=pmax, qmin..=qmax);
            (network.generators).push(generator.with_cost(Cost::polynomial([d, c, b, a])));
        }
        let edges = self
            .edges
            .iter()
            .filter(|edge| edge.ends.map(is_own) == [true; 2]);
        for (edge, row) in edges.zip(1..) {
            let circuit = edge.circuit().rebased(network.base_mva / BASE_MVA);
            let [from, to] = edge.ends.map(id);
            network.branches.push(Branch::new(row, from, to, circuit));
        }
        let switches = self
            .switches
            .iter()
            .filter(|switch| is_own(switch.from as usize - 1));
        network.switches.extend(switches.cloned());
        network
    }
}

/// The id of the bus at `index`.
fn id(index: usize) -> u64 {
    index as u64 + 1
}

impl Owner {
    fn settings(&self) -> RegionSettings {
        let mut settings = RegionSettings::default();
        settings.loss_weight = self.loss_weight;
        if self.limits_current {
            settings.flow_limit = Some(FlowLimit::Current);
        }
        settings.model = match self.model {
            "auto" => ModelChoice::Auto,
            "bus-injection" => ModelChoice::BusInjection,
            "branch-flow" => ModelChoice::BranchFlow,
            other => panic!("there is no model {other}"),
        };
        settings
    }
}
