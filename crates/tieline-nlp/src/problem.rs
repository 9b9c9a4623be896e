//! What the solver needs to know of a problem.

use crate::conic::Relaxation;

/// A smooth problem: minimise `f(x)` with bounds on `x` and on the rows `c(x)`.
///
/// The solver expects the objective, the variables and the rows in units that make their typical
/// values and multipliers about 1. It scales its pivots and its dual error by each column's
/// steepness.
pub trait Problem {
    /// Bounds, start and sparsity. They must not change.
    fn structure(&self) -> &Structure;

    /// Writes `c(x)` to `rows` and returns `f(x)`.
    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64;

    /// Writes the gradient of `objective_weight · f`, the Jacobian of `c`, and the Hessian of
    /// `objective_weight · f + multipliersᵀc`.
    fn derivatives(
        &self,
        x: &[f64],
        objective_weight: f64,
        multipliers: &[f64],
        out: &mut Derivatives,
    );

    /// The problem with its cone equalities relaxed, if that makes it a conic program.
    fn relaxation(&self) -> Option<Relaxation> {
        None
    }

    /// Where a point of `earlier` has a start for this problem, if it has one. By default that is
    /// in the same places, if both have the same unknowns.
    fn origins(&self, earlier: &Self) -> Option<Origins> {
        let structure = self.structure();
        (structure.has_unknowns_of(earlier.structure())).then(|| Origins {
            variables: (0..structure.variables.len()).map(Some).collect(),
            rows: (0..structure.rows.len()).map(Some).collect(),
        })
    }
}

/// For each variable and row of a problem, the one of an earlier problem that it starts from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origins {
    /// One a variable.
    pub variables: Vec<Option<usize>>,
    /// One a row.
    pub rows: Vec<Option<usize>>,
}

/// The fixed part of a [`Problem`].
#[derive(Clone, Debug, Default)]
pub struct Structure {
    /// The unknowns.
    pub variables: Vec<Variable>,
    /// The constraints.
    pub rows: Vec<Row>,
    /// Row `r` of the Jacobian has the entries `row_starts[r]..row_starts[r + 1]`.
    pub row_starts: Vec<usize>,
    /// The variable of each Jacobian entry. A row names a variable at most once.
    pub columns: Vec<usize>,
    /// The entries of one triangle of the Hessian, each at most once.
    pub hessian: Vec<(usize, usize)>,
    /// Each block's size, which is 1 if it is not listed. A block whose terms are far smaller than
    /// the problem's has less. That weights the barrier on its bounds, and tightens the tolerance
    /// on its rows.
    pub sizes: Vec<f64>,
    /// If the problem has stages: the blocks that alone join one to the next, stage by stage.
    pub links: Vec<usize>,
}

impl Structure {
    /// Whether both have as many variables, and the same rows as equalities.
    pub(crate) fn has_unknowns_of(&self, other: &Self) -> bool {
        let equalities = self.rows.iter().map(Row::is_equality);
        self.variables.len() == other.variables.len()
            && equalities.eq(other.rows.iter().map(Row::is_equality))
    }

    /// Whether their derivatives have the same entries, in the same blocks.
    pub(crate) fn has_pattern_of(&self, other: &Self) -> bool {
        (&self.row_starts, &self.columns, &self.hessian)
            == (&other.row_starts, &other.columns, &other.hessian)
            && self.links == other.links
            && self.blocks().eq(other.blocks())
    }

    fn blocks(&self) -> impl Iterator<Item = usize> {
        let variables = self.variables.iter().map(|variable| variable.block);
        variables.chain(self.rows.iter().map(|row| row.block))
    }

    pub(crate) fn size(&self, block: usize) -> f64 {
        self.sizes.get(block).copied().unwrap_or(1.0)
    }

    /// The range of the Jacobian entries of `row`.
    pub fn entries(&self, row: usize) -> std::ops::Range<usize> {
        self.row_starts[row]..self.row_starts[row + 1]
    }
}

/// An unknown.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    /// Lower bound, or minus infinity.
    pub lower: f64,
    /// Upper bound, or infinity.
    pub upper: f64,
    /// First guess.
    pub start: f64,
    /// Its block. The factorisation eliminates a block at a time, variables before equalities, so
    /// an equality belongs in the block of the variables that it determines.
    pub block: usize,
}

/// A constraint. Equal bounds make it an equality.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    /// Lower bound, or minus infinity.
    pub lower: f64,
    /// Upper bound, or infinity.
    pub upper: f64,
    /// First guess of its multiplier.
    pub multiplier: f64,
    /// Its block; see [`Variable::block`].
    pub block: usize,
    /// Whether restoration may violate it. Rows that only define a variable need not give way.
    pub elastic: bool,
    /// Whether it is about convex, so that a negative multiplier gives negative curvature.
    pub convex: bool,
}

impl Row {
    pub(crate) fn is_equality(&self) -> bool {
        self.lower == self.upper
    }
}

/// First and second derivatives, in the order of the [`Structure`].
#[derive(Clone, Debug, Default)]
pub struct Derivatives {
    /// Gradient of the objective.
    pub gradient: Vec<f64>,
    /// Entries of the Jacobian.
    pub jacobian: Vec<f64>,
    /// Entries of the Lagrangian's Hessian.
    pub hessian: Vec<f64>,
}

impl Derivatives {
    /// Zeros of the right sizes.
    pub fn new(structure: &Structure) -> Self {
        Self {
            gradient: vec![0.0; structure.variables.len()],
            jacobian: vec![0.0; structure.columns.len()],
            hessian: vec![0.0; structure.hessian.len()],
        }
    }

    /// Adds `Jᵀ multipliers` to `out`.
    pub fn add_transposed(&self, structure: &Structure, multipliers: &[f64], out: &mut [f64]) {
        for (row, &multiplier) in multipliers.iter().enumerate() {
            let entries = structure.entries(row);
            let columns = &structure.columns[entries.clone()];
            for (&column, &value) in columns.iter().zip(&self.jacobian[entries]) {
                out[column] += value * multiplier;
            }
        }
    }

    /// One row of `J x`.
    pub fn row_times(&self, structure: &Structure, row: usize, x: &[f64]) -> f64 {
        let entries = structure.entries(row);
        let columns = &structure.columns[entries.clone()];
        let terms = columns.iter().zip(&self.jacobian[entries]);
        terms.map(|(&column, &value)| value * x[column]).sum()
    }

    /// Adds `H x` to `out`.
    pub fn add_hessian_times(&self, structure: &Structure, x: &[f64], out: &mut [f64]) {
        for (&(i, j), &value) in structure.hessian.iter().zip(&self.hessian) {
            out[i] += value * x[j];
            if i != j {
                out[j] += value * x[i];
            }
        }
    }
}
