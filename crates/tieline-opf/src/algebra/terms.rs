//! The simple kinds of term.

/// Takes derivatives. Entries may repeat, and then add up.
pub(super) trait Sink {
    fn gradient(&mut self, variable: usize, value: f64);
    fn jacobian(&mut self, row: usize, variable: usize, value: f64);
    /// One entry stands for both `(a, b)` and `(b, a)`.
    fn hessian(&mut self, a: usize, b: usize, value: f64);
}

pub(super) trait Term {
    /// Adds the term to its rows, and returns its part of the objective.
    fn add_values(&self, x: &[f64], rows: &mut [f64]) -> f64;

    /// States the same entries in the same order, whatever the numbers are.
    fn derivatives(
        &self,
        x: &[f64],
        objective_weight: f64,
        multipliers: &[f64],
        sink: &mut impl Sink,
    );
}

/// `factor · x[variable]` in a row.
pub(super) struct Linear {
    pub row: usize,
    pub variable: usize,
    pub factor: f64,
}

impl Term for Linear {
    fn add_values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        rows[self.row] += self.factor * x[self.variable];
        0.0
    }

    fn derivatives(&self, _: &[f64], _: f64, _: &[f64], sink: &mut impl Sink) {
        sink.jacobian(self.row, self.variable, self.factor);
    }
}

/// `factor · x[a] · x[b]` in a row.
pub(super) struct Product {
    pub row: usize,
    pub a: usize,
    pub b: usize,
    pub factor: f64,
}

impl Term for Product {
    fn add_values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        rows[self.row] += self.factor * x[self.a] * x[self.b];
        0.0
    }

    fn derivatives(&self, x: &[f64], _: f64, multipliers: &[f64], sink: &mut impl Sink) {
        let Self { row, a, b, factor } = *self;
        if a == b {
            sink.jacobian(row, a, 2.0 * factor * x[a]);
            sink.hessian(a, a, 2.0 * factor * multipliers[row]);
        } else {
            sink.jacobian(row, a, factor * x[b]);
            sink.jacobian(row, b, factor * x[a]);
            sink.hessian(a, b, factor * multipliers[row]);
        }
    }
}

/// `factor · x[amplitude] · sin(x[from] − x[to] + phase)` in a row, with three distinct variables.
pub(crate) struct Sine {
    pub row: usize,
    pub amplitude: usize,
    pub from: usize,
    pub to: usize,
    pub phase: f64,
    pub factor: f64,
}

impl Term for Sine {
    fn add_values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        rows[self.row] +=
            self.factor * x[self.amplitude] * (x[self.from] - x[self.to] + self.phase).sin();
        0.0
    }

    fn derivatives(&self, x: &[f64], _: f64, multipliers: &[f64], sink: &mut impl Sink) {
        let Self {
            row,
            amplitude,
            from,
            to,
            phase,
            factor,
        } = *self;
        let (sin, cos) = (x[from] - x[to] + phase).sin_cos();
        let weight = factor * multipliers[row];
        sink.jacobian(row, amplitude, factor * sin);
        for (angle, sign) in [(from, 1.0), (to, -1.0)] {
            sink.jacobian(row, angle, sign * factor * x[amplitude] * cos);
            sink.hessian(angle, amplitude, sign * weight * cos);
            sink.hessian(angle, angle, -weight * x[amplitude] * sin);
        }
        sink.hessian(from, to, weight * x[amplitude] * sin);
    }
}

/// A polynomial in one variable, constant first, in the objective.
pub(crate) struct CostTerm {
    pub variable: usize,
    pub coefficients: Vec<f64>,
}

/// A polynomial's value, slope and curvature, by Horner's rule.
pub(crate) fn polynomial(coefficients: &[f64], x: f64) -> [f64; 3] {
    coefficients
        .iter()
        .rev()
        .fold([0.0; 3], |[value, slope, curvature], coefficient| {
            [
                value * x + coefficient,
                slope * x + value,
                curvature * x + 2.0 * slope,
            ]
        })
}

impl Term for CostTerm {
    fn add_values(&self, x: &[f64], _: &mut [f64]) -> f64 {
        polynomial(&self.coefficients, x[self.variable])[0]
    }

    fn derivatives(&self, x: &[f64], objective_weight: f64, _: &[f64], sink: &mut impl Sink) {
        let [_, slope, curvature] = polynomial(&self.coefficients, x[self.variable]);
        sink.gradient(self.variable, objective_weight * slope);
        sink.hessian(self.variable, self.variable, objective_weight * curvature);
    }
}
