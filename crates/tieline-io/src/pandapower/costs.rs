//! The tables `poly_cost` and `pwl_cost`.
//!
//! `runopp` takes each cost as a function of the power that its element gives to the bus. For an
//! element that draws power, it negates the cost and leaves its argument alone. That is the cost
//! which the user meant only if it is linear.

use std::collections::{HashMap, HashSet};

use tieline_model::{Cost, CostCurve, Identified, Network};

use super::reader::{Entry, Reader};
use super::segments;
use super::table::{Flaw, Located, Read, Table};
use super::warnings::Kind;

const ACTIVE: [&str; 3] = ["cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"];
const REACTIVE: [&str; 3] = ["cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2"];

const NOT_DISPATCHED: Kind = (
    "a cost is left out, because its element is not controllable or does not exist",
    "make the element controllable, or drop the cost",
);
const NEGATED: Kind = (
    "the constant and the quadratic cost of a load, storage or dcline count with the opposite \
     sign, as in `runopp`",
    "negate them in the file if that is not meant",
);
const UNMIRRORED: Kind = (
    "the segments of the cost of a load, storage or dcline are taken over the power that it gives, \
     not draws, as in `runopp`",
    "enter it as an `sgen` with negative limits",
);
const NOT_CONVEX: Kind = (
    "a piecewise-linear cost is not convex, so the highest of its lines counts, as in `runopp`",
    "make each segment at least as steep as the one before it",
);
const DROPPED_TERMS: Kind = (
    "a constant or reactive term of a cost is left out, as in `runopp`",
    "use no `pwl_cost` beside it, and give `cq0_eur` only with a cost per Mvar",
);
const DC_REACTIVE: Kind = (
    "the cost of a dcline's reactive power is left out",
    "bound its reactive power by its limits instead",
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
    given: HashSet<(Owner, Power)>,
    /// Which terms of an active and of a reactive polynomial `runopp` keeps.
    kept_terms: [[bool; 3]; 2],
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
        kept_terms: kept_terms(&polynomials, has_segments),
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
    // Both ends are units to `runopp`, and together they give minus the losses.
    for line in &mut reader.network.dc_lines {
        line.cost = Some(Cost::polynomial([-line.loss_mw, -line.loss_share]));
    }
    if !reader.network.generators.is_empty() {
        reader.warnings.add_once(
            reader.file.line("poly_cost"),
            "the net has no costs, so every unit costs 1 per MWh, as in `runopp`",
            "give costs with `pandapower.create_poly_cost`",
        );
    }
}

fn owners(network: &Network) -> HashMap<(String, u64), Owner> {
    let key = |element: &dyn Identified| (element.origin().table.to_owned(), element.id());
    let units = network.generators.iter().enumerate();
    let units = units.map(|(at, unit)| (key(unit), Owner::Generator(at)));
    let lines = network.dc_lines.iter().enumerate();
    let lines = lines.map(|(at, line)| (key(line), Owner::DcLine(at)));
    units.chain(lines).collect()
}

/// Beside segments `runopp` refuses quadratic terms, so then nothing needs to be dropped.
fn kept_terms(polynomials: &Table, has_segments: bool) -> [[bool; 3]; 2] {
    let any = |column| {
        let mut rows = polynomials.rows();
        rows.any(|row| row.number(column).is_ok_and(|term| term != 0.0))
    };
    if has_segments && !any(ACTIVE[2]) && !any(REACTIVE[2]) {
        return [[false, true, false], [false; 3]];
    }
    [[true; 3], [any(REACTIVE[1]) || any(REACTIVE[2]); 3]]
}

impl Costs {
    /// A row's element, and the sign of its costs.
    fn owner(&self, reader: &mut Reader, entry: &Entry) -> Read<Option<(Owner, f64)>> {
        let table = entry.text("et").unwrap_or_default();
        let sign = match &*table {
            "gen" | "sgen" | "ext_grid" => 1.0,
            "load" | "storage" | "dcline" => -1.0,
            _ => {
                let remedy = "give `gen`, `sgen`, `ext_grid`, `load`, `storage` or `dcline`";
                return Err(entry.wrong("et", remedy));
            }
        };
        let owner = self.owners.get(&(table, entry.reference("element")?));
        if owner.is_none() {
            reader.warn(NOT_DISPATCHED, entry);
        }
        Ok(owner.map(|&owner| (owner, sign)))
    }

    fn polynomial(&mut self, reader: &mut Reader, entry: &Entry) -> Read<()> {
        let Some((owner, sign)) = self.owner(reader, entry)? else {
            return Ok(());
        };
        let kinds = [(Power::Active, ACTIVE), (Power::Reactive, REACTIVE)];
        for ((power, columns), kept) in kinds.into_iter().zip(self.kept_terms) {
            let [c0, c1, c2] = columns.map(|column| entry.number_or(column, 0.0));
            let given = [c0?, c1?, c2?];
            let terms = [0, 1, 2].map(|k| if kept[k] { given[k] } else { 0.0 });
            if terms != given {
                reader.warn(DROPPED_TERMS, entry);
            }
            if sign < 0.0 && (terms[0] != 0.0 || terms[2] != 0.0) {
                reader.warn(NEGATED, entry);
            }
            if power == Power::Active || terms != [0.0; 3] {
                let cost = Cost::polynomial(terms.map(|term| sign * term + 0.0));
                self.assign(reader, entry, (owner, power), cost)?;
            }
        }
        Ok(())
    }

    fn piecewise(&mut self, reader: &mut Reader, entry: &Entry) -> Read<()> {
        let Some((owner, sign)) = self.owner(reader, entry)? else {
            return Ok(());
        };
        let power = match entry.text("power_type").as_deref() {
            Some("p") => Power::Active,
            Some("q") => Power::Reactive,
            _ => return Err(entry.wrong("power_type", "give `p` or `q`")),
        };
        let segments = segments::read(entry, sign)?;
        if sign < 0.0 && segments.len() > 1 {
            reader.warn(UNMIRRORED, entry);
        } else if !segments.is_sorted_by_key(|line| line.slope) {
            reader.warn(NOT_CONVEX, entry);
        }
        self.assign(reader, entry, (owner, power), segments::highest(segments))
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
            (Owner::Generator(at), Power::Active) => network.generators[at].cost = Some(cost),
            (Owner::Generator(at), _) => network.generators[at].reactive_cost = Some(cost),
            (Owner::DcLine(at), Power::Active) => network.dc_lines[at].cost = Some(of_flow(cost)),
            (Owner::DcLine(_), _) => reader.warn(DC_REACTIVE, entry),
        }
        Ok(())
    }
}

/// The cost of what a DC line gives to its `from` bus, as a cost of what it draws there.
fn of_flow(mut cost: Cost) -> Cost {
    cost.curve = cost.either(
        |terms| {
            let signs = [1.0, -1.0].iter().cycle();
            CostCurve::Polynomial(terms.iter().zip(signs).map(|(c, sign)| c * sign).collect())
        },
        |points| CostCurve::PiecewiseLinear(points.iter().rev().map(|&[p, c]| [-p, c]).collect()),
    );
    cost
}
