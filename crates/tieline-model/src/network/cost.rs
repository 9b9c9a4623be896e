//! The cost of a generator's output or of a DC line's flow.

use crate::element::Origin;

/// A cost as a function of power.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// The cost in $/h, as a function of MW or Mvar.
    pub curve: CostCurve,
    /// The cost of a start in $. It plays no part in the optimum.
    pub startup: f64,
    /// The cost of a stop in $. It plays no part in the optimum.
    pub shutdown: f64,
    /// Where it comes from, if that is not the entry of its generator or DC line.
    pub origin: Option<Origin>,
}

/// The form of a cost.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum CostCurve {
    /// The coefficients of a polynomial, the constant first.
    Polynomial(Vec<f64>),
    /// Points of power and cost in rising order of power, which must make a convex curve. The
    /// first and the last segment go on past them.
    PiecewiseLinear(Vec<[f64; 2]>),
}

impl Cost {
    /// The cost `c[0] + c[1] P + c[2] P² + ...`.
    pub fn polynomial(coefficients: impl Into<Vec<f64>>) -> Self {
        Self::new(CostCurve::Polynomial(coefficients.into()))
    }

    /// The cost along straight lines through these points of power and cost.
    pub fn piecewise_linear(points: impl Into<Vec<[f64; 2]>>) -> Self {
        Self::new(CostCurve::PiecewiseLinear(points.into()))
    }

    /// Calls the function for its form. Unlike a match, a call cannot overlook a new form.
    #[doc(hidden)]
    pub fn either<T>(
        &self,
        polynomial: impl FnOnce(&[f64]) -> T,
        piecewise_linear: impl FnOnce(&[[f64; 2]]) -> T,
    ) -> T {
        match &self.curve {
            CostCurve::Polynomial(coefficients) => polynomial(coefficients),
            CostCurve::PiecewiseLinear(points) => piecewise_linear(points),
        }
    }

    /// Multiplies the cost of every output by `factor`. Infinite figures stay as they are.
    #[doc(hidden)]
    pub fn scale(&mut self, factor: f64) {
        let scale = |cost: &mut f64| *cost *= if cost.is_finite() { factor } else { 1.0 };
        match &mut self.curve {
            CostCurve::Polynomial(coefficients) => coefficients.iter_mut().for_each(scale),
            CostCurve::PiecewiseLinear(points) => points.iter_mut().for_each(|p| scale(&mut p[1])),
        }
    }

    /// Adds `price` in $/MWh to the cost of every output.
    pub(crate) fn add_price(&mut self, price: f64) {
        match &mut self.curve {
            CostCurve::Polynomial(coefficients) => {
                coefficients.resize(coefficients.len().max(2), 0.0);
                coefficients[1] += price;
            }
            CostCurve::PiecewiseLinear(points) => {
                points
                    .iter_mut()
                    .for_each(|[mw, cost]| *cost += price * *mw);
            }
        }
    }

    fn new(curve: CostCurve) -> Self {
        Self {
            curve,
            startup: 0.0,
            shutdown: 0.0,
            origin: None,
        }
    }
}

/// The line through each two neighbouring points, as its value at 0 and its slope.
pub(crate) fn segments(points: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let line = |(&[x0, y0], &[x1, y1]): (&[f64; 2], &[f64; 2])| {
        let slope = (y1 - y0) / (x1 - x0);
        [y0 - slope * x0, slope]
    };
    points.iter().zip(points.iter().skip(1)).map(line).collect()
}
