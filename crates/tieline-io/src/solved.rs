//! One region at an operating point, as a case that a power flow can confirm on its own.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use crate::case::columns::{branch, bus, cost, generator};
use crate::case::{Reading, Row};
use crate::error::InputError;
use crate::matpower::{Draft, identifier};
use crate::partition::Graph;
use crate::region::Region;
use crate::system::{RegionSpec, System};

/// How many columns are input. Those after them hold results.
const BUS_COLUMNS: usize = 13;
const GENERATOR_COLUMNS: usize = 21;
const BRANCH_COLUMNS: usize = 13;

const VM: usize = 7;
const VA: usize = 8;
const PG: usize = 1;
const QG: usize = 2;
const VG: usize = 5;

const NO_COST: [f64; 6] = [cost::MODEL_POLYNOMIAL, 0.0, 0.0, 2.0, 0.0, 0.0];

/// Stands for a closed switch, in per unit. With much less, rounding alone would fail the stop
/// test of MATPOWER's power flow.
const SWITCH_REACTANCE: f64 = 1e-6;

/// The state of a region. What it lacks is written as NaN.
#[derive(Clone, Debug, Default)]
pub struct OperatingPoint {
    /// Magnitude in per unit and angle in degrees, by bus id.
    pub voltages: HashMap<u64, [f64; 2]>,
    /// MW and Mvar of each generator, by its row from 1.
    pub outputs: HashMap<usize, [f64; 2]>,
    /// MW and Mvar into each branch at its `from` end, then at its `to` end, by its row from 1.
    pub flows: HashMap<usize, [f64; 4]>,
    /// How the run ended, if it did not converge.
    pub failure: Option<String>,
}

/// A region with the rows of its case, ready to be written at any operating point.
#[derive(Clone, Debug)]
pub struct SolvedCase<'a> {
    region: &'a Region,
    reading: Arc<Reading>,
}

impl<'a> SolvedCase<'a> {
    /// What the second line of every solved case starts with.
    pub const MARK: &'static str = "% Solved by tieline.";

    /// Reads the case of `spec`, from which `region` was loaded.
    pub fn new(system: &System, spec: &RegionSpec, region: &'a Region) -> Result<Self, InputError> {
        let reading = system.read_case(spec)?;
        Ok(Self { region, reading })
    }

    /// The file's stem, which MATLAB takes for the name of a function.
    pub fn stem(&self) -> String {
        identifier(&format!("solved_{}", self.region.name))
    }

    /// The text of the case file. Rows keep their numbers.
    pub fn text(&self, point: &OperatingPoint) -> String {
        let (region, case) = (self.region, &self.reading.case);
        let mut injections = self.injections(point);
        let references = self.references(&mut injections);
        let mut draft = Draft {
            name: self.stem(),
            comment: self.comment(point),
            base_mva: case.base_mva,
            buses: self.buses(point, &references),
            generators: self.generators(point),
            branches: self.branches(point),
            bus_names: case.bus_names.clone(),
            ..Draft::default()
        };
        for (&index, &[p, q]) in &injections {
            let id = region.buses[index].id;
            let [vm, _] = known(point.voltages.get(&id));
            let unit = vec![id as f64, p, q, q, q, vm, case.base_mva, 1.0, p, p];
            draft.generators.push(unit);
        }
        let costs: Vec<_> = case.costs.rows().map(|row| row.cells.to_vec()).collect();
        for block in costs.chunks(case.generators.len().max(1)) {
            draft.costs.extend_from_slice(block);
            draft
                .costs
                .extend(injections.keys().map(|_| NO_COST.to_vec()));
        }
        if case.generators.is_empty() {
            draft.costs = vec![NO_COST.to_vec(); injections.len()];
        }
        let success = u8::from(point.failure.is_none());
        format!("{draft}\nmpc.success = {success};\n")
    }

    fn comment(&self, point: &OperatingPoint) -> Vec<String> {
        let case = &self.reading.case;
        let mark = Self::MARK.trim_start_matches('%');
        let mut lines = vec![format!("{mark} Region {}.", self.region.name)];
        if let Some(failure) = &point.failure {
            lines.push(format!(
                " NO SOLUTION: the run ended as {failure}. This is its last iterate."
            ));
        }
        lines.push(format!(
            " Rows of `gen` after the first {} are the injections of ties and DC lines, or a slack unit.",
            case.generators.len()
        ));
        lines.push(format!(" A closed switch has x = {SWITCH_REACTANCE:e}."));
        if !case.credit.is_empty() {
            lines.push(String::new());
            lines.extend(case.credit.iter().cloned());
        }
        lines
    }

    /// What ties and DC lines give each bus that has one, by its index: the rest of its balance.
    fn injections(&self, point: &OperatingPoint) -> BTreeMap<usize, [f64; 2]> {
        let region = self.region;
        let converters = region.dc_lines.iter().flat_map(|line| &line.ends);
        let terminals = region.terminals.iter().map(|terminal| terminal.bus);
        let demand = |index: usize| {
            let bus = &region.buses[index];
            let squared = known(point.voltages.get(&bus.id))[0].powi(2);
            let active = bus.pd_mw + bus.gs_mw * squared;
            (index, [active, bus.qd_mvar - bus.bs_mvar * squared])
        };
        let buses = terminals.chain(converters.map(|end| end.bus));
        let mut injections: BTreeMap<_, _> = buses.map(demand).collect();
        let mut draw = |bus, p: f64, q: f64| {
            if let Some(sum) = injections.get_mut(&bus) {
                *sum = [sum[0] + p, sum[1] + q];
            }
        };
        for unit in &region.generators {
            let [p, q] = known(point.outputs.get(&unit.row));
            draw(unit.bus, -p, -q);
        }
        for branch in &region.branches {
            let [pf, qf, pt, qt] = known(point.flows.get(&branch.row));
            draw(branch.from, pf, qf);
            draw(branch.to, pt, qt);
        }
        injections
    }

    /// One bus an island, by index. Each has a unit, if need be a new one in `injections`.
    fn references(&self, injections: &mut BTreeMap<usize, [f64; 2]>) -> HashSet<usize> {
        let region = self.region;
        let running = self.running();
        let edges = region.branches.iter().map(|b| (b.from, b.to, 1.0));
        let mut references = HashSet::new();
        for island in Graph::new(region.buses.len(), edges).islands() {
            let unfitness = |&index: &usize| {
                let is_fed = injections.contains_key(&index);
                let has_unit = is_fed || running.contains(&index);
                (!has_unit, !region.buses[index].is_reference, !is_fed, index)
            };
            if let Some(index) = island.iter().copied().min_by_key(unfitness) {
                if !running.contains(&index) {
                    injections.entry(index).or_default();
                }
                references.insert(index);
            }
        }
        references
    }

    /// The buses that have a generator in service, by index.
    fn running(&self) -> HashSet<usize> {
        self.region.generators.iter().map(|unit| unit.bus).collect()
    }

    fn buses(&self, point: &OperatingPoint, references: &HashSet<usize>) -> Vec<Vec<f64>> {
        let running = self.running();
        let mut live = self.region.buses.iter().enumerate().peekable();
        let solved = |row: Row| {
            let (mut cells, id) = (input(&row, BUS_COLUMNS), row.get(bus::ID) as u64);
            if let Some((index, applied)) = live.next_if(|(_, applied)| applied.id == id) {
                [cells[bus::PD], cells[bus::QD]] = [applied.pd_mw, applied.qd_mvar];
                [cells[bus::VMIN], cells[bus::VMAX]] = [applied.vmin, applied.vmax];
                [cells[VM], cells[VA]] = known(point.voltages.get(&id));
                cells[bus::TYPE] = if references.contains(&index) {
                    bus::TYPE_REFERENCE
                } else if running.contains(&index) && cells[bus::TYPE] != bus::TYPE_LOAD {
                    bus::TYPE_GENERATOR
                } else {
                    bus::TYPE_LOAD
                };
            }
            cells
        };
        self.reading.case.buses.rows().map(solved).collect()
    }

    fn generators(&self, point: &OperatingPoint) -> Vec<Vec<f64>> {
        let live: HashSet<_> = self.region.generators.iter().map(|unit| unit.row).collect();
        let solved = |row: Row| {
            let mut cells = input(&row, GENERATOR_COLUMNS);
            if live.contains(&row.number) {
                [cells[PG], cells[QG]] = known(point.outputs.get(&row.number));
                cells[VG] = known(point.voltages.get(&(row.get(generator::BUS) as u64)))[0];
            } else {
                [cells[PG], cells[QG], cells[generator::STATUS]] = [0.0; 3];
            }
            cells
        };
        self.reading.case.generators.rows().map(solved).collect()
    }

    fn branches(&self, point: &OperatingPoint) -> Vec<Vec<f64>> {
        let live: HashSet<_> = self.region.branches.iter().map(|line| line.row).collect();
        let solved = |row: Row| {
            let mut cells = input(&row, BRANCH_COLUMNS);
            if live.contains(&row.number) {
                cells.extend(known(point.flows.get(&row.number)));
            }
            if cells[branch::R] == 0.0 && cells[branch::X] == 0.0 {
                cells[branch::X] = SWITCH_REACTANCE;
            }
            cells
        };
        self.reading.case.branches.rows().map(solved).collect()
    }
}

fn input(row: &Row, columns: usize) -> Vec<f64> {
    (0..columns).map(|column| row.get(column)).collect()
}

fn known<const N: usize>(figures: Option<&[f64; N]>) -> [f64; N] {
    figures.copied().unwrap_or([f64::NAN; N])
}
