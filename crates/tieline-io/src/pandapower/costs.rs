//! The tables `poly_cost` and `pwl_cost`.
//!
//! Each cost is a function of its element's power in that element's own signs: of what a generator
//! gives, and of what a load, a storage unit or the `from` end of a DC line draws.

use std::collections::{HashMap, HashSet};

use tieline_model::{Cost, CostCurve, Identified, Network, Note};

use super::reader::{Entry, Kind, Reader};
use super::segments;
use super::table::{Flaw, Located, Read};

const TABLES: [&str; 6] = ["gen", "sgen", "ext_grid", "load", "storage", "dcline"];
const ACTIVE: [&str; 3] = ["cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"];
const REACTIVE: [&str; 3] = ["cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2"];

const NOT_DISPATCHED: Kind = (
    "a cost is left out, because its element is not controllable or does not exist",
    "make the element controllable, or drop the cost",
);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Owner {
    Generator(usize),
    DcLine(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Power {
    Active,
    Reactive,
}

struct Costs {
    /// What is dispatched, by table and index.
    owners: HashMap<(String, u64), Owner>,
    /// The bus of each fixed injection, likewise.
    fixed_buses: HashMap<(String, u64), u64>,
    given: HashSet<(Owner, Power)>,
}

pub(super) fn read(reader: &mut Reader) -> Located<()> {
    let polynomials = reader.table("poly_cost")?;
    let has_segments = reader.table("pwl_cost")?.rows().len() > 0;
    if polynomials.rows().len() == 0 && !has_segments {
        minimise_generation(reader);
        return Ok(());
    }
    let mut costs = Costs {
        owners: owners(&reader.network),
        given: HashSet::new(),
        fixed_buses: (reader.network.loads.iter())
            .map(|load| (key(load), load.bus))
            .collect(),
    };
    reader.each("poly_cost", |reader, entry| costs.polynomial(reader, entry))?;
    reader.each("pwl_cost", |reader, entry| costs.piecewise(reader, entry))?;
    // A unit without a row is free by intent, even if that holds for all of them.
    for unit in &mut reader.network.generators {
        unit.cost.get_or_insert_with(|| Cost::polynomial([0.0]));
    }
    Ok(())
}

fn minimise_generation(reader: &mut Reader) {
    for unit in &mut reader.network.generators {
        unit.cost = Some(Cost::polynomial([0.0, 1.0]));
    }
    if !reader.network.generators.is_empty() {
        reader.warn_of_net(
            reader.file.line("poly_cost"),
            "the net has no costs, so every unit costs 1 per MWh",
            "give costs with `pandapower.create_poly_cost`",
        );
    }
}

fn key(element: &impl Identified) -> (String, u64) {
    (element.origin().table.to_owned(), element.id())
}

fn owners(network: &Network) -> HashMap<(String, u64), Owner> {
    let units = network.generators.iter().enumerate();
    let units = units.map(|(at, unit)| (key(unit), Owner::Generator(at)));
    let lines = network.dc_lines.iter().enumerate();
    let lines = lines.map(|(at, line)| (key(line), Owner::DcLine(at)));
    units.chain(lines).collect()
}

impl Costs {
    /// A row's element, if that is dispatched.
    fn owner(&self, reader: &mut Reader, entry: &Entry) -> Read<Option<Owner>> {
        let table = entry.text("et").unwrap_or_default();
        if !TABLES.contains(&&*table) {
            let remedy = "give `gen`, `sgen`, `ext_grid`, `load`, `storage` or `dcline`";
            return Err(entry.wrong("et", remedy));
        }
        let key = (table, entry.reference("element")?);
        let owner = self.owners.get(&key).copied();
        if owner.is_none() {
            if !(reader.indices.get(&*key.0)).is_some_and(|rows| rows.contains(&key.1)) {
                return Err(entry.wrong(
                    "element",
                    "give the index of a row of that table, or drop the cost",
                ));
            }
            let mut note = Note::about(entry, 0, NOT_DISPATCHED);
            note.bus = self.fixed_buses.get(&key).copied();
            reader.network.provenance.notes.push(note);
        }
        Ok(owner)
    }

    fn polynomial(&mut self, reader: &mut Reader, entry: &Entry) -> Read<()> {
        let Some(owner) = self.owner(reader, entry)? else {
            return Ok(());
        };
        for (power, columns) in [(Power::Active, ACTIVE), (Power::Reactive, REACTIVE)] {
            let [c0, c1, c2] = columns.map(|column| entry.number_or(column, 0.0));
            let terms = [c0?, c1?, c2?];
            // A row of zeros leaves the place to a row of `pwl_cost`.
            if terms != [0.0; 3] {
                self.assign(reader, entry, (owner, power), Cost::polynomial(terms))?;
            }
        }
        Ok(())
    }

    fn piecewise(&mut self, reader: &mut Reader, entry: &Entry) -> Read<()> {
        let Some(owner) = self.owner(reader, entry)? else {
            return Ok(());
        };
        let power = match entry.text("power_type").as_deref() {
            Some("p") => Power::Active,
            Some("q") => Power::Reactive,
            _ => return Err(entry.wrong("power_type", "give `p` or `q`")),
        };
        self.assign(reader, entry, (owner, power), segments::read(entry)?)
    }

    fn assign(
        &mut self,
        reader: &mut Reader,
        entry: &Entry,
        target: (Owner, Power),
        mut cost: Cost,
    ) -> Read<()> {
        if !self.given.insert(target) {
            let remedy = "keep one row for each element in `poly_cost` and `pwl_cost`";
            return Err(Flaw::new("its element already has a cost", remedy));
        }
        cost.origin = Some(entry.origin.clone());
        let network = &mut reader.network;
        match target {
            (Owner::Generator(at), power) => {
                let unit = &mut network.generators[at];
                if unit.counts_draw() {
                    cost = mirrored(cost);
                }
                match power {
                    Power::Active => unit.cost = Some(cost),
                    Power::Reactive => unit.reactive_cost = Some(cost),
                }
            }
            (Owner::DcLine(at), Power::Active) => network.dc_lines[at].cost = Some(cost),
            (Owner::DcLine(_), Power::Reactive) => {
                return Err(Flaw::new(
                    "it is a cost of a dcline's reactive power, and does not say at which end",
                    "drop it, or give that end's reactive range and cost to a controllable `sgen`",
                ));
            }
        }
        Ok(())
    }
}

/// A cost of the power that is drawn, as a cost of the power that is given.
fn mirrored(mut cost: Cost) -> Cost {
    cost.curve = cost.either(
        |terms| {
            let signs = [1.0, -1.0].iter().cycle();
            CostCurve::Polynomial(
                terms
                    .iter()
                    .zip(signs)
                    .map(|(c, sign)| c * sign + 0.0)
                    .collect(),
            )
        },
        |points| {
            CostCurve::PiecewiseLinear(points.iter().rev().map(|&[p, c]| [0.0 - p, c]).collect())
        },
    );
    cost
}
