//! The network under construction, with what later records need to know of earlier ones.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use tieline_model::{Branch, Bus, Diagnostic, Network, Origin, Shunt};

use super::record::{Read, Record};
use super::warnings::Ignored;
use crate::conventions::{BranchFigures, mark_dispatchable_loads, unless_zero};

/// The default of a limit on power, in MW or Mvar.
pub(super) const WIDE_LIMIT: f64 = 9999.0;

/// A line, switch or winding between two positions of buses, with its tap at the first.
#[derive(Default)]
pub(super) struct BranchRecord {
    pub name: String,
    pub ends: [usize; 2],
    pub impedance: [f64; 2],
    /// The g and b at each end, behind the tap.
    pub shunts: [[f64; 2]; 2],
    pub ratings: [f64; 3],
    /// 0 for a line.
    pub ratio: f64,
    pub shift_deg: f64,
    pub is_on: bool,
}

pub(super) struct Grid {
    pub version: u8,
    pub network: Network,
    /// The position of each bus number of the file.
    pub indices: HashMap<u64, usize>,
    /// The id of the last star point, or the power of ten from which they are numbered.
    pub last_star: u64,
    /// The position of each generator's bus, with its machine id.
    pub machines: HashSet<(usize, String)>,
    pub ignored: Ignored,
}

/// The place of a record of this kind.
pub(super) fn origin(table: &'static str, line: usize) -> Origin {
    let mut origin = Origin::new(table);
    origin.line = Some(line);
    origin
}

/// The id of the next of these elements: they are numbered from 1 in the order of the file.
pub(super) fn next_id<E>(elements: &[E]) -> u64 {
    elements.len() as u64 + 1
}

impl Grid {
    pub fn new(version: u8, base_mva: f64) -> Self {
        Self {
            version,
            network: Network::new(base_mva),
            indices: HashMap::new(),
            last_star: 10,
            machines: HashSet::new(),
            ignored: Ignored::default(),
        }
    }

    pub fn bus(&self, position: usize) -> &Bus {
        &self.network.buses[position]
    }

    /// The position of the bus that a field names. A minus sign only marks a metered end.
    pub fn bus_at(&self, record: &Record, index: usize, name: &str) -> Read<usize> {
        let id = record.required(index, name)?.abs();
        let found = self.indices.get(&(id as u64)).filter(|_| id.fract() == 0.0);
        let cause = || format!("{name} is {id}, but there is no such bus");
        found
            .copied()
            .ok_or_else(|| record.error(cause(), "name a bus of the bus data"))
    }

    /// Adds an admittance to ground at a bus, in MW drawn and Mvar supplied at 1 p.u., unless it
    /// is 0.
    pub fn add_shunt(
        &mut self,
        (origin, name): (Origin, Option<String>),
        bus: usize,
        [g_mw, b_mvar]: [f64; 2],
        is_on: bool,
    ) {
        if [g_mw, b_mvar] != [0.0; 2] {
            let id = next_id(&self.network.shunts);
            let mut shunt = Shunt::new(id, self.bus(bus).id, g_mw, b_mvar);
            (shunt.origin, shunt.name, shunt.in_service) = (origin, name, is_on);
            self.network.shunts.push(shunt);
        }
    }

    pub fn add_branch(&mut self, origin: Origin, given: BranchRecord) {
        let [from, to] = given.ends.map(|end| self.bus(end));
        let ([r, x], [rate_mva, short_term, emergency]) = (given.impedance, given.ratings);
        let figures = BranchFigures {
            r,
            x,
            b: 0.0,
            ratio: given.ratio,
            shift_deg: given.shift_deg,
            rate_mva,
            angle_limits_deg: [f64::NEG_INFINITY, f64::INFINITY],
        };
        let id = next_id(&self.network.branches);
        let mut circuit = figures.to_circuit();
        [
            [circuit.g_from, circuit.b_from],
            [circuit.g_to, circuit.b_to],
        ] = given.shunts;
        let mut branch = Branch::new(id, from.id, to.id, circuit).named(given.name);
        (branch.origin, branch.in_service) = (origin, given.is_on);
        branch.short_term_rate_mva = unless_zero(short_term);
        branch.emergency_rate_mva = unless_zero(emergency);
        self.network.branches.push(branch);
    }

    pub fn into_network(self, path: &Path) -> Network {
        let mut network = self.network;
        if (network.buses.iter()).all(|bus| bus.name.as_deref() == Some("")) {
            network.buses.iter_mut().for_each(|bus| bus.name = None);
        }
        network.provenance.file = Some(path.to_owned());
        network.provenance.warnings = self.ignored.into_warnings(path);
        network.provenance.missing_costs = network.generators.first().map(|first| {
            Diagnostic::new(
                path,
                first.origin.line,
                "the generators have no costs: a RAW file holds none",
                "in a system file, give the region `costs = \"FILE.csv\"` with the columns bus,id,c2,c1,c0, or a `loss_weight` above 0",
            )
        });
        mark_dispatchable_loads(&mut network);
        network
    }
}

/// The first three ratings, of which the first is at `index`.
pub(super) fn ratings(record: &Record, index: usize) -> Read<[f64; 3]> {
    let rating = |offset| record.number(index + offset, "a rating", 0.0);
    Ok([rating(0)?, rating(1)?, rating(2)?])
}

/// A branch's name: the one in the field at `name`, or else its circuit id at `circuit`.
pub(super) fn branch_name(record: &Record, name: Option<usize>, circuit: usize) -> String {
    let mut given = name.into_iter().chain([circuit]).map(|at| record.text(at));
    let name = given.find(|text| !text.is_empty());
    name.unwrap_or("1").replace("''", "'")
}
