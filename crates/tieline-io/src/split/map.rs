//! A region map: a table of buses and their regions, as a spreadsheet saves it.

use std::collections::HashMap;
use std::path::Path;

use encoding_rs::WINDOWS_1252;

use super::assign::Labels;
use crate::case::Case;
use crate::case::columns::bus;
use crate::error::{Diagnostic, Diagnostics, InputError, quote};
use crate::sheet::{Record, bus_id, fold, heads, records};
use crate::source::{MAX_SYSTEM_BYTES, Source};
use crate::system::name;

/// Headers of the two columns, in lower case and without punctuation, the likeliest first.
const BUS_HEADERS: &[&str] = &["busid", "busi", "busnumber", "busno", "bus", "node", "id"];
const REGION_HEADERS: &[&str] = &["region", "regionname", "regionid", "part", "area", "zone"];

/// The most missing buses that a diagnostic lists.
const MAX_LISTED_BUSES: usize = 10;

#[derive(Clone, Copy)]
struct Shape {
    delimiter: u8,
    /// How many records come before the first bus.
    skipped: usize,
    bus: usize,
    region: usize,
    width: usize,
}

pub(super) fn read(
    case: &Case,
    path: &Path,
    warnings: &mut Diagnostics,
) -> Result<Labels, InputError> {
    let (text, encoding) = Source::Disk.read_encoded(path, MAX_SYSTEM_BYTES)?;
    let shape = shape(path, &text)?;
    let mut faults = Diagnostics::new(path);
    let mut entries: Vec<Option<(String, usize)>> = vec![None; case.buses.len()];
    let mut spellings = HashMap::new();
    for Record { line, cells } in records(&text, shape.delimiter).skip(shape.skipped) {
        let (index, region) = match entry(case, shape, &cells) {
            Ok(entry) => entry,
            Err((cause, remedy)) => {
                faults.add(line, cause, remedy);
                continue;
            }
        };
        let this = || (region.to_owned(), line);
        let (spelt, first) = spellings.entry(region.to_lowercase()).or_insert_with(this);
        if spelt != region {
            let (region, spelt) = (quote(region), quote(spelt));
            let cause = format!("{region} differs only by case from {spelt} at line {first}");
            faults.add(line, cause, "spell each region one way");
        }
        let (earlier, first) = entries[index].get_or_insert_with(this);
        if earlier != region {
            let (id, earlier) = (&cells[shape.bus], quote(earlier));
            let cause = format!("bus {id} is already in region {earlier}, at line {first}");
            faults.add(line, cause, "give each bus one row");
        }
    }
    let rows = case.buses.rows().enumerate();
    let missing = rows.filter(|&(index, _)| entries[index].is_none() && case.is_live(index));
    let mut ids: Vec<_> = missing
        .map(|(_, row)| row.get(bus::ID).to_string())
        .collect();
    // A row that was refused may be that of a missing bus.
    if !ids.is_empty() && faults.is_empty() {
        if ids.len() > MAX_LISTED_BUSES {
            let more = format!("and {} more", ids.len() - MAX_LISTED_BUSES);
            ids.splice(MAX_LISTED_BUSES.., [more]);
        }
        let cause = format!("the map has no row for bus {}", ids.join(", "));
        faults.add(None, cause, "give every bus in service a region");
    }
    InputError::unless_empty(faults.into_vec())?;
    let accented = spellings.values().filter(|(name, _)| !name.is_ascii());
    if encoding == WINDOWS_1252
        && let Some((name, line)) = accented.min_by_key(|(_, line)| line)
    {
        warnings.add_elsewhere(Diagnostic::new(
            path,
            *line,
            format!(
                "the map is not UTF-8; read as Windows-1252, this name is {}",
                quote(name)
            ),
            "if that is not the name, save the map as UTF-8",
        ));
    }
    Ok(entries
        .into_iter()
        .map(|e| e.map(|(name, _)| name))
        .collect())
}

/// The index of a row's bus and the name of its region, or the cause and remedy of a fault.
fn entry<'a>(
    case: &Case,
    shape: Shape,
    cells: &'a [String],
) -> Result<(usize, &'a str), (String, &'static str)> {
    let cell = |column: usize| cells.get(column).map_or("", String::as_str);
    if cells.len() > shape.width {
        let cause = format!(
            "this row has {} cells, but the table has {} columns",
            cells.len(),
            shape.width
        );
        return Err((
            cause,
            "give each column a header, and quote a name that holds the separator",
        ));
    }
    let Some(id) = bus_id(cell(shape.bus)) else {
        let cause = format!("{} is not a bus id", quote(cell(shape.bus)));
        return Err((
            cause,
            "write a whole number with no thousands separator, or remove the row",
        ));
    };
    let Some(row) = case.bus(id) else {
        let cause = format!("there is no bus {id} in {}", case.path.display());
        return Err((cause, "name a bus from the first column of `bus`"));
    };
    match cell(shape.region) {
        "" => Err((format!("bus {id} has no region"), "name its region")),
        region => match name::fault(region) {
            Some(cause) => Err((cause, "use letters, digits, `-` and `_`")),
            None => Ok((row.number - 1, region)),
        },
    }
}

/// Finds the delimiter and the columns: by the header, or else as two columns with the bus first.
fn shape(path: &Path, text: &str) -> Result<Shape, InputError> {
    for (delimiter, index, Record { line, cells }) in heads(text) {
        let headers: Vec<_> = cells.iter().map(|cell| fold(cell)).collect();
        let find = |known: &[&str]| {
            known
                .iter()
                .find_map(|k| headers.iter().position(|h| h == k))
        };
        let (Some(bus), Some(region)) = (find(BUS_HEADERS), find(REGION_HEADERS)) else {
            continue;
        };
        for column in [bus, region] {
            if headers[column + 1..].contains(&headers[column]) {
                let cause = format!("two columns are headed {}", quote(&cells[column]));
                return Err(InputError::new(path, line, cause, "rename one of them"));
            }
        }
        return Ok(Shape {
            delimiter,
            skipped: index + 1,
            bus,
            region,
            width: cells.len(),
        });
    }
    let is_entry = |cells: &[String]| matches!(cells, [bus, _] if bus_id(bus).is_some());
    let entries = heads(text).filter(|(_, _, record)| is_entry(&record.cells));
    match entries.min_by_key(|(_, _, record)| record.line) {
        Some((delimiter, skipped, _)) => Ok(Shape {
            delimiter,
            skipped,
            bus: 0,
            region: 1,
            width: 2,
        }),
        None => Err(InputError::new(
            path,
            1,
            "the map has no columns headed `bus` and `region`",
            "start with the line `bus,region`, then give a row a bus, such as `14,north`",
        )),
    }
}
