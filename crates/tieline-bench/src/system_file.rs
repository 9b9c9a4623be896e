//! Reading and changing a system file as plain TOML.

use std::fs;
use std::path::Path;

use toml::{Table, Value};

use crate::Result;

/// A change to a system file that leaves the optimal point as it is.
#[derive(Clone, Copy)]
pub enum Change {
    /// Multiplies every cost.
    Costs(f64),
    /// Multiplies `base_mva`, and converts the ties.
    Base(f64),
}

impl Change {
    pub fn apply(self, path: &Path) -> Result<()> {
        let text = fs::read_to_string(path)?;
        let mut system: Table = text.parse()?;
        match self {
            Self::Costs(factor) => {
                for region in entries(&mut system, "region") {
                    scale(region, "generation_weight", 1.0, factor);
                    scale(region, "loss_weight", 0.0, factor);
                }
            }
            Self::Base(factor) => {
                scale(&mut system, "base_mva", 100.0, factor);
                for tie in entries(&mut system, "tie") {
                    scale(tie, "r", 0.0, factor);
                    scale(tie, "x", 0.0, factor);
                    scale(tie, "b", 0.0, 1.0 / factor);
                }
            }
        }
        // The first line of a split's file lets the next split replace it.
        let comment = text.lines().next().filter(|line| line.starts_with('#'));
        let comment = comment.unwrap_or_default();
        Ok(fs::write(path, format!("{comment}\n{system}"))?)
    }
}

/// The text under `key` of each region that has it.
pub fn of_regions(path: &Path, key: &str) -> Result<Vec<String>> {
    let read = || -> Result<Table> { Ok(fs::read_to_string(path)?.parse()?) };
    let mut system = read().map_err(|error| format!("{}: {error}", path.display()))?;
    let texts = entries(&mut system, "region").filter_map(|region| region.get(key)?.as_str());
    Ok(texts.map(String::from).collect())
}

fn entries<'a>(system: &'a mut Table, key: &str) -> impl Iterator<Item = &'a mut Table> {
    let array = system.get_mut(key).and_then(Value::as_array_mut);
    array.into_iter().flatten().filter_map(Value::as_table_mut)
}

fn scale(table: &mut Table, key: &str, default: f64, factor: f64) {
    let value = match table.get(key) {
        Some(Value::Float(value)) => *value,
        Some(Value::Integer(value)) => *value as f64,
        _ => default,
    };
    table.insert(key.to_owned(), Value::Float(value * factor));
}
