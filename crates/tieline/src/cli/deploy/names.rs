//! Names for containers, units and Kubernetes objects, made from the regions' names.

use std::collections::HashSet;

use super::COORDINATOR;

/// Leaves room for a prefix and a number within the 63 bytes of a DNS label, and the 52 of a
/// StatefulSet's name.
const MAX_CHARS: usize = 32;

/// A distinct host name for each region. A region whose name is one already keeps it.
pub(super) fn host_names(regions: &[&str]) -> Vec<String> {
    let is_kept = |region: &&str| host_name(region) == *region;
    let kept = regions.iter().copied().filter(is_kept);
    let mut taken: HashSet<_> = kept.chain([COORDINATOR]).map(String::from).collect();
    let name = |region: &&str| {
        let stem = host_name(region);
        let (mut name, mut number) = (stem.clone(), 1);
        while !is_kept(region) && !taken.insert(name.clone()) {
            number += 1;
            name = format!("{stem}-{number}");
        }
        name
    };
    regions.iter().map(name).collect()
}

fn host_name(region: &str) -> String {
    let words = region.split(|c: char| !c.is_ascii_alphanumeric());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    let mut name = words.join("-").to_ascii_lowercase();
    name.truncate(MAX_CHARS);
    match name.trim_end_matches('-') {
        "" => "region".into(),
        name => name.into(),
    }
}
