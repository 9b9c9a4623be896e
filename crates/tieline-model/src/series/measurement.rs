//! Measured stored energy and outputs: a table like a series, with a row for each reading.

use super::Series;
use super::column::{Catalogue, Target, parts};
use crate::diagnostic::{Diagnostics, InputError, quote};
use crate::element::Identified;
use crate::network::Network;
use crate::state::{State, UnitKey, key};
use crate::time::Time;

/// A meter may read past a storage unit's range by this share of it. More shows a wrong unit.
const METER_ERROR: f64 = 0.05;

/// One reading of a region's meters.
#[derive(Clone, Debug, PartialEq)]
pub struct Measurement {
    /// When it was taken.
    pub time: Time,
    /// The units that it covers.
    pub state: State,
}

/// What a column measures.
enum Figure {
    /// With the least and the most that the unit holds.
    Energy([f64; 2]),
    Output,
}

impl Measurement {
    /// The newest row of `table` that is not after `start`, if there is one.
    ///
    /// # Errors
    /// A column means nothing in `network`, a time does not compare with `start`, or that row has an
    /// impossible figure.
    pub fn newest(
        table: &Series,
        network: &Network,
        start: Time,
    ) -> Result<Option<Self>, InputError> {
        let mut errors = Diagnostics::at(table.source.file.as_deref());
        let mut ages = Vec::new();
        for (row, &time) in table.times.iter().enumerate() {
            match start.seconds_after(time, 1) {
                Some(age) => ages.extend((age >= 0).then_some((age, row))),
                None => errors.add(
                    table.line(row),
                    format!("{time} does not compare with the step's start, {start}"),
                    "write times as the series does",
                ),
            }
        }
        let newest = (ages.into_iter().rev()).min_by_key(|&(age, _)| age);
        let (catalogue, mut state) = (Catalogue::new(network), State::default());
        for (name, values) in &table.columns {
            let about = |cause: String| format!("column {}: {cause}", quote(name));
            let (unit, figure) = match meaning(name, &catalogue, network) {
                Ok(found) => found,
                Err((cause, remedy)) => {
                    errors.add(table.source.header, about(cause), remedy);
                    continue;
                }
            };
            let Some((row, &value)) = newest.and_then(|(_, row)| Some((row, values.get(row)?)))
            else {
                continue;
            };
            let figures = match figure {
                Figure::Energy([least, most]) => {
                    let margin = METER_ERROR * (most - least);
                    if !(least - margin..=most + margin).contains(&value) {
                        let cause = format!("it holds from {least} to {most} MWh, and not {value}");
                        errors.add(table.line(row), about(cause), "give the energy in MWh");
                    }
                    &mut state.energy_mwh
                }
                Figure::Output => &mut state.output_mw,
            };
            if figures.insert(unit, value).is_some() {
                let cause = about("another column gives the same figure".into());
                errors.add(table.source.header, cause, "remove one of the two");
            }
        }
        errors.into_result()?;
        Ok(newest.map(|(_, row)| Self {
            time: table.times[row],
            state,
        }))
    }
}

fn meaning(
    name: &str,
    catalogue: &Catalogue,
    network: &Network,
) -> Result<(UnitKey, Figure), (String, String)> {
    let unknown = || {
        let remedy = "name it as in `storage:1:energy` or `gen:2:p`, or remove it";
        ("this is no measured figure".into(), remedy.into())
    };
    let (table, element, field) = parts(name).ok_or_else(unknown)?;
    let &[target] = catalogue.elements(&table, element)? else {
        let cause = format!("several elements of `{table}` go by {}", quote(element));
        return Err((cause, "name one element, by its row, id or index".into()));
    };
    let (id, figure) = match (target, &*field) {
        (Target::Storage(at), "energy") => {
            let store = &network.storage[at];
            let range = [0.0, store.energy_rating_mwh];
            (store.element_id(), Figure::Energy(range))
        }
        (Target::Generator(at), "energy") => {
            let unit = &network.generators[at];
            let reservoir = unit.reservoir.ok_or_else(unknown)?;
            let range = [reservoir.min_energy_mwh, reservoir.max_energy_mwh];
            (unit.element_id(), Figure::Energy(range))
        }
        (Target::Generator(at), "p") => (network.generators[at].element_id(), Figure::Output),
        _ => return Err(unknown()),
    };
    Ok((key(&id), figure))
}
