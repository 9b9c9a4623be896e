//! A row of `gencost` or `dclinecost` as a function of output.

use crate::case::Row;
use crate::case::columns::cost;

/// Neighbouring segments whose slopes agree to this share are one. Twice the same line would make
/// the solver's constraints dependent.
const SAME_SLOPE_SHARE: f64 = 1e-10;

/// A cost in $/h: a polynomial, constant first, plus the greatest of some lines.
#[derive(Default)]
pub(crate) struct Cost {
    pub polynomial: Vec<f64>,
    /// Each line's value at 0 and its slope.
    pub lines: Vec<[f64; 2]>,
}

impl Cost {
    /// The cost in a sound row, times `weight`.
    pub fn of(row: &Row, weight: f64) -> Self {
        let mut cost = Self::default();
        if row.get(cost::MODEL) != cost::MODEL_PIECEWISE {
            let terms = row.cells.iter().skip(cost::FIRST_TERM);
            let terms = terms.take(row.get(cost::COUNT) as usize).rev();
            cost.polynomial = terms.map(|term| term * weight).collect();
            return cost;
        }
        let mut lines = segments(&points(row));
        for line in &mut lines {
            *line = line.map(|figure| figure * weight);
        }
        lines.dedup_by(|[_, next], [_, slope]| {
            (*next - *slope).abs() <= SAME_SLOPE_SHARE * slope.abs() && slope.is_finite()
        });
        match lines[..] {
            [only] => cost.polynomial = only.to_vec(),
            _ => cost.lines = lines,
        }
        cost
    }

    /// The same cost as a function of minus the output.
    pub fn mirrored(mut self) -> Self {
        let odd_terms = self.polynomial.iter_mut().skip(1).step_by(2);
        for term in odd_terms.chain(self.lines.iter_mut().map(|[_, slope]| slope)) {
            *term = -*term;
        }
        self
    }

    pub fn figures(&self) -> impl Iterator<Item = f64> {
        let lines = self.lines.as_flattened();
        self.polynomial.iter().chain(lines).copied()
    }
}

/// The points of a piecewise-linear row, each as output and cost.
pub(crate) fn points(row: &Row) -> Vec<[f64; 2]> {
    let cells = (0..row.get(cost::COUNT) as usize).map(|point| cost::FIRST_TERM + 2 * point);
    cells.map(|at| [row.get(at), row.get(at + 1)]).collect()
}

/// The line through each two neighbouring points, as its value at 0 and its slope.
pub(crate) fn segments(points: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let line = |(&[x0, y0], &[x1, y1]): (&[f64; 2], &[f64; 2])| {
        let slope = (y1 - y0) / (x1 - x0);
        [y0 - slope * x0, slope]
    };
    points.iter().zip(points.iter().skip(1)).map(line).collect()
}
