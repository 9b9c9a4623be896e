//! The ids that elements have in a written case.

use std::collections::{HashMap, HashSet};

use tieline_model::{Identified, Network, distinguish_ids};

use super::columns::{BRANCH, Columns, FIXED_LOAD, GENERATOR, STORAGE};

/// The ids that a case states, or none if all go by their rows. In a merged case two elements may
/// share a table and an id, and the second then gets the next free id of that table.
pub(super) fn stated_ids(columns: &Columns, elements: &[impl Identified]) -> Option<Vec<u64>> {
    let goes_by_row = elements.iter().zip(1..).all(|(element, row)| {
        let origin = element.origin();
        origin.table == columns.field && (origin.row.is_some() || element.id() == row)
    });
    if goes_by_row {
        return None;
    }
    let keys = elements.iter().map(|e| (e.origin().table, e.id()));
    let (taken, mut seen) = (keys.clone().collect::<HashSet<_>>(), HashSet::new());
    let mut last_ids = HashMap::new();
    let ids = keys.map(|(table, mut id)| {
        if !seen.insert((table, id)) {
            let last = last_ids.entry(table).or_insert(0);
            let free = (*last + 1..).find(|&id| !taken.contains(&(table, id)));
            id = free.unwrap_or(id);
            *last = id;
        }
        id
    });
    Some(ids.collect())
}

/// Gives the elements that a series can name the ids with which their case reads back, and by
/// which a column finds each alone.
pub(crate) fn settle_ids(network: &mut Network) {
    fn settle<E: Identified>(columns: &Columns, elements: &mut [E], id: fn(&mut E) -> &mut u64) {
        let ids = stated_ids(columns, elements);
        let ids = ids.unwrap_or_else(|| (1..=elements.len() as u64).collect());
        for (element, own) in elements.iter_mut().zip(ids) {
            *id(element) = own;
        }
    }
    settle(&FIXED_LOAD, &mut network.loads, |load| &mut load.id);
    settle(&GENERATOR, &mut network.generators, |unit| &mut unit.id);
    settle(&STORAGE, &mut network.storage, |unit| &mut unit.id);
    settle(&BRANCH, &mut network.branches, |branch| &mut branch.id);
    distinguish_ids(network);
}
