//! A region map: a table of buses and their regions, as a spreadsheet saves it.

use std::collections::HashMap;
use std::path::Path;

use encoding_rs::WINDOWS_1252;

use tieline_model::{Diagnostic, Diagnostics, InputError, quote, region_name_error};

use crate::connectivity::Connectivity;
use crate::sheet::{Header, RowError, SheetRow, bus_id, headers};
use crate::source::{MAX_SYSTEM_BYTES, Source};

/// Headers of the two columns, in lower case and without punctuation, the likeliest first.
const BUS_HEADERS: &[&str] = &["busid", "busi", "busnumber", "busno", "bus", "node", "id"];
const REGION_HEADERS: &[&str] = &["region", "regionname", "regionid", "part", "area", "zone"];

/// The most missing buses that a diagnostic lists.
const MAX_LISTED_BUSES: usize = 10;

struct MapColumns {
    header: Header,
    bus: usize,
    region: usize,
}

/// The name of each bus's region. Only a bus that is out of service or internal may have none.
pub(crate) fn read(
    grid: &Connectivity,
    path: &Path,
    warnings: &mut Diagnostics,
) -> Result<Vec<Option<String>>, InputError> {
    let (text, encoding) = Source::Disk.read_encoded(path, MAX_SYSTEM_BYTES)?;
    let columns = columns(path, &text)?;
    let mut errors = Diagnostics::new(path);
    let mut entries: Vec<Option<(String, usize)>> = vec![None; grid.network.buses.len()];
    let mut spellings = HashMap::new();
    for row in columns.header.rows(&text) {
        let line = row.line;
        let (index, region) = match entry(grid, &columns, &row) {
            Ok(entry) => entry,
            Err((cause, remedy)) => {
                errors.add(line, cause, remedy);
                continue;
            }
        };
        let this = || (region.to_owned(), line);
        let (spelt, first) = spellings.entry(region.to_lowercase()).or_insert_with(this);
        if spelt != region {
            let (region, spelt) = (quote(region), quote(spelt));
            let cause = format!("{region} differs only by case from {spelt} at line {first}");
            errors.add(line, cause, "spell each region one way");
        }
        let (earlier, first) = entries[index].get_or_insert_with(this);
        if earlier != region {
            let (id, earlier) = (&row.cells[columns.bus], quote(earlier));
            let cause = format!("bus {id} is already in region {earlier}, at line {first}");
            errors.add(line, cause, "give each bus one row");
        }
    }
    let buses = grid.network.buses.iter().zip(&entries);
    let missing =
        buses.filter(|(bus, entry)| entry.is_none() && bus.in_service && !bus.is_internal);
    let mut ids: Vec<_> = missing.map(|(bus, _)| bus.id.to_string()).collect();
    // A row that was refused may be that of a missing bus.
    if !ids.is_empty() && errors.is_empty() {
        if ids.len() > MAX_LISTED_BUSES {
            let more = format!("and {} more", ids.len() - MAX_LISTED_BUSES);
            ids.splice(MAX_LISTED_BUSES.., [more]);
        }
        let cause = format!("the map has no row for bus {}", ids.join(", "));
        errors.add(None, cause, "give every bus in service a region");
    }
    errors.into_result()?;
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

/// The position of a row's bus, and the name of its region.
fn entry<'a>(
    grid: &Connectivity,
    columns: &MapColumns,
    row: &'a SheetRow,
) -> Result<(usize, &'a str), RowError> {
    let too_wide = "give each column a header, and quote a name that holds the separator";
    let id = columns.header.bus(row, columns.bus, too_wide)?;
    let Some(position) = grid.buses.position(id) else {
        let file = grid.network.provenance.file.as_ref();
        let place = file.map_or(String::new(), |file| format!(" in {}", file.display()));
        return Err((
            format!("there is no bus {id}{place}"),
            "give the id of a bus",
        ));
    };
    match row.cell(Some(columns.region)) {
        "" => Err((format!("bus {id} has no region"), "name its region")),
        region => match region_name_error(region) {
            Some(cause) => Err((cause, "use letters, digits, `-` and `_`")),
            None => Ok((position, region)),
        },
    }
}

/// Finds the columns: by the header, or else as two columns with the bus first.
fn columns(path: &Path, text: &str) -> Result<MapColumns, InputError> {
    let headed = headers(text).find_map(|header| {
        let (bus, region) = (header.column(BUS_HEADERS)?, header.column(REGION_HEADERS)?);
        Some(MapColumns {
            header,
            bus,
            region,
        })
    });
    if let Some(columns) = headed {
        let header = &columns.header;
        for column in [columns.bus, columns.region] {
            if let Some(heading) = header.repeated(&[&header.titles[column]]) {
                let cause = format!("two columns are headed {}", quote(heading));
                return Err(InputError::new(
                    path,
                    header.line,
                    cause,
                    "rename one of them",
                ));
            }
        }
        return Ok(columns);
    }
    let is_entry = |row: &Header| matches!(&row.cells[..], [bus, _] if bus_id(bus).is_some());
    // A comma may be a decimal mark, as in `1,00;north`.
    let rank = |row: &Header| (row.line, row.delimiter == b',');
    match headers(text).filter(is_entry).min_by_key(rank) {
        Some(mut header) => {
            // The first entry stands in for the header, and is read too.
            header.skipped -= 1;
            Ok(MapColumns {
                header,
                bus: 0,
                region: 1,
            })
        }
        None => Err(InputError::new(
            path,
            1,
            "the map has no columns headed `bus` and `region`",
            "start with the line `bus,region`, then give a row a bus, such as `14,north`",
        )),
    }
}
