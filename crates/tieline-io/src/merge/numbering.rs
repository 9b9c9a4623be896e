//! The ids of the buses in a merged case.

use std::collections::HashSet;

use crate::case::Case;
use crate::case::columns::bus;

/// MATPOWER builds a table as long as the largest id, so new ids stay below this.
const MAX_NEW_ID: f64 = 1e8;

pub(super) enum Numbering {
    /// No two regions share an id.
    Kept,
    /// The region's place in the system file times this power of ten, plus the old id.
    Prefixed(f64),
    /// 1, 2, 3 and on, with the number of buses before each region.
    Counted(Vec<usize>),
}

impl Numbering {
    pub fn new(cases: &[&Case]) -> Self {
        let ids = || {
            cases
                .iter()
                .flat_map(|c| c.buses.rows())
                .map(|row| row.get(bus::ID))
        };
        let mut seen = HashSet::new();
        if ids().all(|id| seen.insert(id as u64)) {
            return Self::Kept;
        }
        let (largest, mut step) = (ids().fold(0.0, f64::max), 10.0);
        while step <= largest {
            step *= 10.0;
        }
        if step * (cases.len() + 1) as f64 <= MAX_NEW_ID {
            return Self::Prefixed(step);
        }
        let mut total = 0;
        let before = cases.iter().map(|case| {
            total += case.buses.len();
            total - case.buses.len()
        });
        Self::Counted(before.collect())
    }

    pub fn is_new(&self) -> bool {
        !matches!(self, Self::Kept)
    }

    /// The new id of a bus of the region at index `region`, whose case is `case`.
    pub fn id(&self, region: usize, case: &Case, old: f64) -> f64 {
        match self {
            Self::Kept => old,
            Self::Prefixed(step) => (region + 1) as f64 * step + old,
            Self::Counted(before) => (before[region] + case.bus_index(old).unwrap_or(0) + 1) as f64,
        }
    }

    pub fn explanation(&self) -> Option<String> {
        let rule = match self {
            Self::Kept => return None,
            Self::Prefixed(step) => format!("Bus i of the k-th region has the id {step} k + i"),
            Self::Counted(_) => "The buses are numbered from 1".into(),
        };
        Some(format!(
            " {rule}. Each bus_name starts with the region and the old id."
        ))
    }
}
