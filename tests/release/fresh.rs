//! A fresh result holds all that the released one does. It may have more files, more keys, and more
//! columns at the end of a table.

use serde_json::Value;

use crate::site::{files, released};
use crate::support::Site;

/// As a share of a figure, or of 1 if that is more.
const TOLERANCE: f64 = 1e-7;

/// Keys and columns whose values are free: times, sizes of messages, and sentences.
const FREE: [&str; 6] = [
    "seconds",
    "critical_path",
    "coordinator",
    "agents",
    "bytes",
    "reason",
];

/// A number, if the text is one.
fn cell(text: &str) -> Value {
    let number = text.parse().ok().and_then(serde_json::Number::from_f64);
    number.map_or_else(|| text.into(), Value::Number)
}

#[track_caller]
fn assert_holds(new: &Value, old: &Value, place: &str) {
    let is_free = FREE.iter().any(|key| place.ends_with(&format!(".{key}")))
        || place.ends_with(".does-not-apply");
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            for (key, old) in old {
                let place = format!("{place}.{key}");
                let new = new.get(key).unwrap_or_else(|| panic!("{place} is gone"));
                assert_holds(new, old, &place);
            }
        }
        (Value::Array(new), Value::Array(old)) => {
            assert_eq!(new.len(), old.len(), "the length of {place}");
            for (index, (new, old)) in new.iter().zip(old).enumerate() {
                assert_holds(new, old, &format!("{place}[{index}]"));
            }
        }
        (Value::Number(new), Value::Number(old)) => {
            assert_eq!(new.is_f64(), old.is_f64(), "the type of {place}");
            let [new, old] = [new, old].map(|number| number.as_f64().unwrap());
            let is_close = (new - old).abs() <= TOLERANCE * old.abs().max(1.0);
            assert!(is_free || is_close, "{place} is {new}, and was {old}");
        }
        (Value::String(_), Value::String(_)) if is_free => {}
        _ => assert_eq!(new, old, "{place}"),
    }
}

/// A table's columns, and its rows as objects.
fn table(site: &Site, path: &str) -> (Vec<String>, Value) {
    let mut reader = csv::Reader::from_path(site.path(path)).unwrap();
    let columns: Vec<_> = reader.headers().unwrap().iter().map(String::from).collect();
    let row = |record: csv::Result<csv::StringRecord>| -> Value {
        let record = record.unwrap();
        columns.iter().zip(record.iter().map(cell)).collect()
    };
    let rows = reader.records().map(row).collect();
    (columns, rows)
}

/// The words and numbers of a MATPOWER case, without its comments.
fn case(site: &Site, path: &str) -> Value {
    let text = site.read(path);
    let code = text.lines().filter_map(|line| line.split('%').next());
    let words = code.flat_map(|line| line.split([' ', '\t', ';']));
    words.filter(|word| !word.is_empty()).map(cell).collect()
}

/// The way to a point of least violation stalls and turns on rounding, so only its end is held.
fn forget_the_way(site: &Site, folder: &str) {
    let mut summary = site.json(&format!("{folder}/summary.json"));
    for key in ["iterations", "corrections", "round_trips"] {
        assert!(std::mem::replace(&mut summary[key], 0.into()).is_u64());
    }
    site.write(&format!("{folder}/summary.json"), &summary.to_string());
    let table = format!("{folder}/iterations.csv");
    site.write(&table, site.read(&table).lines().next().unwrap());
}

#[track_caller]
fn assert_repeats(command: &str, exit_code: i32, folder: &str) {
    let site = released();
    site.run(&format!("{command} --out fresh"), exit_code);
    if folder == "infeasible" {
        forget_the_way(&site, folder);
        forget_the_way(&site, "fresh");
    }
    for file in files(&site.path(folder)) {
        let (new, old) = (format!("fresh/{file}"), format!("{folder}/{file}"));
        assert!(site.path(&new).is_file(), "{file} is gone");
        match file.rsplit('.').next().unwrap() {
            "json" => assert_holds(&site.json(&new), &site.json(&old), &file),
            "m" => assert_holds(&case(&site, &new), &case(&site, &old), &file),
            "toml" => {
                let read = |path| toml::from_str::<Value>(&site.read(path)).unwrap();
                assert_holds(&read(&new), &read(&old), &file);
            }
            "csv" => {
                let (new, old) = (table(&site, &new), table(&site, &old));
                assert!(new.0.starts_with(&old.0), "{file} has {:?}", new.0);
                assert_holds(&new.1, &old.1, &file);
            }
            ending => assert_eq!(ending, "html"),
        }
    }
}

#[test]
fn a_converged_result() {
    assert_repeats("solve system.toml --certify --no-fallback", 0, "converged");
}

#[test]
fn an_infeasible_result() {
    assert_repeats(
        "solve overloaded.toml --method interior-point",
        3,
        "infeasible",
    );
}

#[test]
fn a_comparison() {
    assert_repeats(
        "compare system.toml --methods aladin-std,dcc",
        0,
        "comparison",
    );
}

#[test]
fn a_split() {
    assert_repeats("split grids/east.m --parts 3", 0, "split");
}
