//! Deals the rows of a case out to its regions' case files.

use std::collections::HashSet;

use super::{Assignment, folder};
use crate::case::columns::{bus, generator};
use crate::case::{Case, Row};
use crate::error::Diagnostics;
use crate::matpower::{Draft, identifier};
use crate::system::name;

/// Each region's case. Rows keep their order and all their columns.
pub(super) fn drafts(
    case: &Case,
    assignment: &Assignment,
    warnings: &mut Diagnostics,
) -> Vec<Draft> {
    let region_of = &assignment.region_of;
    let mut drafts = headings(case, &assignment.names);
    let mut buses: Vec<_> = case.buses.rows().map(|row| row.cells.to_vec()).collect();
    keep_references(case, region_of, &mut buses, warnings);
    for (cells, &region) in buses.into_iter().zip(region_of) {
        drafts[region].buses.push(cells);
    }
    for (name, &region) in case.bus_names.iter().zip(region_of) {
        drafts[region].bus_names.push(name.clone());
    }
    let homes = case
        .generators
        .rows()
        .map(|row| case.bus_index(row.get(generator::BUS)));
    let homes: Vec<_> = homes.flatten().map(|index| region_of[index]).collect();
    for (row, &region) in case.generators.rows().zip(&homes) {
        drafts[region].generators.push(row.cells.to_vec());
    }
    // Costs of reactive power are a second block in the same order.
    for (row, &region) in case.costs.rows().zip(homes.iter().cycle()) {
        drafts[region].costs.push(row.cells.to_vec());
    }
    let home = |row: &Row| {
        let ends = case.ends(row).filter(|&ends| !assignment.separates(ends));
        ends.map(|[from, _]| region_of[from])
    };
    for row in case.branches.rows() {
        if let Some(region) = home(&row) {
            drafts[region].branches.push(row.cells.to_vec());
        }
    }
    for row in case.dclines.rows() {
        if let Some(region) = home(&row) {
            drafts[region].dclines.push(row.cells.to_vec());
            let cost = case.dcline_costs.row(row.number - 1);
            drafts[region]
                .dcline_costs
                .extend(cost.map(|row| row.cells.to_vec()));
        }
    }
    drafts
}

/// Cases with no rows, under names that MATLAB can call and that no two files share.
fn headings(case: &Case, names: &[String]) -> Vec<Draft> {
    let source = case.path.file_name().unwrap_or_default().to_string_lossy();
    let mut taken = HashSet::new();
    let heading = |region: &String| {
        let stem = identifier(region);
        let (mut name, mut number) = (stem.clone(), 1);
        while name::fault(&name).is_some() || !taken.insert(name.to_ascii_lowercase()) {
            number += 1;
            name = format!("{stem}_{number}");
        }
        let own = [
            folder::mark(&format!("{name}.m")),
            format!(
                " Region {region} of {source}. Its ties are in {}.",
                folder::SYSTEM_FILE
            ),
        ];
        Draft {
            name,
            comment: own.into_iter().chain(case.credit.iter().cloned()).collect(),
            base_mva: case.base_mva,
            ..Draft::default()
        }
    };
    names.iter().map(heading).collect()
}

/// An island's angle reference is its first reference bus, else its first bus. Where the order of
/// the regions would make that another bus, this changes bus types so that it does not.
fn keep_references(
    case: &Case,
    region_of: &[usize],
    buses: &mut [Vec<f64>],
    warnings: &mut Diagnostics,
) {
    for island in case.islands(|_| true) {
        let is_plain = |index: usize| buses[index][bus::TYPE] != bus::TYPE_REFERENCE;
        let members = || island.iter().copied();
        let before = members().min_by_key(|&index| is_plain(index));
        let after = members().min_by_key(|&index| (is_plain(index), region_of[index]));
        let Some(reference) = before.filter(|_| before != after) else {
            continue;
        };
        let id = buses[reference][bus::ID];
        for index in members() {
            let kind = &mut buses[index][bus::TYPE];
            *kind = match (index == reference, *kind == bus::TYPE_REFERENCE) {
                (true, false) => bus::TYPE_REFERENCE,
                (false, true) => bus::TYPE_GENERATOR,
                _ => continue,
            };
            let (kind, changed) = (*kind, buses[index][bus::ID]);
            warnings.add(
                case.buses.row(index).map(|row| row.line),
                format!("bus {changed} gets type {kind}, to keep bus {id} the angle reference"),
                "give each island one bus of type 3 to choose the reference yourself",
            );
        }
    }
}
