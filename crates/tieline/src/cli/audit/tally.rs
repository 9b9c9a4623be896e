//! Counts a log's messages by kind, and notes what in them calls for a warning.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::kinds::{self, Exposure, Kind};
use super::read::{Direction, Record};

#[derive(Default)]
pub(super) struct Tallies(BTreeMap<(Direction, String), Tally>);

/// The messages of one kind that went one way.
#[derive(Default)]
pub(super) struct Tally {
    pub kind: String,
    pub known: Option<&'static Kind>,
    pub first_line: usize,
    pub messages: usize,
    pub numbers: usize,
    /// The fewest and the most numbers in one message.
    pub fewest: usize,
    pub most: usize,
    /// How many messages hold each.
    pub exposures: BTreeMap<&'static Exposure, usize>,
    /// The first line of each.
    pub unknown_fields: BTreeMap<String, usize>,
}

impl Tallies {
    pub fn add(&mut self, record: &Record) {
        let key = (record.direction, record.kind.clone());
        let tally = self.0.entry(key).or_insert_with(|| Tally {
            kind: record.kind.clone(),
            known: kinds::find(record.direction, &record.kind),
            first_line: record.line,
            fewest: usize::MAX,
            ..Tally::default()
        });
        let numbers = count_numbers(&record.body);
        tally.messages += 1;
        tally.numbers += numbers;
        tally.fewest = tally.fewest.min(numbers);
        tally.most = tally.most.max(numbers);

        let mut fields = BTreeMap::new();
        collect_fields(&record.body, &mut fields);
        collect_fields(&record.frame, &mut fields);
        let filled = fields.iter().filter(|&(_, &has_numbers)| has_numbers);
        let exposures: BTreeSet<_> = filled.filter_map(|(name, _)| Exposure::of(name)).collect();
        for exposure in exposures {
            *tally.exposures.entry(exposure).or_default() += 1;
        }
        for name in fields.into_keys() {
            if tally.known.is_some_and(|kind| !kind.vouches_for(name)) {
                let first_line = tally.unknown_fields.entry(name.into());
                first_line.or_insert(record.line);
            }
        }
    }

    /// One direction's tallies, in the order in which their kinds first appear.
    pub fn of(&self, direction: Direction) -> impl Iterator<Item = &Tally> {
        let one_way = self.0.iter().filter(|((way, _), _)| *way == direction);
        let mut tallies: Vec<_> = one_way.map(|(_, tally)| tally).collect();
        tallies.sort_by_key(|tally| tally.first_line);
        tallies.into_iter()
    }
}

fn count_numbers(value: &Value) -> usize {
    match value {
        Value::Null | Value::Bool(_) => 0,
        Value::Number(_) => 1,
        Value::String(text) => matches!(text.as_str(), "NaN" | "inf" | "-inf").into(),
        Value::Array(items) => items.iter().map(count_numbers).sum(),
        Value::Object(fields) => fields.values().map(count_numbers).sum(),
    }
}

/// The name of each field at any depth, and whether it holds a number.
fn collect_fields<'a>(value: &'a Value, found: &mut BTreeMap<&'a str, bool>) {
    match value {
        Value::Array(items) => items.iter().for_each(|item| collect_fields(item, found)),
        Value::Object(fields) => {
            for (name, field) in fields {
                *found.entry(name).or_default() |= count_numbers(field) > 0;
                collect_fields(field, found);
            }
        }
        _ => {}
    }
}
