//! A problem as a list of terms, with exact sparse derivatives.
//!
//! Each kind of term states its derivatives once, to a [`Sink`]. One sink records where they go,
//! which gives the sparsity; the other adds up their values in the same order.

mod polar;
mod relaxation;
mod sections;
mod terms;

pub(crate) use polar::{PolarBranch, Rating};
pub(crate) use sections::{Part, Section};
pub(crate) use terms::{CostTerm, Sine, polynomial};

use sections::Sections;
use terms::{Linear, Product, Sink, Term};
use tieline_model::Time;
use tieline_nlp::{
    Cone, Derivatives, Origins, Problem, Relaxation, Row, Structure, SymmetricPattern, Variable,
};

/// A sum of variables with their factors.
pub(crate) type Affine = Vec<(usize, f64)>;

/// A shunt conductance's term in a sum. Few branches have one, and a term of 0 would still take a
/// place in the matrices of a conic program.
pub(crate) fn conductance_term(variable: usize, factor: f64) -> Option<(usize, f64)> {
    (factor != 0.0).then_some((variable, factor))
}

/// The terms of the objective and of the rows.
#[derive(Default)]
pub(crate) struct Terms {
    linear: Vec<Linear>,
    products: Vec<Product>,
    pub sines: Vec<Sine>,
    pub costs: Vec<CostTerm>,
    pub branches: Vec<PolarBranch>,
    /// Rows whose terms are a multiple of a cone's function, with that multiple and the cone.
    pub cones: Vec<(usize, f64, Cone)>,
}

impl Terms {
    fn derivatives(
        &self,
        x: &[f64],
        objective_weight: f64,
        multipliers: &[f64],
        sink: &mut impl Sink,
    ) {
        fn each<T: Term>(terms: &[T], x: &[f64], weight: f64, y: &[f64], sink: &mut impl Sink) {
            terms
                .iter()
                .for_each(|term| term.derivatives(x, weight, y, sink));
        }
        each(&self.linear, x, objective_weight, multipliers, sink);
        each(&self.products, x, objective_weight, multipliers, sink);
        each(&self.sines, x, objective_weight, multipliers, sink);
        each(&self.costs, x, objective_weight, multipliers, sink);
        each(&self.branches, x, objective_weight, multipliers, sink);
    }
}

/// A problem under construction.
#[derive(Default)]
pub(crate) struct Builder {
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
    pub terms: Terms,
    sizes: Vec<f64>,
    /// The blocks that join the periods, each after its period.
    links: Vec<(usize, usize)>,
    sections: Sections,
}

impl Builder {
    /// For a problem over periods that start at these times.
    pub fn over(times: &[Time]) -> Self {
        let mut builder = Self::default();
        builder.sections.times = times.to_vec();
        builder
    }

    /// The variables and rows that follow are this section's.
    pub fn begin(&mut self, section: Section) {
        let start = [self.variables.len(), self.rows.len()];
        self.sections.starts.push((section, start));
    }

    /// Reserves blocks of these sizes, and returns the first.
    pub fn blocks(&mut self, sizes: impl Iterator<Item = f64>) -> usize {
        let first = self.sizes.len();
        self.sizes.extend(sizes);
        first
    }

    /// Moves a variable that joins `period` to another into a block of its own, and returns that.
    pub fn make_link(&mut self, variable: usize, period: usize) -> usize {
        let block = self.blocks(std::iter::once(self.sizes[self.variables[variable].block]));
        self.variables[variable].block = block;
        self.links.push((period, block));
        block
    }

    /// Whichever of two blocks is the smaller.
    pub fn smaller(&self, a: usize, b: usize) -> usize {
        if self.sizes[b] < self.sizes[a] { b } else { a }
    }

    pub fn variable(&mut self, block: usize, lower: f64, upper: f64, start: f64) -> usize {
        self.variables.push(Variable {
            lower,
            upper,
            start,
            block,
        });
        self.variables.len() - 1
    }

    pub fn free(&mut self, block: usize, start: f64) -> usize {
        self.variable(block, f64::NEG_INFINITY, f64::INFINITY, start)
    }

    /// An equality whose terms add up to 0, and which restoration may not violate.
    pub fn definition(&mut self, block: usize, multiplier: f64) -> usize {
        self.row(Row {
            lower: 0.0,
            upper: 0.0,
            multiplier,
            block,
            elastic: false,
            convex: false,
        })
    }

    /// An equality whose terms add up to `value`.
    pub fn balance(&mut self, block: usize, value: f64, multiplier: f64) -> usize {
        self.row(Row {
            lower: value,
            upper: value,
            multiplier,
            block,
            elastic: true,
            convex: false,
        })
    }

    pub fn limit(&mut self, block: usize, lower: f64, upper: f64) -> usize {
        self.row(Row {
            lower,
            upper,
            multiplier: 0.0,
            block,
            elastic: true,
            convex: false,
        })
    }

    /// An inequality that defines a variable's least value, so that restoration may not violate it.
    pub fn floor(&mut self, block: usize, lower: f64) -> usize {
        self.row(Row {
            lower,
            upper: f64::INFINITY,
            multiplier: 0.0,
            block,
            elastic: false,
            convex: false,
        })
    }

    fn row(&mut self, row: Row) -> usize {
        self.rows.push(row);
        self.rows.len() - 1
    }

    /// Adds `factor · sum` to a row.
    pub fn add(&mut self, row: usize, factor: f64, sum: &[(usize, f64)]) {
        let terms = sum.iter().map(|&(variable, own)| Linear {
            row,
            variable,
            factor: factor * own,
        });
        self.terms
            .linear
            .extend(terms.filter(|term| term.factor != 0.0));
    }

    /// Adds `factor · left · right` to a row.
    pub fn add_product(
        &mut self,
        row: usize,
        factor: f64,
        left: &[(usize, f64)],
        right: &[(usize, f64)],
    ) {
        for &(a, left) in left {
            let terms = right.iter().map(|&(b, right)| Product {
                row,
                a,
                b,
                factor: factor * left * right,
            });
            self.terms
                .products
                .extend(terms.filter(|term| term.factor != 0.0));
        }
    }

    pub fn finish(mut self) -> Program {
        self.links.sort_unstable();
        let mut pattern = Recorder::default();
        let start: Vec<f64> = self
            .variables
            .iter()
            .map(|variable| variable.start)
            .collect();
        self.terms
            .derivatives(&start, 1.0, &vec![0.0; self.rows.len()], &mut pattern);
        let (jacobian, jacobian_slots) =
            SymmetricPattern::compress(self.rows.len(), &pattern.jacobian);
        let (hessian, hessian_slots) = SymmetricPattern::compress(start.len(), &pattern.hessian);
        Program {
            structure: Structure {
                variables: self.variables,
                rows: self.rows,
                row_starts: jacobian.starts,
                columns: jacobian.rows,
                hessian: hessian.entries().collect(),
                sizes: self.sizes,
                links: self.links.into_iter().map(|(_, block)| block).collect(),
            },
            terms: self.terms,
            sections: self.sections,
            jacobian_slots,
            hessian_slots,
        }
    }
}

/// A finished problem.
pub(crate) struct Program {
    structure: Structure,
    terms: Terms,
    sections: Sections,
    jacobian_slots: Vec<usize>,
    hessian_slots: Vec<usize>,
}

impl Problem for Program {
    fn relaxation(&self) -> Option<Relaxation> {
        self.relax()
    }

    fn origins(&self, earlier: &Self) -> Option<Origins> {
        Some((self.sections).origins(&self.structure, &earlier.sections, &earlier.structure))
    }

    fn structure(&self) -> &Structure {
        &self.structure
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        fn sum<T: Term>(terms: &[T], x: &[f64], rows: &mut [f64]) -> f64 {
            terms.iter().map(|term| term.add_values(x, rows)).sum()
        }
        rows.fill(0.0);
        sum(&self.terms.linear, x, rows)
            + sum(&self.terms.products, x, rows)
            + sum(&self.terms.sines, x, rows)
            + sum(&self.terms.costs, x, rows)
            + sum(&self.terms.branches, x, rows)
    }

    fn derivatives(
        &self,
        x: &[f64],
        objective_weight: f64,
        multipliers: &[f64],
        out: &mut Derivatives,
    ) {
        out.gradient.fill(0.0);
        out.jacobian.fill(0.0);
        out.hessian.fill(0.0);
        let mut sink = Accumulator {
            out,
            jacobian_slots: self.jacobian_slots.iter(),
            hessian_slots: self.hessian_slots.iter(),
        };
        self.terms
            .derivatives(x, objective_weight, multipliers, &mut sink);
    }
}

#[derive(Default)]
struct Recorder {
    jacobian: Vec<(usize, usize)>,
    hessian: Vec<(usize, usize)>,
}

impl Sink for Recorder {
    fn gradient(&mut self, _: usize, _: f64) {}

    fn jacobian(&mut self, row: usize, variable: usize, _: f64) {
        self.jacobian.push((variable, row));
    }

    fn hessian(&mut self, a: usize, b: usize, _: f64) {
        self.hessian.push((a.min(b), a.max(b)));
    }
}

struct Accumulator<'a> {
    out: &'a mut Derivatives,
    jacobian_slots: std::slice::Iter<'a, usize>,
    hessian_slots: std::slice::Iter<'a, usize>,
}

impl Sink for Accumulator<'_> {
    fn gradient(&mut self, variable: usize, value: f64) {
        self.out.gradient[variable] += value;
    }

    fn jacobian(&mut self, _: usize, _: usize, value: f64) {
        if let Some(&slot) = self.jacobian_slots.next() {
            self.out.jacobian[slot] += value;
        }
    }

    fn hessian(&mut self, _: usize, _: usize, value: f64) {
        if let Some(&slot) = self.hessian_slots.next() {
            self.out.hessian[slot] += value;
        }
    }
}
