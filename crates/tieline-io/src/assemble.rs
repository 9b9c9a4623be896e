//! Applies a system file to one region's case.

mod units;

use std::collections::{HashMap, HashSet};

use crate::case::columns::{branch, bus};
use crate::case::{Case, Reading, Row};
use crate::error::{Diagnostic, Diagnostics, quote};
use crate::line::LineFigures;
use crate::region::{Branch, Bus, Region, Terminal};
use crate::system::{RegionSpec, System, Tie};

/// One region's end of the tie at `index` in the system file.
#[derive(Clone, Copy)]
pub(crate) struct Attachment<'a> {
    pub index: usize,
    pub tie: &'a Tie,
    pub is_to_end: bool,
}

impl Attachment<'_> {
    fn bus(&self) -> u64 {
        let Tie { from, to, .. } = self.tie;
        if self.is_to_end { to.bus } else { from.bus }
    }
}

/// The region that `spec` describes, or the faults of its case and of its ends of the ties.
pub(crate) fn assemble(
    system: &System,
    spec: &RegionSpec,
    attachments: &[Attachment],
    reading: &Reading,
) -> Result<Region, Vec<Diagnostic>> {
    let case = &reading.case;
    let mut diagnostics = check_against_case(system, spec, attachments, case);
    if !reading.faults.is_empty() {
        diagnostics.extend_from_slice(&reading.faults);
        return Err(diagnostics);
    }
    let replaced = attachments
        .iter()
        .filter(|end| end.is_to_end && end.tie.replaces_slack);
    let mut assembly = Assembly {
        case,
        spec,
        replaced: replaced.map(Attachment::bus).collect(),
        index: HashMap::with_capacity(case.buses.len()),
        faults: Diagnostics::new(&case.path),
        warnings: Diagnostics::new(&case.path),
    };
    let buses = assembly.buses();
    let generators = assembly.generators();
    let dc_lines = assembly.dc_lines();
    let branches = assembly.branches(system.base_mva / case.base_mva);
    diagnostics.extend(assembly.faults.into_vec());
    if !diagnostics.is_empty() {
        return Err(diagnostics);
    }
    let terminals = attachments.iter().filter_map(|end| {
        Some(Terminal {
            tie: end.index,
            is_to_end: end.is_to_end,
            bus: *assembly.index.get(&end.bus())?,
            line: end.tie.line,
        })
    });
    Ok(Region {
        name: spec.name.clone(),
        base_mva: system.base_mva,
        buses,
        generators,
        branches,
        dc_lines,
        terminals: terminals.collect(),
        loss_weight: spec.loss_weight,
        flow_limit: spec.flow_limit,
        model: spec.model,
        warnings: [case.warnings.clone(), assembly.warnings.into_vec()].concat(),
    })
}

/// What the system file asks of the case and the case does not have.
fn check_against_case(
    system: &System,
    spec: &RegionSpec,
    attachments: &[Attachment],
    case: &Case,
) -> Vec<Diagnostic> {
    let mut faults = Diagnostics::new(&system.path);
    let (region, file) = (quote(&spec.name), case.path.display());
    for end in attachments {
        let id = end.bus();
        let line = end.tie.end_lines[usize::from(end.is_to_end)];
        match case.bus(id) {
            None => faults.add(
                line,
                format!("region {region} has no bus {id}"),
                format!("name a bus from the first column of `bus` in {file}"),
            ),
            Some(row) if !is_live(&row) => faults.add(
                line,
                format!("bus {id} of region {region} is isolated (type 4)"),
                format!("tie another bus, or change its type at {file}:{}", row.line),
            ),
            Some(_) => {}
        }
    }
    let mut diagnostics = faults.into_vec();
    if let Some(first) = case.generators.row(0)
        && case.costs.is_empty()
        && spec.loss_weight == 0.0
    {
        diagnostics.push(Diagnostic::new(
            &case.path,
            first.line,
            "the generators have no costs: the case has no `gencost`",
            "add `gencost`, or minimise losses with a `loss_weight` above 0 in a system file",
        ));
    }
    diagnostics
}

fn is_live(bus: &Row) -> bool {
    bus.get(bus::TYPE) != bus::TYPE_ISOLATED
}

struct Assembly<'a> {
    case: &'a Case,
    spec: &'a RegionSpec,
    /// Buses whose generators a tie replaces.
    replaced: HashSet<u64>,
    /// The index in [`Region::buses`] of each bus in service.
    index: HashMap<u64, usize>,
    faults: Diagnostics<'a>,
    warnings: Diagnostics<'a>,
}

impl Assembly<'_> {
    fn buses(&mut self) -> Vec<Bus> {
        let mut buses = Vec::with_capacity(self.case.buses.len());
        for row in self.case.buses.rows().filter(is_live) {
            let bus = Bus {
                id: row.get(bus::ID) as u64,
                name: self.case.bus_names.get(row.number - 1).cloned(),
                is_reference: row.get(bus::TYPE) == bus::TYPE_REFERENCE,
                pd_mw: row.get(bus::PD) * self.spec.load_scale,
                qd_mvar: row.get(bus::QD) * self.spec.load_scale,
                gs_mw: row.get(bus::GS),
                bs_mvar: row.get(bus::BS),
                vmin: row.get(bus::VMIN),
                vmax: row.get(bus::VMAX),
            };
            self.check_range(&row, &[bus.pd_mw, bus.qd_mvar], "load_scale");
            self.index.insert(bus.id, buses.len());
            buses.push(bus);
        }
        let lowest = buses.iter().map(|b| b.vmin).fold(f64::INFINITY, f64::min);
        let highest = buses.iter().map(|b| b.vmax).fold(0.0, f64::max);
        for bus in &mut buses {
            if bus.vmin == bus.vmax && self.replaced.contains(&bus.id) {
                (bus.vmin, bus.vmax) = (lowest, highest);
            }
        }
        buses
    }

    /// The indices of the buses in a row's first two columns, if both are in service.
    fn ends(&self, row: &Row) -> Option<[usize; 2]> {
        let [from, to] =
            [branch::FROM, branch::TO].map(|end| self.index.get(&(row.get(end) as u64)));
        Some([*from?, *to?])
    }

    fn branches(&mut self, rebase: f64) -> Vec<Branch> {
        let mut branches = Vec::with_capacity(self.case.branches.len());
        for row in self.case.branches.rows() {
            let (true, Some([from, to])) = (row.get(branch::STATUS) > 0.0, self.ends(&row)) else {
                continue;
            };
            let line = LineFigures::of_branch(&row).to_line(rebase);
            self.check_range(&row, &[line.r, line.x, line.b], "base_mva");
            branches.push(Branch {
                row: row.number,
                from,
                to,
                line,
            });
        }
        branches
    }

    /// Catches finite figures that overflow once the system file's `key` is applied.
    fn check_range(&mut self, row: &Row, values: &[f64], key: &str) {
        if !values.iter().all(|value| value.is_finite()) {
            self.faults.add(
                row.line,
                format!("a number in this row overflows once `{key}` is applied"),
                format!("check the row, and `{key}` in the system file"),
            );
        }
    }
}
