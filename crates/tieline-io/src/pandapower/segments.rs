//! The column `points` of `pwl_cost`, which holds segments as `[from, to, slope]`.

use tieline_model::Cost;

use super::table::{Read, Row};

/// The line through a segment.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub slope: f64,
    at_zero: f64,
}

impl Segment {
    fn crossing(self, other: Self) -> f64 {
        (self.at_zero - other.at_zero) / (other.slope - self.slope)
    }

    fn point(self, power: f64) -> [f64; 2] {
        [power, self.at_zero + self.slope * power]
    }
}

/// One or more segments, with their slopes times `sign`. The first one's line passes through 0.
pub(super) fn read(row: &Row, sign: f64) -> Read<Vec<Segment>> {
    let wrong = || {
        let remedy = "give segments as [[from, to, slope], ...], in rising order and with no gap";
        row.wrong("points", remedy)
    };
    let given: Vec<[f64; 3]> =
        serde_json::from_str(row.required("points")?).map_err(|_| wrong())?;
    let &[mut end, _, slope] = given.first().ok_or_else(wrong)?;
    let mut cost = end * slope * sign;
    let mut segments = Vec::new();
    for [from, to, slope] in given {
        if from != end || to < from {
            return Err(wrong());
        }
        let slope = slope * sign;
        let at_zero = cost - slope * from;
        segments.push(Segment { slope, at_zero });
        (end, cost) = (to, cost + slope * (to - from));
    }
    Ok(segments)
}

/// The highest of the segments' lines at each power. If they make a convex curve, it is that curve.
pub(super) fn highest(mut lines: Vec<Segment>) -> Cost {
    lines.sort_by(|a, b| (a.slope + 0.0).total_cmp(&(b.slope + 0.0)));
    let mut kept: Vec<Segment> = Vec::new();
    for mut line in lines {
        if let Some(parallel) = kept.pop_if(|last| last.slope == line.slope) {
            line.at_zero = line.at_zero.max(parallel.at_zero);
        }
        while let [.., before, last] = kept[..]
            && before.crossing(last) >= last.crossing(line)
        {
            kept.pop();
        }
        kept.push(line);
    }
    let corner = |pair: &[Segment]| pair[0].point(pair[0].crossing(pair[1]));
    let mut points = Vec::from_iter(kept.windows(2).map(corner));
    let (first, last) = (kept[0], kept[kept.len() - 1]);
    let (Some(&[low, _]), Some(&[high, _])) = (points.first(), points.last()) else {
        return Cost::polynomial([first.at_zero, first.slope]);
    };
    // The outer segments go on past their points, so any point on their lines will do.
    points.insert(0, first.point(low - low.abs().max(1.0)));
    points.push(last.point(high + high.abs().max(1.0)));
    Cost::piecewise_linear(points)
}
