//! The check behind `converged`, and the result that it leaves.
//!
//! It recomputes every flow from the assembled voltages with phasors, and shares no equation with
//! the models that it checks.

use num_complex::Complex64;
use tieline_consensus::message::{Refusal, Verify};
use tieline_grid::{FlowLimit, Line, Region};

use crate::algebra::polynomial;
use crate::forest::Forest;
use crate::formulation::OperatingPoint;
use crate::result::{BranchResult, BusResult, GeneratorResult, RegionResult};

/// How far a balance, a rating or the two copies of a tie's flow may be off, in MVA.
const POWER_TOLERANCE_MVA: f64 = 1e-3;
/// The same relative to the region's unit of power, so that it means something in a small grid.
const RELATIVE_POWER_TOLERANCE: f64 = 1e-4;
/// How far a voltage or an angle may be past its limit, in per unit or radians.
const LIMIT_TOLERANCE: f64 = 1e-6;

/// A branch's state between two voltages.
struct Flow {
    /// Power into the branch at each end, in MVA.
    power: [Complex64; 2],
    loss_mw: f64,
    /// The larger end's apparent power, or current as MVA at 1 p.u.
    load_mva: f64,
    angle_rad: f64,
}

impl Flow {
    fn new(region: &Region, line: &Line, near: Complex64, far: Complex64) -> Self {
        let tap = Complex64::from_polar(line.ratio, line.shift_rad);
        let charging = Complex64::new(0.0, 0.5 * line.b);
        let series = (near / tap - far) / Complex64::new(line.r, line.x);
        let currents = [
            (series + charging * near / tap) / tap.conj(),
            charging * far - series,
        ];
        let currents = currents.map(|current| current * region.base_mva);
        let power = [near * currents[0].conj(), far * currents[1].conj()];
        let limited = if region.flow_limit == FlowLimit::Current {
            currents
        } else {
            power
        };
        Self {
            power,
            loss_mw: line.r * series.norm_sqr() * region.base_mva,
            load_mva: limited[0].norm().max(limited[1].norm()),
            angle_rad: (near / far).arg(),
        }
    }

    fn is_within(&self, line: &Line, tolerance_mva: f64) -> bool {
        self.load_mva <= line.rate_mva.unwrap_or(f64::INFINITY) + tolerance_mva
            && within(self.angle_rad, line.angmin_rad, line.angmax_rad)
    }
}

fn within(value: f64, lower: f64, upper: f64) -> bool {
    (lower - LIMIT_TOLERANCE..=upper + LIMIT_TOLERANCE).contains(&value)
}

/// The region's result, and whether all its balances and limits hold.
pub(crate) fn check(
    region: &Region,
    forest: &Forest,
    point: &OperatingPoint,
    verify: &Verify,
) -> Result<(RegionResult, bool), Refusal> {
    if verify.ports.len() != region.ports.len() || verify.piece_angle.len() != forest.tied {
        return Err(Refusal::Malformed);
    }
    let tolerance = POWER_TOLERANCE_MVA.min(RELATIVE_POWER_TOLERANCE * point.power_unit);
    let mut result = RegionResult {
        name: region.name.clone(),
        model: point.model,
        binding: point.binding.clone(),
        ..RegionResult::default()
    };
    let mut holds = true;
    let (mut voltages, mut surplus) = (Vec::new(), Vec::new());
    for (index, bus) in region.buses.iter().enumerate() {
        let vm = point.vm[index];
        let va_rad =
            point.va_rad[index] + verify.piece_angle.get(forest.piece[index]).unwrap_or(&0.0);
        holds &= within(vm, bus.vmin, bus.vmax) && point.prices[index].is_finite();
        voltages.push(Complex64::from_polar(vm, va_rad));
        surplus.push(-Complex64::new(
            bus.pd_mw + vm * vm * bus.gs_mw,
            bus.qd_mvar - vm * vm * bus.bs_mvar,
        ));
        result.load_mw += bus.pd_mw;
        let (lmp, va_deg) = (point.prices[index], va_rad.to_degrees());
        result.buses.push(BusResult {
            id: bus.id,
            vm,
            va_deg,
            lmp,
            vmin: bus.vmin,
            vmax: bus.vmax,
        });
    }
    for (unit, &[pg_mw, qg_mvar]) in region.generators.iter().zip(&point.outputs) {
        surplus[unit.bus] += Complex64::new(pg_mw, qg_mvar);
        result.generation_mw += pg_mw;
        result.objective += polynomial(&unit.cost, pg_mw)[0];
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
        });
    }
    for branch in &region.branches {
        let flow = Flow::new(
            region,
            &branch.line,
            voltages[branch.from],
            voltages[branch.to],
        );
        holds &= flow.is_within(&branch.line, tolerance);
        surplus[branch.from] -= flow.power[0];
        surplus[branch.to] -= flow.power[1];
        result.loss_mw += flow.loss_mw;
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
        });
    }
    for ((port, own), sent) in region.ports.iter().zip(&point.ports).zip(&verify.ports) {
        let sent_power = Complex64::new(sent.p_mw, sent.q_mvar);
        holds &= (Complex64::new(own.p_mw, own.q_mvar) - sent_power).norm() <= tolerance;
        if port.is_to_end {
            let near = Complex64::from_polar(sent.vm, sent.va_rad);
            let flow = Flow::new(region, &port.line, near, voltages[port.bus]);
            holds &= flow.is_within(&port.line, tolerance)
                && (flow.power[0] - sent_power).norm() <= tolerance;
            surplus[port.bus] -= flow.power[1];
            result.loss_mw += flow.loss_mw;
        } else {
            surplus[port.bus] -= sent_power;
        }
    }
    holds &= surplus.iter().all(|surplus| surplus.norm() <= tolerance);
    result.objective += region.loss_weight * result.loss_mw;
    Ok((result, holds))
}
