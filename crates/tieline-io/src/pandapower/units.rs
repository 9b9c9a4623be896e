//! The tables `ext_grid` and `gen`, and the limits of whatever is dispatched.

use std::ops::RangeInclusive;

use tieline_model::{BusKind, Generator};

use super::curves;
use super::reader::{Entry, Node, Reader, WIDEST, identified};
use super::table::{Located, Read, Row};

/// pandapower puts this for a limit that is missing.
const NO_LIMIT: f64 = 1e9;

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
pub(super) fn dispatched(entry: &Entry, bus: Node) -> Read<Generator> {
    let (p_mw, q_mvar) = (limits(entry, "p_mw")?, limits(entry, "q_mvar")?);
    let mut unit = identified!(entry, Generator::new(entry.id, bus.id, p_mw, q_mvar));
    let scaling = entry.optional("scaling")?.unwrap_or(1.0);
    unit.p_mw = scaling * entry.optional("p_mw")?.unwrap_or(0.0);
    unit.q_mvar = scaling * entry.optional("q_mvar")?.unwrap_or(0.0);
    unit.base_mva = entry.optional("sn_mva")?.filter(|&mva| mva > 0.0);
    Ok(unit)
}

/// Refuses a fixed power that the net's options would have `runpp` cut back to its limits.
pub(super) fn check_enforced(reader: &Reader, entry: &Entry, column: &str) -> Read<()> {
    let is_enforced = reader.options.enforces_limits[usize::from(column == "q_mvar")];
    if is_enforced && entry.in_service && !limits(entry, column)?.contains(&entry.number(column)?) {
        let remedy = "bring it within its limits, which `user_pf_options` enforce";
        return Err(entry.wrong(column, remedy));
    }
    Ok(())
}

/// Adds a unit, and notes the capability curve that its row asks for.
pub(super) fn add_dispatched(reader: &mut Reader, entry: &Entry, unit: Generator) -> Read<()> {
    let place = reader.network.generators.len();
    reader
        .curve_ids
        .extend(curves::id_of(entry)?.map(|id| (place, id)));
    reader.network.generators.push(unit);
    Ok(())
}

fn external_grid(reader: &mut Reader, entry: &Entry) -> Read<()> {
    let node = reader.node(entry, "bus")?;
    let mut unit = dispatched(entry, node)?;
    unit.is_external_grid = true;
    unit.holds_voltage = !entry.is_set("controllable")?;
    unit.vm = entry.positive("vm_pu")?;
    let given = entry
        .optional("va_degree")?
        .filter(|_| reader.options.has_angles);
    let (va_deg, bus) = (given.unwrap_or(0.0), &mut reader.network.buses[node.at]);
    if bus.kind != BusKind::Reference {
        bus.va_deg = va_deg;
    } else if entry.in_service && bus.va_deg != va_deg {
        let remedy = "give the external grids at one bus the same angle";
        return Err(entry.wrong("va_degree", remedy));
    }
    add(reader, entry, unit, node, BusKind::Reference)
}

fn generator(reader: &mut Reader, entry: &Entry) -> Read<()> {
    let node = reader.node(entry, "bus")?;
    let mut unit = dispatched(entry, node)?;
    unit.vm = entry.optional("vm_pu")?.unwrap_or(1.0);
    let is_slack = entry.is_set("slack")?;
    if entry.flag("controllable")? == Some(false) {
        (unit.holds_voltage, unit.vm) = (true, entry.positive("vm_pu")?);
        // A slack's `p_mw` is no set point, since it gives whatever the grid needs.
        if !is_slack {
            check_enforced(reader, entry, "p_mw")?;
            let p_mw = entry.number("p_mw")? * entry.number_or("scaling", 1.0)?;
            (unit.pmin_mw, unit.pmax_mw) = (p_mw, p_mw);
        }
    }
    let (low, high) = (entry.optional("min_vm_pu")?, entry.optional("max_vm_pu")?);
    let bus = &reader.network.buses[node.at];
    let band = [low.unwrap_or(WIDEST[0]), high.unwrap_or(WIDEST[1])];
    unit.voltage_band = (band[0] > bus.vmin || band[1] < bus.vmax).then_some(band);
    if is_slack && !entry.in_service {
        let remedy = "put it in service in the net, and let the series switch it off";
        reader.keep_switched_off(entry, "it is a slack unit that is out of service", remedy);
    }
    let kind = if is_slack {
        BusKind::Reference
    } else {
        BusKind::Pv
    };
    add(reader, entry, unit, node, kind)
}

fn add(reader: &mut Reader, entry: &Entry, unit: Generator, node: Node, kind: BusKind) -> Read<()> {
    let bus = &mut reader.network.buses[node.at];
    if unit.in_service && bus.kind != BusKind::Reference {
        (bus.kind, bus.vm) = (kind, unit.vm);
    }
    add_dispatched(reader, entry, unit)
}
