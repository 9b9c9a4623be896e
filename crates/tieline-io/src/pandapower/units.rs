//! The tables `ext_grid` and `gen`, and the limits of whatever is dispatched.

use std::ops::RangeInclusive;

use tieline_model::{BusKind, Generator};

use super::bands::Claim;
use super::reader::{Entry, Node, Reader, identified};
use super::table::{Located, Read, Row};
use super::warnings::Kind;

/// pandapower puts this for a limit that is missing.
const NO_LIMIT: f64 = 1e9;

const UNSCALED: Kind = (
    "`scaling` plays no part for a `gen` or a controllable element, as in `runopp`",
    "scale its limits, or the `p_mw` of a `gen` that is not controllable",
);
const CAPABILITY_CURVE: Kind = (
    "reactive capability curves are not read, so `min_q_mvar` and `max_q_mvar` hold",
    "enter the curve's limits at `p_mw` in those columns, which is what `runopp` takes",
);

pub(super) fn read(reader: &mut Reader) -> Located<()> {
    reader.each("ext_grid", external_grid)?;
    reader.each("gen", generator)
}

/// A limit, which is `unlimited` if it is missing.
pub(super) fn limit(row: &Row, column: &str, unlimited: f64) -> Read<f64> {
    let limit = row.optional(column)?;
    let applies = |limit: &f64| limit * unlimited.signum() < NO_LIMIT;
    Ok(limit.filter(applies).unwrap_or(unlimited))
}

/// The limits `min_{quantity}` and `max_{quantity}`.
pub(super) fn limits(row: &Row, quantity: &str) -> Read<RangeInclusive<f64>> {
    let low = limit(row, &format!("min_{quantity}"), f64::NEG_INFINITY)?;
    Ok(low..=limit(row, &format!("max_{quantity}"), f64::INFINITY)?)
}

/// A unit with the limits and the set points of its row, in that row's own signs.
pub(super) fn dispatched(reader: &mut Reader, entry: &Entry, bus: Node) -> Read<Generator> {
    let (p_mw, q_mvar) = (limits(entry, "p_mw")?, limits(entry, "q_mvar")?);
    let mut unit = identified!(entry, Generator::new(entry.id, bus.id, p_mw, q_mvar));
    let scaling = entry.optional("scaling")?.unwrap_or(1.0);
    unit.p_mw = scaling * entry.optional("p_mw")?.unwrap_or(0.0);
    unit.q_mvar = scaling * entry.optional("q_mvar")?.unwrap_or(0.0);
    unit.base_mva = entry.optional("sn_mva")?.filter(|&mva| mva > 0.0);
    if scaling != 1.0 {
        reader.warn(UNSCALED, entry);
    }
    warn_of_curve(reader, entry)?;
    Ok(unit)
}

pub(super) fn warn_of_curve(reader: &mut Reader, entry: &Entry) -> Read<()> {
    if entry.is_set("reactive_capability_curve")? {
        reader.warn(CAPABILITY_CURVE, entry);
    }
    Ok(())
}

fn external_grid(reader: &mut Reader, entry: &Entry) -> Read<()> {
    let bus = reader.node(entry, "bus")?;
    let mut unit = dispatched(reader, entry, bus)?;
    unit.is_external_grid = true;
    unit.holds_voltage = !entry.is_set("controllable")?;
    unit.vm = entry.positive("vm_pu")?;
    let va_deg = entry.optional("va_degree")?.unwrap_or(0.0);
    if entry.in_service {
        reader.network.buses[bus.at].va_deg = va_deg;
    }
    add(reader, unit, bus, BusKind::Reference);
    Ok(())
}

fn generator(reader: &mut Reader, entry: &Entry) -> Read<()> {
    let bus = reader.node(entry, "bus")?;
    let mut unit = dispatched(reader, entry, bus)?;
    unit.vm = entry.optional("vm_pu")?.unwrap_or(1.0);
    if entry.flag("controllable")? == Some(false) {
        (unit.holds_voltage, unit.vm) = (true, entry.positive("vm_pu")?);
        [unit.pmin_mw, unit.pmax_mw, unit.p_mw] = [entry.number("p_mw")?; 3];
    }
    let [low, high] = ["min_vm_pu", "max_vm_pu"].map(|column| {
        let limit = entry.optional(column)?;
        Ok(entry.has(column).then_some(limit.unwrap_or(f64::NAN)))
    });
    let band = [low?, high?];
    let kind = if entry.is_set("slack")? {
        BusKind::Reference
    } else {
        BusKind::Pv
    };
    if entry.in_service {
        reader.bands.of_generators.push((bus.at, band));
    } else if kind == BusKind::Reference {
        let remedy = "put it in service in the net, and let the series switch it off";
        reader.keep_switched_off(entry, "it is a slack unit that is out of service", remedy);
    }
    add(reader, unit, bus, kind);
    Ok(())
}

fn add(reader: &mut Reader, unit: Generator, node: Node, kind: BusKind) {
    if unit.in_service {
        let bus = &mut reader.network.buses[node.at];
        if bus.kind != BusKind::Reference {
            (bus.kind, bus.vm) = (kind, unit.vm);
        }
        reader.bands.claim(node.at, Claim::GenOrExternalGrid);
    }
    reader.network.generators.push(unit);
}
