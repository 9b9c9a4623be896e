//! The ids of the buses in a merged case.

use std::collections::HashSet;
use std::sync::Arc;

use tieline_model::Network;

/// MATPOWER builds a table as long as the largest id, so new ids stay below this.
const MAX_NEW_ID: u64 = 100_000_000;

pub(super) enum Numbering {
    /// No two regions share an id.
    Kept,
    /// The region's place in the system file times this power of ten, plus the old id.
    Prefixed(u64),
    /// 1, 2, 3 and on.
    Counted,
}

impl Numbering {
    pub fn new(networks: &[Arc<Network>]) -> Self {
        let buses = || networks.iter().flat_map(|network| &network.buses);
        let mut seen = HashSet::new();
        if buses().all(|bus| seen.insert(bus.id)) {
            return Self::Kept;
        }
        let largest = buses().map(|bus| bus.id).fold(1, u64::max);
        let step = 10_u64.pow(largest.ilog10() + 1);
        if step.saturating_mul(networks.len() as u64 + 1) <= MAX_NEW_ID {
            Self::Prefixed(step)
        } else {
            Self::Counted
        }
    }

    pub fn is_new(&self) -> bool {
        !matches!(self, Self::Kept)
    }

    /// The new id of the bus `old` of the region at index `region`, which gets `position` among all
    /// buses.
    pub fn id(&self, region: usize, old: u64, position: usize) -> u64 {
        match self {
            Self::Kept => old,
            Self::Prefixed(step) => (region as u64 + 1) * step + old,
            Self::Counted => position as u64 + 1,
        }
    }

    pub fn explanation(&self) -> Option<String> {
        let rule = match self {
            Self::Kept => return None,
            Self::Prefixed(step) => format!("Bus i of the k-th region has the id {step} k + i"),
            Self::Counted => "The buses are numbered from 1".into(),
        };
        Some(format!(
            " {rule}. Each bus_name starts with the region and the old id."
        ))
    }
}
