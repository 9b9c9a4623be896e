//! The rows of a merged case: each region's with the system file applied, then the ties.

use std::collections::{HashMap, HashSet};

use super::Numbering;
use crate::case::columns::{branch, bus, cost, generator};
use crate::case::{Case, Row};
use crate::matpower::Draft;
use crate::partition::Graph;
use crate::region::Region;
use crate::system::{System, TieEnd};

/// How many columns are input. Those after them hold the results of a solved case.
const BUS_COLUMNS: usize = 13;
const GENERATOR_COLUMNS: usize = 21;
const BRANCH_COLUMNS: usize = 13;
const DCLINE_COLUMNS: usize = 17;

const NO_COST: [f64; 6] = [cost::MODEL_POLYNOMIAL, 0.0, 0.0, 2.0, 0.0, 0.0];

pub(super) fn join(
    system: &System,
    cases: &[&Case],
    regions: &[Region],
    numbering: &Numbering,
) -> Draft {
    let mut draft = Draft {
        base_mva: system.base_mva,
        ..Draft::default()
    };
    let mut reactive_costs = Vec::new();
    let is_named = numbering.is_new() || cases.iter().any(|case| !case.bus_names.is_empty());
    let replacing = system.ties.iter().filter(|tie| tie.replaces_slack);
    let replaced: HashSet<_> = replacing.map(|tie| (tie.to.region, tie.to.bus)).collect();
    for (index, (case, region)) in cases.iter().zip(regions).enumerate() {
        let spec = &system.regions[index];
        // The first `ids` cells of a row name buses.
        let copy = |row: &Row, ids: usize, columns: usize| {
            let mut cells: Vec<_> = row.cells.iter().copied().take(columns).collect();
            for cell in &mut cells[..ids] {
                *cell = numbering.id(index, case, *cell);
            }
            cells
        };
        let mut live = region.buses.iter().peekable();
        for row in case.buses.rows() {
            let (mut cells, id) = (copy(&row, 1, BUS_COLUMNS), row.get(bus::ID) as u64);
            if let Some(applied) = live.next_if(|applied| applied.id == id) {
                (cells[bus::PD], cells[bus::QD]) = (applied.pd_mw, applied.qd_mvar);
                (cells[bus::VMIN], cells[bus::VMAX]) = (applied.vmin, applied.vmax);
            }
            draft.buses.push(cells);
            if is_named {
                draft
                    .bus_names
                    .push(match case.bus_names.get(row.number - 1) {
                        Some(name) if numbering.is_new() => format!("{}:{id} {name}", spec.name),
                        Some(name) => name.clone(),
                        None => format!("{}:{id}", spec.name),
                    });
            }
        }
        for row in case.generators.rows() {
            let mut cells = copy(&row, 1, GENERATOR_COLUMNS);
            if replaced.contains(&(index, row.get(generator::BUS) as u64)) {
                cells[generator::STATUS] = 0.0;
            }
            draft.generators.push(cells);
            let cost = |skip| {
                weighted(
                    case.costs.row(skip + row.number - 1),
                    spec.generation_weight,
                )
            };
            draft.costs.push(cost(0));
            reactive_costs.push(cost(case.generators.len()));
        }
        let rebase = system.base_mva / case.base_mva;
        for row in case.branches.rows() {
            let mut cells = copy(&row, 2, BRANCH_COLUMNS);
            cells.resize(BRANCH_COLUMNS, 0.0);
            cells[branch::R] *= rebase;
            cells[branch::X] *= rebase;
            cells[branch::B] /= rebase;
            draft.branches.push(cells);
        }
        for row in case.dclines.rows().filter(|row| case.ends(row).is_some()) {
            draft.dclines.push(copy(&row, 2, DCLINE_COLUMNS));
            let cost = case.dcline_costs.row(row.number - 1);
            draft
                .dcline_costs
                .push(weighted(cost, spec.generation_weight));
        }
    }
    if cases.iter().all(|case| case.dcline_costs.is_empty()) {
        draft.dcline_costs.clear();
    }
    if reactive_costs
        .iter()
        .any(|row| row[cost::FIRST_TERM..].iter().any(|&c| c != 0.0))
    {
        draft.costs.extend(reactive_costs);
    }
    let id = |end: TieEnd| numbering.id(end.region, cases[end.region], end.bus as f64);
    let ties = system.ties.iter();
    draft
        .branches
        .extend(ties.map(|tie| tie.figures.to_branch(id(tie.from), id(tie.to))));
    settle_references(&mut draft);
    draft
}

/// A row of `gencost` or `dclinecost` with its costs multiplied by `weight`.
fn weighted(row: Option<Row>, weight: f64) -> Vec<f64> {
    let mut cells = row.map_or(NO_COST.to_vec(), |row| row.cells.to_vec());
    // The points of a piecewise-linear cost are pairs of power and cost.
    let stride = 1 + usize::from(cells[cost::MODEL] == cost::MODEL_PIECEWISE);
    let terms = cells.iter_mut().skip(cost::FIRST_TERM + stride - 1);
    for term in terms.step_by(stride).filter(|term| term.is_finite()) {
        *term *= weight;
    }
    cells
}

/// Leaves each island the one reference bus that it has in the system. MATPOWER fixes the angle of
/// every bus of type 3, so a second one would change the optimum.
fn settle_references(draft: &mut Draft) {
    let live = draft.buses.iter_mut();
    let mut buses: Vec<_> = live
        .filter(|row| row[bus::TYPE] != bus::TYPE_ISOLATED)
        .collect();
    let index: HashMap<_, _> = buses
        .iter()
        .map(|row| row[bus::ID] as u64)
        .zip(0..)
        .collect();
    let at = |id: f64| index.get(&(id as u64)).copied();
    let branches = draft
        .branches
        .iter()
        .filter(|row| row[branch::STATUS] > 0.0);
    let edges =
        branches.filter_map(|row| Some((at(row[branch::FROM])?, at(row[branch::TO])?, 1.0)));
    let running = draft
        .generators
        .iter()
        .filter(|row| row[generator::STATUS] > 0.0);
    let supplied: HashSet<_> = running.filter_map(|row| at(row[generator::BUS])).collect();
    for island in Graph::new(buses.len(), edges).islands() {
        let mut marked = island.clone();
        marked.retain(|&i| buses[i][bus::TYPE] == bus::TYPE_REFERENCE);
        for &i in &marked {
            let has_generator = supplied.contains(&i);
            buses[i][bus::TYPE] = if has_generator {
                bus::TYPE_GENERATOR
            } else {
                bus::TYPE_LOAD
            };
        }
        if let Some(&reference) = marked.first().or(island.first()) {
            buses[reference][bus::TYPE] = bus::TYPE_REFERENCE;
        }
    }
}
