//! The optimality system of the coupled QP.
//!
//! In normalised centres it is `(I − 2C + S) Δt = −r`: `C` has one dense block a region, and `S`
//! swaps each variable with its partner. The QP is convex exactly when half the eigenvalues are
//! negative. Leaves are eliminated first, and what is left is the *core*.

mod leaf;

use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use tieline_nlp::{DenseLdl, PivotingLdl, Regularisation, triangle};

use super::coupling::Coupling;
use crate::parameters::REGULARISATION;
use leaf::Leaf;

/// Keeps the system regular where a variable is pinned in both regions, or free in both. It is
/// the paper's `1/μ`.
const LEAST_REGULARISATION: f64 = 1e-13;
/// A leaf has at most so many variables.
const LARGEST_LEAF: usize = 12;
/// A dense factorisation of the core is the faster one up to this size, or if a quarter is filled.
const SMALL_CORE: usize = 300;

enum Core {
    Dense(Vec<f64>, Option<Box<DenseLdl>>),
    /// Analysed at the first factorisation.
    Sparse(Option<Box<PivotingLdl>>),
}

pub(super) struct CoupledSystem {
    /// For each region, its leaf or its variables.
    regions: Vec<Result<Leaf, Range<usize>>>,
    /// The variables that are in no leaf, each with its partner's place if that is in the core too.
    places: Vec<(usize, Option<usize>)>,
    core: Core,
}

/// The system's entries at a variable, and between it and its partner.
fn pair_entries(regularisation: Regularisation) -> (f64, f64) {
    (
        1.0 + regularisation.primal - regularisation.dual,
        1.0 + regularisation.primal + regularisation.dual + 2.0 * LEAST_REGULARISATION,
    )
}

impl CoupledSystem {
    pub fn new(coupling: &Coupling) -> Self {
        let ranges: Vec<_> = coupling.ranges().collect();
        let owner: Vec<usize> = ranges
            .iter()
            .enumerate()
            .flat_map(|(region, range)| range.clone().map(move |_| region))
            .collect();
        let neighbour = |variable: usize| owner[coupling.variables[variable].partner];
        let is_leaf = |range: &Range<usize>| {
            (1..=LARGEST_LEAF).contains(&range.len())
                && range
                    .clone()
                    .all(|variable| neighbour(variable) == neighbour(range.start))
                && ranges[neighbour(range.start)].len() > range.len()
        };
        let inner: Vec<usize> = ranges
            .iter()
            .filter(|range| !is_leaf(range))
            .cloned()
            .flatten()
            .collect();
        let place = |variable: usize| {
            inner
                .binary_search(&coupling.variables[variable].partner)
                .ok()
        };
        let leaf = |variables: Range<usize>| Leaf {
            partners: variables.clone().filter_map(place).collect(),
            variables,
            inverse: DMatrix::zeros(0, 0),
            links: Vec::new(),
        };
        let filled: usize = ranges
            .iter()
            .filter(|range| !is_leaf(range))
            .map(|range| range.len().pow(2))
            .sum();
        let is_dense = inner.len() <= SMALL_CORE || 4 * filled >= inner.len().pow(2);
        Self {
            regions: ranges
                .iter()
                .map(|range| {
                    if is_leaf(range) {
                        Ok(leaf(range.clone()))
                    } else {
                        Err(range.clone())
                    }
                })
                .collect(),
            places: inner
                .iter()
                .map(|&variable| (variable, place(variable)))
                .collect(),
            core: if is_dense {
                Core::Dense(Vec::new(), None)
            } else {
                Core::Sparse(None)
            },
        }
    }

    /// Factorises with each region's sensitivity, and with regularisation for each variable: the
    /// primal part damps the step in `z`, the dual part that in `λ`. Returns the number of negative
    /// eigenvalues beyond half, or `None` if the system is singular.
    pub fn factor<'a>(
        &mut self,
        sensitivities: impl Iterator<Item = &'a Vec<f64>>,
        regularisation: &[Regularisation],
    ) -> Option<i64> {
        let sensitivities: Vec<_> = sensitivities.collect();
        let mut negative = 0;
        for (region, sensitivity) in self.regions.iter_mut().zip(&sensitivities) {
            if let Ok(leaf) = region {
                negative += leaf.invert(sensitivity, &regularisation[leaf.variables.clone()])?;
            }
        }
        let (regions, places, size) = (&self.regions, &self.places, self.places.len());
        let entries = |add: &mut dyn FnMut(usize, usize, f64)| {
            let mut first = 0;
            for (region, sensitivity) in regions.iter().zip(&sensitivities) {
                match region {
                    Ok(leaf) => triangle::positions(leaf.links.len()).for_each(|(a, b)| {
                        add(
                            leaf.partners[a],
                            leaf.partners[b],
                            -leaf.links[a] * leaf.inverse[(a, b)] * leaf.links[b],
                        );
                    }),
                    Err(variables) => {
                        let block = triangle::positions(variables.len()).zip(*sensitivity);
                        block.for_each(|((a, b), entry)| add(first + a, first + b, -2.0 * entry));
                        first += variables.len();
                    }
                }
            }
            for (place, &(variable, partner)) in places.iter().enumerate() {
                let (own, link) = pair_entries(regularisation[variable]);
                add(place, place, own);
                partner
                    .filter(|&partner| partner < place)
                    .into_iter()
                    .for_each(|partner| add(place, partner, link));
            }
        };
        negative += match &mut self.core {
            Core::Dense(columns, factors) => {
                columns.clear();
                columns.resize(size * size, 0.0);
                entries(&mut |a, b, value| columns[a.min(b) * size + a.max(b)] += value);
                *factors = None;
                let (new, negative) = DenseLdl::factor(size, columns)?;
                *factors = Some(Box::new(new));
                negative
            }
            Core::Sparse(factors) => {
                let factors = factors.get_or_insert_with(|| {
                    let mut pattern = Vec::new();
                    entries(&mut |a, b, _| pattern.push((a, b)));
                    Box::new(PivotingLdl::new(size, pattern.into_iter()))
                });
                let mut values = Vec::new();
                entries(&mut |_, _, value| values.push(value));
                factors.factor(values)?
            }
        };
        Some(negative as i64 - (regularisation.len() / 2) as i64)
    }

    /// Factorises with `damping` and the least further regularisation that makes the QP convex.
    /// Returns whether there is one.
    pub fn factor_convex<'a, I: Iterator<Item = &'a Vec<f64>>>(
        &mut self,
        sensitivities: impl Fn() -> I,
        damping: &[Regularisation],
    ) -> bool {
        let mut extra = Regularisation::default();
        while extra.primal < REGULARISATION.largest {
            let add = |own: &Regularisation| Regularisation {
                primal: own.primal + extra.primal,
                dual: own.dual + extra.dual,
            };
            match self.factor(
                sensitivities(),
                &damping.iter().map(add).collect::<Vec<_>>(),
            ) {
                Some(0) => return true,
                Some(1..) => extra.primal = REGULARISATION.for_convexity.after(extra.primal),
                _ => {
                    [extra.primal, extra.dual] =
                        [extra.primal, extra.dual].map(|part| REGULARISATION.for_rank.after(part))
                }
            }
        }
        false
    }

    /// The step that removes `residual`.
    pub fn step(&self, residual: &[f64]) -> Vec<f64> {
        let mut step: Vec<f64> = residual.iter().map(|value| -value).collect();
        let mut core: Vec<f64> = self
            .places
            .iter()
            .map(|&(variable, _)| step[variable])
            .collect();
        for leaf in self.regions.iter().flatten() {
            let own = &leaf.inverse * DVector::from_column_slice(&step[leaf.variables.clone()]);
            for ((&partner, link), own) in leaf.partners.iter().zip(&leaf.links).zip(&own) {
                core[partner] -= link * own;
            }
        }
        match &self.core {
            Core::Dense(_, Some(factors)) => factors.solve(&mut core),
            Core::Sparse(Some(factors)) => factors.solve_refined(&mut core),
            _ => core.fill(f64::NAN),
        }
        for leaf in self.regions.iter().flatten() {
            let own = &mut step[leaf.variables.clone()];
            let rest = DVector::from_fn(own.len(), |i, _| {
                own[i] - leaf.links[i] * core[leaf.partners[i]]
            });
            own.copy_from_slice((&leaf.inverse * rest).as_slice());
        }
        self.places
            .iter()
            .zip(core)
            .for_each(|(&(variable, _), value)| step[variable] = value);
        step
    }
}

#[cfg(test)]
mod tests;
