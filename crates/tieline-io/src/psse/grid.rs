//! The case under construction: loads and shunts are summed into its buses.

use std::collections::HashMap;
use std::path::Path;

use super::ignored::Ignored;
use super::record::{Read, Record};
use crate::case::Case;
use crate::case::columns::bus;

pub(super) struct Bus {
    pub line: usize,
    pub name: String,
    pub base_kv: f64,
    /// MATPOWER's columns.
    pub cells: [f64; 13],
}

impl Bus {
    pub fn id(&self) -> f64 {
        self.cells[bus::ID]
    }

    pub fn is_live(&self) -> bool {
        self.cells[bus::TYPE] != bus::TYPE_ISOLATED
    }

    /// Adds an admittance to ground, in MW drawn and Mvar supplied at 1 p.u.
    pub fn add_shunt(&mut self, g_mw: f64, b_mvar: f64) {
        self.cells[bus::GS] += g_mw;
        self.cells[bus::BS] += b_mvar;
    }
}

/// A line, switch or winding between two indices of [`Grid::buses`], with its tap at the first.
#[derive(Default)]
pub(super) struct Branch {
    pub ends: [usize; 2],
    pub impedance: [f64; 2],
    pub charging: f64,
    pub ratings: [f64; 3],
    pub ratio: f64,
    pub shift_deg: f64,
    pub is_on: bool,
}

#[derive(Default)]
pub(super) struct Grid {
    pub version: u8,
    pub case: Case,
    pub buses: Vec<Bus>,
    /// The index in `buses` of each bus number of the file.
    pub indices: HashMap<u64, usize>,
    /// The id of the last star point, or the power of ten from which they are numbered.
    pub last_star: u64,
    /// The line of each generator, by its index in `buses` and its machine id.
    pub machines: HashMap<(usize, String), usize>,
    pub ignored: Ignored,
}

impl Grid {
    pub fn new(version: u8, base_mva: f64) -> Self {
        let mut grid = Self {
            version,
            last_star: 10,
            ..Self::default()
        };
        grid.case.base_mva = base_mva;
        grid
    }

    /// The index of the bus that a field names. A minus sign only marks a metered end.
    pub fn bus_at(&self, record: &Record, index: usize, name: &str) -> Read<usize> {
        let id = record.required(index, name)?.abs();
        let found = self.indices.get(&(id as u64)).filter(|_| id.fract() == 0.0);
        let cause = || format!("{name} is {id}, but there is no such bus");
        found
            .copied()
            .ok_or_else(|| record.fault(cause(), "name a bus of the bus data"))
    }

    /// Adds the branch, and says whether it and both its buses are in service.
    pub fn add_branch(&mut self, line: usize, branch: &Branch) -> bool {
        let [from, to] = branch.ends.map(|end| &self.buses[end]);
        let ([r, x], [first, second, third]) = (branch.impedance, branch.ratings);
        let cells = [
            from.id(),
            to.id(),
            r,
            x,
            branch.charging,
            first,
            second,
            third,
            branch.ratio,
            branch.shift_deg,
            branch.is_on.into(),
            -360.0,
            360.0,
        ];
        self.case.branches.push_row(&cells, line);
        branch.is_on && from.is_live() && to.is_live()
    }

    pub fn into_case(self, path: &Path) -> Case {
        let mut case = self.case;
        case.path = path.to_owned();
        case.warnings = self.ignored.into_warnings(path);
        for bus in self.buses {
            case.buses.push_row(&bus.cells, bus.line);
            case.bus_names.push(bus.name);
        }
        if case.bus_names.iter().all(String::is_empty) {
            case.bus_names.clear();
        }
        case
    }
}

/// The first three ratings, of which the first is at `index`.
pub(super) fn ratings(record: &Record, index: usize) -> Read<[f64; 3]> {
    let rating = |offset| record.number(index + offset, "a rating", 0.0);
    Ok([rating(0)?, rating(1)?, rating(2)?])
}

/// A machine id as PSS/E compares it: without quotes and blanks, in upper case, and by default 1.
pub(super) fn machine_id(text: &str) -> String {
    match text.trim_matches(['\'', '"']).trim() {
        "" => "1".into(),
        id => id.to_uppercase(),
    }
}
