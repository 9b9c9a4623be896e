//! The part of the coupled system that lies on loops of ties, once its leaves are eliminated.

use std::collections::HashMap;

use tieline_nlp::{DenseLdl, PivotingLdl};

use super::Pair;
use super::factors::Block;
use crate::coordinator::coupling::Coupling;

/// A dense factorisation is the faster one up to this size, or if a quarter is filled.
const SMALL_CORE: usize = 300;

enum Storage {
    Dense(Option<Box<DenseLdl>>),
    /// Analysed at the first factorisation.
    Sparse(Option<Box<PivotingLdl>>),
}

pub(super) struct Core {
    blocks: Vec<usize>,
    /// The variables of those blocks, end to end.
    variables: Vec<usize>,
    /// The places in `variables` of each two partners.
    links: Vec<[usize; 2]>,
    storage: Storage,
}

impl Core {
    pub fn new(coupling: &Coupling, all: &[Block], blocks: Vec<usize>) -> Self {
        let own = || blocks.iter().map(|&block| &all[block].variables);
        let variables: Vec<usize> = own().flatten().copied().collect();
        let mut places = HashMap::new();
        let mut links = Vec::new();
        for (place, &variable) in variables.iter().enumerate() {
            places.insert(variable, place);
            let other = places.get(&coupling.variables[variable].partner);
            links.extend(other.map(|&other| [place, other]));
        }
        let filled: usize = own().map(|variables| variables.len().pow(2)).sum();
        let is_dense = variables.len() <= SMALL_CORE || 4 * filled >= variables.len().pow(2);
        Self {
            storage: match is_dense {
                true => Storage::Dense(None),
                false => Storage::Sparse(None),
            },
            blocks,
            variables,
            links,
        }
    }

    #[cfg(test)]
    pub fn is_sparse(&self) -> bool {
        matches!(self.storage, Storage::Sparse(_))
    }

    /// Returns the number of negative eigenvalues, or `None` if the core is singular.
    pub fn factor(&mut self, all: &[Block], pairs: &[Pair]) -> Option<usize> {
        let size = self.variables.len();
        let entries = |add: &mut dyn FnMut(usize, usize, f64)| {
            let mut first = 0;
            for Block {
                variables, matrix, ..
            } in self.blocks.iter().map(|&block| &all[block])
            {
                for (column, values) in matrix.chunks(variables.len()).enumerate() {
                    for (row, &value) in values.iter().enumerate().skip(column) {
                        add(first + row, first + column, value);
                    }
                }
                first += variables.len();
            }
            for &[place, other] in &self.links {
                add(place, other, pairs[self.variables[place]].partner);
            }
        };
        match &mut self.storage {
            Storage::Dense(factors) => {
                *factors = None;
                let mut columns = vec![0.0; size * size];
                entries(&mut |row, column, value| columns[column * size + row] = value);
                let (new, negative) = DenseLdl::factor(size, &columns, 0.0)?;
                *factors = Some(Box::new(new));
                Some(negative)
            }
            Storage::Sparse(factors) => {
                let factors = factors.get_or_insert_with(|| {
                    let mut pattern = Vec::new();
                    entries(&mut |row, column, _| pattern.push((row, column)));
                    Box::new(PivotingLdl::new(size, pattern.into_iter()))
                });
                let mut values = Vec::new();
                entries(&mut |_, _, value| values.push(value));
                factors.factor(values)
            }
        }
    }

    /// Solves for the core's entries of `vector`. Without factors, they become NaN.
    pub fn solve(&self, vector: &mut [f64]) {
        let mut own: Vec<f64> = self.variables.iter().map(|&v| vector[v]).collect();
        match &self.storage {
            Storage::Dense(Some(factors)) => factors.solve(&mut own),
            Storage::Sparse(Some(factors)) => factors.solve(&mut own),
            _ => own.fill(f64::NAN),
        }
        for (&variable, value) in self.variables.iter().zip(own) {
            vector[variable] = value;
        }
    }
}
