//! The arrays of a MAT-file, each read only as far as it is needed.

use super::element::{Element, Elements, MATRIX, UTF8, damaged, over_limit};
use crate::matpower::fields::Value;
use crate::matpower::limits::{Budget, MAX_CELLS, MAX_NAMES, MAX_WORK, checked_size};
use crate::matpower::matrix::{Matrix, NO_LINE};
use crate::matpower::refusal::Outcome;

const CELL: u8 = 1;
const STRUCT: u8 = 2;
const CHAR: u8 = 4;
const SPARSE: u8 = 5;
const DOUBLE: u8 = 6;
const UINT64: u8 = 15;
/// An object of one of MATLAB's newer classes, such as `string`. It states no dimensions.
const OPAQUE: u8 = 17;

const COMPLEX_FLAG: u32 = 0x800;

/// MATLAB writes no more than 63.
const MAX_NAME_BYTES: usize = 255;

/// What a row or a text takes in memory beside its content, in cells.
const OVERHEAD: usize = 4;

pub(super) struct Array<'a> {
    pub name: String,
    class: u8,
    is_complex: bool,
    /// Rows and columns, unless it has more dimensions.
    shape: Option<[usize; 2]>,
    content: Elements<'a>,
}

fn name_in(bytes: &[u8]) -> Outcome<String> {
    let name = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    if name.len() > MAX_NAME_BYTES {
        return Err(damaged("one of its names has no end"));
    }
    Ok(String::from_utf8_lossy(name).into())
}

/// The next array within a struct or a cell array.
fn inner<'a>(content: &mut Elements<'a>) -> Outcome<Array<'a>> {
    match content.next()? {
        element if element.kind == MATRIX => Array::new(element.parts()),
        _ => Err(damaged("a struct or a cell array holds what is no array")),
    }
}

fn wrong_size<T>() -> Outcome<T> {
    Err(damaged("an array is not of the size that it states"))
}

impl<'a> Array<'a> {
    pub fn new(mut content: Elements<'a>) -> Outcome<Self> {
        let (mut flags, mut shape, mut name) = (DOUBLE.into(), Some([0, 0]), String::new());
        if !content.is_empty() {
            flags = content.next()?.number(0) as u32;
            shape = match flags as u8 {
                OPAQUE => None,
                _ => shape_in(content.next()?)?,
            };
            name = name_in(content.next()?.data)?;
        }
        Ok(Self {
            name,
            class: flags as u8,
            is_complex: flags & COMPLEX_FLAG != 0,
            shape,
            content,
        })
    }

    /// Its fields, if it is one struct.
    pub fn members(&self) -> Outcome<Option<Vec<(String, Self)>>> {
        if (self.class, self.shape) != (STRUCT, Some([1, 1])) {
            return Ok(None);
        }
        let mut content = self.content;
        let width = content.next()?.number(0) as usize;
        let names = content.next()?.data.chunks(width.max(1));
        if names.len() > MAX_NAMES {
            return Err(over_limit(&format!("{MAX_NAMES} fields")));
        }
        let members = names.map(|name| Ok((name_in(name)?, inner(&mut content)?)));
        members.collect::<Outcome<_>>().map(Some)
    }

    /// `is_list` says that text is a list of names even if it has one row.
    pub fn value(&self, is_list: bool, budget: &mut Budget) -> Outcome<Value> {
        let shape @ [rows, columns] = match (self.class, self.shape) {
            (CHAR, Some([0, _] | [_, 0])) => return Ok(Value::Text(String::new())),
            (_, Some([0, _] | [_, 0])) => return Ok(Value::Numbers(Matrix::default())),
            (CELL | CHAR | DOUBLE..=UINT64, Some(shape)) => shape,
            (CELL | CHAR | DOUBLE..=UINT64, None) => {
                return Ok(Value::Other("an array of more than two dimensions"));
            }
            (SPARSE, _) => return Ok(Value::Other("a sparse matrix")),
            _ => return Ok(Value::Other("an object or an array of structs")),
        };
        let cells = checked_size(rows, columns)
            .map_err(|_| over_limit(&format!("{MAX_CELLS} cells in a matrix")))?;
        let work = match self.class {
            CELL => cells * OVERHEAD,
            _ => cells + rows * OVERHEAD,
        };
        budget
            .charge(work)
            .map_err(|_| over_limit(&format!("{MAX_WORK} cells in all")))?;
        let mut content = self.content;
        Ok(match self.class {
            CELL => self.cells(shape, budget)?,
            CHAR => match text_rows(content.next()?, shape)? {
                mut texts if rows == 1 && !is_list => Value::Text(texts.remove(0)),
                texts => Value::Cells(texts, rows),
            },
            _ => self.numbers(shape)?,
        })
    }

    /// The file has them column by column. Complex numbers are taken if they are all real.
    fn numbers(&self, [rows, columns]: [usize; 2]) -> Outcome<Value> {
        let mut content = self.content;
        let real = content.next()?;
        if real.count()? != rows * columns {
            return wrong_size();
        }
        if self.is_complex {
            let imaginary = content.next()?;
            if (0..rows * columns).any(|index| imaginary.number(index) != 0.0) {
                return Ok(Value::Other("complex"));
            }
        }
        let mut matrix = Matrix::default();
        for row in 0..rows {
            (0..columns).for_each(|column| matrix.push(real.number(column * rows + row), NO_LINE));
            matrix.end_row();
        }
        Ok(Value::Numbers(matrix))
    }

    /// A cell array of texts and single numbers. What lies deeper is not looked at.
    fn cells(&self, [rows, columns]: [usize; 2], budget: &mut Budget) -> Outcome<Value> {
        let (mut content, mut texts) = (self.content, Vec::new());
        for _ in 0..rows * columns {
            let cell = inner(&mut content)?;
            let value = (cell.class != CELL).then(|| cell.value(false, budget));
            texts.push(match value.transpose()? {
                Some(Value::Text(text)) => text,
                Some(Value::Numbers(matrix)) if matrix.cells().len() <= 1 => {
                    (matrix.scalar()).map_or(String::new(), |number| number.to_string())
                }
                _ => return Ok(Value::Other("a cell array of arrays")),
            });
        }
        let by_row = (0..rows * columns).map(|index| index % columns * rows + index / columns);
        let texts = by_row.map(|index| std::mem::take(&mut texts[index]));
        Ok(Value::Cells(texts.collect(), rows))
    }
}

fn shape_in(dimensions: Element) -> Outcome<Option<[usize; 2]>> {
    let mut sizes = (0..dimensions.count()?).map(|index| dimensions.number(index));
    if sizes.clone().any(|size| size < 0.0) {
        return wrong_size();
    } else if sizes.clone().any(|size| size == 0.0) {
        return Ok(Some([0, 0]));
    }
    let shape = [(); 2].map(|()| sizes.next().unwrap_or(1.0) as usize);
    Ok(sizes.all(|size| size == 1.0).then_some(shape))
}

/// The rows of a matrix of characters, without the blanks that even them out.
fn text_rows(data: Element, [rows, columns]: [usize; 2]) -> Outcome<Vec<String>> {
    let count = data.count()?;
    // A character takes up to four bytes of UTF-8.
    if count > 4 * rows * columns {
        return wrong_size();
    } else if rows == 1 {
        return Ok(vec![data.text(0..count)]);
    }
    let trimmed = |text: String| text.trim_end_matches([' ', '\0']).to_owned();
    if count == rows * columns {
        let row = |row| data.text((row..count).step_by(rows));
        return Ok((0..rows).map(row).map(trimmed).collect());
    }
    let chars = Vec::from_iter(data.text(0..count).chars());
    if data.kind != UTF8 || chars.len() != rows * columns {
        return wrong_size();
    }
    let row = |row| chars[row..].iter().step_by(rows).collect();
    Ok((0..rows).map(row).map(trimmed).collect())
}
