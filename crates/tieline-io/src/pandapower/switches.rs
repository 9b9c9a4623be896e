//! The table `switch`: switches between buses, and the ends of branches that are open.

use std::collections::BTreeMap;

use tieline_model::{Branch, Circuit, ElementId, Identified, Switch};

use super::bands::WIDEST;
use super::reader::{Entry, Node, Reader, identified};
use super::table::{Located, Read};

/// r/x of a switch with an impedance, which is the default of `runopp`'s `switch_rx_ratio`.
const SWITCH_R_TO_X: f64 = 2.0;

/// The band that pandapower gives the end of a branch behind an open switch.
const OPEN_END_BAND: [f64; 2] = [0.9, 1.1];

/// The open switches that no branch has asked for yet, by the table, index and bus of their branch.
#[derive(Default)]
pub(super) struct OpenEnds(BTreeMap<(&'static str, u64, u64), ElementId>);

pub(super) fn read(reader: &mut Reader) -> Located<OpenEnds> {
    let mut open = OpenEnds::default();
    reader.each("switch", |reader, entry| {
        let table = match entry.text("et").as_deref() {
            Some("b") => return between_buses(reader, entry),
            Some("l") => "line",
            Some("t") => "trafo",
            Some("t3") => "trafo3w",
            _ => return Err(entry.wrong("et", "give `b`, `l`, `t` or `t3`")),
        };
        if !entry.state("closed")? {
            let bus = reader.node(entry, "bus")?.id;
            let key = (table, entry.reference("element")?, bus);
            open.0.insert(key, entry.element_id());
        }
        Ok(())
    })?;
    Ok(open)
}

fn between_buses(reader: &mut Reader, entry: &Entry) -> Read<()> {
    let (from, to) = (reader.node(entry, "bus")?, reader.node(entry, "element")?);
    let closed = entry.state("closed")?;
    let z = entry.optional("z_ohm")?.unwrap_or(0.0) / reader.base_ohm(from);
    // A switch from a bus to itself does nothing, and pandapower allows it.
    let in_service = from.id != to.id;
    if closed && z > 0.0 {
        let x = z / SWITCH_R_TO_X.hypot(1.0);
        let circuit = Circuit::new(SWITCH_R_TO_X * x, x);
        let mut branch = identified!(entry, Branch::new(entry.id, from.id, to.id, circuit));
        branch.in_service = in_service;
        reader.network.branches.push(branch);
    } else {
        let mut switch = identified!(entry, Switch::closed(entry.id, from.id, to.id));
        (switch.closed, switch.in_service) = (closed, in_service);
        reader.network.switches.push(switch);
    }
    Ok(())
}

impl OpenEnds {
    /// The buses at which a line or transformer ends, or `None` if none of them can feed it.
    ///
    /// An open end gets a bus of its own, since the other ends still charge the element. So does
    /// the end of a line at a bus that is out of service.
    pub fn connect<const N: usize>(
        &mut self,
        reader: &mut Reader,
        entry: &Entry,
        mut ends: [Node; N],
    ) -> Option<[Node; N]> {
        let (table, id) = (entry.origin.table, entry.id);
        let is_open = ends.map(|end| self.0.remove(&(table, id, end.id)).is_some());
        if !entry.in_service || (0..N).all(|k| is_open[k] || !ends[k].in_service) {
            if is_open.contains(&true) {
                let remedy = "close its switches, and let the series alone switch it";
                reader.keep_switched_off(entry, "it is behind an open switch", remedy);
            }
            return None;
        }
        for (end, is_open) in ends.iter_mut().zip(is_open) {
            let band = match (end.in_service, is_open) {
                (false, _) if table == "line" => WIDEST,
                (_, true) => OPEN_END_BAND,
                _ => continue,
            };
            let name = format!("open end of {table} {id} at bus {}", end.id);
            *end = reader.add_internal_bus(entry, name, *end);
            let bus = &mut reader.network.buses[end.at];
            [bus.vmin, bus.vmax] = band;
        }
        Some(ends)
    }

    /// Reports the open switches at no end of a branch. After an error, that may be its effect.
    pub fn report_unused(&self, reader: &mut Reader) {
        if !reader.errors.is_empty() {
            return;
        }
        for ((table, id, bus), switch) in &self.0 {
            reader.errors.add_about(
                Some(switch.clone()),
                reader.file.line("switch"),
                format!("it opens {table} {id} at bus {bus}, but no such {table} ends there"),
                "mend its `element` or its `bus`, or drop the switch",
            );
        }
    }
}
