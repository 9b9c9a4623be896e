//! The cases of a PGLib-OPF folder, and their published optima.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;

const PREFIX: &str = "pglib_opf_case";

#[derive(Debug, PartialEq)]
pub struct Published {
    /// Such as `118_ieee__api`.
    pub name: String,
    pub path: PathBuf,
    pub buses: usize,
    /// The AC optimum in $/h, to five digits.
    pub objective: f64,
    /// The gap of the second-order cone relaxation in percent, to two decimals.
    pub soc_gap: Option<f64>,
}

/// Every case of `BASELINE.md`, the smallest first.
pub fn read(folder: &Path) -> Result<Vec<Published>> {
    let path = folder.join("BASELINE.md");
    let text = fs::read_to_string(&path).map_err(|error| {
        let remedy = "give the folder of PGLib-OPF that holds this file";
        format!("{}: {error}\n  help: {remedy}", path.display())
    })?;
    parse(folder, &text).map_err(|failure| format!("{}:{failure}", path.display()).into())
}

fn parse(folder: &Path, text: &str) -> std::result::Result<Vec<Published>, String> {
    let (mut cases, mut headings) = (Vec::new(), Vec::new());
    for (line, number) in text.lines().zip(1..) {
        let cells: Vec<_> = line
            .split('|')
            .map(|c| c.trim_matches([' ', '*']))
            .collect();
        if cells.contains(&"Case Name") {
            headings = cells;
            continue;
        }
        let Some(name) = cells.get(1).and_then(|cell| cell.strip_prefix(PREFIX)) else {
            continue;
        };
        let cell = |heading: &str| cells.get(headings.iter().position(|h| h.starts_with(heading))?);
        let buses = cell("Nodes").and_then(|cell| cell.parse().ok());
        let objective = cell("AC (").and_then(|cell| cell.parse().ok());
        let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let (Some(buses), Some(objective), true) = (buses, objective, is_plain) else {
            return Err(format!(
                "{number}: this row lacks a plain name, `Nodes` or an `AC` objective"
            ));
        };
        let variant = name.split_once("__").map_or("", |(_, variant)| variant);
        cases.push(Published {
            name: name.to_owned(),
            path: folder.join(variant).join(format!("{PREFIX}{name}.m")),
            buses,
            objective,
            soc_gap: cell("SOC Gap").and_then(|cell| cell.parse().ok()),
        });
    }
    if cases.is_empty() {
        return Err("1: the file has no table of cases".into());
    }
    cases.sort_by(|a, b| (a.buses, &a.name).cmp(&(b.buses, &b.name)));
    Ok(cases)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TABLE: &str = "\
| **Case Name** | **Nodes** | **DC (\\$/h)** | **AC (\\$/h)** | **SOC Gap (%)** |
| --- | --- | --- | --- | --- |
| pglib_opf_case7_town__sad | 7 | inf. | 1.25e+03 | 0.25 |";

    #[test]
    fn columns_are_found_by_heading_and_variants_in_their_folder() {
        let town = Published {
            name: "7_town__sad".into(),
            path: "opf/sad/pglib_opf_case7_town__sad.m".into(),
            buses: 7,
            objective: 1250.0,
            soc_gap: Some(0.25),
        };
        assert_eq!(parse(Path::new("opf"), TABLE), Ok(vec![town]));
    }

    #[test]
    fn a_row_without_an_objective_is_refused_at_its_line() {
        let failure = parse(Path::new("opf"), &TABLE.replace("1.25e+03", "--")).unwrap_err();
        assert!(failure.starts_with("3: "), "{failure}");
    }
}
