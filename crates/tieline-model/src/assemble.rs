//! Applies a region's settings and ties to its network.

mod angles;
mod branches;
mod buses;
mod capability;
mod cost;
mod replaced;
mod storage;
mod terminals;
mod units;

use std::collections::{HashMap, HashSet};

use crate::diagnostic::{Diagnostic, Diagnostics, InputError};
use crate::element::Identified;
use crate::horizon::Horizon;
use crate::network::{Circuit, FlowLimit, Network};
use crate::region::{BranchKind, Line, Region, Terminal};
use crate::sections::dead_buses;
use crate::system::{RegionSettings, SystemSpec};
use crate::validate::CheckedNetwork;
use replaced::Replaced;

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
    assemble_unless(system, index, checked.network(), checked.errors())
}

/// The same for a network that is known to be valid.
pub(crate) fn assemble_valid(
    system: &SystemSpec,
    index: usize,
    network: &Network,
) -> Result<Region, InputError> {
    assemble_unless(system, index, network, &[])
}

fn assemble_unless(
    system: &SystemSpec,
    index: usize,
    network: &Network,
    own_errors: &[Diagnostic],
) -> Result<Region, InputError> {
    let spec = &system.regions[index];
    let file = network.provenance.file.as_deref();
    // Without a file, only the region's name tells which network is meant.
    let placed = |mut diagnostics: Vec<Diagnostic>| {
        for diagnostic in diagnostics.iter_mut().filter(|d| d.file.is_none()) {
            diagnostic.region = Some(spec.name.clone());
        }
        diagnostics
    };
    let mut of_ties = Diagnostics::at(system.file.as_deref());
    let tied = terminals::tied_buses(system, index, network, &mut of_ties);
    let mut errors = of_ties.into_vec();
    errors.extend(placed(Vec::from_iter(missing_costs(
        network,
        &spec.settings,
    ))));
    errors.extend(placed(network.provenance.refusals(spec.settings.leave_out)));
    if !own_errors.is_empty() {
        errors.extend(placed(own_errors.to_vec()));
        return Err(InputError::of(errors));
    }
    let mut of_ties = Diagnostics::at(system.file.as_deref());
    let replaced = Replaced::new(network, &tied, &mut of_ties);
    errors.extend(of_ties.into_vec());
    let mut assembly = Assembly {
        network,
        settings: &spec.settings,
        horizon: system.horizon,
        replaced,
        index: HashMap::with_capacity(network.buses.len()),
        held: HashSet::new(),
        errors: Diagnostics::at(file),
        warnings: Diagnostics::at(file),
    };
    let tied_ids: Vec<_> = tied.iter().map(|end| end.bus).collect();
    let dead = dead_buses(network, &tied_ids, &mut assembly.warnings);
    let mut buses = assembly.buses(&dead);
    let mut generators = assembly.generators();
    let storage = assembly.storage(&mut generators);
    let dc_lines = assembly.dc_lines();
    let branches = assembly.branches(system.base_mva / network.base_mva, &mut buses);
    assembly.check_switches(&mut buses, &branches);
    assembly.hold_angles(&mut buses, &branches);
    let interfaces = assembly.interfaces(&branches);
    errors.extend(placed(assembly.errors.into_vec()));
    InputError::unless_empty(errors)?;

    let terminals = tied.iter().filter_map(|end| {
        Some(Terminal {
            tie: end.index,
            is_to_end: end.is_to_end,
            bus: *assembly.index.get(&end.bus)?,
            line: line_of(
                end.tie.circuit,
                end.tie.circuit.flow_limit,
                &spec.settings,
                network,
            ),
            ends: [&end.tie.from, &end.tie.to].map(|own| system.label(own)),
            identity: end.tie.identity.clone(),
        })
    });
    let plain = branches.iter().filter(|b| b.kind == BranchKind::Branch);
    let units = generators.iter().chain(dc_lines.iter().map(|l| &l.ends[0]));
    let ids_are_rows = (plain.map(|branch| (branch.row, branch.element.id)))
        .chain(units.map(|unit| (unit.row, unit.element.id)))
        .all(|(row, id)| row as u64 == id);
    let mut warnings = network.provenance.all_warnings(system.horizon.is_some());
    warnings.extend(network.provenance.omissions());
    warnings.extend(assembly.warnings.into_vec());
    Ok(Region {
        name: spec.name.clone(),
        base_mva: system.base_mva,
        buses,
        generators,
        branches,
        dc_lines,
        storage,
        interfaces,
        hours: (system.horizon).map_or(network.period_hours, |horizon| horizon.hours()),
        ids_are_rows,
        terminals: terminals.collect(),
        exposures: Vec::new(),
        model: spec.settings.model,
        warnings: placed(warnings),
    })
}

/// A circuit under its region's settings. `stated` is a kind of limit that goes before those.
fn line_of(
    circuit: Circuit,
    stated: Option<FlowLimit>,
    settings: &RegionSettings,
    network: &Network,
) -> Line {
    let limit = stated.or(settings.flow_limit).or(circuit.flow_limit);
    Line {
        limits_current: limit.unwrap_or(network.flow_limit) == FlowLimit::Current,
        loss_weight: settings.loss_weight + circuit.loss_cost,
        ..circuit.into()
    }
}

fn has_costs(network: &Network) -> bool {
    let mut units = network.generators.iter();
    units.any(|unit| unit.cost.is_some() || unit.reactive_cost.is_some())
}

/// The error of a region that has generators and nothing to minimise.
fn missing_costs(network: &Network, settings: &RegionSettings) -> Option<Diagnostic> {
    let mut units = network.generators.iter();
    let first = units.find(|unit| !unit.is_compensator())?;
    let prices_losses = (network.branches.iter()).any(|branch| branch.circuit.loss_cost > 0.0);
    if settings.loss_weight > 0.0 || prices_losses || has_costs(network) {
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
    horizon: Option<Horizon>,
    replaced: Replaced,
    /// The index in [`Region::buses`] of each bus in service.
    index: HashMap<u64, usize>,
    /// The indices of the buses whose voltage a unit holds.
    held: HashSet<usize>,
    errors: Diagnostics,
    warnings: Diagnostics,
}

impl Assembly<'_> {
    /// The indices of two buses, if both are in service.
    fn ends(&self, [from, to]: [u64; 2]) -> Option<[usize; 2]> {
        Some([*self.index.get(&from)?, *self.index.get(&to)?])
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
