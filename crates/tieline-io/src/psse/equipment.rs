//! The records of one line each: buses, loads, shunts, generators, lines and switches.

use super::grid::{Branch, Bus, Grid, machine_id, ratings};
use super::ignored;
use super::record::{CHECK_FIELDS, Read, Record};
use crate::case::columns::bus;
use crate::error::quote;

/// PSS/E stops at 999,997, but other writers of the format do not.
const MAX_BUS_NUMBER: i32 = 999_999_999;

/// The default of a generator's limits, in MW or Mvar.
const WIDE_LIMIT: f64 = 9999.0;

/// `I, NAME, BASKV, IDE, AREA, ZONE, OWNER, VM, VA, NVHI, NVLO`
pub(super) fn bus(grid: &mut Grid, record: &Record) -> Read<()> {
    let id = record.code(0, "the bus number", 0, 1..=MAX_BUS_NUMBER)?;
    let index = grid.buses.len();
    // Entered before its other fields are read, so that a fault in them causes no further ones.
    grid.indices.entry(id as u64).or_insert(index);
    grid.buses.push(Bus {
        line: record.line,
        name: record.text(1).replace("''", "'"),
        base_kv: 1.0,
        cells: [0.0; 13],
    });
    while grid.last_star <= id as u64 {
        grid.last_star *= 10;
    }
    let base_kv = record.number(2, "BASKV", 0.0)?;
    grid.buses[index].base_kv = base_kv;
    grid.buses[index].cells = [
        id.into(),
        record.code(3, "IDE", 1, 1..=4)?.into(),
        0.0,
        0.0,
        0.0,
        0.0,
        record.number(4, "AREA", 1.0)?,
        record.number(7, "VM", 1.0)?,
        record.number(8, "VA", 0.0)?,
        base_kv,
        record.number(5, "ZONE", 1.0)?,
        record.number(9, "NVHI", 1.1)?,
        record.number(10, "NVLO", 0.9)?,
    ];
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
    let [g_mw, b_mvar] = pair(9, ["YP", "YQ"])?;
    let generates = grid.version >= 34 && record.code(16, "DGENF", 0, 0..=1)? == 1;
    let generation = if generates {
        pair(14, ["DGENP", "DGENQ"])?
    } else {
        [0.0; 2]
    };
    if !record.is_on(2, "STATUS")? {
        return Ok(());
    }
    let bus = &mut grid.buses[at];
    for (part, column) in [bus::PD, bus::QD].into_iter().enumerate() {
        bus.cells[column] += power[part] + current[part] - generation[part];
    }
    // Unlike QL and IQ, YQ is negative for an inductive load.
    bus.add_shunt(g_mw, b_mvar);
    if current != [0.0; 2] && bus.is_live() {
        grid.ignored
            .add(ignored::CURRENT_LOAD, record.line, || device(record));
    }
    Ok(())
}

/// `I, ID, STATUS, GL, BL`
pub(super) fn fixed_shunt(grid: &mut Grid, record: &Record) -> Read<()> {
    let at = grid.bus_at(record, 0, "I")?;
    let (g_mw, b_mvar) = (record.number(3, "GL", 0.0)?, record.number(4, "BL", 0.0)?);
    if record.is_on(2, "STATUS")? {
        grid.buses[at].add_shunt(g_mw, b_mvar);
    }
    Ok(())
}

/// `I, MODSW, ADJM, STAT, VSWHI, VSWLO, SWREM, RMPCT, RMIDNT, BINIT`. Version 35 has `ID` after
/// `I`, and `NREG` after `SWREM`.
pub(super) fn switched_shunt(grid: &mut Grid, record: &Record) -> Read<()> {
    let at = grid.bus_at(record, 0, "I")?;
    let shift = usize::from(grid.version >= 35);
    let is_controlled = record.code(1 + shift, "MODSW", 1, 0..=6)? != 0;
    let b_mvar = record.number(9 + 2 * shift, "BINIT", 0.0)?;
    if record.is_on(3 + shift, "STAT")? {
        grid.buses[at].add_shunt(0.0, b_mvar);
        if is_controlled && grid.buses[at].is_live() {
            let name = || format!("bus {}", record.text(0));
            grid.ignored.add(ignored::SHUNT_CONTROL, record.line, name);
        }
    }
    Ok(())
}

/// `I, ID, PG, QG, QT, QB, VS, IREG, MBASE, ZR, ZX, RT, XT, GTAP, STAT, RMPCT, PT, PB`, four
/// owners with their shares, `WMOD`. Version 35 has `NREG` after `IREG`, and `BASLOD` after `PB`.
pub(super) fn generator(grid: &mut Grid, record: &Record) -> Read<()> {
    let at = grid.bus_at(record, 0, "I")?;
    let shift = usize::from(grid.version >= 35);
    let is_on = record.is_on(14 + shift, "STAT")?;
    let bus = &grid.buses[at];
    let cells = [
        bus.id(),
        record.number(2, "PG", 0.0)?,
        record.number(3, "QG", 0.0)?,
        record.number(4, "QT", WIDE_LIMIT)?,
        record.number(5, "QB", -WIDE_LIMIT)?,
        record.number(6, "VS", 1.0)?,
        record.number(8 + shift, "MBASE", grid.case.base_mva)?,
        is_on.into(),
        record.number(16 + shift, "PT", WIDE_LIMIT)?,
        record.number(17 + shift, "PB", -WIDE_LIMIT)?,
    ];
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
        (ignored::AT_LOAD_BUS, bus.cells[bus::TYPE] == bus::TYPE_LOAD),
    ];
    for (kind, applies) in notes {
        if applies && is_on && bus.is_live() {
            grid.ignored.add(kind, record.line, || device(record));
        }
    }
    let id = machine_id(record.text(1));
    if let Some(first) = grid.machines.insert((at, id.clone()), record.line) {
        let cause = format!(
            "duplicate generator {}, also at line {first}",
            device(record)
        );
        return Err(record.fault(cause, "give each generator at a bus an id of its own"));
    }
    grid.case.generators.push_row(&cells, record.line);
    grid.case.machine_ids.push(id);
    Ok(())
}

/// `I, J, CKT, R, X, B`, three ratings, `GI, BI, GJ, BJ, ST`. From version 34, a name and twelve
/// ratings follow `B`.
pub(super) fn branch(grid: &mut Grid, record: &Record) -> Read<()> {
    let (rating, shunts) = if grid.version >= 34 { (7, 19) } else { (6, 9) };
    if grid.version >= 34 && record.as_number(6).is_some() {
        let cause = "NAME (field 7) is a number, as if this were a branch of version 33";
        return Err(record.fault(cause, CHECK_FIELDS));
    }
    let branch = Branch {
        ends: [grid.bus_at(record, 0, "I")?, grid.bus_at(record, 1, "J")?],
        impedance: [record.number(3, "R", 0.0)?, record.required(4, "X")?],
        charging: record.number(5, "B", 0.0)?,
        ratings: ratings(record, rating)?,
        is_on: record.is_on(shunts + 4, "ST")?,
        ..Branch::default()
    };
    let is_live = grid.add_branch(record.line, &branch);
    for (side, [g, b]) in [["GI", "BI"], ["GJ", "BJ"]].into_iter().enumerate() {
        let g_mw = record.number(shunts + 2 * side, g, 0.0)? * grid.case.base_mva;
        let b_mvar = record.number(shunts + 2 * side + 1, b, 0.0)? * grid.case.base_mva;
        if is_live {
            grid.buses[branch.ends[side]].add_shunt(g_mw, b_mvar);
        }
    }
    Ok(())
}

/// `I, J, CKT, X`, twelve ratings, `STAT`, which is 2 for a device that is stuck closed.
pub(super) fn switch(grid: &mut Grid, record: &Record) -> Read<()> {
    let branch = Branch {
        ends: [grid.bus_at(record, 0, "I")?, grid.bus_at(record, 1, "J")?],
        impedance: [0.0, record.number(3, "X", 0.0001)?],
        ratings: ratings(record, 4)?,
        is_on: record.code(16, "STAT", 1, 0..=2)? != 0,
        ..Branch::default()
    };
    grid.add_branch(record.line, &branch);
    Ok(())
}

/// Names the device of a record that starts with `I, ID`.
pub(super) fn device(record: &Record) -> String {
    let bus = record.as_number(0).unwrap_or_default();
    format!("{} at bus {bus}", quote(&machine_id(record.text(1))))
}
