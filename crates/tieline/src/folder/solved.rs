//! Results for other tools: `ties.csv`, and under `solved/` a folder a region with its CSV tables
//! and its solved case. A file is known as one of these by how it starts.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use serde::Serialize;
use tieline_io::{SolvedCase, SolvedState};
use tieline_model::InputError;

use super::{DRAFT, Folder, as_text, failed, is_absent, publish, remove};
use crate::{Error, RegionResult, Solution, Status, Summary};

const SOLVED: &str = "solved";

/// A table's file name and header.
type Table = (&'static str, &'static str);

const TIES: Table = (
    "ties.csv",
    "from,to,p_mw,q_mvar,price_from,price_to,mismatch_mva,agrees,at_limit,status,table,id,name",
);
const BUSES: Table = ("buses.csv", "region,id,name,vm,va_deg,lmp,vmin,vmax,status");
const GENERATORS: Table = (
    "generators.csv",
    "region,row,bus,pg_mw,qg_mvar,pmin_mw,pmax_mw,status,table,id,name",
);
const BRANCHES: Table = (
    "branches.csv",
    "region,row,from,to,pf_mw,qf_mvar,pt_mw,qt_mvar,loss_mw,loading,status,table,id,name",
);
const DCLINES: Table = (
    "dclines.csv",
    "region,row,from,to,pf_mw,pt_mw,qf_mvar,qt_mvar,status,table,id,name",
);

/// The last columns of some tables. Tables that were stored without them are results too.
const IDENTITY_COLUMNS: &str = ",table,id,name";

impl Folder<'_> {
    /// Refuses a system that takes a solved case of this folder for input, since a run removes it.
    pub fn spare_inputs(self, system: &Path) -> Result<(), Error> {
        let Ok(root) = fs::canonicalize(self.root) else {
            return Ok(());
        };
        let cases = crate::system::listed_cases(system);
        for input in cases.iter().map(PathBuf::as_path).chain([system]) {
            let Ok(real) = fs::canonicalize(input) else {
                continue;
            };
            // A comparison keeps its runs one level down.
            let mut above = real.ancestors().skip(2);
            let is_within = above.next().is_some_and(|folder| folder.ends_with(SOLVED))
                && above.take(2).any(|folder| folder == root);
            if is_within && is_ours(&real) {
                let cause = "this file is an input, and a result that the run would replace";
                let remedy = "give another `--out`, or copy the file elsewhere";
                return Err(Error::input(InputError::new(input, None, cause, remedy)));
            }
        }
        Ok(())
    }

    /// Refuses a folder in which somebody else's file has the name of the table of ties.
    pub fn spare_ties(self) -> Result<(), Error> {
        spare(&self.root.join(TIES.0))
    }

    pub(super) fn clear_all_solved(self) -> Result<(), Error> {
        let ties = self.root.join(TIES.0);
        if is_ours(&ties) {
            remove(&ties)?;
        }
        let solved = self.root.join(SOLVED);
        for folder in entries(&solved)? {
            clear(&folder)?;
        }
        Ok(())
    }

    pub(super) fn clear_solved(self, name: &str) -> Result<(), Error> {
        clear(&self.root.join(SOLVED).join(name))
    }

    pub(super) fn write_ties(self, summary: &Summary) -> Result<(), Error> {
        let rows = summary.ties.iter().map(|tie| {
            let ends = (as_text(&tie.from), as_text(&tie.to));
            let figures = (tie.p_mw, tie.q_mvar, tie.price_from, tie.price_to);
            let marks = (tie.mismatch_mva, tie.agrees, tie.at_limit);
            let identity = identity(&tie.table, tie.id, &tie.name);
            (ends, figures, marks, summary.status, identity)
        });
        write_table(self.root, TIES, rows)
    }

    /// Writes a region's CSV tables.
    pub fn write_tables(self, result: &RegionResult, status: Status) -> Result<(), Error> {
        let (folder, region) = (self.solved_folder(result)?, as_text(&result.name));
        let buses = result.buses.iter().map(|bus| {
            let figures = (bus.vm, bus.va_deg, bus.lmp, bus.vmin, bus.vmax);
            let name = bus.name.as_deref().map(as_text);
            (&region, bus.id, name, figures, status)
        });
        write_table(&folder, BUSES, buses)?;
        let generators = result.generators.iter().map(|unit| {
            let figures = (unit.pg_mw, unit.qg_mvar, unit.pmin_mw, unit.pmax_mw);
            let identity = identity(&unit.table, unit.id, &unit.name);
            (&region, unit.row, unit.bus, figures, status, identity)
        });
        write_table(&folder, GENERATORS, generators)?;
        let branches = result.branches.iter().map(|line| {
            let flows = (line.pf_mw, line.qf_mvar, line.pt_mw, line.qt_mvar);
            let place = (&region, line.row, line.from, line.to);
            let identity = identity(&line.table, line.id, &line.name);
            (place, flows, line.loss_mw, line.loading, status, identity)
        });
        write_table(&folder, BRANCHES, branches)?;
        if result.dclines.is_empty() {
            return Ok(());
        }
        let dclines = result.dclines.iter().map(|line| {
            let flows = (line.pf_mw, line.pt_mw, line.qf_mvar, line.qt_mvar);
            let identity = identity(&line.table, line.id, &line.name);
            (
                &region, line.row, line.from, line.to, flows, status, identity,
            )
        });
        write_table(&folder, DCLINES, dclines)
    }

    /// Writes each region's solved case. `cases` are in the order of the system file.
    pub fn write_cases(self, cases: &[SolvedCase], solution: &Solution) -> Result<(), Error> {
        let mut regions = cases.iter().zip(&solution.regions);
        regions
            .try_for_each(|(case, result)| self.write_case(case, result, solution.summary.status))
    }

    pub fn write_case(
        self,
        case: &SolvedCase,
        result: &RegionResult,
        status: Status,
    ) -> Result<(), Error> {
        let (buses, units) = (result.buses.iter(), result.generators.iter());
        let point = SolvedState {
            voltages: buses.map(|bus| (bus.id, [bus.vm, bus.va_deg])).collect(),
            outputs: units.map(|u| (u.row, [u.pg_mw, u.qg_mvar])).collect(),
            flows: (result.branches.iter())
                .map(|b| (b.row, [b.pf_mw, b.qf_mvar, b.pt_mw, b.qt_mvar]))
                .collect(),
            failure: match status {
                Status::Converged => None,
                Status::NotConverged => Some("not-converged".into()),
                Status::Infeasible => Some("infeasible".into()),
            },
        };
        let path = self.solved_folder(result)?.join(case.stem() + ".m");
        spare(&path)?;
        publish(&path, Ok(case.text(&point).into_bytes()))
    }

    fn solved_folder(self, result: &RegionResult) -> Result<PathBuf, Error> {
        let folder = self.root.join(SOLVED).join(&result.name);
        fs::create_dir_all(&folder).map_err(failed("create", &folder))?;
        Ok(folder)
    }

    /// Removes `solved/` if nothing is in it.
    pub(super) fn prune_solved(self) {
        let _ = fs::remove_dir(self.root.join(SOLVED));
    }
}

/// The cells of [`IDENTITY_COLUMNS`].
fn identity(
    table: &Option<String>,
    id: Option<u64>,
    name: &Option<String>,
) -> impl Serialize + use<> {
    (
        table.as_deref().map(as_text),
        id,
        name.as_deref().map(as_text),
    )
}

fn write_table(
    folder: &Path,
    (name, header): Table,
    mut rows: impl Iterator<Item = impl Serialize>,
) -> Result<(), Error> {
    let path = folder.join(name);
    spare(&path)?;
    let mut table = csv::WriterBuilder::new()
        .has_headers(false)
        .from_writer(format!("{header}\n").into_bytes());
    let written = rows.try_for_each(|row| table.serialize(row));
    let text = written.map_err(io::Error::from);
    let text = text.and_then(|()| table.into_inner().map_err(|error| error.into_error()));
    publish(&path, text)
}

/// Removes a region's files, and its folder unless a user's files are left there.
fn clear(folder: &Path) -> Result<(), Error> {
    for path in entries(folder)? {
        if path.extension().is_some_and(|ending| ending == DRAFT) || is_ours(&path) {
            remove(&path)?;
        }
    }
    let _ = fs::remove_dir(folder);
    Ok(())
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let paths = fs::read_dir(folder).and_then(|list| list.map(|entry| Ok(entry?.path())).collect());
    match paths {
        Err(error) if is_absent(&error) => Ok(Vec::new()),
        paths => paths.map_err(failed("read", folder)),
    }
}

fn spare(path: &Path) -> Result<(), Error> {
    if is_ours(path) || !path.exists() {
        return Ok(());
    }
    let cause = "this file is no result of tieline, and a result would replace it";
    let remedy = "give another `--out`, or move the file";
    Err(Error::input(InputError::new(path, None, cause, remedy)))
}

/// Whether the file has the name and the first lines of a table or of a solved case.
fn is_ours(path: &Path) -> bool {
    let mut start = Vec::new();
    let mut read = |file: File| file.take(256).read_to_end(&mut start);
    if !path.is_file() || File::open(path).and_then(&mut read).is_err() {
        return false;
    }
    let start = String::from_utf8_lossy(&start);
    let mut lines = start.lines();
    let (first, second) = (lines.next().unwrap_or(""), lines.next().unwrap_or(""));
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_case = (first.strip_prefix("function mpc = "))
        .is_some_and(|stem| name == format!("{stem}.m") && second.starts_with(SolvedCase::MARK));
    let is_table = |(file, header): Table| {
        name == file && (first == header || Some(first) == header.strip_suffix(IDENTITY_COLUMNS))
    };
    is_case
        || [TIES, BUSES, GENERATORS, BRANCHES, DCLINES]
            .into_iter()
            .any(is_table)
}
