//! MATPOWER's conventions for a branch, which ties share: what 0 and 360 stand for.

use crate::case::Row;
use crate::case::columns::branch;
use crate::error::Diagnostics;
use crate::region::Line;

/// An angle limit at or past this many degrees is no limit.
const FULL_TURN_DEG: f64 = 360.0;

/// A branch or a tie in the figures of its file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LineFigures {
    pub r: f64,
    pub x: f64,
    pub b: f64,
    pub ratio: f64,
    pub shift_deg: f64,
    pub rate_mva: f64,
    pub angmin_deg: f64,
    pub angmax_deg: f64,
}

impl LineFigures {
    /// The figures as the keys of a `[[tie]]`, without those at their defaults.
    pub fn tie_keys(&self) -> String {
        let mut text = format!("r = {:?}\nx = {:?}\n", self.r, self.x);
        let has_angle_limit = self.angmin_deg != 0.0 || self.angmax_deg != 0.0;
        for (key, value, is_written) in [
            ("b", self.b, self.b != 0.0),
            ("ratio", self.ratio, self.ratio != 0.0),
            ("shift_deg", self.shift_deg, self.shift_deg != 0.0),
            ("rate_mva", self.rate_mva, self.rate_mva != 0.0),
            ("angmin_deg", self.angmin_deg, has_angle_limit),
            ("angmax_deg", self.angmax_deg, has_angle_limit),
        ] {
            if is_written {
                text += &format!("{key} = {value:?}\n");
            }
        }
        text
    }

    pub fn of_branch(row: &Row) -> Self {
        Self {
            r: row.get(branch::R),
            x: row.get(branch::X),
            b: row.get(branch::B),
            ratio: row.get(branch::RATIO),
            shift_deg: row.get(branch::SHIFT),
            rate_mva: row.get(branch::RATE_A),
            angmin_deg: row.get(branch::ANGMIN),
            angmax_deg: row.get(branch::ANGMAX),
        }
    }

    /// The row of a branch in service between two buses.
    pub fn to_branch(self, from: f64, to: f64) -> Vec<f64> {
        let mut cells = vec![0.0; branch::ANGMAX + 1];
        for (column, value) in [
            (branch::FROM, from),
            (branch::TO, to),
            (branch::R, self.r),
            (branch::X, self.x),
            (branch::B, self.b),
            (branch::RATE_A, self.rate_mva),
            (branch::RATIO, self.ratio),
            (branch::SHIFT, self.shift_deg),
            (branch::STATUS, 1.0),
            (branch::ANGMIN, self.angmin_deg),
            (branch::ANGMAX, self.angmax_deg),
        ] {
            cells[column] = value;
        }
        cells
    }

    /// The cause and the remedy of each figure that makes no sense.
    pub fn faults(&self) -> Vec<(String, &'static str)> {
        let mut faults = Vec::new();
        if self.ratio < 0.0 {
            faults.push((
                format!("the ratio {} is negative", self.ratio),
                "give a ratio above 0, or 0 for a line",
            ));
        }
        if self.rate_mva < 0.0 {
            faults.push((
                format!("the rating {} is negative", self.rate_mva),
                "give a rating in MVA, or 0 for no limit",
            ));
        }
        let (low, high) = (self.angmin_deg, self.angmax_deg);
        if low > high || low >= FULL_TURN_DEG || high <= -FULL_TURN_DEG {
            faults.push((
                format!("no angle lies between the limits {low} and {high} degrees"),
                "give the lower limit first; -360 and 360 stand for no limit",
            ));
        }
        faults
    }

    /// The line on a base `rebase` times that of the figures.
    pub fn to_line(self, rebase: f64) -> Line {
        let unlimited = self.angmin_deg == 0.0 && self.angmax_deg == 0.0;
        let limit = |degrees: f64, none: f64| {
            if unlimited || degrees.abs() >= FULL_TURN_DEG {
                none
            } else {
                degrees.to_radians()
            }
        };
        Line {
            r: self.r * rebase,
            x: self.x * rebase,
            b: self.b / rebase,
            ratio: if self.ratio == 0.0 { 1.0 } else { self.ratio },
            shift_rad: self.shift_deg.to_radians(),
            rate_mva: Some(self.rate_mva).filter(|rate| *rate > 0.0 && rate.is_finite()),
            angmin_rad: limit(self.angmin_deg, f64::NEG_INFINITY),
            angmax_rad: limit(self.angmax_deg, f64::INFINITY),
        }
    }
}

/// A closed switch fixes the angle across it, so its limits must allow that angle. `what` names the
/// branch or the tie.
pub(crate) fn check_switch(
    line: &Line,
    what: impl FnOnce() -> String,
    source_line: usize,
    faults: &mut Diagnostics,
) {
    let is_switch = line.r == 0.0 && line.x == 0.0;
    let limits = line.angmin_rad..=line.angmax_rad;
    if is_switch && !limits.is_empty() && !limits.contains(&line.shift_rad) {
        faults.add(
            source_line,
            format!(
                "{}: r = x = 0 fixes the angle at the phase shift, which its angle limits exclude",
                what()
            ),
            "widen the angle limits, or give it an impedance",
        );
    }
}
