//! The kinds of warning, and the records that matter and are not modelled.

use tieline_model::quote;

use super::grid::Grid;
use super::record::{Lines, Read, Record};
use super::warnings::Kind;

/// The most converters, links or values that one record may announce.
const MAX_PARTS: i32 = 10_000;

const AS_INJECTIONS: &str = "enter what each draws or supplies as a load or a generator";

pub(super) const CURRENT_LOAD: Kind = (
    "constant-current loads are read as constant power at 1 p.u.",
    "move IP and IQ to PL and QL, at the voltage that you expect",
);
pub(super) const SHUNT_CONTROL: Kind = (
    "switched shunts are held at BINIT",
    "set BINIT to the step that you want, and MODSW to 0",
);
pub(super) const TAP_CONTROL: Kind = (
    "transformers with tap or phase control are held at WINDV and ANG",
    "set the position that you want, and COD to 0",
);
pub(super) const ZERO_RATIO: Kind = (
    "transformers' ratios of 0 are read as 1",
    "set WINDV to the ratio",
);
pub(super) const ZERO_CODE: Kind = (
    "transformers' CW, CZ or CM of 0 are read as 1",
    "set the code of the units that the record is in",
);
pub(super) const NO_TABLE: Kind = (
    "impedance correction tables that are missing or malformed are not applied",
    "give the table with T rising, from version 34 with `0, 0, 0` at its end, or set TAB to 0",
);
pub(super) const BYPASS: Kind = (
    "bypassed branches keep their impedance",
    "set R, X and BP to 0",
);
pub(super) const RATING_SET: Kind = (
    "switching devices' rating sets are not held",
    "enter the device as a branch with a rating in MVA",
);
pub(super) const NO_PMIN: Kind = (
    "generators whose PB is not given, or is a placeholder such as -9999, go down to 0 MW, or to a \
     negative PG",
    "set PB to the least output",
);
pub(super) const SAME_ID: Kind = (
    "generators repeat the id of another at their bus, and share its row of costs",
    "give each generator at a bus an id of its own",
);
pub(super) const STEP_UP: Kind = (
    "step-up transformers in generator records (RT, XT) are left out",
    "enter each as a transformer with a bus of its own",
);
pub(super) const POWER_FACTOR: Kind = (
    "generators' reactive limits are QT and QB, whatever WMOD and WPF say",
    "set QT and QB to the limits that you want, and WMOD to 1",
);
pub(super) const AT_LOAD_BUS: Kind = (
    "generators at buses of type 1 are out of service",
    "set the bus's IDE to 2 to dispatch one, or its STAT to 0",
);
pub(super) const SCHEDULE: Kind = (
    "DC lines are held at their schedule",
    "set SETVL or DCSET to the flow that you want",
);
pub(super) const NO_SCHEDULE: Kind = (
    "DC lines with no schedule that they can carry are left out",
    "give a DC voltage above 0 and a power; a VSC line needs one end of TYPE 1 and one of TYPE 2",
);
pub(super) const CAPACITOR: Kind = (
    "converters' commutating capacitors are left out, so they draw too much reactive power",
    "enter what the capacitor supplies as a fixed shunt, and set XCAP to 0",
);
const DROOP: Kind = (
    "voltage droop controls are not held",
    "expect each generator anywhere between QB and QT",
);
const INTERFACE: Kind = (
    "interfaces' limits are not held",
    "give their branches ratings",
);
const INTERCHANGE: Kind = (
    "areas' scheduled interchange is not held",
    "expect the exchange of least cost, or set PDES to 0",
);
const MULTI_TERMINAL: Kind = ("multi-terminal DC lines are left out", AS_INJECTIONS);
const FACTS: Kind = (
    "FACTS devices are left out",
    "enter a shunt device as a generator, and a series device as a branch",
);
const GNE: Kind = ("GNE devices are left out", AS_INJECTIONS);
const INDUCTION: Kind = ("induction machines are left out", AS_INJECTIONS);
const SUBSTATIONS: Kind = (
    "substations' nodes and switches are left out, so each bus is one node",
    "give each section of a split bus a bus record; the data starts at this line",
);

/// Notes a record that starts with its name, unless `mode` is 0.
fn note(grid: &mut Grid, kind: Kind, record: &Record, mode: f64) {
    if mode != 0.0 {
        grid.ignored
            .add(kind, record.line, || quote(record.text(0)));
    }
}

fn skip(lines: &mut Lines, count: usize) -> Read<()> {
    (0..count).try_for_each(|_| lines.text().map(drop))
}

fn count(record: &Record, index: usize, name: &str) -> Read<usize> {
    Ok(record.code(index, name, 0, 0..=MAX_PARTS)? as usize)
}

/// `I, ISW, PDES`
pub(super) fn area(grid: &mut Grid, record: &Record) -> Read<()> {
    note(grid, INTERCHANGE, record, record.number(2, "PDES", 0.0)?);
    Ok(())
}

/// `NAME, STATUS`
pub(super) fn droop(grid: &mut Grid, record: &Record) -> Read<()> {
    note(grid, DROOP, record, record.as_number(1).unwrap_or(1.0));
    Ok(())
}

/// `NAME`
pub(super) fn interface(grid: &mut Grid, record: &Record) -> Read<()> {
    note(grid, INTERFACE, record, 1.0);
    Ok(())
}

/// `NAME, NCONV, NDCBS, NDCLN, MDC`, then a line a converter, DC bus and link.
pub(super) fn multi_terminal_dc(grid: &mut Grid, record: &Record, lines: &mut Lines) -> Read<()> {
    note(grid, MULTI_TERMINAL, record, record.number(4, "MDC", 0.0)?);
    skip(
        lines,
        count(record, 1, "NCONV")? + count(record, 2, "NDCBS")? + count(record, 3, "NDCLN")?,
    )
}

/// `NAME, I, J, MODE`
pub(super) fn facts(grid: &mut Grid, record: &Record) -> Read<()> {
    note(grid, FACTS, record, record.number(3, "MODE", 1.0)?);
    Ok(())
}

/// `NAME, MODEL, NTERM`, its buses, `NREAL, NINTG, NCHAR`; a line of status; ten values a line.
pub(super) fn gne(grid: &mut Grid, record: &Record, lines: &mut Lines) -> Read<()> {
    let counts = 3 + record.code(2, "NTERM", 1, 0..=MAX_PARTS)? as usize;
    note(
        grid,
        GNE,
        record,
        lines.continuation()?.number(0, "STATUS", 1.0)?,
    );
    for (offset, name) in ["NREAL", "NINTG", "NCHAR"].into_iter().enumerate() {
        skip(lines, count(record, counts + offset, name)?.div_ceil(10))?;
    }
    Ok(())
}

/// `I, ID, STAT`
pub(super) fn induction_machine(grid: &mut Grid, record: &Record) -> Read<()> {
    if record.is_on(2, "STAT")? {
        grid.ignored.add(INDUCTION, record.line, || record.device());
    }
    Ok(())
}

/// `first` is the first substation's `IS, NAME`.
pub(super) fn substations(grid: &mut Grid, first: &Record) {
    let name = || format!("{} and any after it", quote(first.text(1)));
    grid.ignored.add(SUBSTATIONS, first.line, name);
}
