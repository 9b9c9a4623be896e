//! The table of generators' costs that goes with a RAW file.

use std::collections::HashMap;
use std::path::Path;

use super::grid::machine_id;
use crate::case::Case;
use crate::case::columns::{bus, cost, generator};
use crate::error::{Diagnostic, Diagnostics, InputError, quote};
use crate::sheet::{self, Record};

const BUS_HEADERS: &[&str] = &["bus", "busid", "busnumber", "busno", "busi", "i"];
const ID_HEADERS: &[&str] = &["id", "machineid", "machine", "genid", "unitid", "unit"];

/// Headers of the terms, by their power of the output.
const TERM_HEADERS: [&[&str]; 4] = [
    &["c0", "constant"],
    &["c1", "linear"],
    &["c2", "quadratic"],
    &["c3", "cubic"],
];

const FORM: &str = "start with the line `bus,id,c2,c1,c0`, then give a row a generator";

type Fault = (String, &'static str);

struct Shape {
    delimiter: u8,
    /// How many records come before the first generator.
    skipped: usize,
    bus: usize,
    id: Option<usize>,
    terms: [Option<usize>; 4],
    width: usize,
}

/// Gives `case` the costs in `text`, and returns the table's faults.
pub(crate) fn apply(case: &mut Case, path: &Path, text: &str) -> Result<(), InputError> {
    let shape = shape(path, text, &mut case.warnings)?;
    let rows = || sheet::records(text, shape.delimiter).skip(shape.skipped);
    let mark = decimal_mark(&shape, rows());
    let units = case.generators.rows().zip(&case.machine_ids);
    let indices: HashMap<_, _> = units
        .map(|(row, id)| ((row.get(generator::BUS) as u64, id.clone()), row.number - 1))
        .collect();
    let mut entries = vec![None; case.generators.len()];
    let mut faults = Diagnostics::new(path);
    for Record { line, cells } in rows() {
        let entry = unit(&shape, &cells).and_then(|key| {
            let name = || format!("generator {} at bus {}", quote(&key.1), key.0);
            let Some(&index) = indices.get(&key) else {
                let cause = format!("there is no {} in {}", name(), case.path.display());
                return Err((
                    cause,
                    "give the I and ID of a generator record, or remove the row",
                ));
            };
            if let Some((first, _)) = entries[index] {
                let cause = format!("{} already has a cost, at line {first}", name());
                return Err((cause, "give each generator one row"));
            }
            entries[index] = Some((line, terms(&shape, &cells, mark)?));
            Ok(())
        });
        if let Err((cause, remedy)) = entry {
            faults.add(line, cause, remedy);
        }
    }
    // A row that was refused may be that of a generator without a cost.
    InputError::unless_empty(faults.into_vec())?;

    let mut missing = Diagnostics::new(&case.path);
    let count = shape
        .terms
        .iter()
        .rposition(Option::is_some)
        .map_or(0, |power| power + 1);
    for ((row, id), entry) in case.generators.rows().zip(&case.machine_ids).zip(entries) {
        let at = row.get(generator::BUS);
        let is_live = case
            .bus(at as u64)
            .is_some_and(|b| b.get(bus::TYPE) != bus::TYPE_ISOLATED);
        if entry.is_none() && is_live && row.get(generator::STATUS) > 0.0 {
            let cause = format!(
                "generator {} at bus {at} has no cost in {}",
                quote(id),
                path.display()
            );
            missing.add(row.line, cause, "add its row there, with 0 if it is free");
        }
        let (_, terms) = entry.unwrap_or_default();
        let mut cells = vec![cost::MODEL_POLYNOMIAL, 0.0, 0.0, count as f64];
        cells.extend(terms[..count].iter().rev());
        // Later diagnostics name the case's file, so the row takes its generator's line.
        case.costs.push_row(&cells, row.line);
    }
    InputError::unless_empty(missing.into_vec())
}

/// Finds the delimiter and the columns by the header.
fn shape(path: &Path, text: &str, warnings: &mut Vec<Diagnostic>) -> Result<Shape, InputError> {
    for (delimiter, index, Record { line, cells }) in sheet::heads(text) {
        let headers: Vec<_> = cells.iter().map(|cell| sheet::fold(cell)).collect();
        let find = |known: &[&str]| headers.iter().position(|h| known.contains(&h.as_str()));
        let terms = TERM_HEADERS.map(find);
        let Some(bus) = find(BUS_HEADERS).filter(|_| terms != [None; 4]) else {
            continue;
        };
        let mut unknown = Vec::new();
        for (column, header) in headers.iter().enumerate() {
            let mut groups = [BUS_HEADERS, ID_HEADERS].into_iter().chain(TERM_HEADERS);
            match groups.find(|known| known.contains(&header.as_str())) {
                Some(known) if find(known) != Some(column) => {
                    let cause = format!(
                        "the column {} repeats an earlier one",
                        quote(&cells[column])
                    );
                    return Err(InputError::new(
                        path,
                        line,
                        cause,
                        "remove or rename one of them",
                    ));
                }
                None if !header.is_empty() => unknown.push(cells[column].as_str()),
                _ => {}
            }
        }
        if !unknown.is_empty() {
            let cause = format!("these columns are not read: {}", quote(&unknown.join(", ")));
            let remedy = "head a term of the cost c0, c1, c2 or c3, and the machine id `id`";
            warnings.push(Diagnostic::new(path, line, cause, remedy));
        }
        return Ok(Shape {
            delimiter,
            skipped: index + 1,
            bus,
            id: find(ID_HEADERS),
            terms,
            width: cells.len(),
        });
    }
    Err(InputError::new(
        path,
        1,
        "the table has no columns headed `bus` and `c1`",
        FORM,
    ))
}

fn cell(cells: &[String], column: Option<usize>) -> &str {
    column
        .and_then(|column| cells.get(column))
        .map_or("", String::as_str)
}

/// The bus and the machine id of a row.
fn unit(shape: &Shape, cells: &[String]) -> Result<(u64, String), Fault> {
    if cells.len() > shape.width {
        let cause = format!(
            "this row has {} cells, but the table has {} columns",
            cells.len(),
            shape.width
        );
        return Err((
            cause,
            "give each column a header, and look for a decimal comma",
        ));
    }
    let bus = cell(cells, Some(shape.bus));
    let remedy = "write a whole number with no thousands separator, or remove the row";
    let bus =
        sheet::bus_id(bus).ok_or_else(|| (format!("{} is not a bus id", quote(bus)), remedy))?;
    let id = machine_id(cell(cells, shape.id));
    // An id has two characters at most, so `1.0` is a 1 that was formatted as a number.
    let number = sheet::bus_id(&id).filter(|_| id.len() > 2 && id.contains(['.', ',']));
    Ok((bus, number.map_or(id, |number| number.to_string())))
}

/// A row's coefficients, the constant first. An empty cell is 0, unless all are.
fn terms(shape: &Shape, cells: &[String], mark: Option<char>) -> Result<[f64; 4], Fault> {
    let texts = shape.terms.map(|column| cell(cells, column));
    if texts == [""; 4] {
        return Err((
            "this row has no cost".into(),
            "give one, or 0 if the generator is free",
        ));
    }
    let mut terms = [0.0; 4];
    for (term, text) in terms
        .iter_mut()
        .zip(texts)
        .filter(|(_, text)| !text.is_empty())
    {
        if text.contains(|c| matches!(c, '.' | ',') && Some(c) != mark) {
            let cause = format!(
                "the mark in {} may separate thousands or decimals",
                quote(text)
            );
            return Err((
                cause,
                "use one decimal mark throughout and no thousands separator; add a 0 to three decimals",
            ));
        }
        let value = text.replace(',', ".").replace('\u{2212}', "-").parse().ok();
        *term = value
            .filter(|value: &f64| value.is_finite())
            .ok_or_else(|| {
                (
                    format!("{} is not a finite number", quote(text)),
                    "write a plain number, without a unit",
                )
            })?;
    }
    Ok(terms)
}

/// The mark of the first number that cannot be read as thousands. Failing that, a point, unless
/// semicolons show a spreadsheet that may write thousands with one.
fn decimal_mark(shape: &Shape, mut rows: impl Iterator<Item = Record>) -> Option<char> {
    let telling = |text: &str| {
        let (whole, decimals) = text
            .trim_start_matches(['-', '+'])
            .rsplit_once(['.', ','])?;
        let may_group = decimals.len() == 3 && !whole.is_empty() && !whole.starts_with('0');
        text.chars()
            .rfind(|c| matches!(c, '.' | ','))
            .filter(|_| !may_group)
    };
    let found = rows.find_map(|row| {
        shape
            .terms
            .iter()
            .find_map(|&column| telling(cell(&row.cells, column)))
    });
    found.or((shape.delimiter != b';').then_some('.'))
}
