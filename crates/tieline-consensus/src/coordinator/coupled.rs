//! The optimality system of the coupled QP.
//!
//! In normalised centres it is `(I − 2C + S) Δt = −r`: `C` has each region's sensitivity on its
//! diagonal, and `S` swaps each variable with its partner. The QP is convex exactly when half the
//! eigenvalues are negative.
//!
//! A region with many ties sends only blocks of its sensitivity. The system on those blocks is
//! factorised. It gives the inertia, and preconditions a Krylov method that asks such a region for
//! products with its whole sensitivity.

mod convex;
mod core;
mod factors;
mod krylov;

use tieline_nlp::{Regularisation, length, triangle};

use super::coupling::Coupling;
use super::exchange::Exchange;
use crate::message::{Product, Reply, Request};
use crate::outcome::PeerError;
use crate::parameters::COUPLED;
use convex::Values;
use factors::Factors;
use krylov::Krylov;

/// Keeps the system regular where a variable is pinned in both regions, or free in both. It is
/// the paper's `1/μ`.
const LEAST_REGULARISATION: f64 = 1e-13;

/// The entries of `I + S`, regularised, in one variable's row.
#[derive(Clone, Copy, Default)]
struct Pair {
    own: f64,
    partner: f64,
}

impl Pair {
    fn new(Regularisation { primal, dual }: Regularisation) -> Self {
        Self {
            own: 1.0 + primal - dual,
            partner: 1.0 + primal + dual + 2.0 * LEAST_REGULARISATION,
        }
    }
}

pub(super) struct CoupledSystem {
    /// The blocks that each region has sent.
    sensitivities: Vec<Vec<f64>>,
    pairs: Vec<Pair>,
    partners: Vec<usize>,
    factors: Vec<Factors>,
    /// For each of those, whether its QP was convex as it is.
    is_convex: Vec<bool>,
    krylov: Krylov,
    /// For each region, the most that a product has stretched its vector.
    stretches: Vec<f64>,
    /// Whether a region's blocks may stand in for a product that is late.
    pub is_patient: bool,
}

impl CoupledSystem {
    pub fn new(coupling: &Coupling) -> Self {
        Self {
            sensitivities: Vec::new(),
            pairs: vec![Pair::default(); coupling.variables.len()],
            partners: coupling.variables.iter().map(|own| own.partner).collect(),
            factors: Factors::all(coupling),
            is_convex: Vec::new(),
            krylov: Krylov::default(),
            stretches: Vec::new(),
            is_patient: false,
        }
    }

    /// Takes each region's blocks, for the factorisations that follow. A region that brings none
    /// keeps its last.
    pub fn load(&mut self, sensitivities: Vec<Vec<f64>>) {
        self.stretches = vec![0.0; sensitivities.len()];
        self.sensitivities.resize(sensitivities.len(), Vec::new());
        for (old, new) in self.sensitivities.iter_mut().zip(sensitivities) {
            if !new.is_empty() {
                *old = new;
            }
        }
    }

    /// Factorises with this regularisation: the primal part damps the step in `z`, the dual part that
    /// in `λ`. Returns the number of negative eigenvalues beyond half, or `None` if the system is
    /// singular.
    pub fn factor(&mut self, regularisation: Regularisation) -> Option<i64> {
        self.pairs.fill(Pair::new(regularisation));
        self.krylov = Krylov::default();
        let factors = self.factors.iter_mut();
        factors
            .map(|own| own.factor(&self.sensitivities, &self.pairs))
            .sum()
    }

    /// Factorises with each variable's `damping`, and with more where the QP is not convex. Returns
    /// whether that has made it convex.
    pub fn factor_convex(&mut self, damping: &[Regularisation]) -> bool {
        self.krylov = Krylov::default();
        let values = Values {
            sensitivities: &self.sensitivities,
            damping,
            partners: &self.partners,
        };
        let each = self
            .factors
            .iter_mut()
            .map(|own| own.factor_convex(&values, &mut self.pairs));
        self.is_convex = each.map_while(|is_convex| is_convex).collect();
        self.is_convex.len() == self.factors.len()
    }

    /// For each group, whether its ties lie only in parts of the QP that were convex as they are.
    pub fn convex_groups(&self, coupling: &Coupling) -> Vec<bool> {
        let mut groups = vec![true; coupling.groups];
        for (factors, _) in self
            .factors
            .iter()
            .zip(&self.is_convex)
            .filter(|own| !own.1)
        {
            let variables = factors.blocks.iter().flat_map(|block| &block.variables);
            variables.for_each(|&variable| groups[coupling.variables[variable].group] = false);
        }
        groups
    }

    /// The step that removes `residual`, but for a rest whose [`Coupling::norm`] is at most
    /// `accuracy`, if the products allow. It is not finite if the factors give no step.
    pub async fn step(
        &mut self,
        exchange: &mut Exchange,
        coupling: &Coupling,
        residual: &[f64],
        accuracy: f64,
    ) -> Result<Vec<f64>, PeerError> {
        let most = match coupling
            .factorised
            .iter()
            .any(|blocks| blocks.are_partial())
        {
            true => COUPLED.most_products,
            false => COUPLED.most_refinements,
        };
        let units: Vec<f64> = coupling.units().collect();
        let rhs = residual.iter().zip(&units).map(|(r, unit)| -r / unit);
        let mut search = self.krylov.start(rhs.collect());
        let needs_rounds = coupling.blocks.iter().any(|blocks| blocks.are_partial());
        for pass in 0..most {
            // A pass that costs no round trip is always made, and solves a small system exactly.
            if (pass > 0 || needs_rounds) && search.error() <= accuracy {
                break;
            }
            let seed = search.seed(&self.krylov).iter().zip(&units);
            let mut direction: Vec<f64> = seed.map(|(value, unit)| value * unit).collect();
            (self.factors.iter()).for_each(|own| own.solve(&mut direction, &self.pairs));
            if !crate::all_finite(&direction) {
                return Ok(direction);
            }
            let mut image = self.multiply(exchange, coupling, &direction).await?;
            image
                .iter_mut()
                .zip(&units)
                .for_each(|(v, unit)| *v /= unit);
            if !self.krylov.extend(&mut search, direction, image) {
                break;
            }
        }
        Ok(search.solution)
    }

    /// The whole system times `vector`.
    async fn multiply(
        &mut self,
        exchange: &mut Exchange,
        coupling: &Coupling,
        vector: &[f64],
    ) -> Result<Vec<f64>, PeerError> {
        let own = |region: usize| &vector[coupling.range(region)];
        let is_partial = |region: usize| coupling.blocks[region].are_partial();
        let mut product = vec![0.0; vector.len()];
        for (region, blocks) in self.sensitivities.iter().enumerate() {
            if !is_partial(region) {
                triangle::add_product(blocks, own(region), &mut product[coupling.range(region)]);
            }
        }
        if (0..self.sensitivities.len()).any(is_partial) {
            let request = |region| {
                let vector = own(region).to_vec();
                Request::Multiply(Product { vector }).optional_if(self.is_patient)
            };
            let read = |region, reply| match reply {
                Reply::Product(Product { vector }) => {
                    coupling.fits(region, &vector).then_some(())?;
                    let stretch = &mut self.stretches[region];
                    *stretch = stretch.max(length(&vector) / length(own(region)));
                    product[coupling.range(region)].copy_from_slice(&vector);
                    Some(())
                }
                _ => None,
            };
            exchange.ask_some(is_partial, request, read).await?;
            let regions = 0..self.sensitivities.len();
            for region in regions.filter(|&region| is_partial(region) && exchange.is_late(region)) {
                let first = coupling.range(region).start;
                for (rows, block) in coupling.blocks[region].split(&self.sensitivities[region]) {
                    let part = Vec::from_iter(rows.iter().map(|row| vector[first + row]));
                    let mut image = vec![0.0; rows.len()];
                    triangle::add_product(block, &part, &mut image);
                    (rows.iter().zip(image)).for_each(|(row, value)| product[first + row] = value);
                }
            }
        }
        let rows = coupling.variables.iter().zip(&self.pairs).enumerate();
        Ok(rows
            .map(|(i, (variable, pair))| {
                pair.own * vector[i] + pair.partner * vector[variable.partner] - 2.0 * product[i]
            })
            .collect())
    }

    /// For each variable, an estimate from below of the largest eigenvalue of its block, or of its
    /// region's whole sensitivity if products have shown a larger one.
    pub fn largest_eigenvalues(&self, coupling: &Coupling) -> Vec<f64> {
        let mut largest = vec![0.0; coupling.variables.len()];
        for (region, range) in coupling.ranges().enumerate() {
            for (rows, block) in coupling.blocks[region].split(&self.sensitivities[region]) {
                let own = triangle::largest_eigenvalue(rows.len(), block);
                for row in rows {
                    largest[range.start + row] = own.max(self.stretches[region]);
                }
            }
        }
        largest
    }
}

#[cfg(test)]
mod tests;
