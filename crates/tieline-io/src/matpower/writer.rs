//! Writes a network as a case, every number to its last bit.

use std::collections::HashMap;
use std::fmt::{self, Display, Formatter};

use tieline_model::{Branch, BusIndex, Cost, DcLine, Generator, Network};

use super::columns::{
    BRANCH, BUS, COST, DC_LINE, DC_LINE_COST, GENERATOR, PIECEWISE_LINEAR, POLYNOMIAL,
};
use super::print::{matrix, names, one_line, with_trailing};
use super::write_extras;
use crate::conventions::{BranchFigures, bus_type};

/// MATLAB reads no more of a name.
const MAX_IDENTIFIER_CHARS: usize = 63;

const KEYWORDS: &str = "break case catch classdef continue do else elseif end endfor endfunction \
    endif endswitch endwhile for function global if mpc otherwise parfor persistent return spmd \
    switch try until while";

/// The text of a case that reads back as the same problem, with the same tables, ids and names. Its
/// function is `name`, an [`identifier`]. `comment` is the leading comment, without its `%` signs.
pub(crate) fn case_text(network: &Network, name: &str, comment: &[String]) -> String {
    CaseText {
        network,
        name,
        comment,
        has_extras: true,
    }
    .to_string()
}

/// The same with MATPOWER's own matrices and their names alone. What they cannot hold is lost.
pub(crate) fn plain_case_text(network: &Network, name: &str, comment: &[String]) -> String {
    CaseText {
        network,
        name,
        comment,
        has_extras: false,
    }
    .to_string()
}

struct CaseText<'a> {
    network: &'a Network,
    name: &'a str,
    comment: &'a [String],
    has_extras: bool,
}

impl Display for CaseText<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let network = self.network;
        writeln!(f, "function mpc = {}", self.name)?;
        for line in self.comment {
            // `%{` alone on a line would open a block comment.
            let gap = if line.starts_with(['{', '}']) {
                " "
            } else {
                ""
            };
            writeln!(f, "%{gap}{}", one_line(line))?;
        }
        writeln!(
            f,
            "\nmpc.version = '2';\nmpc.baseMVA = {};",
            network.base_mva
        )?;
        let (units, lines) = (&network.generators, &network.dc_lines);
        matrix(f, &BUS, bus_rows(network))?;
        matrix(f, &GENERATOR, units.iter().map(generator_row))?;
        matrix(f, &BRANCH, network.branches.iter().map(branch_row))?;
        matrix(f, &COST, generator_costs(units).map(cost_row))?;
        if !lines.is_empty() {
            matrix(f, &DC_LINE, lines.iter().map(dc_line_row))?;
        }
        if lines.iter().any(|line| line.cost.is_some()) {
            matrix(
                f,
                &DC_LINE_COST,
                lines.iter().map(|line| cost_row(&line.cost)),
            )?;
        }
        names(f, &BUS, &network.buses)?;
        names(f, &GENERATOR, units)?;
        names(f, &BRANCH, &network.branches)?;
        if self.has_extras {
            write_extras::write(f, network)?;
        }
        Ok(())
    }
}

fn bus_rows(network: &Network) -> impl Iterator<Item = Vec<f64>> {
    let index = BusIndex::new(network);
    let mut sums = vec![[0.0; 4]; network.buses.len()];
    let loads = network.loads.iter().filter(|load| load.in_service);
    let loads = loads.map(|load| (load.bus, 0, [load.p_mw, load.q_mvar]));
    let shunts = network.shunts.iter().filter(|shunt| shunt.in_service);
    let shunts = shunts.map(|shunt| (shunt.bus, 2, [shunt.g_mw, shunt.b_mvar]));
    for (bus, column, [active, reactive]) in loads.chain(shunts) {
        if let Some(at) = index.position(bus) {
            sums[at][column] += active;
            sums[at][column + 1] += reactive;
        }
    }
    let holding = (network.generators.iter()).filter(|unit| unit.holds_voltage && unit.in_service);
    let held: HashMap<_, _> = holding.map(|unit| (unit.bus, [unit.vm; 2])).collect();
    network.buses.iter().zip(sums).map(move |(bus, sums)| {
        let [area, zone] = [bus.area, bus.zone].map(|number| number.unwrap_or(1) as f64);
        let mut cells = vec![bus.id as f64, bus_type(bus)];
        cells.extend(sums);
        cells.extend([area, bus.vm, bus.va_deg, bus.base_kv.unwrap_or(0.0), zone]);
        cells.extend(held.get(&bus.id).unwrap_or(&[bus.vmax, bus.vmin]));
        with_trailing(cells, &bus.origin)
    })
}

/// The optional columns are there only if the unit has something for them.
fn generator_row(unit: &Generator) -> Vec<f64> {
    let mut cells = vec![unit.bus as f64, unit.p_mw, unit.q_mvar];
    cells.extend([unit.qmax_mvar, unit.qmin_mvar, unit.vm]);
    cells.extend([unit.base_mva.unwrap_or(0.0), unit.in_service.into()]);
    cells.extend([unit.pmax_mw, unit.pmin_mw]);
    if let Some(curve) = unit.capability {
        let ([low1, low2], [high1, high2]) = (curve.qmin_mvar, curve.qmax_mvar);
        cells.extend(curve.p_mw.into_iter().chain([low1, high1, low2, high2]));
    }
    let last = [
        unit.ramp.agc_mw_per_min,
        unit.ramp.mw_in_10_min,
        unit.ramp.mw_in_30_min,
        unit.ramp.mvar_per_min,
        unit.participation_factor,
    ];
    if last != [None; 5] || !unit.origin.trailing.is_empty() {
        cells.resize(GENERATOR.input - last.len(), 0.0);
        cells.extend(last.map(Option::unwrap_or_default));
    }
    with_trailing(cells, &unit.origin)
}

fn branch_row(branch: &Branch) -> Vec<f64> {
    let figures = BranchFigures::of(&branch.circuit);
    let mut cells = vec![branch.from as f64, branch.to as f64];
    cells.extend([figures.r, figures.x, figures.b, figures.rate_mva]);
    cells.extend(
        [branch.short_term_rate_mva, branch.emergency_rate_mva].map(Option::unwrap_or_default),
    );
    cells.extend([figures.ratio, figures.shift_deg, branch.in_service.into()]);
    cells.extend(figures.angle_limits_deg);
    with_trailing(cells, &branch.origin)
}

fn dc_line_row(line: &DcLine) -> Vec<f64> {
    let (from, to) = (line.from, line.to);
    let mut cells = vec![from.bus as f64, to.bus as f64, line.in_service.into()];
    cells.extend([from.p_mw, to.p_mw, from.q_mvar, to.q_mvar, from.vm, to.vm]);
    cells.extend([line.pmin_mw, line.pmax_mw]);
    cells.extend([from.qmin_mvar, from.qmax_mvar, to.qmin_mvar, to.qmax_mvar]);
    cells.extend([line.loss_mw, line.loss_share]);
    with_trailing(cells, &line.origin)
}

/// None, or the costs of all active outputs, or those and the costs of all reactive outputs.
fn generator_costs(units: &[Generator]) -> impl Iterator<Item = &Option<Cost>> {
    let has_reactive = units.iter().any(|unit| unit.reactive_cost.is_some());
    let has_any = has_reactive || units.iter().any(|unit| unit.cost.is_some());
    let active = units.iter().filter(move |_| has_any);
    let reactive = units.iter().filter(move |_| has_reactive);
    (active.map(|unit| &unit.cost)).chain(reactive.map(|unit| &unit.reactive_cost))
}

fn cost_row(cost: &Option<Cost>) -> Vec<f64> {
    let Some(cost) = cost else {
        return vec![POLYNOMIAL, 0.0, 0.0, 2.0, 0.0, 0.0];
    };
    let head = |model, count: usize| [model, cost.startup, cost.shutdown, count as f64].into_iter();
    let mut cells = cost.either(
        |terms| Vec::from_iter(head(POLYNOMIAL, terms.len()).chain(terms.iter().rev().copied())),
        |points| Vec::from_iter(head(PIECEWISE_LINEAR, points.len()).chain(points.concat())),
    );
    cells.extend(cost.origin.iter().flat_map(|origin| &origin.trailing));
    cells
}

/// `name` as the name of a MATLAB function, by which MATPOWER loads a case. It leaves room for a
/// number to be appended.
pub(crate) fn identifier(name: &str) -> String {
    let mut word = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let is_keyword = KEYWORDS.split(' ').any(|keyword| keyword == word);
    if is_keyword || !word.starts_with(|c: char| c.is_ascii_alphabetic()) {
        word.insert_str(0, "case_");
    }
    word.truncate(MAX_IDENTIFIER_CHARS - "_10000".len());
    word
}
