//! The tables that give a transformer's or a shunt's figures at each of its steps.

use std::collections::HashMap;

use super::table::{Flaw, Read, Row, Table};

pub(super) struct Steps<'a> {
    name: &'static str,
    rows: HashMap<(u64, u64), Row<'a>>,
}

/// Adding 0 makes one key of 0 and −0.
fn key(id: u64, step: f64) -> (u64, u64) {
    (id, (step + 0.0).to_bits())
}

impl<'a> Steps<'a> {
    pub fn new(name: &'static str, table: &'a Table) -> Self {
        let rows = table.rows().filter_map(|row| {
            let id = row.reference("id_characteristic").ok()?;
            Some((key(id, row.number("step").ok()?), row))
        });
        let rows = rows.collect();
        Self { name, rows }
    }

    /// The row for the step in an element's column `step`, if its column `flag` asks for one.
    pub fn of(&self, element: &Row, flag: &str, step: &str) -> Read<Option<Row<'a>>> {
        if !element.is_set(flag)? {
            return Ok(None);
        }
        let id = element.reference("id_characteristic_table")?;
        let step = element.number(step)?;
        let row = self.rows.get(&key(id, step)).ok_or_else(|| {
            let name = self.name;
            Flaw::new(
                format!("`{name}` has no row for step {step} of characteristic {id}"),
                "add that row, or choose another step",
            )
        })?;
        Ok(Some(*row))
    }
}
