//! The local problem that stands in for a held region: a linear program of its ties' schedule.

use tieline_nlp::{Derivatives, Problem, Row, Structure, Variable};

/// How a coupling variable may leave its schedule.
#[derive(Clone, Copy)]
pub(super) enum Deviation {
    None,
    Free,
    /// A deviation `d` costs `price · d + penalty · |d|`.
    Priced {
        price: f64,
        penalty: f64,
    },
}

pub(in crate::coordinator) struct HeldProblem {
    structure: Structure,
    /// The cost of each variable.
    costs: Vec<f64>,
}

/// A row is `variable − excess + shortfall = schedule`.
const COEFFICIENTS: [f64; 3] = [1.0, -1.0, 1.0];

impl Default for HeldProblem {
    fn default() -> Self {
        Self {
            structure: Structure {
                row_starts: vec![0],
                ..Structure::default()
            },
            costs: Vec::new(),
        }
    }
}

impl HeldProblem {
    /// Adds a coupling variable with this schedule to a block, and returns its index.
    pub(super) fn add(&mut self, block: usize, schedule: f64, deviation: Deviation) -> usize {
        let bounds = match deviation {
            Deviation::None => [schedule; 2],
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        };
        let variable = self.variable(block, bounds, schedule, 0.0);
        if let Deviation::Priced { price, penalty } = deviation {
            let [excess, shortfall] = [penalty + price, penalty - price]
                .map(|cost| self.variable(block, [0.0, f64::INFINITY], 0.0, cost));
            let structure = &mut self.structure;
            structure.columns.extend([variable, excess, shortfall]);
            structure.row_starts.push(structure.columns.len());
            structure.rows.push(Row {
                lower: schedule,
                upper: schedule,
                multiplier: 0.0,
                block,
                elastic: false,
                convex: false,
            });
        }
        variable
    }

    fn variable(&mut self, block: usize, [lower, upper]: [f64; 2], start: f64, cost: f64) -> usize {
        self.costs.push(cost);
        self.structure.variables.push(Variable {
            lower,
            upper,
            start,
            block,
        });
        self.costs.len() - 1
    }
}

impl Problem for HeldProblem {
    fn structure(&self) -> &Structure {
        &self.structure
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        let columns = self.structure.columns.chunks(COEFFICIENTS.len());
        for (row, columns) in rows.iter_mut().zip(columns) {
            let terms = columns.iter().zip(COEFFICIENTS);
            *row = terms.map(|(&column, factor)| factor * x[column]).sum();
        }
        self.costs.iter().zip(x).map(|(cost, x)| cost * x).sum()
    }

    fn derivatives(&self, _: &[f64], _: f64, _: &[f64], out: &mut Derivatives) {
        out.gradient.copy_from_slice(&self.costs);
        for entries in out.jacobian.chunks_mut(COEFFICIENTS.len()) {
            entries.copy_from_slice(&COEFFICIENTS);
        }
    }
}
