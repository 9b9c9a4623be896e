//! The table of generators' costs that goes with a RAW file.

use std::collections::HashMap;
use std::path::Path;

use tieline_model::{BusIndex, Cost, Diagnostic, Diagnostics, InputError, Network, quote};

use crate::conventions::machine_id;
use crate::sheet::{self, Header, RowError, SheetRow};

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

struct CostColumns {
    header: Header,
    bus: usize,
    id: Option<usize>,
    terms: [Option<usize>; 4],
}

/// Gives the generators of `network`, which was read from `case`, the costs in `text`. A generator
/// goes by its bus and its name, which is its machine id.
pub(crate) fn apply(
    network: &mut Network,
    case: &Path,
    path: &Path,
    text: &str,
) -> Result<(), InputError> {
    let columns = columns(path, text, &mut network.provenance.warnings)?;
    let mark = decimal_mark(&columns, text);
    let units = network.generators.iter().zip(0..);
    let indices: HashMap<_, usize> = units
        .map(|(unit, index)| ((unit.bus, unit.name.clone().unwrap_or_default()), index))
        .collect();
    let mut entries = vec![None; network.generators.len()];
    let mut errors = Diagnostics::new(path);
    for row in columns.header.rows(text) {
        let entry = unit(&columns, &row).and_then(|key| {
            let name = || format!("generator {} at bus {}", quote(&key.1), key.0);
            let Some(&index) = indices.get(&key) else {
                let cause = format!("there is no {} in {}", name(), case.display());
                return Err((
                    cause,
                    "give the I and ID of a generator record, or remove the row",
                ));
            };
            if let Some((first, _)) = entries[index] {
                let cause = format!("{} already has a cost, at line {first}", name());
                return Err((cause, "give each generator one row"));
            }
            entries[index] = Some((row.line, terms(&columns, &row, mark)?));
            Ok(())
        });
        if let Err((cause, remedy)) = entry {
            errors.add(row.line, cause, remedy);
        }
    }
    // A row that was refused may be that of a generator without a cost.
    errors.into_result()?;

    let (buses, mut missing) = (BusIndex::new(network), Diagnostics::new(case));
    let degree = columns.terms.iter().rposition(Option::is_some).unwrap_or(0);
    for (unit, entry) in network.generators.iter_mut().zip(entries) {
        if entry.is_none() && unit.in_service && buses.live_position(unit.bus).is_some() {
            let cause = format!(
                "generator {} at bus {} has no cost in {}",
                quote(unit.name.as_deref().unwrap_or_default()),
                unit.bus,
                path.display()
            );
            missing.add(
                unit.origin.line,
                cause,
                "add its row there, with 0 if it is free",
            );
        }
        let (_, terms) = entry.unwrap_or_default();
        unit.cost = Some(Cost::polynomial(&terms[..=degree]));
    }
    missing.into_result()
}

/// Finds the columns by the header.
fn columns(
    path: &Path,
    text: &str,
    warnings: &mut Vec<Diagnostic>,
) -> Result<CostColumns, InputError> {
    let found = sheet::headers(text).find_map(|header| {
        let terms = TERM_HEADERS.map(|known| header.column(known));
        Some(CostColumns {
            bus: header.column(BUS_HEADERS).filter(|_| terms != [None; 4])?,
            id: header.column(ID_HEADERS),
            terms,
            header,
        })
    });
    let Some(columns) = found else {
        let cause = "the table has no columns headed `bus` and `c1`";
        return Err(InputError::new(path, 1, cause, FORM));
    };
    let header = &columns.header;
    let groups = || [BUS_HEADERS, ID_HEADERS].into_iter().chain(TERM_HEADERS);
    if let Some(heading) = groups().find_map(|known| header.repeated(known)) {
        let cause = format!("the column {} repeats an earlier one", quote(heading));
        let remedy = "remove or rename one of them";
        return Err(InputError::new(path, header.line, cause, remedy));
    }
    let is_known = |title: &str| title.is_empty() || groups().any(|known| known.contains(&title));
    let unknown = header
        .titles
        .iter()
        .zip(&header.cells)
        .filter(|(title, _)| !is_known(title));
    let unknown: Vec<_> = unknown.map(|(_, cell)| cell.as_str()).collect();
    if !unknown.is_empty() {
        let cause = format!("these columns are not read: {}", quote(&unknown.join(", ")));
        let remedy = "head a term of the cost c0, c1, c2 or c3, and the machine id `id`";
        warnings.push(Diagnostic::new(path, header.line, cause, remedy));
    }
    Ok(columns)
}

/// The bus and the machine id of a row.
fn unit(columns: &CostColumns, row: &SheetRow) -> Result<(u64, String), RowError> {
    let too_wide = "give each column a header, and look for a decimal comma";
    let bus = columns.header.bus(row, columns.bus, too_wide)?;
    let id = machine_id(row.cell(columns.id));
    // An id has two characters at most, so `1.0` is a 1 that was formatted as a number.
    let number = sheet::bus_id(&id).filter(|_| id.len() > 2 && id.contains(['.', ',']));
    Ok((bus, number.map_or(id, |number| number.to_string())))
}

/// A row's coefficients, the constant first. An empty cell is 0, unless all are.
fn terms(columns: &CostColumns, row: &SheetRow, mark: Option<char>) -> Result<[f64; 4], RowError> {
    let texts = columns.terms.map(|column| row.cell(column));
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
fn decimal_mark(columns: &CostColumns, text: &str) -> Option<char> {
    let telling = |text: &str| {
        let (whole, decimals) = text
            .trim_start_matches(['-', '+'])
            .rsplit_once(['.', ','])?;
        let may_group = decimals.len() == 3 && !whole.is_empty() && !whole.starts_with('0');
        text.chars()
            .rfind(|c| matches!(c, '.' | ','))
            .filter(|_| !may_group)
    };
    let mut rows = columns.header.rows(text);
    let found = rows.find_map(|row| {
        columns
            .terms
            .iter()
            .find_map(|&column| telling(row.cell(column)))
    });
    found.or((columns.header.delimiter != b';').then_some('.'))
}
