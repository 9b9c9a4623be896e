//! The vectors and factors of one problem, and the steps on them.
//!
//! The unknowns `w` are the problem's variables, then the *extras*: a slack for each inequality
//! and, during restoration, two elastic variables for each row that may give way. An extra stands
//! in one row alone, so the Newton system holds it as part of that row's diagonal.

mod approach;
mod boundary;
mod measure;
mod newton;
mod restoration;
mod sensitivity;
mod update;

pub use approach::Approach;
pub use sensitivity::{Linearisation, Prediction};

use crate::conic::{ConicSolution, Relaxation};
use crate::kkt::Kkt;
use crate::linalg::add_scaled;
use crate::parameters::PARAMETERS;
use crate::problem::{Derivatives, Problem};
use boundary::Boundary;

/// Unknowns and multipliers; or a step in them, or the residual of their conditions.
#[derive(Clone, Debug, Default)]
pub struct Point {
    /// Variables, then extras.
    w: Vec<f64>,
    /// One a row.
    y: Vec<f64>,
    /// One a bound.
    z: Vec<f64>,
}

impl Point {
    /// Becomes `factor · other`.
    fn assign(&mut self, factor: f64, other: &Self) {
        for (to, from) in [
            (&mut self.w, &other.w),
            (&mut self.y, &other.y),
            (&mut self.z, &other.z),
        ] {
            to.clear();
            to.extend(from.iter().map(|value| factor * value));
        }
    }

    fn add(&mut self, factor: f64, other: &Self) {
        add_scaled(&mut self.w, factor, &other.w);
        add_scaled(&mut self.y, factor, &other.y);
        add_scaled(&mut self.z, factor, &other.z);
    }
}

/// `sign · (w[unknown] − value) ≥ 0`.
#[derive(Clone, Copy, Debug)]
struct Bound {
    unknown: usize,
    sign: f64,
    value: f64,
    /// How far `value` lies outside the problem's own bound.
    relaxation: f64,
    /// Its product of slack and multiplier on the central path, over the barrier weight.
    weight: f64,
}

impl Bound {
    fn slack(&self, w: &[f64]) -> f64 {
        self.sign * (w[self.unknown] - self.value)
    }

    fn central_multiplier(&self, w: &[f64], barrier: f64) -> f64 {
        self.weight * barrier / self.slack(w)
    }

    /// Moves the unknown inside until its slack is at least `least`, and more than its rounding.
    fn keep_slack(&self, w: &mut [f64], least: f64) {
        let least = least.max(4.0 * f64::EPSILON * self.value.abs());
        if self.slack(w) < least {
            w[self.unknown] = self.value + self.sign * least;
        }
    }
}

/// An unknown that enters one row, with the factor `sign`.
#[derive(Clone, Copy, Debug)]
struct Extra {
    row: usize,
    sign: f64,
}

/// The problem's unknowns and constraints in the solver's form.
struct Form<P> {
    problem: P,
    variables: usize,
    fixed: Vec<usize>,
    /// The Jacobian and Hessian entries in the columns of fixed variables.
    fixed_entries: [Vec<usize>; 2],
    extras: Vec<Extra>,
    bounds: Vec<Bound>,
    /// How many of the extras and of the bounds belong to the original problem.
    original: (usize, usize),

    boundary: Boundary,
    /// Whether the problem is that of restoration.
    is_elastic: bool,
}

impl<P: Problem> Form<P> {
    fn new(problem: P) -> Self {
        let structure = problem.structure();
        let n = structure.variables.len();
        let mut is_fixed = vec![false; n];
        let mut bounds = Vec::new();
        for (index, variable) in structure.variables.iter().enumerate() {
            let width = variable.upper - variable.lower;
            is_fixed[index] = width.is_finite() && width <= relaxation(variable.lower);
            if !is_fixed[index] {
                bounds.extend(bounds_of(
                    index,
                    [variable.lower, variable.upper],
                    structure.size(variable.block),
                ));
            }
        }
        let mut extras = Vec::new();
        for (index, row) in structure
            .rows
            .iter()
            .enumerate()
            .filter(|(_, row)| !row.is_equality())
        {
            bounds.extend(bounds_of(
                n + extras.len(),
                [row.lower, row.upper],
                structure.size(row.block),
            ));
            extras.push(Extra {
                row: index,
                sign: -1.0,
            });
        }
        let fixed_entries = [
            (0..structure.columns.len())
                .filter(|&e| is_fixed[structure.columns[e]])
                .collect(),
            (0..structure.hessian.len())
                .filter(|&e| is_fixed[structure.hessian[e].0] || is_fixed[structure.hessian[e].1])
                .collect(),
        ];
        Self {
            variables: n,
            fixed: (0..n).filter(|&index| is_fixed[index]).collect(),
            fixed_entries,
            original: (extras.len(), bounds.len()),
            extras,
            bounds,

            boundary: Boundary::default(),
            is_elastic: false,
            problem,
        }
    }
}

/// A primal-dual point of one problem, with its Newton system.
pub struct Iterate<P> {
    form: Form<P>,
    kkt: Kkt,
    point: Point,
    /// The Lagrangian's gradient, the rows' violation and the products of slack and multiplier,
    /// each over its bound's weight.
    residual: Point,
    /// The gradient of the merit's objective in the unknowns.
    gradient: Vec<f64>,
    /// The barrier weight of the last factorisation.
    barrier: f64,
    /// The barrier weight at which a solve ends as soon as its Newton step is short.
    rough_goal: Option<f64>,
    /// The larger of the primal and the dual error at the point last measured.
    error: f64,
    /// Whether the factors are those of that point, where such a solve has ended.
    is_near: bool,
    /// Whether the Hessian at that point has been made convex.
    is_convexified: bool,
    /// How many full steps in a row have had such a Hessian.
    convexified_steps: usize,
    /// The Newton matrix's diagonal at each extra.
    extra_diagonal: Vec<f64>,
    /// The Newton step of the last factorisation.
    newton: Point,
    /// The step that trials and moves follow, and the right-hand side that gave it.
    direction: Point,
    rhs: Point,
    /// The unknowns of the last trial, and its rows' violation.
    trial: Point,
    /// The second-order correction of the last prediction.
    correction: Point,
    spare_derivatives: Option<Derivatives>,
    reduced: [Vec<f64>; 2],
}

impl<P: Problem> Iterate<P> {
    /// Analyses the problem, and makes a cold start for the barrier weight `barrier`.
    pub fn new(problem: P, barrier: f64) -> Self {
        let mut iterate = Self {
            kkt: Kkt::new(problem.structure()),
            form: Form::new(problem),
            point: Point::default(),
            residual: Point::default(),
            gradient: Vec::new(),
            barrier,
            rough_goal: None,
            is_near: false,
            error: 0.0,
            is_convexified: false,
            convexified_steps: 0,
            extra_diagonal: Vec::new(),
            newton: Point::default(),
            direction: Point::default(),
            rhs: Point::default(),
            trial: Point::default(),
            correction: Point::default(),
            spare_derivatives: None,
            reduced: Default::default(),
        };
        iterate.start(barrier);
        iterate
    }

    /// The first cold start on a problem.
    fn start(&mut self, barrier: f64) {
        let size = self.kkt.matrix.diagonal.len();
        self.reduced
            .iter_mut()
            .for_each(|vector| vector.resize(size, 0.0));
        self.barrier = barrier;
        self.restart(barrier);
        self.measure_steepness();
    }

    /// Goes back to the problem's first guess.
    pub fn restart(&mut self, barrier: f64) {
        let variables = &self.form.problem.structure().variables;
        self.point.w = variables.iter().map(|variable| variable.start).collect();
        self.recentre(barrier);
    }

    /// Makes a cold start from the current variables: away from the bounds, with new multipliers.
    pub fn recentre(&mut self, barrier: f64) {
        self.drop_elastics();
        let (form, point) = (&self.form, &mut self.point);
        let structure = form.problem.structure();
        point.w.truncate(form.variables);
        for (value, variable) in point.w.iter_mut().zip(&structure.variables) {
            *value = push_inside(
                *value,
                variable.lower,
                variable.upper,
                structure.size(variable.block),
            );
        }
        let mut values = vec![0.0; structure.rows.len()];
        form.problem.values(&point.w, &mut values);
        point.w.extend(form.extras.iter().map(|extra| {
            let row = &structure.rows[extra.row];
            push_inside(
                values[extra.row],
                row.lower,
                row.upper,
                structure.size(row.block),
            )
        }));
        self.reset_multipliers(barrier);
    }

    /// Centres the bounds' multipliers, and takes the problem's first guess for the others.
    fn reset_multipliers(&mut self, barrier: f64) {
        let (form, point) = (&self.form, &mut self.point);
        point.y = form
            .problem
            .structure()
            .rows
            .iter()
            .map(|row| row.multiplier)
            .collect();

        point.z = form
            .bounds
            .iter()
            .map(|b| {
                b.central_multiplier(&point.w, barrier)
                    .min(PARAMETERS.largest_first_multiplier)
            })
            .collect();
    }

    fn measure_steepness(&mut self) {
        let structure = self.form.problem.structure();
        let derivatives = &mut self.kkt.matrix.derivatives;
        let x = &self.point.w[..self.form.variables];
        self.form
            .problem
            .derivatives(x, 1.0, &self.point.y, derivatives);
        self.kkt.steepness.fill(1.0);
        for (&column, value) in structure.columns.iter().zip(&derivatives.jacobian) {
            self.kkt.steepness[column] = self.kkt.steepness[column].max(value.abs());
        }
    }

    /// The problem.
    pub fn problem(&self) -> &P {
        &self.form.problem
    }

    /// The barrier weight of the last factorisation.
    pub fn barrier(&self) -> f64 {
        self.barrier
    }

    /// The current variables.
    pub fn variables(&self) -> &[f64] {
        &self.point.w[..self.form.variables]
    }

    /// The rows' multipliers, in the Lagrangian `f + yᵀc`.
    pub fn row_multipliers(&self) -> &[f64] {
        &self.point.y
    }

    /// For each variable, the multiplier of its upper bound less that of its lower bound.
    pub fn bound_multipliers(&self) -> Vec<f64> {
        let mut net = vec![0.0; self.point.w.len()];
        for (bound, z) in self.form.bounds.iter().zip(&self.point.z) {
            net[bound.unknown] -= bound.sign * z;
        }
        net.truncate(self.form.variables);
        net
    }

    /// Takes a solution of the problem's relaxation as the current point, to be read like any
    /// other. It is no start for the method: [`Self::recentre`] makes it one.
    pub fn adopt(&mut self, relaxation: &Relaxation, solution: &ConicSolution) {
        let n = self.form.variables;
        self.point.w = solution.x[..n].to_vec();
        self.recentre(self.barrier);
        self.point.w[..n].copy_from_slice(&solution.x[..n]);
        self.point.y = relaxation.row_multipliers(solution);
        for (bound, z) in self
            .form
            .bounds
            .iter()
            .zip(&mut self.point.z)
            .filter(|(bound, _)| bound.unknown < n)
        {
            *z = (-bound.sign * solution.bound_multipliers[bound.unknown]).max(0.0);
        }
    }

    /// The sum of the products of slack and multiplier. At an optimum, the barrier has raised the
    /// objective by at most this.
    pub fn duality_gap(&self) -> f64 {
        let bounds = self.form.bounds.iter().zip(&self.point.z);
        bounds
            .map(|(bound, z)| z * bound.slack(&self.point.w))
            .sum()
    }

    /// A copy of the current point, to come back to with [`Self::set_point`].
    pub fn point(&self) -> Point {
        let mut point = self.point.clone();
        point.w.truncate(self.form.variables + self.form.original.0);
        point.z.truncate(self.form.original.1);
        point
    }

    /// Goes to a point that [`Self::point`] of this iterate gave.
    pub fn set_point(&mut self, point: &Point) {
        self.drop_elastics();
        self.point.assign(1.0, point);
    }
}

fn relaxation(bound: f64) -> f64 {
    PARAMETERS.bound_relaxation * bound.abs().max(1.0)
}

fn bounds_of(unknown: usize, [lower, upper]: [f64; 2], weight: f64) -> impl Iterator<Item = Bound> {
    // Else thousands of small units would together pass their limits by much.
    let room = (upper - lower).max(lower.abs()).max(upper.abs());
    [(1.0, lower), (-1.0, upper)]
        .into_iter()
        .filter(|(_, value)| value.is_finite())
        .map(move |(sign, value)| {
            let relaxation = (weight * relaxation(value)).min(PARAMETERS.bound_relaxation * room);
            Bound {
                unknown,
                sign,
                value: value - sign * relaxation,
                relaxation,
                weight,
            }
        })
}

fn push_inside(value: f64, lower: f64, upper: f64, size: f64) -> f64 {
    let margin = |bound: f64| {
        let room = bound.abs().max(size).min(upper - lower);
        if bound.is_finite() {
            PARAMETERS.bound_push * room
        } else {
            0.0
        }
    };
    value.max(lower + margin(lower)).min(upper - margin(upper))
}
