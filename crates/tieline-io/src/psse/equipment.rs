//! The records of one line each: buses, loads, shunts, generators, lines and switches.

use tieline_model::{Bus, BusKind, Generator, Load};

use super::grid::{BranchRecord, Grid, branch_name, next_id, origin, ratings};
use super::ignored;
use super::record::{CHECK_FIELDS, Read, Record};
use crate::conventions::{machine_id, set_area_and_zone, set_bus_type, unless_zero};

/// PSS/E stops at 999,997, but other writers of the format do not.
const MAX_BUS_NUMBER: i32 = 999_999_999;

/// The default of a generator's limits, in MW or Mvar.
const WIDE_LIMIT: f64 = 9999.0;

/// `I, NAME, BASKV, IDE, AREA, ZONE, OWNER, VM, VA, NVHI, NVLO`
pub(super) fn bus(grid: &mut Grid, record: &Record) -> Read<()> {
    let id = record.code(0, "the bus number", 0, 1..=MAX_BUS_NUMBER)? as u64;
    while grid.last_star <= id {
        grid.last_star *= 10;
    }
    // Entered before its other fields are read, so that an error in them causes no further ones.
    let index = grid.network.buses.len();
    grid.indices.entry(id).or_insert(index);
    let bus = Bus::new(id, 0.9..=1.1).named(record.text(1).replace("''", "'"));
    grid.network.buses.push(bus);
    let bus = &mut grid.network.buses[index];
    (bus.origin, bus.base_kv) = (origin("bus", record.line), Some(1.0));

    bus.base_kv = unless_zero(record.number(2, "BASKV", 0.0)?);
    set_bus_type(bus, record.code(3, "IDE", 1, 1..=4)?.into());
    let numbers = [
        record.number(4, "AREA", 1.0)?,
        record.number(5, "ZONE", 1.0)?,
    ];
    set_area_and_zone(bus, numbers, &mut grid.network.provenance.unread);
    bus.vm = record.number(7, "VM", 1.0)?;
    bus.va_deg = record.number(8, "VA", 0.0)?;
    bus.vmax = record.number(9, "NVHI", bus.vmax)?;
    bus.vmin = record.number(10, "NVLO", bus.vmin)?;
    Ok(())
}

/// `I, ID, STATUS, AREA, ZONE, PL, QL, IP, IQ, YP, YQ, OWNER, SCALE, INTRPT`, and from version 34
/// `DGENP, DGENQ, DGENF`
pub(super) fn load(grid: &mut Grid, record: &Record) -> Read<()> {
    let at = grid.bus_at(record, 0, "I")?;
    let pair = |index, [p, q]: [&str; 2]| -> Read<[f64; 2]> {
        Ok([
            record.number(index, p, 0.0)?,
            record.number(index + 1, q, 0.0)?,
        ])
    };
    let power = pair(5, ["PL", "QL"])?;
    let current = pair(7, ["IP", "IQ"])?;
    let admittance = pair(9, ["YP", "YQ"])?;
    let generates = grid.version >= 34 && record.code(16, "DGENF", 0, 0..=1)? == 1;
    let generation = if generates {
        pair(14, ["DGENP", "DGENQ"])?
    } else {
        [0.0; 2]
    };
    let (is_on, name) = (record.is_on(2, "STATUS")?, machine_id(record.text(1)));
    let [p_mw, q_mvar] = [0, 1].map(|part| power[part] + current[part] - generation[part]);
    let id = next_id(&grid.network.loads);
    let mut load = Load::new(id, grid.bus(at).id, p_mw, q_mvar).named(&name);
    (load.origin, load.in_service) = (origin("load", record.line), is_on);
    // Unlike QL and IQ, YQ is negative for an inductive load.
    grid.add_shunt((load.origin.clone(), Some(name)), at, admittance, is_on);
    grid.network.loads.push(load);
    if current != [0.0; 2] && is_on && grid.bus(at).in_service {
        grid.ignored
            .add(ignored::CURRENT_LOAD, record.line, || record.device());
    }
    Ok(())
}

/// `I, ID, STATUS, GL, BL`
pub(super) fn fixed_shunt(grid: &mut Grid, record: &Record) -> Read<()> {
    let at = grid.bus_at(record, 0, "I")?;
    let admittance = [record.number(3, "GL", 0.0)?, record.number(4, "BL", 0.0)?];
    let source = (
        origin("fixed shunt", record.line),
        Some(machine_id(record.text(1))),
    );
    grid.add_shunt(source, at, admittance, record.is_on(2, "STATUS")?);
    Ok(())
}

/// `I, MODSW, ADJM, STAT, VSWHI, VSWLO, SWREM, RMPCT, RMIDNT, BINIT`. Version 35 has `ID` after
/// `I`, and `NREG` after `SWREM`.
pub(super) fn switched_shunt(grid: &mut Grid, record: &Record) -> Read<()> {
    let at = grid.bus_at(record, 0, "I")?;
    let shift = usize::from(grid.version >= 35);
    let is_controlled = record.code(1 + shift, "MODSW", 1, 0..=6)? != 0;
    let b_mvar = record.number(9 + 2 * shift, "BINIT", 0.0)?;
    let is_on = record.is_on(3 + shift, "STAT")?;
    let name = (grid.version >= 35).then(|| machine_id(record.text(1)));
    grid.add_shunt(
        (origin("switched shunt", record.line), name),
        at,
        [0.0, b_mvar],
        is_on,
    );
    if is_on && is_controlled && grid.bus(at).in_service {
        let name = || format!("bus {}", record.text(0));
        grid.ignored.add(ignored::SHUNT_CONTROL, record.line, name);
    }
    Ok(())
}

/// `I, ID, PG, QG, QT, QB, VS, IREG, MBASE, ZR, ZX, RT, XT, GTAP, STAT, RMPCT, PT, PB`, four
/// owners with their shares, `WMOD`. Version 35 has `NREG` after `IREG`, and `BASLOD` after `PB`.
pub(super) fn generator(grid: &mut Grid, record: &Record) -> Read<()> {
    let at = grid.bus_at(record, 0, "I")?;
    let shift = usize::from(grid.version >= 35);
    let is_on = record.is_on(14 + shift, "STAT")?;
    let (bus, id) = (&grid.network.buses[at], machine_id(record.text(1)));
    let mut unit = Generator::new(
        next_id(&grid.network.generators),
        bus.id,
        0.0..=0.0,
        0.0..=0.0,
    );
    (unit.origin, unit.in_service) = (origin("generator", record.line), is_on);
    unit.p_mw = record.number(2, "PG", 0.0)?;
    unit.q_mvar = record.number(3, "QG", 0.0)?;
    unit.qmax_mvar = record.number(4, "QT", WIDE_LIMIT)?;
    unit.qmin_mvar = record.number(5, "QB", -WIDE_LIMIT)?;
    unit.vm = record.number(6, "VS", 1.0)?;
    unit.base_mva = unless_zero(record.number(8 + shift, "MBASE", grid.network.base_mva)?);
    unit.pmax_mw = record.number(16 + shift, "PT", WIDE_LIMIT)?;
    unit.pmin_mw = record.number(17 + shift, "PB", -WIDE_LIMIT)?;
    let step_up = [
        record.number(11 + shift, "RT", 0.0)?,
        record.number(12 + shift, "XT", 0.0)?,
    ];
    let notes = [
        (ignored::STEP_UP, step_up != [0.0; 2]),
        (
            ignored::POWER_FACTOR,
            record.number(26 + 2 * shift, "WMOD", 0.0)? >= 2.0,
        ),
        (ignored::AT_LOAD_BUS, bus.kind == BusKind::Pq),
    ];
    for (kind, applies) in notes {
        if applies && is_on && bus.in_service {
            grid.ignored.add(kind, record.line, || record.device());
        }
    }
    if let Some(first) = grid.machines.insert((at, id.clone()), record.line) {
        let cause = format!(
            "duplicate generator {}, also at line {first}",
            record.device()
        );
        return Err(record.error(cause, "give each generator at a bus an id of its own"));
    }
    grid.network.generators.push(unit.named(id));
    Ok(())
}

/// `I, J, CKT, R, X, B`, three ratings, `GI, BI, GJ, BJ, ST`. From version 34, a name and twelve
/// ratings follow `B`.
pub(super) fn branch(grid: &mut Grid, record: &Record) -> Read<()> {
    let (rating, shunts) = if grid.version >= 34 { (7, 19) } else { (6, 9) };
    if grid.version >= 34 && record.as_number(6).is_some() {
        let cause = "NAME (field 7) is a number, as if this were a branch of version 33";
        return Err(record.error(cause, CHECK_FIELDS));
    }
    let ends = [grid.bus_at(record, 0, "I")?, grid.bus_at(record, 1, "J")?];
    let given = BranchRecord {
        name: branch_name(record, (grid.version >= 34).then_some(6), 2),
        ends,
        impedance: [record.number(3, "R", 0.0)?, record.required(4, "X")?],
        charging: record.number(5, "B", 0.0)?,
        ratings: ratings(record, rating)?,
        is_on: record.is_on(shunts + 4, "ST")?,
        ..BranchRecord::default()
    };
    let is_live = grid.add_branch(origin("branch", record.line), given);
    for (side, [g, b]) in [["GI", "BI"], ["GJ", "BJ"]].into_iter().enumerate() {
        let g_mw = record.number(shunts + 2 * side, g, 0.0)? * grid.network.base_mva;
        let b_mvar = record.number(shunts + 2 * side + 1, b, 0.0)? * grid.network.base_mva;
        let source = (origin("branch", record.line), None);
        grid.add_shunt(source, ends[side], [g_mw, b_mvar], is_live);
    }
    Ok(())
}

/// `I, J, CKT, X`, twelve ratings, `STAT`, `NSTAT`, `MET`, `STYPE`, `NAME`. `STAT` is 2 for a
/// device that is stuck closed.
pub(super) fn switch(grid: &mut Grid, record: &Record) -> Read<()> {
    let given = BranchRecord {
        name: branch_name(record, Some(20), 2),
        ends: [grid.bus_at(record, 0, "I")?, grid.bus_at(record, 1, "J")?],
        impedance: [0.0, record.number(3, "X", 0.0001)?],
        ratings: ratings(record, 4)?,
        is_on: record.code(16, "STAT", 1, 0..=2)? != 0,
        ..BranchRecord::default()
    };
    grid.add_branch(origin("switching device", record.line), given);
    Ok(())
}
