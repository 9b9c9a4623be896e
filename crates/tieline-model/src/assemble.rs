//! Applies a region's settings and ties to its network.

mod capability;
mod cost;
mod units;

use std::collections::HashMap;

use crate::diagnostic::{Diagnostic, Diagnostics, InputError, quote};
use crate::element::Identified;
use crate::network::{Branch, BusKind, Network};
use crate::region::{BranchKind, Line, Region, RegionBranch, RegionBus, Terminal};
use crate::system::{RegionSettings, SystemSpec, Tie};
use crate::validate::CheckedNetwork;

/// The region at `index` of the system, with this network.
///
/// # Errors
/// Those of the network, and what the system asks of it that it does not have.
///
/// # Panics
/// If the system has no region at `index`.
pub fn assemble(
    system: &SystemSpec,
    index: usize,
    checked: &CheckedNetwork,
) -> Result<Region, InputError> {
    let (spec, network) = (&system.regions[index], &**checked.network());
    let file = network.provenance.file.as_deref();
    // Without a file, only the region's name tells which network is meant.
    let placed = |mut diagnostics: Vec<Diagnostic>| {
        for diagnostic in diagnostics.iter_mut().filter(|d| d.file.is_none()) {
            diagnostic.region = Some(spec.name.clone());
        }
        diagnostics
    };
    let mut errors = terminal_errors(system, index, network);
    errors.extend(placed(Vec::from_iter(missing_costs(
        network,
        &spec.settings,
    ))));
    if !checked.errors().is_empty() {
        errors.extend(placed(checked.errors().to_vec()));
        return Err(InputError::of(errors));
    }
    let ties = system.ties_of(index).map(|(_, tie)| tie);
    let replacing = ties.filter(|tie| tie.replaces_slack && tie.to.region == index);
    let mut replaced: HashMap<_, _> = replacing.map(|tie| (tie.to.bus, false)).collect();
    for unit in network.generators.iter().filter(|u| u.is_external_grid) {
        replaced.entry(unit.bus).and_modify(|has| *has = true);
    }
    let mut assembly = Assembly {
        network,
        settings: &spec.settings,
        replaced,
        index: HashMap::with_capacity(network.buses.len()),
        errors: Diagnostics::at(file),
        warnings: Diagnostics::at(file),
    };
    let buses = assembly.buses();
    let generators = assembly.generators();
    let dc_lines = assembly.dc_lines();
    let branches = assembly.branches(system.base_mva / network.base_mva);
    assembly.warn_of_storage();
    errors.extend(placed(assembly.errors.into_vec()));
    InputError::unless_empty(errors)?;

    let terminals = system.ties_of(index).filter_map(|(tie_index, tie)| {
        Some(Terminal {
            tie: tie_index,
            is_to_end: tie.to.region == index,
            bus: *assembly.index.get(&own_end(tie, index).1)?,
            line: tie.circuit.into(),
        })
    });
    let mut warnings = network.provenance.warnings.clone();
    warnings.extend(assembly.warnings.into_vec());
    Ok(Region {
        name: spec.name.clone(),
        base_mva: system.base_mva,
        buses,
        generators,
        branches,
        dc_lines,
        terminals: terminals.collect(),
        loss_weight: spec.settings.loss_weight,
        flow_limit: spec.settings.flow_limit.unwrap_or(network.flow_limit),
        model: spec.settings.model,
        warnings: placed(warnings),
    })
}

/// The key and the bus of a tie's end in the region at `index`.
fn own_end(tie: &Tie, index: usize) -> (&'static str, u64) {
    if tie.to.region == index {
        ("to", tie.to.bus)
    } else {
        ("from", tie.from.bus)
    }
}

/// The ties that end at no bus in service of the region at `index`.
fn terminal_errors(system: &SystemSpec, index: usize, network: &Network) -> Vec<Diagnostic> {
    let ids = system.ties_of(index).map(|(_, tie)| own_end(tie, index).1);
    let mut tied: HashMap<_, _> = ids.map(|id| (id, None)).collect();
    for bus in &network.buses {
        if let Some(found) = tied.get_mut(&bus.id) {
            found.get_or_insert(bus);
        }
    }
    let mut errors = Diagnostics::at(system.file.as_deref());
    let region = quote(&system.regions[index].name);
    let file = network
        .provenance
        .file
        .as_deref()
        .map(|file| file.display());
    for (_, tie) in system.ties_of(index) {
        let (key, id) = own_end(tie, index);
        match tied[&id] {
            None => errors.add(
                tie.lines.of(key),
                format!("region {region} has no bus {id}"),
                match &file {
                    Some(file) => format!("end the tie at the id of a bus in {file}"),
                    None => "end the tie at the id of a bus in its network".into(),
                },
            ),
            Some(bus) if !bus.in_service => errors.add(
                tie.lines.of(key),
                format!("bus {id} of region {region} is isolated (out of service)"),
                match file.as_ref().zip(bus.origin.line) {
                    Some((file, line)) => {
                        format!("tie another bus, or put it in service at {file}:{line}")
                    }
                    None => "tie another bus, or put it in service".into(),
                },
            ),
            Some(_) => {}
        }
    }
    errors.into_vec()
}

fn has_costs(network: &Network) -> bool {
    let mut units = network.generators.iter();
    units.any(|unit| unit.cost.is_some() || unit.reactive_cost.is_some())
}

/// The error of a region that has generators and nothing to minimise.
fn missing_costs(network: &Network, settings: &RegionSettings) -> Option<Diagnostic> {
    let first = network.generators.first()?;
    if settings.loss_weight > 0.0 || has_costs(network) {
        return None;
    }
    let provenance = &network.provenance;
    Some(provenance.missing_costs.clone().unwrap_or_else(|| {
        Diagnostic::at(
            provenance.file.as_deref(),
            first.origin.line,
            "the generators have no costs",
            "give them costs, or minimise losses with a `loss_weight` above 0",
        )
    }))
}

struct Assembly<'a> {
    network: &'a Network,
    settings: &'a RegionSettings,
    /// Buses whose generators a tie replaces, each with whether it has an external grid.
    replaced: HashMap<u64, bool>,
    /// The index in [`Region::buses`] of each bus in service.
    index: HashMap<u64, usize>,
    errors: Diagnostics,
    warnings: Diagnostics,
}

impl Assembly<'_> {
    fn buses(&mut self) -> Vec<RegionBus> {
        let network = self.network;
        let live = || network.buses.iter().filter(|bus| bus.in_service);
        let mut buses = Vec::with_capacity(network.buses.len());
        for bus in live() {
            self.index.insert(bus.id, buses.len());
            buses.push(RegionBus {
                id: bus.id,
                name: bus.name.clone(),
                is_reference: bus.kind == BusKind::Reference,
                pd_mw: 0.0,
                qd_mvar: 0.0,
                gs_mw: 0.0,
                bs_mvar: 0.0,
                vmin: bus.vmin,
                vmax: bus.vmax,
            });
        }
        for load in network.loads.iter().filter(|load| load.in_service) {
            if let Some(&at) = self.index.get(&load.bus) {
                buses[at].pd_mw += load.p_mw;
                buses[at].qd_mvar += load.q_mvar;
            }
        }
        for shunt in network.shunts.iter().filter(|shunt| shunt.in_service) {
            if let Some(&at) = self.index.get(&shunt.bus) {
                buses[at].gs_mw += shunt.g_mw;
                buses[at].bs_mvar += shunt.b_mvar;
            }
        }
        for unit in network.generators.iter().filter(|unit| unit.holds_voltage) {
            if let Some(at) = self.bus_of(unit) {
                (buses[at].vmin, buses[at].vmax) = (unit.vm, unit.vm);
            }
        }
        let lowest = buses.iter().map(|b| b.vmin).fold(f64::INFINITY, f64::min);
        let highest = buses.iter().map(|b| b.vmax).fold(0.0, f64::max);
        for (bus, source) in buses.iter_mut().zip(live()) {
            bus.pd_mw *= self.settings.load_scale;
            bus.qd_mvar *= self.settings.load_scale;
            self.check_range(source, [bus.pd_mw, bus.qd_mvar], "load_scale");
            if !(bus.gs_mw.is_finite() && bus.bs_mvar.is_finite()) {
                let cause = "the sum of its shunts overflows";
                self.errors.add_for(source, cause, "check their figures");
            }
            if source.vmin == source.vmax && self.replaced.contains_key(&bus.id) {
                (bus.vmin, bus.vmax) = (lowest, highest);
            }
        }
        buses
    }

    /// The indices of two buses, if both are in service.
    fn ends(&self, [from, to]: [u64; 2]) -> Option<[usize; 2]> {
        Some([*self.index.get(&from)?, *self.index.get(&to)?])
    }

    /// The branches and the closed switches, on a base `factor` times the network's.
    fn branches(&mut self, factor: f64) -> Vec<RegionBranch> {
        let network = self.network;
        let mut branches = Vec::with_capacity(network.branches.len());
        let mut rows = 1..;
        let mut add = |branch: &Branch, kind| {
            let ends = self.ends([branch.from, branch.to]);
            let (Some(row), true, Some([from, to])) = (rows.next(), branch.in_service, ends) else {
                return;
            };
            let line = Line::from(branch.circuit.rebased(factor));
            let figures = [[line.r, line.x], line.g, line.b];
            self.check_range(branch, figures.into_iter().flatten(), "base_mva");
            branches.push(RegionBranch {
                row,
                element: branch.element_id(),
                kind,
                from,
                to,
                line,
            });
        };
        for branch in &network.branches {
            add(branch, BranchKind::Branch);
        }
        for switch in &network.switches {
            add(&switch.to_branch(), BranchKind::Switch);
        }
        branches
    }

    /// Catches finite figures that overflow once the system's `key` is applied.
    fn check_range(
        &mut self,
        element: &impl Identified,
        values: impl IntoIterator<Item = f64>,
        key: &str,
    ) {
        if !values.into_iter().all(f64::is_finite) {
            self.errors.add_for(
                element,
                format!("one of its numbers overflows once `{key}` is applied"),
                format!("check its numbers, and `{key}` in the system"),
            );
        }
    }
}
