//! What generators, the ends of DC lines and storage units have in common.

use tieline_model::{Region, RegionUnit};

use crate::algebra::polynomial;

/// The generators, then both ends of each DC line, then the storage units.
pub(crate) fn units(region: &Region) -> impl Iterator<Item = &RegionUnit> {
    region
        .generators
        .iter()
        .chain(region.dc_lines.iter().flat_map(|line| &line.ends))
        .chain(region.storage.iter().map(|store| &store.unit))
}

/// A unit's active or its reactive output: range and cost, in MW or Mvar and $/h.
#[derive(Clone, Copy)]
pub(crate) struct Output<'a> {
    pub range: [f64; 2],
    pub polynomial: &'a [f64],
    pub lines: &'a [[f64; 2]],
}

impl<'a> Output<'a> {
    /// The active output, then the reactive one.
    pub fn of(unit: &'a RegionUnit) -> [Self; 2] {
        [
            Self {
                range: [unit.pmin_mw, unit.pmax_mw],
                polynomial: &unit.cost,
                lines: &unit.cost_lines,
            },
            Self {
                range: [unit.qmin_mvar, unit.qmax_mvar],
                polynomial: &unit.reactive_cost,
                lines: &unit.reactive_cost_lines,
            },
        ]
    }

    /// The value and the slope of the piecewise-linear part.
    pub fn segment(&self, output: f64) -> [f64; 2] {
        let lines = self
            .lines
            .iter()
            .map(|[start, slope]| [start + slope * output, *slope]);
        lines
            .max_by(|a, b| a[0].total_cmp(&b[0]))
            .unwrap_or([0.0; 2])
    }

    /// The cost and the marginal cost.
    pub fn cost(&self, output: f64) -> [f64; 2] {
        let (smooth, segment) = (polynomial(self.polynomial, output), self.segment(output));
        [smooth[0] + segment[0], smooth[1] + segment[1]]
    }
}

/// The part of a region's cost that its problem leaves out, in $/h.
pub(crate) fn fixed_cost(region: &Region) -> f64 {
    units(region)
        .flat_map(Output::of)
        .filter_map(|output| output.polynomial.first())
        .sum()
}
