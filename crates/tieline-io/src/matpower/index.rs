//! Reading, assigning and deleting parts of a matrix.

use std::rc::Rc;

use super::array::Array;
use super::limits::{Budget, checked_size};
use super::refusal::{Outcome, refuse};

pub(super) enum Subscript {
    /// `:`.
    All,
    /// Places from 1, or a mask.
    Some(Rc<Array>),
}

impl Subscript {
    /// The places that it names, from 0, on a side of this length. They may lie past its end.
    fn places(&self, length: usize, budget: &mut Budget) -> Outcome<Vec<usize>> {
        let Self::Some(array) = self else {
            budget.charge(length)?;
            return Ok((0..length).collect());
        };
        budget.charge(array.cells.len())?;
        if array.is_mask {
            let set = array
                .by_column()
                .enumerate()
                .filter(|&(_, cell)| cell != 0.0);
            return Ok(set.map(|(place, _)| place).collect());
        }
        let place = |cell: f64| {
            if cell >= 1.0 && cell.fract() == 0.0 {
                Ok(cell as usize - 1)
            } else {
                refuse(format!("the index {cell} is not a whole number from 1"))
            }
        };
        array.by_column().map(place).collect()
    }

    fn places_within(&self, length: usize, budget: &mut Budget) -> Outcome<Vec<usize>> {
        let places = self.places(length, budget)?;
        match reach(&places) {
            last if last > length => refuse(format!("the index {last} is past the end, {length}")),
            _ => Ok(places),
        }
    }

    /// The places that it does not name.
    fn others(&self, length: usize, budget: &mut Budget) -> Outcome<Vec<usize>> {
        budget.charge(length)?;
        let mut kept = vec![true; length];
        for place in self.places_within(length, budget)? {
            kept[place] = false;
        }
        Ok((0..length).filter(|&place| kept[place]).collect())
    }
}

/// The length that a side needs to hold these places.
fn reach(places: &[usize]) -> usize {
    places.iter().max().map_or(0, |last| last + 1)
}

fn wrong_count<T>() -> Outcome<T> {
    refuse("a matrix takes one index or two")
}

pub(super) fn read(array: &Array, subscripts: &[Subscript], budget: &mut Budget) -> Outcome<Array> {
    match subscripts {
        [rows, columns] => {
            let rows = rows.places_within(array.rows, budget)?;
            let columns = columns.places_within(array.columns, budget)?;
            select(array, &rows, &columns, budget)
        }
        [only] => {
            let places = only.places_within(array.cells.len(), budget)?;
            let count = places.len();
            let shape = match only {
                Subscript::All => (count, 1),
                Subscript::Some(index)
                    if index.is_vector() && array.is_vector() && !array.is_scalar() =>
                {
                    if array.rows == 1 {
                        (1, count)
                    } else {
                        (count, 1)
                    }
                }
                Subscript::Some(index) if !index.is_mask => index.shape(),
                Subscript::Some(index) if index.is_scalar() => (count, count),
                Subscript::Some(index) if index.rows == 1 => (1, count),
                Subscript::Some(_) => (count, 1),
            };
            let cell = |r, c| array.cells[array.offset(places[c * shape.0 + r])];
            Ok(Array::build(shape, budget, cell)?.masking(array.is_mask))
        }
        _ => wrong_count(),
    }
}

fn select(array: &Array, rows: &[usize], columns: &[usize], budget: &mut Budget) -> Outcome<Array> {
    let shape = (rows.len(), columns.len());
    let mut part = Array::build(shape, budget, |r, c| array.at(rows[r], columns[c]))?;
    part.lines = rows
        .iter()
        .filter_map(|&row| array.lines.get(row).copied())
        .collect();
    Ok(part.masking(array.is_mask))
}

/// What `array(subscripts) = []` leaves.
pub(super) fn without(
    array: &Array,
    subscripts: &[Subscript],
    budget: &mut Budget,
) -> Outcome<Array> {
    let all = &Subscript::All;
    let (subscript, drops_rows) = match subscripts {
        [rows, Subscript::All] => (rows, true),
        [Subscript::All, columns] => (columns, false),
        [only @ Subscript::Some(_)] if array.is_vector() => (only, array.rows != 1),
        _ => return refuse("only whole rows or columns can be deleted, with `:` as one index"),
    };
    let (rows, columns) = if drops_rows {
        (
            subscript.others(array.rows, budget)?,
            all.places(array.columns, budget)?,
        )
    } else {
        (
            all.places(array.rows, budget)?,
            subscript.others(array.columns, budget)?,
        )
    };
    select(array, &rows, &columns, budget)
}

/// `array(subscripts) = value`, at `line`. The matrix grows to fit, filled with zeros.
pub(super) fn assign(
    array: &mut Array,
    subscripts: &[Subscript],
    value: &Array,
    line: usize,
    budget: &mut Budget,
) -> Outcome<()> {
    let is_new = array.shape() == (0, 0);
    if is_new {
        array.is_mask = value.is_mask;
    } else if array.is_mask && !value.is_mask {
        return refuse("a mask can be given only `true` or `false`");
    }
    let source = |index| {
        value.cells[if value.is_scalar() {
            0
        } else {
            value.offset(index)
        }]
    };
    let misfit = |part: String| {
        refuse(format!(
            "a {} matrix does not fit {part} cells",
            value.size()
        ))
    };
    match subscripts {
        [rows, columns] => {
            let (height, width) = if is_new { value.shape() } else { array.shape() };
            let (rows, columns) = (rows.places(height, budget)?, columns.places(width, budget)?);
            let shape = (rows.len(), columns.len());
            let fits_turned = value.is_vector() && value.shape() == (shape.1, shape.0);
            if !(value.is_scalar() || value.shape() == shape || fits_turned) {
                return misfit(format!("{} by {}", shape.0, shape.1));
            }
            budget.allot(shape.0, shape.1)?;
            grow(array, (reach(&rows), reach(&columns)), line, budget)?;
            for (r, row) in rows.iter().enumerate() {
                for (c, column) in columns.iter().enumerate() {
                    array.cells[row * array.columns + column] = source(c * shape.0 + r);
                }
            }
        }
        [only] => {
            let places = only.places(array.cells.len(), budget)?;
            if !value.is_scalar() && value.cells.len() != places.len() {
                return misfit(places.len().to_string());
            }
            match reach(&places) {
                length if length <= array.cells.len() => {}
                length if is_new || array.rows == 1 => grow(array, (1, length), line, budget)?,
                length if array.columns == 1 && array.rows > 0 => {
                    grow(array, (length, 1), line, budget)?
                }
                length => {
                    return refuse(format!(
                        "the index {length} is past the end, {}",
                        array.cells.len()
                    ));
                }
            }
            for (index, &place) in places.iter().enumerate() {
                let offset = array.offset(place);
                array.cells[offset] = source(index);
            }
        }
        _ => return wrong_count(),
    }
    Ok(())
}

fn grow(array: &mut Array, least: (usize, usize), line: usize, budget: &mut Budget) -> Outcome<()> {
    let (rows, columns) = (least.0.max(array.rows), least.1.max(array.columns));
    checked_size(rows, columns)?;
    if columns > array.columns && array.rows > 1 {
        let cell = |r, c| array.row(r).get(c).copied().unwrap_or(0.0);
        array.cells = Array::build((array.rows, columns), budget, cell)?.cells;
    }
    budget.charge((rows * columns - array.cells.len()).max(rows - array.rows))?;
    array.cells.resize(rows * columns, 0.0);
    if array.lines.len() == array.rows {
        array.lines.resize(rows, line);
    }
    (array.rows, array.columns) = (rows, columns);
    Ok(())
}
