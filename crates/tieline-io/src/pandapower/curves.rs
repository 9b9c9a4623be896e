//! The reactive capability curves of `gen` and `sgen`.

use std::collections::HashMap;

use tieline_model::Note;

use super::reader::{Entry, Kind, Reader, deferred};
use super::table::{Flaw, Located, Read};

const POINTS: &str = "q_capability_curve_table";
const COLUMN: &str = "id_q_capability_characteristic";

const NOT_CONVEX: Kind = (
    "a capability curve has a dent, so the unit keeps inside the line of each of its segments",
    "to use all of its range, give the unit limits on `p_mw` within which the curve has no dent",
);

/// Gives each dispatched unit the curve that its row asks for.
pub(super) fn read(reader: &mut Reader) -> Located<()> {
    let mut curves = HashMap::<u64, Vec<[f64; 3]>>::new();
    reader.each(POINTS, |_, entry| {
        let [p, low, high] = ["p_mw", "q_min_mvar", "q_max_mvar"].map(|key| entry.number(key));
        let points = curves.entry(entry.reference("id_q_capability_curve")?);
        points.or_default().push([p?, low?, high?]);
        Ok(())
    })?;
    for points in curves.values_mut() {
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    }
    // A unit names a row of this table, if the net has made it, and that row names the curve.
    let characteristics = reader.table("q_capability_characteristic")?;
    let ids = characteristics.rows().filter_map(|row| {
        Some((
            row.index().ok()?,
            row.reference("id_q_capability_curve").ok()?,
        ))
    });
    let ids = HashMap::<_, _>::from_iter(ids);
    for (at, id) in std::mem::take(&mut reader.curve_ids) {
        let unit = &mut reader.network.generators[at];
        match curves.get(ids.get(&id).unwrap_or(&id)) {
            Some(points) => unit.capability_points.clone_from(points),
            None => {
                let cause = format!("`{POINTS}` has no points for its capability curve {id}");
                let remedy = "add them, or set `reactive_capability_curve` to False";
                match unit.in_service {
                    true => reader.errors.add_for(unit, cause, remedy),
                    false => (reader.network.provenance.if_switched_on)
                        .push(deferred(unit, &cause, remedy)),
                }
            }
        }
        if unit.in_service && has_dent(&unit.capability_points, [unit.pmin_mw, unit.pmax_mw]) {
            let note = Note::about(unit, unit.bus, NOT_CONVEX);
            reader.network.provenance.notes.push(note);
        }
    }
    Ok(())
}

/// The id of the curve that a row asks for.
pub(super) fn id_of(entry: &Entry) -> Read<Option<u64>> {
    if !entry.is_set("reactive_capability_curve")? {
        return Ok(None);
    }
    let remedy = "name its curve, or set `reactive_capability_curve` to False";
    let id = entry.reference(COLUMN);
    id.map(Some).map_err(|flaw| Flaw::new(flaw.cause, remedy))
}

/// Whether either side bends outwards at a point within the range of active power.
fn has_dent(points: &[[f64; 3]], [least, most]: [f64; 2]) -> bool {
    /// A smaller change of slope, in Mvar for each MW, is rounding.
    const ROUNDING: f64 = 1e-9;
    let mut inner = points
        .windows(3)
        .filter(|own| least < own[1][0] && own[1][0] < most);
    inner.any(|own| {
        let slope =
            |k: usize, side: usize| (own[k + 1][side] - own[k][side]) / (own[k + 1][0] - own[k][0]);
        slope(1, 2) - slope(0, 2) > ROUNDING || slope(0, 1) - slope(1, 1) > ROUNDING
    })
}
