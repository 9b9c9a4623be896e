//! Counts a log's messages by kind, and notes what in them calls for a warning.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::kinds::{self, Disclosure, MessageKind};
use super::read::{LoggedMessage, MessageDirection};

#[derive(Default)]
pub(super) struct MessageCounts(BTreeMap<(MessageDirection, String), KindCount>);

/// The messages of one kind that went one way.
#[derive(Default)]
pub(super) struct KindCount {
    pub kind: String,
    pub known: Option<&'static MessageKind>,
    pub first_line: usize,
    pub messages: usize,
    pub numbers: usize,
    /// The fewest and the most numbers in one message.
    pub fewest: usize,
    pub most: usize,
    /// How many messages hold each.
    pub disclosures: BTreeMap<&'static Disclosure, usize>,
    /// The first line of each.
    pub unknown_fields: BTreeMap<String, usize>,
}

impl MessageCounts {
    pub fn add(&mut self, record: &LoggedMessage) {
        let key = (record.direction, record.kind.clone());
        let counted = self.0.entry(key).or_insert_with(|| KindCount {
            kind: record.kind.clone(),
            known: kinds::find(record.direction, &record.kind),
            first_line: record.line,
            fewest: usize::MAX,
            ..KindCount::default()
        });
        let numbers = count_numbers(&record.body);
        counted.messages += 1;
        counted.numbers += numbers;
        counted.fewest = counted.fewest.min(numbers);
        counted.most = counted.most.max(numbers);

        let mut fields = BTreeMap::new();
        collect_fields(&record.body, &mut fields);
        collect_fields(&record.frame, &mut fields);
        let filled = fields.iter().filter(|&(_, &has_numbers)| has_numbers);
        let disclosures: BTreeSet<_> = filled
            .filter_map(|(name, _)| Disclosure::of(name))
            .collect();
        for disclosure in disclosures {
            *counted.disclosures.entry(disclosure).or_default() += 1;
        }
        for name in fields.into_keys() {
            if counted.known.is_some_and(|kind| !kind.vouches_for(name)) {
                let first_line = counted.unknown_fields.entry(name.into());
                first_line.or_insert(record.line);
            }
        }
    }

    /// One direction's counts, in the order in which their kinds first appear.
    pub fn of(&self, direction: MessageDirection) -> impl Iterator<Item = &KindCount> {
        let one_way = self.0.iter().filter(|((way, _), _)| *way == direction);
        let mut counts: Vec<_> = one_way.map(|(_, counted)| counted).collect();
        counts.sort_by_key(|counted| counted.first_line);
        counts.into_iter()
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
