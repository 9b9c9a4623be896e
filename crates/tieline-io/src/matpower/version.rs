//! The two versions of MATPOWER's case format.

use tieline_model::Diagnostics;

use super::columns::{BRANCH, GENERATOR};
use super::fields::{Field, Fields, Value};
use super::matrix::Matrix;

/// Brings a case of version 1 to version 2. In version 1, stored results follow straight after the
/// required columns, where version 2 has capability curves and angle limits.
pub(super) fn upgrade(fields: &mut Fields, errors: &mut Diagnostics) {
    let width = |name: &str| match &fields.get(name)?.value {
        Value::Numbers(matrix) => Some(matrix.row(0)?.cells.len()),
        _ => None,
    };
    // The widths of version 1: unsolved, after a power flow, and after an optimal power flow.
    let looks_old = matches!(width(GENERATOR.field), Some(10 | 14))
        && matches!(width(BRANCH.field), Some(11 | 15 | 17));
    let is_old = fields.remove("version").map_or(looks_old, |field| {
        let version = match field.value {
            Value::Text(text) => text.trim().parse().ok(),
            Value::Numbers(matrix) => matrix.scalar(),
            _ => None,
        };
        if ![Some(1.0), Some(2.0)].contains(&version) {
            errors.add(
                field.line,
                "only versions 1 and 2 of MATPOWER's case format are read",
                "give '2' as `version` if the case has the columns of that version",
            );
        }
        version == Some(1.0)
    });
    for columns in [GENERATOR, BRANCH].iter().filter(|_| is_old) {
        let Some(Field {
            value: Value::Numbers(old),
            ..
        }) = fields.get_mut(columns.field)
        else {
            continue;
        };
        let mut new = Matrix::default();
        for row in old.rows() {
            for (column, &cell) in row.cells.iter().enumerate() {
                if column == columns.required {
                    (column..columns.input).for_each(|_| new.push(0.0, row.line));
                }
                new.push(cell, row.line);
            }
            new.end_row();
        }
        *old = new;
    }
}
