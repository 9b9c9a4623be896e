//! The tables `sgen`, `load`, `storage`, `motor`, `shunt`, `ward` and `xward`.

use tieline_model::{Branch, BusKind, Circuit, Generator, Load, Shunt};

use super::bands::Claim;
use super::reader::{Entry, Node, Reader, identified};
use super::steps::Steps;
use super::storage::reservoir;
use super::table::{Located, Read};
use super::units::{dispatched, limits, warn_of_curve};
use super::warnings::Kind;

const STEPS: &str = "shunt_characteristic_table";

/// The first two are those of version 2.
const VOLTAGE_DEPENDENT_SHARES: [&str; 6] = [
    "const_z_percent",
    "const_i_percent",
    "const_z_p_percent",
    "const_i_p_percent",
    "const_z_q_percent",
    "const_i_q_percent",
];

const VOLTAGE_DEPENDENT: Kind = (
    "a load that depends on the voltage counts as constant power, as in `runopp`",
    "enter its share of constant impedance as a `shunt`",
);
const CLIPPED: Kind = (
    "an `sgen` that is not controllable is cut to its limits, as in `runopp`",
    "widen its limits if its `p_mw` and `q_mvar` are meant",
);
const FREE_XWARD: Kind = (
    "an `xward` does not hold its inner voltage, so its reactive power is free, as in `runopp`",
    "to hold `vm_pu`, enter it as a `ward`, an `impedance` and a `gen` that is not controllable",
);

pub(super) fn read(reader: &mut Reader) -> Located<()> {
    for table in ["sgen", "load", "storage"] {
        reader.each(table, injection)?;
    }
    reader.each("motor", motor)?;
    let table = reader.table(STEPS)?;
    let steps = Steps::new(STEPS, &table);
    reader.each("shunt", |reader, entry| shunt(reader, entry, &steps))?;
    reader.each("ward", ward)?;
    reader.each("xward", extended_ward)
}

fn injection(reader: &mut Reader, entry: &Entry) -> Read<()> {
    let bus = reader.node(entry, "bus")?;
    let generates = entry.origin.table == "sgen";
    for column in VOLTAGE_DEPENDENT_SHARES {
        if entry.optional(column)?.is_some_and(|share| share != 0.0) {
            reader.warn(VOLTAGE_DEPENDENT, entry);
            break;
        }
    }
    let reservoir = match entry.origin.table {
        "storage" => reservoir(reader, entry)?,
        _ => None,
    };
    if entry.is_set("controllable")? {
        let mut unit = dispatched(reader, entry, bus)?;
        unit.reservoir = reservoir;
        if !generates {
            // Subtracting from 0 gives no −0.
            (unit.pmin_mw, unit.pmax_mw) = (0.0 - unit.pmax_mw, 0.0 - unit.pmin_mw);
            (unit.qmin_mvar, unit.qmax_mvar) = (0.0 - unit.qmax_mvar, 0.0 - unit.qmin_mvar);
            (unit.p_mw, unit.q_mvar) = (0.0 - unit.p_mw, 0.0 - unit.q_mvar);
        }
        reader.network.generators.push(unit);
        return Ok(());
    }
    let given = [entry.number("p_mw")?, entry.number("q_mvar")?];
    let mut power = given;
    if generates && !reader.file.is_version_2 {
        for (value, quantity) in power.iter_mut().zip(["p_mw", "q_mvar"]) {
            let (low, high) = limits(entry, quantity)?.into_inner();
            *value = value.max(low.min(high)).min(high.max(low));
        }
        warn_of_curve(reader, entry)?;
    }
    if power != given {
        reader.warn(CLIPPED, entry);
    }
    let scaling = entry.number_or("scaling", 1.0)? * if generates { -1.0 } else { 1.0 };
    add_load(reader, entry, bus, power.map(|value| scaling * value + 0.0));
    Ok(())
}

fn add_load(reader: &mut Reader, entry: &Entry, bus: Node, [p_mw, q_mvar]: [f64; 2]) {
    if entry.in_service && entry.origin.table != "storage" {
        reader.bands.claim(bus.at, Claim::FixedInjection);
    }
    let load = identified!(entry, Load::new(entry.id, bus.id, p_mw, q_mvar));
    reader.network.loads.push(load);
}

/// Adds a shunt that draws this power at 1 p.u.
fn add_shunt(reader: &mut Reader, entry: &Entry, bus: Node, [p_mw, q_mvar]: [f64; 2]) {
    if entry.in_service {
        reader.bands.claim(bus.at, Claim::FixedInjection);
    }
    let shunt = identified!(entry, Shunt::new(entry.id, bus.id, p_mw, 0.0 - q_mvar));
    reader.network.shunts.push(shunt);
}

fn motor(reader: &mut Reader, entry: &Entry) -> Read<()> {
    let bus = reader.node(entry, "bus")?;
    let share = entry.number("loading_percent")? / entry.positive("efficiency_percent")?;
    let p_mw = entry.number("pn_mech_mw")? * share * entry.number_or("scaling", 1.0)?;
    let cos_phi = entry.positive("cos_phi")?;
    if cos_phi > 1.0 {
        return Err(entry.wrong("cos_phi", "give a power factor of at most 1"));
    }
    let q_mvar = p_mw.abs() * cos_phi.acos().tan();
    add_load(reader, entry, bus, [p_mw, q_mvar]);
    Ok(())
}

fn shunt(reader: &mut Reader, entry: &Entry, steps: &Steps) -> Read<()> {
    let bus = reader.node(entry, "bus")?;
    let rated_kv = match entry.cell("vn_kv") {
        Some(_) => entry.positive("vn_kv")?,
        None => bus.kv,
    };
    let (figures, count) = match steps.of(entry, "step_dependency_table", "step")? {
        Some(step) => (step, 1.0),
        None => (**entry, entry.number_or("step", 1.0)?),
    };
    let power = [figures.number("p_mw")?, figures.number("q_mvar")?];
    let scale = count * (bus.kv / rated_kv).powi(2);
    add_shunt(reader, entry, bus, power.map(|value| scale * value));
    Ok(())
}

fn ward(reader: &mut Reader, entry: &Entry) -> Read<()> {
    let bus = reader.node(entry, "bus")?;
    let constant_power = [entry.number("ps_mw")?, entry.number("qs_mvar")?];
    let constant_impedance = [entry.number("pz_mw")?, entry.number("qz_mvar")?];
    add_load(reader, entry, bus, constant_power);
    add_shunt(reader, entry, bus, constant_impedance);
    Ok(())
}

/// A ward, and an impedance to an inner bus with a source of reactive power.
fn extended_ward(reader: &mut Reader, entry: &Entry) -> Read<()> {
    let bus = reader.node(entry, "bus")?;
    let base = reader.base_ohm(bus);
    let circuit = Circuit::new(entry.number("r_ohm")? / base, entry.number("x_ohm")? / base);
    let vm = entry.positive("vm_pu")?;
    ward(reader, entry)?;
    reader.warn(FREE_XWARD, entry);

    let inner = reader.add_internal_bus(entry, format!("inner bus of xward {}", entry.id), bus);
    reader.bands.inherited.push([inner.at, bus.at]);
    let inner_bus = &mut reader.network.buses[inner.at];
    inner_bus.in_service &= bus.in_service;
    (inner_bus.kind, inner_bus.vm) = (BusKind::Pv, vm);
    let branch = identified!(entry, Branch::new(entry.id, bus.id, inner.id, circuit));
    reader.network.branches.push(branch);
    let unlimited = f64::NEG_INFINITY..=f64::INFINITY;
    let mut unit = identified!(
        entry,
        Generator::new(entry.id, inner.id, 0.0..=0.0, unlimited)
    );
    unit.vm = vm;
    reader.network.generators.push(unit);
    Ok(())
}
