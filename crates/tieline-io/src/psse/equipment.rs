//! The records of one line each: buses, loads, shunts, generators, lines and switches.

use tieline_model::{Bus, BusKind, Generator, Load};

use super::grid::{BranchRecord, Grid, WIDE_LIMIT, branch_name, next_id, origin, ratings};
use super::ignored;
use super::record::{CHECK_FIELDS, Read, Record};
use crate::conventions::{machine_id, set_area_and_zone, set_bus_type, unless_zero};

/// PSS/E stops at 999,997, but other writers of the format do not.
const MAX_BUS_NUMBER: i32 = 999_999_999;

/// `I, NAME, BASKV, IDE, AREA, ZONE, OWNER, VM, VA, NVHI, NVLO`. Up to version 30 it is
/// `I, NAME, BASKV, IDE, GL, BL, AREA, ZONE, VM, VA, OWNER`.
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
    let code = match record.as_number(3) {
        // PSS/E's mark for a bus whose generators are at a reactive limit.
        Some(-2.0) => 2,
        _ => record.code(3, "IDE", 1, 0..=4)?,
    };
    set_bus_type(bus, code.into());
    let has_shunt = grid.version <= 30;
    let (area, vm) = if has_shunt { (6, 8) } else { (4, 7) };
    let numbers = [
        record.number(area, "AREA", 1.0)?,
        record.number(area + 1, "ZONE", 1.0)?,
    ];
    set_area_and_zone(bus, numbers, &mut grid.network.provenance.unread);
    bus.vm = record.number(vm, "VM", 1.0)?;
    bus.va_deg = record.number(vm + 1, "VA", 0.0)?;
    if has_shunt {
        let admittance = [record.number(4, "GL", 0.0)?, record.number(5, "BL", 0.0)?];
        let source = (origin("fixed shunt", record.line), None);
        grid.add_shunt(source, index, admittance, true);
    } else {
        bus.vmax = record.number(9, "NVHI", bus.vmax)?;
        bus.vmin = record.number(10, "NVLO", bus.vmin)?;
    }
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

/// `I, MODSW, VSWHI, VSWLO, SWREM, RMIDNT, BINIT` in version 29. Version 30 adds `RMPCT` before
/// `RMIDNT`, 32 `ADJM, STAT` after `MODSW`, and 35 `ID` after `I` and `NREG` after `SWREM`.
pub(super) fn switched_shunt(grid: &mut Grid, record: &Record) -> Read<()> {
    let at = grid.bus_at(record, 0, "I")?;
    let (mode, status, initial) = match grid.version {
        ..=29 => (1, None, 6),
        30 | 31 => (1, None, 7),
        32..=34 => (1, Some(3), 9),
        _ => (2, Some(4), 11),
    };
    if status.is_none() && record.as_number(initial - 1).is_some() {
        let cause = format!("RMIDNT (field {initial}) is a number, where a name belongs");
        return Err(record.error(cause, CHECK_FIELDS));
    }
    let is_controlled = record.code(mode, "MODSW", 1, 0..=6)? != 0;
    let b_mvar = record.number(initial, "BINIT", 0.0)?;
    let is_on = status.map_or(Ok(true), |index| record.is_on(index, "STAT"))?;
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
/// owners with their shares, `WMOD`. Version 35 adds `NREG` after `IREG`, and `BASLOD` after `PB`.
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
    let is_at_load_bus = bus.in_service && bus.kind == BusKind::Pq;
    unit.origin = origin("generator", record.line);
    unit.in_service = is_on && !is_at_load_bus;
    unit.p_mw = record.number(2, "PG", 0.0)?;
    unit.q_mvar = record.number(3, "QG", 0.0)?;
    unit.qmax_mvar = record.number(4, "QT", WIDE_LIMIT)?;
    unit.qmin_mvar = record.number(5, "QB", -WIDE_LIMIT)?;
    unit.vm = record.number(6, "VS", 1.0)?;
    unit.base_mva = unless_zero(record.number(8 + shift, "MBASE", grid.network.base_mva)?);
    unit.pmax_mw = record.number(16 + shift, "PT", WIDE_LIMIT)?;
    unit.pmin_mw = record.number(17 + shift, "PB", -WIDE_LIMIT)?;
    let lacks_pmin = is_placeholder(unit.pmin_mw);
    if lacks_pmin {
        // A unit that the file has drawing power may go on doing so.
        unit.pmin_mw = unit.p_mw.min(unit.pmax_mw).min(0.0);
    }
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
        (ignored::NO_PMIN, lacks_pmin),
    ];
    let is_live = unit.in_service && bus.in_service;
    let notes = notes.map(|(kind, applies)| (kind, applies && is_live));
    let others = [
        (ignored::AT_LOAD_BUS, is_on && is_at_load_bus),
        (ignored::SAME_ID, !grid.machines.insert((at, id.clone()))),
    ];
    for (kind, applies) in notes.into_iter().chain(others) {
        if applies {
            grid.ignored.add(kind, record.line, || record.device());
        }
    }
    grid.network.generators.push(unit.named(id));
    Ok(())
}

/// Whether a lower limit is the row of nines that stands for none: -999, -9999 or beyond.
fn is_placeholder(limit: f64) -> bool {
    limit <= -WIDE_LIMIT || limit.trunc() == -999.0
}

/// `I, J, CKT, R, X, B`, three ratings, `GI, BI, GJ, BJ, ST`. From version 34, a name and twelve
/// ratings follow `B`. Version 36 may have `BP` before `MET, LEN` and the owners with their shares.
pub(super) fn branch(grid: &mut Grid, record: &Record) -> Read<()> {
    let (rating, shunts) = if grid.version >= 34 { (7, 19) } else { (6, 9) };
    if grid.version >= 34 && record.as_number(6).is_some() {
        let cause = "NAME (field 7) is a number, as if this were a branch of version 33";
        return Err(record.error(cause, CHECK_FIELDS));
    }
    let ends = [grid.bus_at(record, 0, "I")?, grid.bus_at(record, 1, "J")?];
    let charging = record.number(5, "B", 0.0)? / 2.0;
    let shunt = |index, [g, b]: [&str; 2]| -> Read<[f64; 2]> {
        Ok([
            record.number(index, g, 0.0)?,
            record.number(index + 1, b, 0.0)? + charging,
        ])
    };
    let given = BranchRecord {
        name: branch_name(record, (grid.version >= 34).then_some(6), 2),
        ends,
        impedance: [record.number(3, "R", 0.0)?, record.required(4, "X")?],
        shunts: [
            shunt(shunts, ["GI", "BI"])?,
            shunt(shunts + 2, ["GJ", "BJ"])?,
        ],
        ratings: ratings(record, rating)?,
        is_on: record.is_on(shunts + 4, "ST")?,
        ..BranchRecord::default()
    };
    let has_bypass = grid.version >= 36 && record.width() > 26 && record.width() % 2 == 1;
    if given.is_on && has_bypass && record.as_number(24) == Some(1.0) {
        grid.ignored
            .add(ignored::BYPASS, record.line, || record.ends());
    }
    grid.add_branch(origin("branch", record.line), given);
    Ok(())
}

/// `I, J, CKT, X`, twelve ratings, `STAT`, `NSTAT`, `MET`, `STYPE`, `NAME`. `STAT` is 2 for a
/// device that is stuck closed. Version 36 has the name of a rating set in place of the ratings.
pub(super) fn switch(grid: &mut Grid, record: &Record) -> Read<()> {
    let names_set = grid.version >= 36 && record.as_number(4).is_none();
    let (status, ratings) = match names_set {
        true => (5, [0.0; 3]),
        false => (16, ratings(record, 4)?),
    };
    let given = BranchRecord {
        name: branch_name(record, Some(status + 4), 2),
        ends: [grid.bus_at(record, 0, "I")?, grid.bus_at(record, 1, "J")?],
        impedance: [0.0, record.number(3, "X", 0.0001)?],
        ratings,
        is_on: record.code(status, "STAT", 1, 0..=2)? != 0,
        ..BranchRecord::default()
    };
    if given.is_on && names_set && !record.text(4).is_empty() {
        grid.ignored
            .add(ignored::RATING_SET, record.line, || record.ends());
    }
    grid.add_branch(origin("switching device", record.line), given);
    Ok(())
}
