//! The branches between regions, and the system file that holds them.

use super::{Assignment, SplitRegion, folder};
use crate::case::Case;
use crate::case::columns::branch;
use crate::error::{Diagnostics, InputError};
use crate::line::LineFigures;

/// A branch in service between two regions.
pub(super) struct Crossing {
    pub regions: [usize; 2],
    buses: [u64; 2],
    row: usize,
    figures: LineFigures,
}

/// The ties. Whatever else joins two regions is a warning if it is out of service, else a fault.
pub(super) fn crossing(
    case: &Case,
    assignment: &Assignment,
    warnings: &mut Diagnostics,
) -> Result<Vec<Crossing>, InputError> {
    const SAME_REGION: &str = "to keep it, put both its ends in one region with `--map`";
    let mut faults = Diagnostics::new(&case.path);
    let (mut ties, mut other_ratings) = (Vec::new(), Vec::new());
    for row in case.branches.rows() {
        let Some(ends) = case.ends(&row).filter(|&ends| assignment.separates(ends)) else {
            continue;
        };
        let what = || format!("`branch` row {}, between two regions", row.number);
        if case.live_ends(&row).is_none() {
            let cause = format!("{}, is out of service and is left out", what());
            warnings.add(row.line, cause, SAME_REGION);
            continue;
        }
        let figures = LineFigures::of_branch(&row);
        let ratings = [branch::RATE_B, branch::RATE_C].map(|column| row.get(column));
        if ratings
            .iter()
            .any(|&rate| rate != 0.0 && rate != figures.rate_mva)
        {
            other_ratings.push(row.line);
        }
        ties.push(Crossing {
            regions: ends.map(|end| assignment.region_of[end]),
            buses: [branch::FROM, branch::TO].map(|end| row.get(end) as u64),
            row: row.number,
            figures,
        });
    }
    if let Some(&line) = other_ratings.first() {
        warnings.add(
            line,
            format!(
                "ties keep rateA alone; rateB or rateC differs on {} of them, from here on",
                other_ratings.len()
            ),
            "nothing needs doing: those ratings play no part in the optimum",
        );
    }
    for row in case.dclines.rows() {
        if case
            .ends(&row)
            .is_some_and(|ends| !assignment.separates(ends))
        {
            continue;
        }
        let what = format!("`dcline` row {} does not lie within one region", row.number);
        if case.live_dcline_ends(&row).is_some() {
            faults.add(
                row.line,
                format!("{what}, and a tie cannot be DC"),
                "put both its ends in one region with `--map`, or cut with `--parts`",
            );
        } else {
            let cause = format!("{what}; it is out of service and is left out");
            warnings.add(row.line, cause, SAME_REGION);
        }
    }
    InputError::unless_empty(faults.into_vec())?;
    Ok(ties)
}

pub(super) fn system_text(case: &Case, regions: &[SplitRegion], ties: &[Crossing]) -> String {
    let mark = folder::mark(folder::SYSTEM_FILE);
    let mut text = format!("#{mark}\n\nbase_mva = {:?}\n", case.base_mva);
    // A region's name holds no quote, backslash or control character, so it needs no escapes.
    for SplitRegion {
        name, file_name, ..
    } in regions
    {
        text += &format!("\n[[region]]\nname = \"{name}\"\ncase = \"{file_name}\"\n");
    }
    for tie in ties {
        let [from, to] =
            [0, 1].map(|end| format!("{}:{}", regions[tie.regions[end]].name, tie.buses[end]));
        text += &format!("\n# branch row {}\n[[tie]]\n", tie.row);
        text += &format!("from = \"{from}\"\nto = \"{to}\"\n");
        text += &tie.figures.tie_keys();
    }
    text
}
