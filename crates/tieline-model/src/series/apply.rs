//! A series that fits a network, and that network in each of its rows.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::Series;
use super::column::{Catalogue, Column, Field, Target};
use crate::diagnostic::{Diagnostics, InputError, quote};
use crate::element::Identified;
use crate::horizon::Horizon;
use crate::network::{Cost, Generator, Load, Network};
use crate::validate::CheckedNetwork;

/// Whether `load` and a bus's column apply to it. pandapower's fixed generation does not count.
fn is_demand(load: &Load) -> bool {
    !matches!(load.origin.table, "sgen" | "storage")
}

/// A valid series, with the meaning of its columns in a network.
pub struct Forecast<'a> {
    network: &'a Network,
    /// Each column's meaning, and its values.
    pub columns: Vec<(Column, &'a [f64])>,
    /// The rows of the horizon's periods.
    pub rows: Range<usize>,
}

impl<'a> Forecast<'a> {
    /// Holds a series against a valid network and a horizon.
    ///
    /// # Errors
    /// Whatever is wrong with its times, its columns or its values, in any row.
    pub fn new(
        series: &'a Series,
        network: &'a Network,
        horizon: &Horizon,
    ) -> Result<Self, InputError> {
        let mut errors = Diagnostics::at(series.source.file.as_deref());
        series.check_times(horizon.minutes, &mut errors);
        let rows = errors.is_empty().then(|| series.rows_of(horizon));
        let rows = rows.and_then(|rows| rows.map_err(|error| errors.add_elsewhere(error)).ok());
        let forecast = Self {
            network,
            columns: resolve(series, network, &mut errors),
            rows: rows.unwrap_or_default(),
        };
        forecast.check_limits(series, &mut errors);
        errors.into_result()?;
        forecast.check_switched_on()?;
        Ok(forecast)
    }

    /// A unit's limits must leave room in every row.
    fn check_limits(&self, series: &Series, errors: &mut Diagnostics) {
        let mut units = HashMap::<usize, Vec<_>>::new();
        for &(column, values) in &self.columns {
            if let Target::Generator(at) = column.target {
                units.entry(at).or_default().push((column.field, values));
            }
        }
        let mut units = Vec::from_iter(units);
        units.sort_by_key(|&(at, _)| at);
        for (at, columns) in units {
            let mut unit = self.network.generators[at].clone();
            let crossed = (0..series.times.len()).find(|&row| {
                for (field, values) in &columns {
                    set_limit(&mut unit, *field, values[row]);
                }
                unit.in_service && unit.pmin_mw > unit.pmax_mw
            });
            if let Some(row) = crossed {
                let (id, low, high) = (unit.element_id(), unit.pmin_mw, unit.pmax_mw);
                let cause = format!("{id} would have Pmin {low} above Pmax {high}");
                let remedy = "mend the limit, give the other one a column too, or use `status`";
                errors.add(series.line(row), series.in_row(row, cause), remedy);
            }
        }
    }

    /// What a network holds out of service has not been validated.
    fn check_switched_on(&self) -> Result<(), InputError> {
        let statuses = self
            .columns
            .iter()
            .filter(|(c, _)| c.field == Field::Status);
        let mut statuses = statuses
            .filter(|(_, values)| values.contains(&1.0))
            .peekable();
        if statuses.peek().is_none() {
            return Ok(());
        }
        let mut network = self.network.clone();
        statuses.for_each(|&(column, _)| self.set(&mut network, column, 1.0));
        CheckedNetwork::new(network).into_valid().map(drop)
    }

    /// Whether a status in this row differs from that in the row before.
    pub(crate) fn switches_at(&self, row: usize) -> bool {
        let mut statuses = self
            .columns
            .iter()
            .filter(|(c, _)| c.field == Field::Status);
        statuses.any(|(_, values)| values[row] != values[row.saturating_sub(1)])
    }

    /// A copy of the network for [`Self::apply`]. A bus with a column gets a load of its own.
    pub fn working_copy(&self) -> Network {
        let mut network = self.network.clone();
        let mut seen = HashSet::new();
        for (column, _) in &self.columns {
            if let Target::Bus(at) = column.target
                && seen.insert(at)
            {
                let id = network.buses[at].id;
                let mut load = Load::new(id, id, 0.0, 0.0);
                load.origin.table = "bus";
                network.loads.push(load);
            }
        }
        network
    }

    /// Gives a working copy the figures of a row.
    pub fn apply(&self, row: usize, copy: &mut Network) {
        let (mut factor, mut of_buses) = (1.0, HashMap::<u64, [Option<f64>; 2]>::new());
        for (Column { target, field }, values) in &self.columns {
            match target {
                Target::AllLoads => factor = values[row],
                Target::Bus(at) => {
                    let own = of_buses.entry(copy.buses[*at].id).or_default();
                    own[usize::from(*field == Field::Q)] = Some(values[row]);
                }
                _ => {}
            }
        }
        let (listed, added) = copy.loads.split_at_mut(self.network.loads.len());
        for (load, given) in listed.iter_mut().zip(&self.network.loads) {
            if is_demand(given) {
                let [p, q] = of_buses.get(&given.bus).copied().unwrap_or_default();
                load.p_mw = p.map_or(factor * given.p_mw, |_| 0.0);
                load.q_mvar = q.map_or(factor * given.q_mvar, |_| 0.0);
            }
        }
        for load in added {
            [load.p_mw, load.q_mvar] = of_buses[&load.bus].map(Option::unwrap_or_default);
        }
        for &(column, values) in &self.columns {
            self.set(copy, column, values[row]);
        }
    }

    fn set(&self, copy: &mut Network, Column { target, field }: Column, value: f64) {
        let is_on = value != 0.0;
        match (target, field) {
            (Target::AllLoads | Target::Bus(_), _) => {}
            (Target::Load(at), Field::Status) => copy.loads[at].in_service = is_on,
            (Target::Load(at), _) => {
                let load = &mut copy.loads[at];
                let drawn = if load.origin.table == "sgen" {
                    0.0 - value
                } else {
                    value
                };
                *[&mut load.p_mw, &mut load.q_mvar][usize::from(field == Field::Q)] = drawn;
            }
            (Target::Generator(at), Field::Price) => {
                let given = &self.network.generators[at];
                let mut cost = (given.cost.clone()).unwrap_or_else(|| Cost::polynomial([0.0]));
                cost.add_price(if counts_draw(given) { -value } else { value });
                copy.generators[at].cost = Some(cost);
            }
            (Target::Generator(at), _) => set_limit(&mut copy.generators[at], field, value),
            (Target::Storage(at), _) => copy.storage[at].in_service = is_on,
            (Target::Branch(at), Field::Status) => copy.branches[at].in_service = is_on,
            (Target::Branch(at), _) => copy.branches[at].circuit.rate_mva = is_on.then_some(value),
        }
    }
}

/// Whether a unit's table counts the power that it draws, as pandapower's `load` and `storage` do.
fn counts_draw(unit: &Generator) -> bool {
    matches!(unit.origin.table, "load" | "storage")
}

fn set_limit(unit: &mut Generator, field: Field, value: f64) {
    let output = if counts_draw(unit) {
        0.0 - value
    } else {
        value
    };
    match (field, counts_draw(unit)) {
        (Field::Status, _) => unit.in_service = value != 0.0,
        (Field::P, _) => (unit.pmin_mw, unit.pmax_mw) = (output, output),
        (Field::Pmin, false) | (Field::Pmax, true) => unit.pmin_mw = output,
        (Field::Pmax, false) | (Field::Pmin, true) => unit.pmax_mw = output,
        _ => {}
    }
}

/// The columns that have a meaning, and no error in their values.
fn resolve<'a>(
    series: &'a Series,
    network: &Network,
    errors: &mut Diagnostics,
) -> Vec<(Column, &'a [f64])> {
    let (catalogue, header) = (Catalogue::new(network), series.source.header);
    let (mut columns, mut claims) = (Vec::new(), Claims::default());
    for (name, values) in &series.columns {
        if errors.skips_next() {
            continue;
        }
        let about = |cause: String| format!("column {}: {cause}", quote(name));
        let found = catalogue.find(name).and_then(|column| {
            let (count, rows) = (values.len(), series.times.len());
            if count != rows {
                let cause = format!("it has {count} values, and the series {rows} rows");
                return Err((cause, "give one value for each row".into()));
            }
            match claims.add(column, name, network) {
                None => Ok(column),
                Some(other) => Err((
                    format!("column {} sets the same figure", quote(other)),
                    "remove one of the two".into(),
                )),
            }
        });
        let column = match found {
            Ok(column) => column,
            Err((cause, remedy)) => {
                errors.add(header, about(cause), remedy);
                continue;
            }
        };
        let mut rows = values.iter().enumerate();
        match rows.find_map(|(row, &value)| Some((row, value, wanted(column.field, value)?))) {
            None => columns.push((column, &values[..])),
            Some((row, value, remedy)) => {
                let cause = series.in_row(row, about(format!("{value} is no value for it")));
                errors.add(series.line(row), cause, remedy);
            }
        }
    }
    columns
}

/// What a field wants, if it cannot have `value`.
fn wanted(field: Field, value: f64) -> Option<&'static str> {
    match field {
        _ if !value.is_finite() => Some("give a finite number"),
        Field::Status if value != 0.0 && value != 1.0 => Some("give 1 in service, and 0 out of it"),
        Field::Rate if value < 0.0 => Some("give a rating in MVA, or 0 for none"),
        _ => None,
    }
}

/// The figures that columns have set so far, each with the name of such a column.
#[derive(Default)]
struct Claims<'a> {
    figures: HashMap<(Target, Field), &'a str>,
    /// A bus's demand, and whether it was set as a whole.
    demands: HashMap<(u64, Field), (bool, &'a str)>,
}

impl<'a> Claims<'a> {
    /// Returns the name of an earlier column that sets the same.
    fn add(&mut self, column: Column, name: &'a str, network: &Network) -> Option<&'a str> {
        let Column { target, field } = column;
        let fields = match (target, field) {
            (Target::Generator(_), Field::P) => &[Field::Pmin, Field::Pmax][..],
            _ => &[field],
        };
        let mut earlier = fields
            .iter()
            .map(|&field| self.figures.insert((target, field), name));
        let earlier = earlier.find_map(|other| other);
        let (bus, is_whole) = match target {
            Target::Bus(at) => (network.buses[at].id, true),
            Target::Load(at) if is_demand(&network.loads[at]) => (network.loads[at].bus, false),
            _ => return earlier,
        };
        let other = self.demands.insert((bus, field), (is_whole, name));
        earlier.or(other.and_then(|(whole, other)| (whole != is_whole).then_some(other)))
    }
}
