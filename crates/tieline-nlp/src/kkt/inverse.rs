//! The Newton matrix's inverse at a few variables, on the current factors.

use super::Kkt;
use crate::linalg::{Blocks, largest, triangle};
use crate::problem::Structure;

/// The error that an unrefined block may have; its entries are of size 1. It only steers a step,
/// whose residual the next evaluation sees.
const BLOCK_ACCURACY: f64 = 1e-2;

/// `S K⁻¹ S` at `variables`, for the diagonal `scales`.
pub(crate) struct Inverse<'a> {
    pub kkt: &'a mut Kkt,
    pub structure: &'a Structure,
    pub variables: &'a [usize],
    pub scales: Vec<f64>,
}

impl Inverse<'_> {
    pub fn times(&mut self, vector: &[f64]) -> Vec<f64> {
        let Some(condensed) = self
            .kkt
            .condensed
            .as_mut()
            .filter(|_| self.kkt.gives_inverse)
        else {
            return self.times_refined(vector);
        };
        let scaled =
            |vector: &[f64]| Vec::from_iter(vector.iter().zip(&self.scales).map(|(v, s)| v * s));
        let mut values = scaled(vector);
        condensed.solve_at(self.variables, &mut values);
        scaled(&values)
    }

    fn times_refined(&mut self, vector: &[f64]) -> Vec<f64> {
        let size = self.kkt.matrix.diagonal.len();
        let (mut rhs, mut solution) = (vec![0.0; size], vec![0.0; size]);
        let scaled = self.variables.iter().zip(&self.scales);
        for ((&variable, scale), value) in scaled.clone().zip(vector) {
            rhs[variable] += scale * value;
        }
        self.kkt.solve(self.structure, &rhs, &mut solution);
        let entry = |(&variable, scale): (&usize, &f64)| scale * solution[variable];
        scaled.map(entry).collect()
    }

    pub fn blocks(&mut self, blocks: &Blocks) -> Vec<f64> {
        let entries = self.by_static_factors(blocks);
        self.kkt.gives_inverse = entries.is_some();
        entries.unwrap_or_else(|| self.by_products(blocks))
    }

    /// The blocks, if the static factors are accurate in the largest one.
    fn by_static_factors(&mut self, blocks: &Blocks) -> Option<Vec<f64>> {
        let condensed = self.kkt.condensed.as_mut().filter(|_| !self.kkt.pivots)?;
        let variables = blocks
            .rows()
            .map(|rows| rows.iter().map(|&row| self.variables[row]).collect());
        let mut entries = condensed.inverse_blocks(&Vec::from_iter(variables));
        let pairs = blocks
            .rows()
            .flat_map(|rows| triangle::positions(rows.len()).map(move |(a, b)| (rows[a], rows[b])));
        for ((a, b), entry) in pairs.zip(&mut entries) {
            *entry *= self.scales[a] * self.scales[b];
        }
        let (rows, block) = blocks.split(&entries).max_by_key(|(rows, _)| rows.len())?;
        let probe: Vec<f64> = (0..rows.len()).map(patternless).collect();
        let mut vector = vec![0.0; self.variables.len()];
        for (&row, value) in rows.iter().zip(&probe) {
            vector[row] = -value;
        }
        let product = self.times_refined(&vector);
        let mut error: Vec<f64> = rows.iter().map(|&row| product[row]).collect();
        triangle::add_product(block, &probe, &mut error);
        (largest(error) <= BLOCK_ACCURACY).then_some(entries)
    }

    /// One product gives a row of every block. Each block goes in with a sign of its own, so that
    /// what the others add to it mostly cancels.
    fn by_products(&mut self, blocks: &Blocks) -> Vec<f64> {
        let sign = |block: usize| patternless(block * block).signum();
        let mut triangles = vec![Vec::new(); blocks.rows().count()];
        for index in 0..blocks.rows().map(<[usize]>::len).max().unwrap_or(0) {
            let longer = blocks.rows().enumerate();
            let longer = longer.filter(|(_, rows)| index < rows.len());
            let mut vector = vec![0.0; self.variables.len()];
            for (block, rows) in longer.clone() {
                vector[rows[index]] = sign(block);
            }
            let product = self.times(&vector);
            for (block, rows) in longer {
                let row = rows[..=index].iter().map(|&row| sign(block) * product[row]);
                triangles[block].extend(row);
            }
        }
        triangles.concat()
    }
}

/// A sequence between −1 and 1 that follows no pattern of a problem's.
fn patternless(index: usize) -> f64 {
    (1.0 + 2.4 * index as f64).sin()
}
