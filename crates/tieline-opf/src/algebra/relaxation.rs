//! The convex relaxation of a problem whose only curved rows are cones.

use tieline_nlp::{ConicProgram, ConicVariable, Expression, Relaxation};

use super::{Program, polynomial};

impl Program {
    /// `None` if a row is curved and no cone, or a cost is no convex quadratic.
    pub(super) fn relax(&self) -> Option<Relaxation> {
        let (structure, terms) = (&self.structure, &self.terms);
        let mut is_cone = vec![false; structure.rows.len()];
        terms
            .cones
            .iter()
            .for_each(|&(row, ..)| is_cone[row] = true);
        let is_conic = terms.sines.is_empty()
            && terms.branches.is_empty()
            && terms.products.iter().all(|product| is_cone[product.row]);
        is_conic.then_some(())?;

        let mut variables: Vec<_> = (structure.variables.iter())
            .map(|own| ConicVariable {
                lower: own.lower,
                upper: own.upper,
                slope: 0.0,
                curvature: 0.0,
            })
            .collect();
        for cost in &terms.costs {
            let [_, slope, curvature] = polynomial(&cost.coefficients, 0.0);
            (curvature >= 0.0
                && cost
                    .coefficients
                    .iter()
                    .skip(3)
                    .all(|&higher| higher == 0.0))
            .then_some(())?;
            variables[cost.variable].slope += slope;
            variables[cost.variable].curvature += curvature;
        }
        let mut sums = vec![Expression::default(); structure.rows.len()];
        terms
            .linear
            .iter()
            .for_each(|term| sums[term.row].terms.push((term.variable, term.factor)));
        let (rows, linear) = (sums.into_iter().zip(&structure.rows).enumerate())
            .filter(|(index, _)| !is_cone[*index])
            .map(|(index, (sum, row))| (index, (sum, row.lower, row.upper)))
            .unzip();
        let (cones, curved) = terms
            .cones
            .iter()
            .map(|(row, factor, cone)| ((*row, *factor), cone.clone()))
            .unzip();
        Some(Relaxation {
            program: ConicProgram {
                variables,
                rows: linear,
                cones: curved,
            },
            rows,
            cones,
        })
    }
}
