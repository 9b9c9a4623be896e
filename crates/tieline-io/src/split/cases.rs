//! Deals the elements of a network out to its regions' case files.

use std::collections::HashSet;

use tieline_model::{BusKind, Diagnostics, Network, region_name_error};

use super::assign::Assignment;
use super::folder;
use crate::connectivity::Connectivity;
use crate::conventions::bus_type;
use crate::matpower::{case_text, identifier};

/// The file name and the text of each region's case.
pub(super) fn files(
    grid: &Connectivity,
    assignment: &Assignment,
    networks: &[Network],
) -> Vec<(String, String)> {
    let provenance = &grid.network.provenance;
    let source = provenance.file.as_deref().and_then(|file| file.file_name());
    let source = source.map_or("a network".into(), |name| name.to_string_lossy());
    let mut taken = HashSet::new();
    let file = |(region, network): (&String, &Network)| {
        // MATLAB must be able to call it, and no two files may share it.
        let stem = identifier(region);
        let (mut name, mut number) = (stem.clone(), 1);
        while region_name_error(&name).is_some() || !taken.insert(name.to_ascii_lowercase()) {
            number += 1;
            name = format!("{stem}_{number}");
        }
        let file_name = format!("{name}.m");
        let own = [
            folder::mark(&file_name),
            format!(
                " Region {region} of {source}. Its ties are in {}.",
                folder::SYSTEM_FILE
            ),
        ];
        let comment = [&own[..], &provenance.credit].concat();
        (file_name, case_text(network, &name, &comment))
    };
    assignment.names.iter().zip(networks).map(file).collect()
}

/// Each region's network. Elements keep their order.
pub(super) fn networks(
    grid: &Connectivity,
    assignment: &Assignment,
    warnings: &mut Diagnostics,
) -> Vec<Network> {
    let (whole, region_of) = (grid.network, &assignment.region_of);
    let mut empty = Network::new(whole.base_mva);
    (empty.flow_limit, empty.needs_reference) = (whole.flow_limit, whole.needs_reference);
    empty.period_hours = whole.period_hours;
    let mut parts = vec![empty; assignment.names.len()];
    let mut buses = whole.buses.clone();
    for (index, kind, reference) in reference_changes(grid, region_of) {
        let (id, bus) = (whole.buses[reference].id, &mut buses[index]);
        bus.kind = kind;
        let (changed, code) = (bus.id, bus_type(bus));
        warnings.add(
            bus.origin.line,
            format!("bus {changed} gets type {code}, to keep bus {id} the angle reference"),
            "give each island one bus of type 3 to choose the reference yourself",
        );
    }
    for (bus, &region) in buses.into_iter().zip(region_of) {
        parts[region].buses.push(bus);
    }
    let home = |ends| home(grid, assignment, ends);
    deal(
        &whole.loads,
        |l| home([l.bus; 2]),
        &mut parts,
        |n| &mut n.loads,
    );
    deal(
        &whole.shunts,
        |s| home([s.bus; 2]),
        &mut parts,
        |n| &mut n.shunts,
    );
    deal(
        &whole.generators,
        |g| home([g.bus; 2]),
        &mut parts,
        |n| &mut n.generators,
    );
    deal(
        &whole.branches,
        |b| home([b.from, b.to]),
        &mut parts,
        |n| &mut n.branches,
    );
    deal(
        &whole.dc_lines,
        |l| home([l.from.bus, l.to.bus]),
        &mut parts,
        |n| &mut n.dc_lines,
    );
    deal(
        &whole.switches,
        |s| home([s.from, s.to]),
        &mut parts,
        |n| &mut n.switches,
    );
    deal(
        &whole.storage,
        |s| home([s.bus; 2]),
        &mut parts,
        |n| &mut n.storage,
    );
    parts
}

/// The region in which the buses with these ids both lie.
pub(super) fn home(grid: &Connectivity, assignment: &Assignment, ends: [u64; 2]) -> Option<usize> {
    let ends = grid
        .buses
        .ends(ends)
        .filter(|&ends| !assignment.separates(ends));
    ends.map(|[from, _]| assignment.region_of[from])
}

/// Copies each element that has a `home` to that part's `list`.
fn deal<E: Clone>(
    elements: &[E],
    home: impl Fn(&E) -> Option<usize>,
    parts: &mut [Network],
    list: fn(&mut Network) -> &mut Vec<E>,
) {
    for element in elements {
        if let Some(region) = home(element) {
            list(&mut parts[region]).push(element.clone());
        }
    }
}

/// An island's angle reference is its first reference bus, else its first bus. Where the order of
/// the regions would make that another bus, these are the buses whose kind must change so that it
/// does not, each with its new kind and its island's reference.
fn reference_changes(grid: &Connectivity, region_of: &[usize]) -> Vec<(usize, BusKind, usize)> {
    let is_plain = |index: usize| grid.network.buses[index].kind != BusKind::Reference;
    let mut changes = Vec::new();
    for island in grid.components(|_| true) {
        let members = || island.iter().copied();
        let before = members().min_by_key(|&index| is_plain(index));
        let after = members().min_by_key(|&index| (is_plain(index), region_of[index]));
        let Some(reference) = before.filter(|_| before != after) else {
            continue;
        };
        changes.extend(
            members().filter_map(|index| match (index == reference, is_plain(index)) {
                (true, true) => Some((index, BusKind::Reference, reference)),
                (false, false) => Some((index, BusKind::Pv, reference)),
                _ => None,
            }),
        );
    }
    changes
}
