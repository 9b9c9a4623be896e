//! The hub's problem with the feeders' costs: one variable a feeder, held above each of its models.

use std::collections::BTreeMap;

use tieline_nlp::{Derivatives, Problem, Row, Structure, Variable, triangle};

/// A plane or a quadratic in a feeder's shared variables, in units of its cost scale.
#[derive(Clone)]
pub(super) struct Piece {
    pub value: f64,
    pub point: Vec<f64>,
    pub slope: Vec<f64>,
    /// A lower triangle; empty for a plane.
    pub curvature: Vec<f64>,
}

impl Piece {
    /// The value and the gradient, where `variables` says which entries of `x` are the feeder's.
    pub fn at(&self, variables: &[usize], x: &[f64]) -> (f64, Vec<f64>) {
        let step: Vec<f64> = (variables.iter().zip(&self.point))
            .map(|(&v, at)| x[v] - at)
            .collect();
        let mut gradient = self.slope.clone();
        if !self.curvature.is_empty() {
            triangle::add_product(&self.curvature, &step, &mut gradient);
        }
        let rise = (0..variables.len()).map(|i| 0.5 * (self.slope[i] + gradient[i]) * step[i]);
        (self.value + rise.sum::<f64>(), gradient)
    }
}

/// What the hub knows of a feeder's cost.
#[derive(Clone)]
pub(super) struct Feeder {
    /// The hub's variables that it shares.
    pub variables: Vec<usize>,
    /// Its cost scale, in units of the hub's objective.
    pub weight: f64,
    /// The cost is taken as the greatest of these.
    pub pieces: Vec<Piece>,
}

/// The hub's variables and rows, then a variable for each feeder and a row for each piece.
pub(super) struct MasterProblem<'a, P> {
    hub: &'a P,
    feeders: &'a [Feeder],
    structure: Structure,
    /// For each feeder, the entries of the Hessian that its triangle adds to.
    entries: Vec<Vec<usize>>,
}

impl<'a, P: Problem> MasterProblem<'a, P> {
    /// `variables` are the hub's, with the start and the bounds of this solve.
    pub fn new(hub: &'a P, variables: Vec<Variable>, feeders: &'a [Feeder]) -> Self {
        let start: Vec<f64> = variables.iter().map(|variable| variable.start).collect();
        let mut structure = Structure {
            variables,
            ..hub.structure().clone()
        };
        let key = |i: usize, j: usize| (i.max(j), i.min(j));
        let mut known: BTreeMap<_, _> = (structure.hessian.iter().enumerate())
            .map(|(entry, &(i, j))| (key(i, j), entry))
            .collect();
        let mut entries = Vec::new();
        for feeder in feeders {
            let shared = &feeder.variables;
            let block = shared.first().map_or(0, |&v| structure.variables[v].block);
            let values = feeder.pieces.iter().map(|piece| piece.at(shared, &start).0);
            let cost = structure.variables.len();
            structure.variables.push(Variable {
                lower: f64::NEG_INFINITY,
                upper: f64::INFINITY,
                start: values.fold(f64::NEG_INFINITY, f64::max) + 1.0,
                block,
            });
            for _ in &feeder.pieces {
                structure.rows.push(Row {
                    lower: f64::NEG_INFINITY,
                    upper: 0.0,
                    multiplier: feeder.weight / feeder.pieces.len() as f64,
                    block,
                    elastic: false,
                    convex: false,
                });
                structure.columns.extend(shared.iter().chain([&cost]));
                structure.row_starts.push(structure.columns.len());
            }
            let own = triangle::positions(shared.len()).map(|(i, j)| {
                let pair = key(shared[i], shared[j]);
                *known.entry(pair).or_insert_with(|| {
                    structure.hessian.push(pair);
                    structure.hessian.len() - 1
                })
            });
            entries.push(own.collect());
        }
        Self {
            hub,
            feeders,
            structure,
            entries,
        }
    }

    /// Each piece with its feeder's index, in the order of the added rows.
    fn pieces(&self) -> impl Iterator<Item = (usize, &Piece)> {
        (self.feeders.iter().enumerate())
            .flat_map(|(index, feeder)| feeder.pieces.iter().map(move |piece| (index, piece)))
    }
}

impl<P: Problem> Problem for MasterProblem<'_, P> {
    fn structure(&self) -> &Structure {
        &self.structure
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        let own = self.hub.structure();
        let (x, costs) = x.split_at(own.variables.len());
        let (rows, added) = rows.split_at_mut(own.rows.len());
        for ((index, piece), row) in self.pieces().zip(added) {
            *row = piece.at(&self.feeders[index].variables, x).0 - costs[index];
        }
        let weighted = self.feeders.iter().zip(costs);
        self.hub.values(x, rows) + weighted.map(|(f, cost)| f.weight * cost).sum::<f64>()
    }

    fn derivatives(&self, x: &[f64], weight: f64, multipliers: &[f64], out: &mut Derivatives) {
        let own = self.hub.structure();
        let (multipliers, added) = multipliers.split_at(own.rows.len());
        out.gradient.truncate(own.variables.len());
        out.jacobian.truncate(own.columns.len());
        out.hessian.truncate(own.hessian.len());
        self.hub
            .derivatives(&x[..own.variables.len()], weight, multipliers, out);
        out.gradient
            .extend(self.feeders.iter().map(|feeder| weight * feeder.weight));
        out.hessian.resize(self.structure.hessian.len(), 0.0);
        for ((index, piece), multiplier) in self.pieces().zip(added) {
            out.jacobian
                .extend(piece.at(&self.feeders[index].variables, x).1);
            out.jacobian.push(-1.0);
            for (&entry, value) in self.entries[index].iter().zip(&piece.curvature) {
                out.hessian[entry] += multiplier * value;
            }
        }
    }
}
