//! Transformers of two and three windings, in each of the units that `CW`, `CZ` and `CM` select.
//!
//! PSS/E puts an ideal transformer at each winding's bus, with the impedance between them. So
//! an impedance on the windings' voltage base needs no conversion to the buses' base.

use std::ops::RangeInclusive;

use tieline_model::{Bus, quote};

use super::grid::{BranchRecord, Grid, branch_name, origin, ratings};
use super::ignored;
use super::record::{Lines, Read, Record};

const TABLE: &str = "transformer";

/// The voltage limits of a star point. It is no physical node, so they are meant not to bind.
const STAR_BAND: RangeInclusive<f64> = 0.5..=1.5;

/// A difference below this share of its terms is what is left of 0 after rounding.
const ROUNDING: f64 = 1e-12;

const WATTS_PER_MW: f64 = 1e6;

struct Winding {
    line: usize,
    bus: usize,
    /// Per unit of the bus's base voltage.
    ratio: f64,
    shift_deg: f64,
    ratings: [f64; 3],
}

/// The lines after `first`: the impedances, then one a winding.
pub(super) fn rest<'a>(first: &Record, lines: &mut Lines<'a>) -> Read<Vec<Record<'a>>> {
    let count = if first.number(2, "K", 0.0)? == 0.0 {
        3
    } else {
        4
    };
    (0..count).map(|_| lines.continuation()).collect()
}

/// `first` is `I, J, K, CKT, CW, CZ, CM, MAG1, MAG2, NMETR, NAME, STAT`.
pub(super) fn read(grid: &mut Grid, first: &Record, rest: &[Record]) -> Read<()> {
    let (impedances, lines) = (&rest[0], &rest[1..]);
    let status = first.code(11, "STAT", 1, 0..=if lines.len() == 2 { 1 } else { 4 })?;
    let windings = lines.iter().enumerate();
    let windings = windings.map(|(index, line)| winding(grid, first, line, index));
    let windings = windings.collect::<Read<Vec<_>>>()?;
    let pair = |index| impedance(grid, first, impedances, index);
    let name = branch_name(first, Some(10), 3);
    let is_first_live = if let [one, two] = &windings[..] {
        // The second ratio moves to the first winding, and scales the impedance that it passes.
        let given = BranchRecord {
            name: name.clone(),
            ends: [one.bus, two.bus],
            impedance: pair(0)?.map(|part| part * two.ratio.powi(2)),
            ratings: one.ratings,
            ratio: one.ratio / two.ratio,
            shift_deg: one.shift_deg,
            is_on: status == 1,
            charging: 0.0,
        };
        grid.add_branch(origin(TABLE, first.line), given)
    } else {
        let legs = star_legs([pair(0)?, pair(1)?, pair(2)?]);
        // Status 4, 2 and 3 take out only the first, second and third winding.
        let is_on = [4, 2, 3].map(|out| status != 0 && status != out);
        let is_live = (0..3).any(|k| is_on[k] && grid.bus(windings[k].bus).in_service);
        let star = add_star(grid, first, impedances, windings[0].bus, is_live)?;
        // A leg with no impedance is a closed switch, so its ratio moves to the other legs.
        let bare = (0..3).find(|&k| is_on[k] && legs[k] == [0.0; 2]);
        let (ratio, shift_deg) =
            bare.map_or((1.0, 0.0), |k| (windings[k].ratio, windings[k].shift_deg));
        for (k, winding) in windings.iter().enumerate() {
            let given = BranchRecord {
                name: name.clone(),
                ends: [winding.bus, star],
                impedance: legs[k].map(|part| part * ratio.powi(2)),
                ratings: winding.ratings,
                ratio: winding.ratio / ratio,
                shift_deg: winding.shift_deg - shift_deg,
                is_on: is_on[k],
                charging: 0.0,
            };
            grid.add_branch(origin(TABLE, winding.line), given);
        }
        is_on[0]
    };
    let admittance = magnetising(grid, first, impedances, &lines[0], windings[0].bus)?;
    let source = (origin(TABLE, first.line), Some(name));
    grid.add_shunt(source, windings[0].bus, admittance, is_first_live);
    if status != 0 {
        note_controls(grid, first, lines)?;
    }
    Ok(())
}

/// `WINDV, NOMV, ANG`, then the ratings.
fn winding(grid: &mut Grid, first: &Record, line: &Record, index: usize) -> Read<Winding> {
    let bus = grid.bus_at(first, index, ["I", "J", "K"][index])?;
    let ratio = match first.code(4, "CW", 1, 1..=3)? {
        // MATPOWER's `save2psse` writes its own 0 for a ratio of 1.
        1 if line.as_number(0) == Some(0.0) => {
            grid.ignored
                .add(ignored::ZERO_RATIO, line.line, || quote(&label(first)));
            1.0
        }
        1 => line.positive(0, "WINDV", 1.0)?,
        2 => {
            let base_kv = base_kv(grid.bus(bus), line)?;
            line.positive(0, "WINDV", base_kv)? / base_kv
        }
        _ => line.positive(0, "WINDV", 1.0)? * nominal(grid.bus(bus), line)?,
    };
    Ok(Winding {
        line: line.line,
        bus,
        ratio,
        shift_deg: line.number(2, "ANG", 0.0)?,
        ratings: ratings(line, 3)?,
    })
}

fn base_kv(bus: &Bus, winding: &Record) -> Read<f64> {
    if let Some(base_kv) = bus.base_kv.filter(|&kv| kv > 0.0) {
        return Ok(base_kv);
    }
    let cause = format!(
        "this winding is given in kV, but bus {} has no base voltage",
        bus.id
    );
    Err(winding.error(cause, "give the bus its BASKV"))
}

/// `NOMV` per unit of the bus's base voltage, for which 0 stands.
fn nominal(bus: &Bus, winding: &Record) -> Read<f64> {
    if winding.number(1, "NOMV", 0.0)? == 0.0 {
        return Ok(1.0);
    }
    Ok(winding.positive(1, "NOMV", 0.0)? / base_kv(bus, winding)?)
}

/// The r and x between a pair of windings on the system's base, from its `R, X, SBASE`.
fn impedance(grid: &Grid, first: &Record, line: &Record, pair: usize) -> Read<[f64; 2]> {
    let (r, x) = (
        line.number(3 * pair, "R", 0.0)?,
        line.required(3 * pair + 1, "X")?,
    );
    let code = first.code(5, "CZ", 1, 1..=3)?;
    if code == 1 {
        return Ok([r, x]);
    }
    let own_mva = line.positive(3 * pair + 2, "SBASE", grid.network.base_mva)?;
    let own = if code == 2 {
        [r, x]
    } else {
        let r = r / WATTS_PER_MW / own_mva;
        let cause = "with CZ 3, the load loss is more than the impedance's magnitude allows";
        let remedy = "give the loss in W, and the magnitude per unit on the winding's SBASE";
        [
            r,
            quadrature(x, r)
                .ok_or_else(|| line.error(cause, remedy))?
                .copysign(x),
        ]
    };
    Ok(own.map(|part| part * grid.network.base_mva / own_mva))
}

/// The admittance to ground at the first winding's bus, in MW and Mvar at 1 p.u.
fn magnetising(
    grid: &Grid,
    first: &Record,
    impedances: &Record,
    winding: &Record,
    bus: usize,
) -> Read<[f64; 2]> {
    let given = [first.number(7, "MAG1", 0.0)?, first.number(8, "MAG2", 0.0)?];
    if first.code(6, "CM", 1, 1..=2)? == 1 || given == [0.0; 2] {
        return Ok(given.map(|part| part * grid.network.base_mva));
    }
    let loss_mw = given[0] / WATTS_PER_MW;
    let exciting_mva = given[1] * impedances.positive(2, "SBASE", grid.network.base_mva)?;
    // An exciting current of 0 is one that was not measured.
    let reactive = if exciting_mva == 0.0 {
        Some(0.0)
    } else {
        quadrature(exciting_mva, loss_mw)
    };
    let reactive = reactive.ok_or_else(|| {
        first.error(
            "with CM 2, the no-load loss is more than the exciting current allows",
            "give MAG1 in W, and MAG2 per unit on SBASE1-2",
        )
    })?;
    let nominal = nominal(grid.bus(bus), winding)?;
    Ok([loss_mw, -reactive].map(|part| part / nominal.powi(2)))
}

/// The size of the imaginary part that goes with a magnitude and a real part.
fn quadrature(magnitude: f64, real: f64) -> Option<f64> {
    let square = magnitude.powi(2) - real.powi(2);
    (square >= -ROUNDING * real.powi(2)).then(|| square.max(0.0).sqrt())
}

/// Each winding's impedance to the star point, from those of the pairs 1-2, 2-3 and 3-1.
fn star_legs(pairs: [[f64; 2]; 3]) -> [[f64; 2]; 3] {
    [0, 1, 2].map(|k| {
        [0, 1].map(|part| {
            let [next, opposite, previous] = [0, 1, 2].map(|step| pairs[(k + step) % 3][part]);
            let leg = (next + previous - opposite) / 2.0;
            if leg.abs() < ROUNDING * opposite.abs() {
                0.0
            } else {
                leg
            }
        })
    })
}

/// Adds a star point in the area and zone of the bus at index `beside`, and returns its index.
fn add_star(
    grid: &mut Grid,
    first: &Record,
    impedances: &Record,
    beside: usize,
    is_live: bool,
) -> Read<usize> {
    grid.last_star += 1;
    let beside = grid.bus(beside);
    let mut star = Bus::new(grid.last_star, STAR_BAND).named(format!("star {}", label(first)));
    (star.origin, star.in_service) = (origin("bus", first.line), is_live);
    (star.area, star.zone, star.base_kv) = (beside.area, beside.zone, beside.base_kv);
    star.vm = impedances.number(9, "VMSTAR", 1.0)?;
    star.va_deg = impedances.number(10, "ANSTAR", 0.0)?;
    grid.network.buses.push(star);
    Ok(grid.network.buses.len() - 1)
}

/// Warns of each winding's `COD` and `TAB`.
fn note_controls(grid: &mut Grid, first: &Record, windings: &[Record]) -> Read<()> {
    let (control, table) = match grid.version {
        33 => (6, 13),
        34 => (15, 22),
        _ => (15, 23),
    };
    for line in windings {
        // A negative code is a control that is switched off.
        if line.number(control, "COD", 0.0)? > 0.0 {
            grid.ignored
                .add(ignored::TAP_CONTROL, line.line, || quote(&label(first)));
        }
        if line.number(table, "TAB", 0.0)? != 0.0 {
            grid.ignored
                .add(ignored::CORRECTION, line.line, || quote(&label(first)));
        }
    }
    Ok(())
}

/// The transformer's buses and circuit, as `4-5-6/1`.
fn label(first: &Record) -> String {
    let buses = (0..3).filter_map(|index| first.as_number(index));
    let buses: Vec<_> = buses
        .filter(|&id| id != 0.0)
        .map(|id| id.abs().to_string())
        .collect();
    let circuit = Some(first.text(3)).filter(|text| !text.is_empty());
    format!("{}/{}", buses.join("-"), circuit.unwrap_or("1"))
}
