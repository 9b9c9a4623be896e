//! A feeder's conic problem, its tangent plane and its quadratic model.

use nalgebra::DMatrix;
use tieline_nlp::{ConicProgram, ConicSolution, Expression, Problem, triangle};

use super::all_positive;
use crate::agent::Local;
use crate::agent::boundary::{finite, require};
use crate::all_finite;
use crate::message::{Cut, Refusal, Support};
use crate::parameters::DCC;

/// A cap on the sweeps of an eigenvalue decomposition.
const MOST_SWEEPS: usize = 10_000;

impl<P: Problem> Local<P> {
    pub(in crate::agent) fn support(&mut self, request: &Support) -> Result<Cut, Refusal> {
        let boundary = &self.boundary;
        let targets = boundary.read_values(&request.boundary)?;
        let multipliers = boundary.read_multipliers(&request.multipliers)?;
        let penalties = boundary.read_multipliers(&request.penalties)?;
        let scales = boundary.read_values(&request.scales)?;
        require(all_positive(&penalties) && all_positive(&scales))?;
        let problem = self.iterate.problem();
        let relaxation = problem.relaxation().ok_or(Refusal::NotConic)?;

        let mut program = relaxation.program.clone();
        for (i, &variable) in boundary.variables.iter().enumerate() {
            let mut row = Expression::sum(&[(variable, 1.0)]);
            for sign in [1.0, -1.0] {
                let mismatch = program.variable(0.0, f64::INFINITY);
                program.variables[mismatch].slope = penalties[i] + sign * multipliers[i];
                row.terms.push((mismatch, -sign));
            }
            program.rows.push((row, targets[i], targets[i]));
        }
        let Some(solution) = solve(&program) else {
            let (zeros, curvature) =
                boundary.zeros(&tieline_nlp::Blocks::whole(boundary.units.len()));
            return Ok(Cut {
                boundary: zeros.clone(),
                slope: zeros,
                curvature,
                ..Cut::default()
            });
        };

        let prices = &solution.row_multipliers[relaxation.program.rows.len()..];
        let point: Vec<f64> = boundary.variables.iter().map(|&v| solution.x[v]).collect();
        let weights: Vec<f64> = penalties.iter().zip(&scales).map(|(c, s)| c / s).collect();
        let tangent = Tangent {
            variables: &boundary.variables,
            point: &point,
            prices,
            weights: &weights,
        };
        // The penalty bounds the slope, so the model must not be far steeper than that at `z`.
        let mismatches = (0..point.len()).map(|i| (point[i] - targets[i]).abs() / scales[i]);
        let steepest = (mismatches.fold(0.0, f64::max).recip())
            .clamp(DCC.least_curvature, DCC.largest_curvature);
        let curvature = tangent
            .curvature(&relaxation.program, &scales, steepest)
            .unwrap_or_else(|| DMatrix::identity(point.len(), point.len()));
        let root = |i: usize| (weights[i] * boundary.objective_unit).sqrt() / boundary.units[i];
        let structure = problem.structure();
        let x = &solution.x[..structure.variables.len()];
        let cut = Cut {
            solved: true,
            objective: boundary.cost(problem.values(x, &mut vec![0.0; structure.rows.len()])),
            boundary: boundary.write(&point),
            slope: (prices.iter().zip(&boundary.units))
                .map(|(price, unit)| finite(-price * boundary.objective_unit / unit))
                .collect(),
            curvature: triangle::positions(point.len())
                .map(|(i, j)| finite(curvature[(i, j)] * root(i) * root(j)))
                .collect(),
        };
        self.leave_other_methods();
        self.iterate.adopt(&relaxation, &solution);
        Ok(cut)
    }
}

fn solve(program: &ConicProgram) -> Option<ConicSolution> {
    DCC.conic_tolerances
        .iter()
        .find_map(|&tolerance| program.solve(tolerance))
}

/// A boundary point that is optimal at its prices, with the weights `R` of a proximal term.
struct Tangent<'a> {
    variables: &'a [usize],
    point: &'a [f64],
    prices: &'a [f64],
    weights: &'a [f64],
}

impl Tangent<'_> {
    /// The least cost's second derivative `H`, normalised by `√R`.
    ///
    /// Under a proximal term the boundary follows its centre by `(I + H)⁻¹`. Unlike `H`, that is
    /// finite at a kink, so differences can measure it.
    fn curvature(
        &self,
        program: &ConicProgram,
        scales: &[f64],
        steepest: f64,
    ) -> Option<DMatrix<f64>> {
        let size = self.point.len();
        (size > 0).then_some(())?;
        let mut program = program.clone();
        let first = program.variables.len();
        for (i, &variable) in self.variables.iter().enumerate() {
            let step = program.variable(f64::NEG_INFINITY, f64::INFINITY);
            program.variables[step].curvature = self.weights[i];
            program.variables[step].slope = self.prices[i];
            let row = Expression::sum(&[(variable, 1.0), (step, -1.0)]);
            program.rows.push((row, self.point[i], self.point[i]));
        }
        let mut response = DMatrix::zeros(size, size);
        for (j, scale) in scales.iter().enumerate() {
            let shift = DCC.difference_step * scale;
            program.variables[first + j].slope -= self.weights[j] * shift;
            let steps = solve(&program)?.x.split_off(first);
            program.variables[first + j].slope = self.prices[j];
            for (i, step) in steps.iter().enumerate() {
                response[(i, j)] = step / shift * (self.weights[i] / self.weights[j]).sqrt();
            }
        }
        all_finite(response.as_slice()).then_some(())?;
        let symmetric = 0.5 * (&response + response.transpose());
        let mut eigen = symmetric.try_symmetric_eigen(f64::EPSILON, MOST_SWEEPS)?;
        for value in eigen.eigenvalues.iter_mut() {
            *value = (value.abs().recip() - 1.0).clamp(DCC.least_curvature, steepest);
        }
        Some(eigen.recompose())
    }
}
