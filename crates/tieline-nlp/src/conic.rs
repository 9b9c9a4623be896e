//! Second-order cone programs, solved by the `clarabel` crate.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

/// A constant plus a sum of variables with their factors.
#[derive(Clone, Debug, Default)]
pub struct Expression {
    /// Variables with their factors. A variable may repeat.
    pub terms: Vec<(usize, f64)>,
    /// The constant.
    pub constant: f64,
}

impl Expression {
    /// A sum without a constant.
    pub fn sum(terms: &[(usize, f64)]) -> Self {
        Self {
            terms: terms.to_vec(),
            constant: 0.0,
        }
    }

    /// A constant.
    pub fn constant(constant: f64) -> Self {
        Self {
            terms: Vec::new(),
            constant,
        }
    }

    /// Its value at `x`.
    pub fn value(&self, x: &[f64]) -> f64 {
        self.constant
            + self
                .terms
                .iter()
                .map(|&(variable, factor)| factor * x[variable])
                .sum::<f64>()
    }

    /// `(self + sign · other) / 2`.
    fn half_with(&self, sign: f64, other: &Self) -> Self {
        let scaled = |terms: &[(usize, f64)], by: f64| {
            terms.iter().map(|&(v, f)| (v, by * f)).collect::<Vec<_>>()
        };
        Self {
            terms: [scaled(&self.terms, 0.5), scaled(&other.terms, 0.5 * sign)].concat(),
            constant: 0.5 * (self.constant + sign * other.constant),
        }
    }
}

/// `Σ squares² ≤ left · right`, with `left` and `right` not negative.
#[derive(Clone, Debug)]
pub struct Cone {
    /// What is squared.
    pub squares: Vec<Expression>,
    /// One factor of the bound.
    pub left: Expression,
    /// The other.
    pub right: Expression,
}

/// A variable of a [`ConicProgram`], with its part `slope · x + ½ curvature · x²` of the objective.
#[derive(Clone, Copy, Debug)]
pub struct ConicVariable {
    /// Lower bound, or minus infinity.
    pub lower: f64,
    /// Upper bound, or infinity.
    pub upper: f64,
    /// Linear cost.
    pub slope: f64,
    /// Quadratic cost, not negative.
    pub curvature: f64,
}

/// A convex problem with linear rows and rotated second-order cones.
#[derive(Clone, Debug, Default)]
pub struct ConicProgram {
    /// The unknowns and the objective.
    pub variables: Vec<ConicVariable>,
    /// Each linear row with its lower and upper bound.
    pub rows: Vec<(Expression, f64, f64)>,
    /// The cones.
    pub cones: Vec<Cone>,
}

/// An optimum of a [`ConicProgram`]. A multiplier is positive where an upper bound holds it back.
#[derive(Clone, Debug)]
pub struct ConicSolution {
    /// The variables.
    pub x: Vec<f64>,
    /// One multiplier a variable, for its bounds.
    pub bound_multipliers: Vec<f64>,
    /// One multiplier a linear row.
    pub row_multipliers: Vec<f64>,
    /// One multiplier a cone, for the function `Σ squares² − left · right`.
    pub cone_multipliers: Vec<f64>,
    /// The objective.
    pub objective: f64,
    /// The dual objective.
    pub dual_objective: f64,
    /// Whether the solver met the tolerance that was asked for, and not just a looser one.
    pub accurate: bool,
}

/// Clarabel's form `b − A x ∈ K`, a row at a time.
#[derive(Default)]
struct Constraints {
    entries: (Vec<usize>, Vec<usize>, Vec<f64>),
    offsets: Vec<f64>,
}

impl Constraints {
    /// Adds the entry `sign · (expression − level)` of the cone's vector.
    fn push(&mut self, sign: f64, expression: &Expression, level: f64) {
        for &(variable, factor) in &expression.terms {
            self.entries
                .extend([(self.offsets.len(), variable, -sign * factor)]);
        }
        self.offsets.push(sign * (expression.constant - level));
    }
}

impl ConicProgram {
    /// Adds a variable without cost.
    pub fn variable(&mut self, lower: f64, upper: f64) -> usize {
        self.variables.push(ConicVariable {
            lower,
            upper,
            slope: 0.0,
            curvature: 0.0,
        });
        self.variables.len() - 1
    }

    /// Solves to the given tolerance on feasibility and gap. `None` means that there is no optimum,
    /// or that the solver found none.
    pub fn solve(&self, tolerance: f64) -> Option<ConicSolution> {
        let n = self.variables.len();
        let bounds: Vec<_> = (self.variables.iter().enumerate())
            .map(|(index, variable)| {
                (
                    Expression::sum(&[(index, 1.0)]),
                    variable.lower,
                    variable.upper,
                )
            })
            .collect();
        let linear = || bounds.iter().chain(&self.rows).enumerate();
        let mut constraints = Constraints::default();
        // For each linear entry: its bound or row, and the sign of its dual in that one's
        // multiplier.
        let mut owners = Vec::new();
        for (index, (expression, lower, _)) in linear().filter(|(_, row)| row.1 == row.2) {
            constraints.push(-1.0, expression, *lower);
            owners.push((index, 1.0));
        }
        let equalities = owners.len();
        for (index, (expression, lower, upper)) in linear().filter(|(_, row)| row.1 != row.2) {
            for (sign, level) in [(1.0, *lower), (-1.0, *upper)] {
                if level.is_finite() {
                    constraints.push(sign, expression, level);
                    owners.push((index, -sign));
                }
            }
        }
        let mut kinds = vec![
            SupportedConeT::ZeroConeT(equalities),
            SupportedConeT::NonnegativeConeT(owners.len() - equalities),
        ];
        let mut apexes = Vec::new();
        for cone in &self.cones {
            apexes.push(constraints.offsets.len());
            let sides = [1.0, -1.0].map(|sign| cone.left.half_with(sign, &cone.right));
            sides
                .iter()
                .chain(&cone.squares)
                .for_each(|entry| constraints.push(1.0, entry, 0.0));
            kinds.push(SupportedConeT::SecondOrderConeT(2 + cone.squares.len()));
        }

        let (slopes, curvatures): (Vec<f64>, Vec<f64>) = self
            .variables
            .iter()
            .map(|v| (v.slope, v.curvature))
            .unzip();
        let (rows, columns, values) = constraints.entries;
        let numbers = [&slopes, &curvatures, &values, &constraints.offsets];
        (n > 0
            && numbers
                .into_iter()
                .flatten()
                .all(|number| number.is_finite()))
        .then_some(())?;
        let hessian = CscMatrix::new(n, n, (0..=n).collect(), (0..n).collect(), curvatures);
        let matrix =
            CscMatrix::new_from_triplets(constraints.offsets.len(), n, rows, columns, values);
        let settings = DefaultSettings {
            verbose: false,
            tol_feas: tolerance,
            tol_gap_abs: tolerance,
            tol_gap_rel: tolerance,
            ..DefaultSettings::default()
        };
        let mut solver = DefaultSolver::new(
            &hessian,
            &slopes,
            &matrix,
            &constraints.offsets,
            &kinds,
            settings,
        )
        .ok()?;
        solver.solve();
        let found = solver.solution;
        matches!(
            found.status,
            SolverStatus::Solved | SolverStatus::AlmostSolved
        )
        .then_some(())?;

        let mut bound_multipliers = vec![0.0; n + self.rows.len()];
        for (&(index, sign), dual) in owners.iter().zip(&found.z) {
            bound_multipliers[index] += sign * dual;
        }
        Some(ConicSolution {
            row_multipliers: bound_multipliers.split_off(n),
            bound_multipliers,
            cone_multipliers: apexes
                .iter()
                .map(|&apex| 0.5 * found.z[apex] / found.s[apex].max(1e-300))
                .collect(),
            objective: found.obj_val,
            dual_objective: found.obj_val_dual,
            accurate: found.status == SolverStatus::Solved,
            x: found.x,
        })
    }
}

/// A convex relaxation of a [`Problem`](crate::Problem) in the problem's own variables.
#[derive(Clone, Debug)]
pub struct Relaxation {
    /// The relaxation. A caller may add to its objective, and append variables, rows and cones.
    pub program: ConicProgram,
    /// For each linear row, the problem's row that it is.
    pub rows: Vec<usize>,
    /// For each cone, the problem's row that it stands for, and that row's multiple of the cone's
    /// function. Where the row is an equality, the cone relaxes it.
    pub cones: Vec<(usize, f64)>,
}

impl Relaxation {
    /// The multipliers of the problem's rows at a solution.
    pub fn row_multipliers(&self, solution: &ConicSolution) -> Vec<f64> {
        let mut multipliers = vec![0.0; self.rows.len() + self.cones.len()];
        for (&row, multiplier) in self.rows.iter().zip(&solution.row_multipliers) {
            multipliers[row] = *multiplier;
        }
        for (&(row, factor), multiplier) in self.cones.iter().zip(&solution.cone_multipliers) {
            multipliers[row] = multiplier / factor;
        }
        multipliers
    }
}
