//! Problems whose objective and rows are polynomials, so that their derivatives write themselves.

use crate::{Derivatives, Problem, Row, Structure, Variable};

pub const INF: f64 = f64::INFINITY;

/// A sum of terms, each a coefficient and the variables that it multiplies.
pub type Terms = &'static [(f64, &'static [usize])];

#[derive(Clone)]
pub struct Polynomial {
    pub structure: Structure,
    objective: Terms,
    rows: Vec<Terms>,
}

impl Polynomial {
    /// Each variable is `(lower, start, upper)`, and each row `(lower, terms, upper)`.
    pub fn new(
        variables: &[(f64, f64, f64)],
        objective: Terms,
        rows: &[(f64, Terms, f64)],
    ) -> Self {
        let n = variables.len();
        let variable = |&(lower, start, upper)| Variable {
            lower,
            upper,
            start,
            block: 0,
        };
        let row = |&(lower, _, upper)| Row {
            lower,
            upper,
            multiplier: 0.0,
            block: 0,
            elastic: true,
            convex: false,
        };
        Self {
            structure: Structure {
                links: Vec::new(),
                variables: variables.iter().map(variable).collect(),
                rows: rows.iter().map(row).collect(),
                row_starts: (0..=rows.len()).map(|row| row * n).collect(),
                columns: rows.iter().flat_map(|_| 0..n).collect(),
                hessian: (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))).collect(),
                sizes: Vec::new(),
            },
            objective,
            rows: rows.iter().map(|row| row.1).collect(),
        }
    }

    /// Problem 71 of Hock and Schittkowski.
    pub fn hs71() -> Self {
        Self::new(
            &[1.0, 5.0, 5.0, 1.0].map(|start| (1.0, start, 5.0)),
            &[
                (1.0, &[0, 3, 0]),
                (1.0, &[0, 3, 1]),
                (1.0, &[0, 3, 2]),
                (1.0, &[2]),
            ],
            &[
                (25.0, &[(1.0, &[0, 1, 2, 3])], INF),
                (
                    40.0,
                    &[
                        (1.0, &[0, 0]),
                        (1.0, &[1, 1]),
                        (1.0, &[2, 2]),
                        (1.0, &[3, 3]),
                    ],
                    40.0,
                ),
            ],
        )
    }
}

/// The derivative of `terms` by each variable of `by` in turn.
fn derive(terms: Terms, x: &[f64], by: &[usize]) -> f64 {
    let term = |&(mut factor, variables): &(f64, &[usize])| {
        let mut left = variables.to_vec();
        for variable in by {
            factor *= left.iter().filter(|v| *v == variable).count() as f64;
            if let Some(position) = left.iter().position(|v| v == variable) {
                left.swap_remove(position);
            }
        }
        left.iter().fold(factor, |product, &v| product * x[v])
    };
    terms.iter().map(term).sum()
}

impl Problem for Polynomial {
    fn structure(&self) -> &Structure {
        &self.structure
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        for (value, terms) in rows.iter_mut().zip(&self.rows) {
            *value = derive(terms, x, &[]);
        }
        derive(self.objective, x, &[])
    }

    fn derivatives(&self, x: &[f64], weight: f64, multipliers: &[f64], out: &mut Derivatives) {
        for i in 0..x.len() {
            out.gradient[i] = weight * derive(self.objective, x, &[i]);
            for (row, terms) in self.rows.iter().enumerate() {
                out.jacobian[row * x.len() + i] = derive(terms, x, &[i]);
            }
        }
        for (entry, &(i, j)) in out.hessian.iter_mut().zip(&self.structure.hessian) {
            let rows = self.rows.iter().zip(multipliers);
            *entry = weight * derive(self.objective, x, &[i, j])
                + rows
                    .map(|(terms, y)| y * derive(terms, x, &[i, j]))
                    .sum::<f64>();
        }
    }
}
