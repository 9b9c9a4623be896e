//! A history of forecast errors: a table like a series, with a row for each sample.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::Series;
use super::apply::demand_dependence;
use super::column::{Catalogue, Column, Field, Target, is_demand, is_generation, parts};
use crate::diagnostic::{Diagnostic, Diagnostics, InputError, quote};
use crate::network::{Load, Network};
use crate::region::{Exposure, Region};

/// The most samples of a history: more than a leap year of quarter hours.
pub const MAX_SAMPLES: usize = 40_000;

/// No grid has so many MW.
const LARGEST_ERROR: f64 = 1e9;

/// A valid history, with the meaning of its columns in a network.
#[derive(Clone, Debug, PartialEq)]
pub struct ErrorHistory {
    /// The samples.
    pub series: Arc<Series>,
    /// The meaning of each column. A factor is a share of the demand.
    pub columns: Vec<Column>,
}

impl ErrorHistory {
    /// Holds a table against a valid network.
    ///
    /// # Errors
    /// Whatever is wrong with its times, its columns or its values.
    pub fn new(series: Arc<Series>, network: &Network) -> Result<Self, InputError> {
        let mut errors = Diagnostics::at(series.source.file.as_deref());
        let all = 0..series.times.len();
        if !series.report_rows(all.clone(), &mut errors) {
            check_rows(&series, &mut errors);
        }
        let (catalogue, header) = (Catalogue::new(network), series.source.header);
        let (mut columns, mut names) = (Vec::new(), HashMap::new());
        for (place, (name, values)) in series.columns.iter().enumerate() {
            if !catalogue.knows(name) && errors.skips_next() {
                continue;
            }
            let about = |cause: String| format!("column {}: {cause}", quote(name));
            let found = meaning(name, &catalogue, network);
            let found = found.and_then(|column| match names.insert(column, name) {
                Some(other) => Err((
                    format!("column {} is of the same element", quote(other)),
                    "remove one of the two".into(),
                )),
                None if values.len() != series.times.len() => Err((
                    format!("it has {} values", values.len()),
                    "give one value for each row".into(),
                )),
                None => Ok(column),
            });
            let Ok(column) = found.map_err(|(cause, help)| errors.add(header, about(cause), help))
            else {
                continue;
            };
            let (least, remedy) = match column.field {
                Field::Factor => (-1.0, "give a share from -1 up, as 0.05 for 5% more load"),
                _ => (-LARGEST_ERROR, "give the error in MW"),
            };
            let is_valid = |value: &f64| (least..=LARGEST_ERROR).contains(value);
            if !series.report_cells(place, all.clone(), &mut errors)
                && let Some(row) = values.iter().position(|value| !is_valid(value))
            {
                let cause = about(format!("{} is no value for it", values[row]));
                errors.add(series.line(row), series.in_row(row, cause), remedy);
            }
            columns.push(column);
        }
        errors.into_result().map(|()| Self { series, columns })
    }

    /// Tells a region, which has been assembled from `network`, what the errors move in it.
    pub(crate) fn expose(&self, network: &Network, load_scale: f64, region: &mut Region) {
        let buses = HashMap::<_, _>::from_iter(region.buses.iter().map(|bus| bus.id).zip(0..));
        let place = |load: &Load| buses.get(&load.bus).copied().filter(|_| load.in_service);
        let mut demands = vec![[0.0; 2]; region.buses.len()];
        let shares = demand_dependence(network);
        for load in network.loads.iter().filter(|load| is_demand(load)) {
            if let Some(bus) = place(load) {
                demands[bus][0] += load_scale * load.p_mw;
                demands[bus][1] += load_scale * load.q_mvar;
            }
        }
        let at_power_factor = |[p, q]: [f64; 2]| [-1.0, if p == 0.0 { 0.0 } else { -q / p }];
        for (column, &Column { target, field }) in self.columns.iter().enumerate() {
            let of_load = |bus: usize, factors| Exposure {
                voltage_dependence: match target {
                    Target::Load(at) => network.loads[at].voltage_dependence,
                    Target::Generator(at) => network.generators[at].voltage_dependence,
                    _ => shares
                        .get(&region.buses[bus].id)
                        .copied()
                        .unwrap_or_default(),
                },
                column,
                bus,
                factors,
                least: f64::NEG_INFINITY,
                generator: None,
            };
            // A unit that has nothing to give, as in the night, has no error either.
            let of_unit = |bus, available: f64, factor| Exposure {
                least: -available,
                ..of_load(bus, [if available > 0.0 { factor } else { 0.0 }, 0.0])
            };
            let exposure = match target {
                Target::AllLoads => {
                    let loaded = (0..).zip(&demands).filter(|(_, own)| **own != [0.0; 2]);
                    let all = loaded.map(|(bus, demand)| of_load(bus, demand.map(|own| -own)));
                    region.exposures.extend(all);
                    None
                }
                Target::Bus(at) => buses.get(&network.buses[at].id).map(|&bus| match field {
                    Field::Factor => of_load(bus, demands[bus].map(|own| -own)),
                    _ => of_load(bus, at_power_factor(demands[bus])),
                }),
                Target::Load(at) => {
                    let load = &network.loads[at];
                    place(load).map(|bus| match is_generation(load) {
                        true => of_unit(bus, -load_scale * load.p_mw, 1.0),
                        false => of_load(bus, at_power_factor([load.p_mw, load.q_mvar])),
                    })
                }
                Target::Generator(at) => {
                    let found = (region.generators).binary_search_by_key(&(at + 1), |own| own.row);
                    found.ok().map(|index| {
                        let unit = &region.generators[index];
                        Exposure {
                            generator: Some(index),
                            ..of_unit(unit.bus, unit.pmax_mw, unit.pmax_mw.recip())
                        }
                    })
                }
                Target::Storage(_) | Target::Branch(_) => None,
            };
            region.exposures.extend(exposure);
        }
    }

    /// A warning for each column that moves nothing in any of these periods.
    pub(crate) fn idle_columns(&self, periods: &[Region]) -> Vec<Diagnostic> {
        let exposures = periods.iter().flat_map(|region| &region.exposures);
        let moving = exposures.filter(|own| own.factors != [0.0; 2]);
        let used = HashSet::<_>::from_iter(moving.map(|own| own.column));
        let source = &self.series.source;
        let mut warnings = Diagnostics::at(source.file.as_deref());
        for (column, (name, _)) in self.series.columns.iter().enumerate() {
            if !used.contains(&column) {
                warnings.add(
                    source.header,
                    format!("the errors of column {} move nothing", quote(name)),
                    "check that its element is in service, and has a load or a finite Pmax above 0",
                );
            }
        }
        warnings.into_vec()
    }
}

impl Series {
    /// The warning for a history of errors of which only so many rows are `joint` samples.
    #[doc(hidden)]
    pub fn left_out(&self, joint: usize) -> Option<Diagnostic> {
        let all = self.times.len();
        (joint < all).then(|| {
            let lost = all - joint;
            Diagnostic::at(
                self.source.file.as_deref(),
                None,
                format!(
                    "{lost} of its {all} samples are left out, as another region lacks their times"
                ),
                "give all regions' `errors` the same times",
            )
        })
    }
}

/// The meaning of a column that can hold errors.
fn meaning(
    name: &str,
    catalogue: &Catalogue,
    network: &Network,
) -> Result<Column, (String, String)> {
    if let Some((table, key, field)) = parts(name)
        && (&*table, &*field) == ("bus", "load")
    {
        let of_bus = catalogue.find(&format!("bus:{key}:pd"))?;
        return Ok(Column {
            field: Field::Factor,
            ..of_bus
        });
    }
    let column = catalogue.find(name)?;
    match (column.target, column.field) {
        (Target::AllLoads, _) | (Target::Bus(_) | Target::Load(_), Field::P) => Ok(column),
        (Target::Generator(at), Field::P) if !network.generators[at].counts_draw() => Ok(column),
        _ => Err((
            "this figure has no forecast error".into(),
            "name a column `load`, or as in `gen:2:p`, `sgen:0:p` or `bus:7:pd`".into(),
        )),
    }
}

/// The times tell the samples apart, in any order.
fn check_rows(series: &Series, errors: &mut Diagnostics) {
    let Some(&first) = series.times.first() else {
        let remedy = "give a row for each sample of the errors";
        return errors.add(series.source.header, "there are no samples", remedy);
    };
    if series.times.len() > MAX_SAMPLES {
        let cause = format!("the errors are over the limit of {MAX_SAMPLES} samples");
        return errors.add(series.line(MAX_SAMPLES), cause, "keep the newest ones");
    }
    let mut seen = HashSet::new();
    for (row, time) in series.times.iter().enumerate() {
        let (cause, remedy) = match time.seconds_after(first, 1) {
            Some(seconds) if seen.insert(seconds) => continue,
            Some(_) => (
                format!("an earlier row has the time {time} too"),
                "give each sample a time of its own, with an offset where the clocks change",
            ),
            None => (
                format!("{time} is not written like the first time, {first}"),
                "write all times in one way",
            ),
        };
        errors.add(series.line(row), series.in_row(row, cause), remedy);
    }
}
