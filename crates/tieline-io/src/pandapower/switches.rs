//! The table `switch`: switches between buses, and the ends of branches that are open.

use std::collections::BTreeMap;

use tieline_model::{Branch, Circuit, ElementId, Identified, Switch};

use super::reader::{Entry, Node, Reader, identified};
use super::table::{Located, Read};

/// The switches at the ends of branches, by the table, index and bus of their branch.
#[derive(Default)]
pub(super) struct OpenEnds {
    /// The open ones that no branch has asked for yet.
    open: BTreeMap<End, ElementId>,
    /// The least rated current of the closed ones, in kA.
    rated_ka: BTreeMap<End, f64>,
}

type End = (&'static str, u64, u64);

/// A switch's rated current in kA, if it has one.
fn rated_ka(entry: &Entry) -> Read<Option<f64>> {
    Ok(entry.optional("in_ka")?.filter(|&ka| ka > 0.0))
}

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
        let end = || {
            Ok((
                table,
                entry.reference("element")?,
                reader.node(entry, "bus")?.id,
            ))
        };
        if !entry.state("closed")? {
            open.open.insert(end()?, entry.element_id());
        } else if let Some(ka) = rated_ka(entry)? {
            let least = open.rated_ka.entry(end()?).or_insert(ka);
            *least = least.min(ka);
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
    let rate_mva = rated_ka(entry)?.map(|ka| from.mva(ka));
    if closed && z > 0.0 {
        let x = z / reader.options.switch_r_to_x.hypot(1.0);
        let mut circuit = Circuit::new(reader.options.switch_r_to_x * x, x);
        circuit.rate_mva = rate_mva;
        let mut branch = identified!(entry, Branch::new(entry.id, from.id, to.id, circuit));
        branch.in_service = in_service;
        reader.network.branches.push(branch);
    } else {
        let mut switch = identified!(entry, Switch::closed(entry.id, from.id, to.id));
        (switch.closed, switch.in_service, switch.rate_mva) = (closed, in_service, rate_mva);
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
        let is_open = ends.map(|end| self.open.remove(&(table, id, end.id)).is_some());
        let is_neglected =
            N == 2 && reader.options.neglects_open_branches && is_open.contains(&true);
        if !entry.in_service || is_neglected || (0..N).all(|k| is_open[k] || !ends[k].in_service) {
            if is_open.contains(&true) {
                let remedy = "close its switches, and let the series alone switch it";
                reader.keep_switched_off(entry, "it is behind an open switch", remedy);
            }
            return None;
        }
        for (end, is_open) in ends.iter_mut().zip(is_open) {
            if is_open || (!end.in_service && table == "line") {
                let name = format!("open end of {table} {id} at bus {}", end.id);
                *end = reader.add_internal_bus(entry, name, *end);
            }
        }
        Some(ends)
    }

    /// Lowers a branch's rating to what the switches at its `ends` can carry. An end may be inside
    /// the element.
    pub fn limit(&self, entry: &Entry, ends: [Node; 2], branch: &mut Branch) {
        let rates =
            (ends.into_iter().zip(branch.circuit.rate_factors)).filter_map(|(end, factor)| {
                let ka = self.rated_ka.get(&(entry.origin.table, entry.id, end.id))?;
                Some(end.mva(*ka) / factor)
            });
        branch.switch_rate_mva = rates.reduce(f64::min);
        branch.set_rate(branch.circuit.rate_mva);
    }

    /// Reports the open switches at no end of a branch. After an error, that may be its effect.
    pub fn report_unused(&self, reader: &mut Reader) {
        if !reader.errors.is_empty() {
            return;
        }
        for ((table, id, bus), switch) in &self.open {
            reader.errors.add_about(
                Some(switch.clone()),
                reader.file.line("switch"),
                format!("it opens {table} {id} at bus {bus}, but no such {table} ends there"),
                "mend its `element` or its `bus`, or drop the switch",
            );
        }
    }
}
