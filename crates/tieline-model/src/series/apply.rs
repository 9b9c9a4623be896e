//! A series that fits a network, and that network in each of its rows.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;

use super::Series;
use super::column::{Column, Field, Target, is_demand, is_generation};
use super::resolve::resolve;
use crate::diagnostic::{Diagnostics, InputError};
use crate::element::Identified;
use crate::horizon::Horizon;
use crate::network::{BusIndex, Cost, Generator, Load, Network, VoltageDependence};
use crate::time::Time;

/// A valid series, with the meaning of its columns in a network.
pub struct Forecast<'a> {
    pub(super) network: &'a Network,
    /// Each column's meaning, and its values.
    pub columns: Vec<(Column, &'a [f64])>,
    /// The time of each row, as an instant if the horizon has a time zone.
    pub times: Vec<Time>,
    /// The rows of the horizon's periods.
    pub rows: Range<usize>,
}

impl<'a> Forecast<'a> {
    /// Holds a series against a valid network and a horizon.
    ///
    /// # Errors
    /// Whatever is wrong with its columns, or with the times or values in the horizon's rows.
    pub fn new(
        series: &'a Series,
        network: &'a Network,
        horizon: &Horizon,
    ) -> Result<Self, InputError> {
        let mut errors = Diagnostics::at(series.source.file.as_deref());
        let zoned = series.in_zone(horizon.time_zone, horizon.start);
        let rows = zoned.rows_of(horizon, &mut errors).unwrap_or_default();
        let forecast = Self {
            network,
            columns: resolve(series, rows.clone(), network, &mut errors),
            times: zoned.times.clone(),
            rows,
        };
        forecast.check_limits(series, &mut errors);
        forecast.check_switched_loads(series, &mut errors);
        errors.into_result()?;
        forecast.check_switched_on()?;
        Ok(forecast)
    }

    /// A unit's limits must leave room in every period.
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
            let crossed = self.rows.clone().find(|&row| {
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

    /// A copy of the network for [`Self::apply`]. A bus with a column gets a load of its own.
    pub(crate) fn working_copy(&self) -> Network {
        let mut network = self.network.clone();
        let mut seen = HashSet::new();
        let shares = demand_dependence(self.network);
        for (column, _) in &self.columns {
            if let Target::Bus(at) = column.target
                && seen.insert(at)
            {
                let id = network.buses[at].id;
                let mut load = Load::new(id, id, 0.0, 0.0);
                load.origin.table = "bus";
                load.voltage_dependence = shares.get(&id).copied().unwrap_or_default();
                network.loads.push(load);
            }
        }
        network
    }

    /// Gives a working copy the figures of a row.
    pub(crate) fn apply(&self, row: usize, copy: &mut Network) {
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

    /// The active and reactive demand in these rows, by its position, of each bus whose demand a
    /// column sets. The column `load` counts as such only `with_factor`.
    pub fn demands(&self, rows: Range<usize>, with_factor: bool) -> Vec<(usize, [Vec<f64>; 2])> {
        let (network, index) = (self.network, BusIndex::new(self.network));
        let place = |load: &Load| index.position(load.bus).filter(|_| is_demand(load));
        let mut demands = BTreeMap::new();
        for (column, _) in &self.columns {
            let buses = match column.target {
                Target::AllLoads if with_factor => network.loads.iter().filter_map(place).collect(),
                Target::Bus(at) => vec![at],
                Target::Load(at) => Vec::from_iter(place(&network.loads[at])),
                _ => continue,
            };
            let zeros = || [(); 2].map(|()| vec![0.0; rows.len()]);
            for at in buses {
                demands.entry(at).or_insert_with(zeros);
            }
        }
        let mut copy = self.working_copy();
        let places = Vec::from_iter(copy.loads.iter().map(place));
        for (period, row) in rows.enumerate() {
            self.apply(row, &mut copy);
            // A status that is none leaves its bus no demand that could be read.
            for (column, values) in &self.columns {
                if let (Target::Load(at), Field::Status) = (column.target, column.field)
                    && ![0.0, 1.0].contains(&values[row])
                {
                    copy.loads[at].p_mw = f64::NAN;
                }
            }
            for (load, at) in copy.loads.iter().zip(&places) {
                if let (true, Some([p, q])) =
                    (load.in_service, at.and_then(|at| demands.get_mut(&at)))
                {
                    p[period] += load.p_mw;
                    q[period] += load.q_mvar;
                }
            }
        }
        demands.into_iter().collect()
    }

    pub(super) fn set(&self, copy: &mut Network, Column { target, field }: Column, value: f64) {
        let is_on = value != 0.0;
        match (target, field) {
            (Target::AllLoads | Target::Bus(_), _) => {}
            (Target::Load(at), Field::Status) => copy.loads[at].in_service = is_on,
            (Target::Load(at), _) => {
                let load = &mut copy.loads[at];
                let drawn = if is_generation(load) {
                    0.0 - value
                } else {
                    value
                };
                *[&mut load.p_mw, &mut load.q_mvar][usize::from(field == Field::Q)] = drawn;
            }
            (Target::Generator(at), Field::Price) => {
                let given = &self.network.generators[at];
                let mut cost = (given.cost.clone()).unwrap_or_else(|| Cost::polynomial([0.0]));
                cost.add_price(if given.counts_draw() { -value } else { value });
                copy.generators[at].cost = Some(cost);
            }
            (Target::Generator(at), _) => set_limit(&mut copy.generators[at], field, value),
            (Target::Storage(at), _) => copy.storage[at].in_service = is_on,
            (Target::Branch(at), Field::Status) => copy.branches[at].in_service = is_on,
            (Target::Branch(at), _) => copy.branches[at].set_rate(is_on.then_some(value)),
        }
    }
}

/// How the whole demand of each bus follows the voltage, by the bus's id. Its loads count by their
/// power, or alike if they have none.
pub(super) fn demand_dependence(network: &Network) -> HashMap<u64, VoltageDependence> {
    let mut buses = HashMap::<_, Vec<_>>::new();
    if network
        .loads
        .iter()
        .any(|load| !load.voltage_dependence.is_constant())
    {
        for load in network
            .loads
            .iter()
            .filter(|load| load.in_service && is_demand(load))
        {
            buses.entry(load.bus).or_default().push(load);
        }
    }
    let mean = |loads: &[&Load], share: fn(&Load) -> [f64; 2]| {
        [0, 1].map(|k| {
            let by = |weight: &dyn Fn(&Load) -> f64| {
                let part: f64 = loads.iter().map(|load| share(load)[k] * weight(load)).sum();
                part / loads.iter().map(|load| weight(load)).sum::<f64>()
            };
            let by_power = Some(by(&|load| [load.p_mw, load.q_mvar][k]));
            (by_power.filter(|mean| mean.is_finite())).unwrap_or_else(|| by(&|_| 1.0))
        })
    };
    HashMap::from_iter(buses.into_iter().map(|(bus, loads)| {
        let current = mean(&loads, |load| load.voltage_dependence.current);
        let impedance = mean(&loads, |load| load.voltage_dependence.impedance);
        (bus, VoltageDependence::new(current, impedance))
    }))
}

fn set_limit(unit: &mut Generator, field: Field, value: f64) {
    let output = if unit.counts_draw() {
        0.0 - value
    } else {
        value
    };
    if let (Some(reservoir), Field::P | Field::Pmax) = (&mut unit.reservoir, field) {
        reservoir.charge_rating_mw = None;
    }
    match (field, unit.counts_draw()) {
        (Field::Status, _) => unit.in_service = value != 0.0,
        (Field::P, _) => (unit.pmin_mw, unit.pmax_mw) = (output, output),
        (Field::Pmin, false) | (Field::Pmax, true) => unit.pmin_mw = output,
        (Field::Pmax, false) | (Field::Pmin, true) => unit.pmax_mw = output,
        _ => {}
    }
}
