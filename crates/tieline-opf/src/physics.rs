//! The check behind `converged`, and the result that it leaves.
//!
//! It recomputes every flow from the assembled voltages with phasors, and shares no equation with
//! the models that it checks.

mod links;

use num_complex::Complex64;
use tieline_consensus::message::{Verification, Verify};
use tieline_model::{Line, Region};

use crate::forest::Forest;
use crate::formulation::{Element, OperatingPoint};
use crate::result::{
    BranchResult, BusResult, DcLineResult, GeneratorResult, RegionResult, TieResult, Violation,
    Warning,
};
use crate::units::{Output, dc_mismatch, units};
pub(crate) use links::Links;

/// How far a balance, a rating or the two regions' values of a tie's flow may be off, in MVA.
const POWER_TOLERANCE_MVA: f64 = 1e-3;
/// The same relative to the region's unit of power, so that it means something in a small grid.
const RELATIVE_POWER_TOLERANCE: f64 = 1e-4;
/// How far all of a region's active mismatches together may be off, as a share of its size. That is
/// its power scale times the root of its number of buses, or about its load.
const RELATIVE_SUM_TOLERANCE: f64 = 2e-7;
/// How far a voltage or an angle may be past its limit, in per unit or radians.
const LIMIT_TOLERANCE: f64 = 1e-6;

/// How far a figure in this unit may be off, in a region whose flows are of this size in MW.
pub(crate) fn tolerance_in(unit: &str, power_scale: f64) -> f64 {
    match unit {
        "p.u." => LIMIT_TOLERANCE,
        "deg" => LIMIT_TOLERANCE.to_degrees(),
        _ => POWER_TOLERANCE_MVA.min(RELATIVE_POWER_TOLERANCE * power_scale),
    }
}

/// A branch's state between two voltages.
pub(crate) struct Flow {
    /// Power into the branch at each end, in MVA.
    pub power: [Complex64; 2],
    loss_mw: f64,
    /// The larger end's apparent power, or current as MVA at 1 p.u.
    load_mva: f64,
    angle_rad: f64,
    /// The voltage across a closed switch, which must be 0.
    switch_voltage: f64,
}

impl Flow {
    /// `sent`, the power into the `from` end, is read only for a closed switch.
    pub fn new(region: &Region, line: &Line, [near, far]: [Complex64; 2], sent: Complex64) -> Self {
        let tap = Complex64::from_polar(line.ratio, line.shift_rad);
        let shunts = [0, 1].map(|end| Complex64::new(line.g[end], line.b[end]));
        let (series, switch_voltage) = if line.is_switch() {
            (
                (sent / region.base_mva / (near / tap)).conj() - shunts[0] * near / tap,
                (near / tap - far).norm(),
            )
        } else {
            ((near / tap - far) / Complex64::new(line.r, line.x), 0.0)
        };
        let currents = [
            (series + shunts[0] * near / tap) / tap.conj(),
            shunts[1] * far - series,
        ];
        let currents = currents.map(|current| current * region.base_mva);
        let power = [near * currents[0].conj(), far * currents[1].conj()];
        Self {
            switch_voltage,
            power,
            loss_mw: line.r * series.norm_sqr() * region.base_mva,
            load_mva: line.load(power.map(Complex64::norm), [near.norm(), far.norm()]),
            angle_rad: line.shift_rad + (near / tap / far).arg(),
        }
    }
}

/// What fails at a point, each with its size as a multiple of the tolerance.
struct Violations<'a> {
    region: &'a Region,
    power_scale: f64,
    found: Vec<(f64, Element, Violation)>,
}

impl Violations<'_> {
    fn note(&mut self, element: Element, fault: &str, amount: f64, unit: &str) {
        let tolerance = tolerance_in(unit, self.power_scale);
        self.note_above(tolerance, element, fault, amount, unit);
    }

    fn note_above(
        &mut self,
        tolerance: f64,
        element: Element,
        fault: &str,
        amount: f64,
        unit: &str,
    ) {
        if amount.is_nan() || amount > tolerance {
            let violation = Violation::of(self.region, element, fault.into(), amount, unit);
            self.found.push((amount / tolerance, element, violation));
        }
    }

    fn check_line(&mut self, element: Element, line: &Line, flow: &Flow) {
        self.note(
            element,
            "voltage across a closed switch",
            flow.switch_voltage,
            "p.u.",
        );
        if let Some(rating) = line.rate_mva {
            self.note(element, "over its rating", flow.load_mva - rating, "MVA");
        }
        let past = (line.angmin_rad - flow.angle_rad).max(flow.angle_rad - line.angmax_rad);
        self.note(element, "past its angle limit", past.to_degrees(), "deg");
    }

    /// Mismatches that each pass may share a sign, and then amount to free power.
    fn check_total(&mut self, total_mw: f64, size_mw: f64) {
        if self.found.is_empty() {
            let (tolerance, fault) = (RELATIVE_SUM_TOLERANCE * size_mw, "mismatches add up");
            self.note_above(tolerance, Element::Region, fault, total_mw.abs(), "MW");
        }
    }

    fn check_bus(&mut self, index: usize, vm: f64, surplus: Complex64) {
        let (element, bus) = (Element::Bus(index), &self.region.buses[index]);
        self.note(element, "voltage under Vmin", bus.vmin - vm, "p.u.");
        self.note(element, "voltage over Vmax", vm - bus.vmax, "p.u.");
        let active = if surplus.re < 0.0 {
            "active power short"
        } else {
            "active power in excess"
        };
        self.note(element, active, surplus.re.abs(), "MW");
        let reactive = if surplus.im < 0.0 {
            "reactive power short"
        } else {
            "reactive power in excess"
        };
        self.note(element, reactive, surplus.im.abs(), "Mvar");
    }
}

/// Counts power that is given to a bus as generation, and power that is drawn as load.
fn count_infeed(result: &mut RegionResult, mw: f64) {
    result.generation_mw += mw.max(0.0);
    result.load_mw += (-mw).max(0.0);
}

/// Counts all that a branch or a tie loses, and the cost of its series losses.
fn count_losses(result: &mut RegionResult, line: &Line, flow: &Flow) {
    result.loss_mw += flow.power[0].re + flow.power[1].re;
    result.objective += line.loss_weight * flow.loss_mw;
}

/// The region's result in the next period of `links`, and what the coordinator may know of it.
pub(crate) fn check(
    region: &Region,
    forest: &Forest,
    point: &OperatingPoint,
    verify: &Verify,
    links: &mut Links,
) -> (RegionResult, Verification) {
    let power_scale = links.power_scale;
    let tolerance = tolerance_in("MVA", power_scale);
    let mut result = RegionResult {
        name: region.name.clone(),
        model: point.model,
        binding: point
            .binding
            .iter()
            .map(|(_, limit)| limit.clone())
            .collect(),
        warnings: region.warnings.iter().map(Warning::of).collect(),
        ..RegionResult::default()
    };
    let mut violations = Violations {
        region,
        power_scale,
        found: Vec::new(),
    };
    let (mut voltages, mut surplus) = (Vec::new(), Vec::new());
    for (index, bus) in region.buses.iter().enumerate() {
        let vm = point.vm[index];
        let va_rad = point.va_rad[index]
            + verify
                .component_angle
                .get(forest.component[index])
                .unwrap_or(&0.0);

        voltages.push(Complex64::from_polar(vm, va_rad));
        let [pd_mw, qd_mvar] = bus.load(vm);
        surplus.push(-Complex64::new(
            pd_mw + vm * vm * bus.gs_mw,
            qd_mvar - vm * vm * bus.bs_mvar,
        ));
        result.generation_mw += bus.infeed_mw;
        count_infeed(&mut result, -pd_mw - bus.infeed_mw);
        result.loss_mw += vm * vm * bus.gs_mw;
        if let Some(held) = bus.held_angle_rad {
            let off = Complex64::cis(va_rad - held).arg().abs().to_degrees();
            violations.note(
                Element::Bus(index),
                "off the angle that it holds",
                off,
                "deg",
            );
        }
        let (lmp, va_deg) = (point.prices[index], va_rad.to_degrees());
        result.buses.push(BusResult {
            id: bus.id,
            name: bus.name.clone(),
            vm,
            va_deg,
            lmp,
            lmp_q: Some(point.reactive_prices[index]),
            vmin: bus.vmin,
            vmax: bus.vmax,
        });
    }
    for (index, (unit, &[p, q])) in units(region).zip(&point.outputs).enumerate() {
        let factors = unit.voltage_dependence.factors(point.vm[unit.bus]);
        surplus[unit.bus] += Complex64::new(factors[0] * p, factors[1] * q);
        match Element::of_unit(region, index) {
            Element::Storage(_) => {}
            _ if index >= region.generators.len() => result.loss_mw -= p,
            _ if unit.pmin_mw >= 0.0 => result.generation_mw += factors[0] * p,
            _ if unit.pmax_mw <= 0.0 => result.load_mw -= factors[0] * p,
            _ => count_infeed(&mut result, factors[0] * p),
        }
        let [active, reactive] = Output::of(unit);
        result.objective += active.cost(p)[0] + reactive.cost(q)[0];
        for limit in &unit.output_limits {
            let value = limit.p * p + limit.q * q;
            let past = (limit.lower - value).max(value - limit.upper);
            violations.note(
                Element::of_unit(region, index),
                "outside its capability curve or power factor",
                past,
                "MVA",
            );
        }
    }
    result.storage = links.check(&mut violations);
    let first_end = region.generators.len();
    for (index, (line, ends)) in region
        .dc_lines
        .iter()
        .zip(point.outputs[first_end..].chunks(2))
        .enumerate()
    {
        let (pf_mw, pt_mw) = (-ends[0][0], ends[1][0]);
        let (_, error) = dc_mismatch(line, ends);
        violations.note(
            Element::Unit(first_end + 2 * index),
            "out of balance",
            error.abs(),
            "MW",
        );
        let [from, to] = line.ends.each_ref().map(|end| region.buses[end.bus].id);
        result.dclines.push(DcLineResult {
            row: line.ends[0].row,
            from,
            to,
            pf_mw,
            pt_mw,
            qf_mvar: ends[0][1],
            qt_mvar: ends[1][1],
            table: Some(line.ends[0].element.table.into()),
            id: Some(line.ends[0].element.id),
            name: line.ends[0].element.name.clone(),
        });
    }
    for (unit, &[pg_mw, qg_mvar]) in region.generators.iter().zip(&point.outputs) {
        let [pmin_mw, pmax_mw] =
            [unit.pmin_mw, unit.pmax_mw].map(|limit| limit.is_finite().then_some(limit));
        let bus = region.buses[unit.bus].id;
        result.generators.push(GeneratorResult {
            row: unit.row,
            bus,
            pg_mw,
            qg_mvar,
            pmin_mw,
            pmax_mw,
            table: Some(unit.element.table.into()),
            id: Some(unit.element.id),
            name: unit.element.name.clone(),
            kind: None,
            participation: None,
            holds_voltage: None,
        });
    }
    for (index, branch) in region.branches.iter().enumerate() {
        let [p, q] = point.flows[index].unwrap_or_default();
        let flow = Flow::new(
            region,
            &branch.line,
            [voltages[branch.from], voltages[branch.to]],
            Complex64::new(p, q),
        );
        violations.check_line(Element::Branch(index), &branch.line, &flow);
        surplus[branch.from] -= flow.power[0];
        surplus[branch.to] -= flow.power[1];
        count_losses(&mut result, &branch.line, &flow);
        result.branches.push(BranchResult {
            row: branch.row,
            from: region.buses[branch.from].id,
            to: region.buses[branch.to].id,
            pf_mw: flow.power[0].re,
            qf_mvar: flow.power[0].im,
            pt_mw: flow.power[1].re,
            qt_mvar: flow.power[1].im,
            loss_mw: flow.loss_mw,
            loading: branch.line.rate_mva.map(|rating| flow.load_mva / rating),
            table: Some(branch.element.table.into()),
            id: Some(branch.element.id),
            name: branch.element.name.clone(),
        });
    }
    for (index, interface) in region.interfaces.iter().enumerate() {
        let flows = interface.branches.iter();
        let mw: f64 = flows
            .map(|&(at, sign)| sign * result.branches[at].pf_mw)
            .sum();
        let past = (interface.range_mw[0] - mw).max(mw - interface.range_mw[1]);
        violations.note(Element::Interface(index), "past its limit", past, "MW");
    }
    let (mut terminal_agrees, mut total_mw) = (Vec::new(), 0.0);
    for (index, (terminal, sent)) in region.terminals.iter().zip(&verify.terminals).enumerate() {
        let sent_power = Complex64::new(sent.p_mw, sent.q_mvar);
        let own_power = Complex64::new(point.terminals[index].p_mw, point.terminals[index].q_mvar);
        let mut agrees = (own_power - sent_power).norm() <= tolerance;
        let drawn = if terminal.is_to_end {
            let near = Complex64::from_polar(sent.vm, sent.va_rad);
            let flow = Flow::new(
                region,
                &terminal.line,
                [near, voltages[terminal.bus]],
                sent_power,
            );
            violations.check_line(Element::Terminal(index), &terminal.line, &flow);
            agrees &= (flow.power[0] - sent_power).norm() <= tolerance;
            total_mw += sent.p_mw - flow.power[0].re;
            count_losses(&mut result, &terminal.line, &flow);
            flow.power[1]
        } else {
            sent_power
        };
        surplus[terminal.bus] -= drawn;
        result.ties.push(TieResult {
            tie: terminal.tie + 1,
            bus: region.buses[terminal.bus].id,
            p_mw: sent.p_mw,
            q_mvar: sent.q_mvar,
            import_mw: -drawn.re,
            price: point.prices[terminal.bus],
            from: Some(terminal.ends[0].clone()),
            to: Some(terminal.ends[1].clone()),
            table: terminal.identity.table.clone(),
            id: terminal.identity.id,
            name: terminal.identity.name.clone(),
        });
        terminal_agrees.push(agrees);
    }
    for (index, surplus) in surplus.into_iter().enumerate() {
        violations.check_bus(index, point.vm[index], surplus);
        total_mw += surplus.re;
    }
    if !point.is_elastic && !terminal_agrees.contains(&false) {
        violations.check_total(total_mw, power_scale * (region.buses.len() as f64).sqrt());
    }

    let mut found = violations.found;
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut terminal_at_limit = vec![false; region.terminals.len()];
    for element in found
        .iter()
        .map(|found| found.1)
        .chain(point.binding.iter().map(|limit| limit.0))
    {
        if let Element::Terminal(index) = element {
            terminal_at_limit[index] = true;
        }
    }
    let priced = result.objective.is_finite() && point.prices.iter().all(|price| price.is_finite());
    let inside = (found.iter()).filter(|found| !matches!(found.1, Element::Terminal(_)));
    let verification = Verification {
        holds: found.is_empty() && priced && !terminal_agrees.contains(&false),
        objective: if result.objective.is_finite() {
            result.objective
        } else {
            0.0
        },
        has_violation: inside.count() > links.private_violations,
        terminal_agrees,
        terminal_at_limit,
        ..Verification::default()
    };
    result.violations = found.into_iter().map(|found| found.2).collect();
    (result, verification)
}
