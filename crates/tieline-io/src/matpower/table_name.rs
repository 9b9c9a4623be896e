//! The names of the tables that elements come from, as a case states them.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

const MAX_CHARS: usize = 63;

/// An element's origin needs a name that lives as long as the process. All formats together have
/// about forty.
const MAX_KEPT: usize = 4096;

/// `name` in characters that are harmless in any result or message.
pub(super) fn written(name: &str) -> String {
    let is_kept = |index, c: char| c.is_ascii_alphanumeric() || (index > 0 && " -".contains(c));
    let chars = name.chars().take(MAX_CHARS).enumerate();
    (chars.map(|(index, c)| if is_kept(index, c) { c } else { '_' })).collect()
}

/// The one lasting copy of `name`, if it can be the name of a table.
pub(crate) fn read(name: &str) -> Option<&'static str> {
    static KEPT: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    if !kept.contains(name) && kept.len() < MAX_KEPT && written(name) == name {
        kept.insert(String::from(name).leak());
    }
    kept.get(name).copied()
}
