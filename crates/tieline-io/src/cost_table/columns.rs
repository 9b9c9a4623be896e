//! The columns of a cost table, found by their headings.

use std::collections::BTreeMap;
use std::path::Path;

use tieline_model::{Diagnostic, InputError, quote};

use crate::sheet::{self, Header};

const BUS_HEADERS: &[&str] = &["bus", "busid", "busnumber", "busno", "busi", "i"];
const ID_HEADERS: &[&str] = &["id", "machineid", "machine", "genid", "unitid", "unit"];

/// Headers of the terms, by their power of the output.
const TERM_HEADERS: [&[&str]; 4] = [
    &["c0", "constant"],
    &["c1", "linear"],
    &["c2", "quadratic"],
    &["c3", "cubic"],
];

/// What stands before a point's number in the headers of its output and of its cost.
const POINT_HEADERS: [&[&str]; 2] = [&["p", "mw"], &["cost"]];

/// What may follow that number: the letters of a unit such as `(MW)` or `($/h)`.
const POINT_UNITS: [&[&str]; 2] = [&["", "mw"], &["", "h", "usdh", "eurh"]];

const FORM: &str = "start with the line `bus,id,c2,c1,c0` or `bus,id,p1,cost1,p2,cost2`, then give \
    a row a generator";

pub(super) struct CostColumns {
    pub header: Header,
    pub bus: usize,
    pub id: Option<usize>,
    /// Of a polynomial, the constant first.
    pub terms: [Option<usize>; 4],
    /// Of the output and the cost at each point of a piecewise-linear cost, by its number.
    pub points: BTreeMap<u32, [Option<usize>; 2]>,
}

/// The number of the point that a title names, and 0 for its output or 1 for its cost.
fn point(title: &str) -> Option<(u32, usize)> {
    let (word, rest) = title.split_at(title.find(|c: char| c.is_ascii_digit())?);
    let unit = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    let part = (0..2).find(|&k| POINT_HEADERS[k].contains(&word) && POINT_UNITS[k].contains(&unit));
    Some((rest.strip_suffix(unit)?.parse().ok()?, part?))
}

impl CostColumns {
    /// Finds the header, and warns of the columns that are not read.
    pub fn find(
        path: &Path,
        text: &str,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, InputError> {
        let Some(mut columns) = sheet::headers(text).find_map(Self::under) else {
            let cause = "the table has no columns headed `bus` and `c1`, or `bus` and `p1`";
            return Err(InputError::new(path, 1, cause, FORM));
        };
        let header = &columns.header;
        let groups = || [BUS_HEADERS, ID_HEADERS].into_iter().chain(TERM_HEADERS);
        let mut repeated = groups().find_map(|known| header.repeated(known));
        let mut unknown = Vec::new();
        for (column, (title, cell)) in header.titles.iter().zip(&header.cells).enumerate() {
            if let Some((number, part)) = point(title) {
                if columns.points.entry(number).or_default()[part]
                    .replace(column)
                    .is_some()
                {
                    repeated = Some(cell);
                }
            } else if !title.is_empty() && !groups().any(|known| known.contains(&title.as_str())) {
                unknown.push(cell.as_str());
            }
        }
        if let Some(heading) = repeated {
            let cause = format!("the column {} repeats an earlier one", quote(heading));
            let remedy = "remove or rename one of them";
            return Err(InputError::new(path, header.line, cause, remedy));
        }
        if !unknown.is_empty() {
            let cause = format!("these columns are not read: {}", quote(&unknown.join(", ")));
            let remedy = "head a term of the cost c0, c1, c2 or c3, a point p1 and cost1, and the \
                machine id `id`";
            warnings.push(Diagnostic::new(path, header.line, cause, remedy));
        }
        Ok(columns)
    }

    /// The columns but the points', if this row is the header.
    fn under(header: Header) -> Option<Self> {
        let terms = TERM_HEADERS.map(|known| header.column(known));
        let has_points = header.titles.iter().any(|title| point(title).is_some());
        Some(Self {
            bus: (header.column(BUS_HEADERS)).filter(|_| terms != [None; 4] || has_points)?,
            id: header.column(ID_HEADERS),
            terms,
            points: BTreeMap::new(),
            header,
        })
    }

    /// The columns that hold numbers of a cost.
    pub fn figures(&self) -> impl Iterator<Item = Option<usize>> {
        self.terms
            .iter()
            .chain(self.points.values().flatten())
            .copied()
    }
}
