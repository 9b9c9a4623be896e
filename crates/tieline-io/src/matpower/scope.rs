//! The variables and the fields that statements have assigned.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::array::Array;
use super::constants;
use super::fields::{Field, Fields, Value};
use super::limits::{Budget, MAX_NAMES};
use super::matrix::Matrix;
use super::refusal::{Outcome, Refusal, refuse};
use tieline_model::quote;

/// What a case of format 1 returns, in order.
const OUTPUTS: [&str; 6] = ["baseMVA", "bus", "gen", "branch", "areas", "gencost"];

#[derive(Clone)]
pub(super) enum Item {
    Numbers(Rc<Array>),
    /// Rows of unequal length, kept so that validation can name each odd one.
    Uneven {
        rows: Rc<Matrix>,
        odd_line: usize,
    },
    Text(Rc<str>),
    /// With the number of its rows.
    Cells(Rc<Vec<String>>, usize),
    /// What `idx_dcline` returns.
    DcLineColumns,
    /// The target of a refused statement.
    Spoiled,
}

impl From<Array> for Item {
    fn from(array: Array) -> Self {
        Self::Numbers(Rc::new(array))
    }
}

impl Item {
    pub fn numbers(self) -> Outcome<Rc<Array>> {
        match self {
            Self::Numbers(array) => Ok(array),
            Self::Uneven { odd_line, .. } => Err(Refusal::new(
                "this row differs in length from the others, so its matrix cannot be computed with",
            )
            .remedy("give all rows the same columns; look for a missing cell or a decimal comma")
            .at(odd_line)),
            Self::Spoiled => Err(Refusal::follow_up()),
            _ => refuse("text, a cell array or a struct is not evaluated where numbers are needed"),
        }
    }

    /// Charges for the copy that a field will make of it, if it is shared.
    fn charge_copy(&self, budget: &mut Budget) -> Outcome<()> {
        budget.charge(match self {
            Self::Numbers(array) if Rc::strong_count(array) > 1 => array.cells.len(),
            Self::Uneven { rows, .. } if Rc::strong_count(rows) > 1 => {
                rows.rows().map(|row| row.cells.len()).sum()
            }
            Self::Text(text) => text.len(),
            Self::Cells(cells, _) => cells
                .iter()
                .map(|cell| cell.len() + size_of::<String>() / size_of::<f64>())
                .sum(),
            _ => 0,
        })
    }
}

/// A name and its dotted fields, which are empty for a variable.
pub(super) type Path<'a> = (&'a str, String);

#[derive(Default)]
pub(super) struct Scope<'a> {
    /// The struct's name: the function's output, or else the first that is assigned to.
    pub case: Option<&'a str>,
    /// The outputs of a function that returns separate matrices, as in format 1, with its line.
    pub outputs: Option<(usize, Vec<&'a str>)>,
    variables: BTreeMap<&'a str, Item>,
    /// With the line that last assigned each as a whole.
    fields: BTreeMap<String, (usize, Item)>,
}

impl<'a> Scope<'a> {
    /// `None` for a plain name that is no variable, and so may be a function.
    pub fn get(&self, (root, field): &Path) -> Outcome<Option<Item>> {
        let found = match self.variables.get(root) {
            variable if field.is_empty() => return Ok(variable.cloned()),
            Some(Item::Spoiled) => Some(Item::Spoiled),
            Some(Item::DcLineColumns) => constants::dcline(field).map(|c| Array::number(c).into()),
            _ if self.case == Some(root) => self.fields.get(field).map(|(_, item)| item.clone()),
            _ => None,
        };
        if found.is_none() {
            return refuse(format!(
                "{} has no value here",
                quote(&format!("{root}.{field}"))
            ));
        }
        Ok(found)
    }

    /// What `path` holds, for assignment; `[]` if it is new.
    pub fn slot(&mut self, (root, field): &Path<'a>, line: usize) -> Outcome<&mut Item> {
        let new = || Item::from(Array::default());
        if field.is_empty() {
            if self.case == Some(root) {
                return refuse(format!(
                    "assigning to {} as a whole is not evaluated",
                    quote(root)
                ));
            }
            return Ok(self.variables.entry(root).or_insert_with(new));
        }
        let case = *self.case.get_or_insert(root);
        if case != *root {
            let cause = format!(
                "this assigns to {}, but the case is {}",
                quote(root),
                quote(case)
            );
            return Err(Refusal::new(cause).remedy("use one name for the struct throughout"));
        }
        self.variables.remove(root);
        Ok(&mut self
            .fields
            .entry(field.clone())
            .or_insert_with(|| (line, new()))
            .1)
    }

    pub fn set(
        &mut self,
        path: &Path<'a>,
        item: Item,
        line: usize,
        budget: &mut Budget,
    ) -> Outcome<()> {
        if !path.1.is_empty() {
            if matches!(item, Item::DcLineColumns) {
                return refuse("a struct in a field is not evaluated");
            }
            item.charge_copy(budget)?;
        }
        *self.slot(path, line)? = item;
        if let Some((assigned, _)) = self.fields.get_mut(&path.1) {
            *assigned = line;
        }
        Ok(())
    }

    /// Whether `name` can be the case's struct, with no field yet.
    pub fn can_start(&self, name: &str) -> bool {
        self.fields.is_empty() && self.case.is_none_or(|case| case == name)
    }

    pub fn check_limits(&self) -> Outcome<()> {
        for (count, what) in [
            (self.fields.len(), "fields"),
            (self.variables.len(), "variables"),
        ] {
            if count > MAX_NAMES {
                let cause = format!("the case is over the limit of {MAX_NAMES} {what}");
                return Err(
                    Refusal::new(cause).remedy("remove those that are not part of the grid")
                );
            }
        }
        Ok(())
    }

    pub fn into_fields(mut self) -> Fields {
        if let Some((line, outputs)) = &self.outputs {
            self.fields.clear();
            for (index, &output) in outputs.iter().enumerate() {
                let by_place = OUTPUTS.get(index).filter(|_| !OUTPUTS.contains(&output));
                if let Some(item) = self.variables.remove(output) {
                    let name = *by_place.unwrap_or(&output);
                    self.fields.insert(name.into(), (*line, item));
                }
            }
        }
        let field = |(name, (line, item))| {
            let value = match item {
                Item::Numbers(array) => Value::Numbers(matrix(&array, line)),
                Item::Uneven { rows, .. } => Value::Numbers(Rc::unwrap_or_clone(rows)),
                Item::Text(text) => Value::Text(String::from(&*text)),
                Item::Cells(cells, rows) => Value::Cells(Rc::unwrap_or_clone(cells), rows),
                Item::DcLineColumns | Item::Spoiled => return None,
            };
            Some((
                name,
                Field {
                    line: Some(line),
                    value,
                },
            ))
        };
        self.fields.into_iter().filter_map(field).collect()
    }
}

/// Rows that were computed get the `line` of their field.
fn matrix(array: &Array, line: usize) -> Matrix {
    let mut matrix = Matrix::default();
    for (row, cells) in array.cells.chunks(array.columns.max(1)).enumerate() {
        let line = array.lines.get(row).copied().unwrap_or(line);
        for &cell in cells {
            matrix.push(cell, line);
        }
        matrix.end_row();
    }
    matrix
}
