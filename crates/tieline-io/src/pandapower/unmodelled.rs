//! The tables that `runopp` leaves out, and those that it does not know.

use tieline_model::quote;

use super::reader::Reader;

/// Tables of what is left out, by how their names start, each with a remedy.
const LEFT_OUT: [(&[&str], &str); 4] = [
    (
        &["asymmetric_"],
        "enter the sum of the three phases as a `load` or an `sgen`",
    ),
    (
        &["svc", "ssc", "tcsc"],
        "enter a shunt device as a controllable `sgen` with no active power, and a series device \
         as an `impedance`",
    ),
    (
        &[
            "vsc",
            "b2b_vsc",
            "bi_vsc",
            "line_dc",
            "load_dc",
            "source_dc",
        ],
        "enter a DC link as a `dcline`, or each converter's power as a `load` or an `sgen`",
    ),
    (
        &["controller"],
        "run `pandapower.runpp(net, run_control=True)` before saving, to keep what they set",
    ),
];

const UNKNOWN: &str = "if it holds equipment, enter that in one of pandapower's own tables";

/// The most tables that get a warning each. pandapower has a dozen that could.
const MAX_WARNINGS: usize = 50;

pub(super) fn warn(reader: &mut Reader) {
    let file = reader.file;
    let mut warnings = Vec::new();
    for key in file.keys() {
        let is_output = key.starts_with("res_") || key.starts_with('_');
        if is_output || key.ends_with("_geodata") || reader.tables_read.contains(key) {
            continue;
        }
        let line = file.line(key);
        let unread = line.map(|line| (line, key.to_owned()));
        if key == "profiles" {
            reader.network.provenance.unread.extend(unread);
            continue;
        }
        if !file.is_table(key) {
            continue;
        }
        let table = match file.table(key) {
            Ok(table) if table.rows().len() == 0 => continue,
            Ok(table) => table,
            Err((line, flaw)) => {
                warnings.push((line, flaw.cause, flaw.remedy));
                continue;
            }
        };
        reader.network.provenance.unread.extend(unread);
        let mut known = LEFT_OUT.iter();
        let known = known.find(|(names, _)| names.iter().any(|name| key.starts_with(name)));
        let names_bus = |column: &str| column.split('_').any(|word| word == "bus");
        let is_at_bus = key != "measurement" && table.columns().any(names_bus);
        let rows = table.rows();
        let live = rows.filter(|row| row.state("in_service").unwrap_or(true));
        let count = live.count();
        if count > 0 && (known.is_some() || is_at_bus) {
            let (key, rows) = (quote(key), if count == 1 { "row" } else { "rows" });
            let cause = format!(
                "the table {key} is left out, as in `runopp`, with {count} {rows} in service"
            );
            warnings.push((line, cause, known.map_or(UNKNOWN, |known| known.1)));
        }
    }
    if warnings.len() > MAX_WARNINGS {
        let more = warnings.split_off(MAX_WARNINGS).len();
        warnings.push((None, format!("{more} more tables are left out"), UNKNOWN));
    }
    for (line, cause, remedy) in warnings {
        reader.warnings.add_once(line, cause, remedy);
    }
}
