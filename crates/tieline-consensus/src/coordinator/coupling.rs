//! The coupling variables of all regions, and how they are weighted.
//!
//! The coordinator keeps all regions' boundary vectors end to end. So each coupling variable stands
//! there twice, once for each region of its tie, and each of the two is the other's *partner*.
//! Entries are *normalised*: multiplied by `√R`, so that the proximal weight is 1 and the coupled
//! system is symmetric.

use std::collections::HashMap;
use std::ops::Range;

use tieline_nlp::{Blocks, triangle};

use crate::is_vector;
use crate::join::Plan;
use crate::variables::{CouplingVariable, Quantity, TieVector};

/// The scale of a squared voltage across a tie on no loop, in p.u.²: a usual voltage band.
const VOLTAGE_SCALE: f64 = 0.15;
/// The same across a tie on a loop. There a voltage also moves power, whose own weight holds it too.
const LOOP_VOLTAGE_SCALE: f64 = 0.2;
/// The scale of an angle in rad: how far a large grid's angles lie from a flat start. Held any
/// closer to that, a region bends its own flows, and may settle on a dearer local optimum.
const ANGLE_SCALE: f64 = 0.6;
/// A tie on no loop carries all that its smaller side exchanges: about so many power scales.
const BRIDGE_FLOW: f64 = 8.0;

/// A coupling variable as one of its two regions holds it.
#[derive(Clone, Copy, Debug)]
pub(super) struct ScaledVariable {
    /// Which one it is.
    pub variable: CouplingVariable,
    /// Where the other region's is.
    pub partner: usize,
    /// Its tie's group.
    pub group: usize,
    /// `√R`. At first, being off by `scale` costs half of what the tie's typical flow does.
    pub root_weight: f64,
    /// The share of that first weight that it is meant to have.
    weight_share: f64,
    /// Its typical size.
    pub scale: f64,
    /// The typical size of its multiplier.
    pub price_scale: f64,
    /// `z` at the start.
    start: f64,
    /// `λ` at the start: the price scale for active power, else 0.
    pub start_multiplier: f64,
}

impl ScaledVariable {
    /// The variable at the `to` end of its tie, or at the `from` end, with its partner yet unknown.
    fn new(plan: &Plan, variable: CouplingVariable, is_to_end: bool) -> Self {
        let tie = &plan.ties[variable.tie];
        let [a, b] = tie.ends.map(|end| plan.setups[end.region].power_scale);
        let (power, voltage) = if tie.on_loop {
            ((a * b).sqrt(), LOOP_VOLTAGE_SCALE)
        } else {
            (BRIDGE_FLOW * a.min(b), VOLTAGE_SCALE)
        };
        let (scale, start, price) = match variable.kind {
            Quantity::SquaredVoltage => (voltage, 1.0, 0.0),
            Quantity::ActivePower => (power, 0.0, plan.price),
            Quantity::ReactivePower => (power, 0.0, 0.0),
            Quantity::Angle => (ANGLE_SCALE, tie.start_angle, 0.0),
        };
        let cost = plan.price * power;
        Self {
            variable,
            partner: 0,
            group: tie.group,
            root_weight: cost.sqrt() / scale,
            weight_share: 1.0,
            scale,
            price_scale: cost / scale,
            start,
            start_multiplier: if is_to_end { price } else { -price },
        }
    }
}

#[derive(Clone)]
pub(super) struct Coupling {
    pub variables: Vec<ScaledVariable>,
    /// The blocks of its sensitivity that each region sends.
    pub blocks: Vec<Blocks>,
    /// The blocks that are factorised. They are the same, or parts of a whole matrix.
    pub factorised: Vec<Blocks>,
    pub groups: usize,
    ties: usize,
    /// Each region's first variable, then the number of variables.
    starts: Vec<usize>,
}

impl Coupling {
    pub fn new(plan: &Plan) -> Self {
        let (mut variables, mut starts) = (Vec::<ScaledVariable>::new(), vec![0]);
        let (mut unpaired, mut blocks, mut factorised) = (HashMap::new(), Vec::new(), Vec::new());
        for (region, setup) in plan.setups.iter().enumerate() {
            for variable in plan.variables(region) {
                let is_to_end = plan.ties[variable.tie].ends[1].region == region;
                let (mut own, index) = (
                    ScaledVariable::new(plan, variable, is_to_end),
                    variables.len(),
                );
                if let Some(partner) = unpaired.insert(variable, index) {
                    (own.partner, variables[partner].partner) = (partner, index);
                }
                variables.push(own);
            }
            let size = variables.len() - starts[region];
            let [sent, parts] = [&setup.blocks, &plan.blocks[region]]
                .map(|numbers| Blocks::numbered(size, numbers).expect("the plan numbers them"));
            blocks.push(sent);
            factorised.push(parts);
            starts.push(variables.len());
        }
        Self {
            variables,
            blocks,
            factorised,
            groups: plan.groups,
            ties: plan.ties.len(),
            starts,
        }
    }

    /// Multiplies the weight of each variable, and of its partner, by the larger of their factors.
    /// Each vector of centres keeps its `z` and `λ`.
    pub fn reweigh<'a>(
        &mut self,
        factors: &[f64],
        vectors: impl IntoIterator<Item = &'a mut Vec<f64>>,
    ) {
        let roots: Vec<f64> = (self.variables.iter().zip(factors))
            .map(|(variable, own)| own.max(factors[variable.partner]).sqrt())
            .collect();
        for centres in vectors {
            *centres = (self.variables.iter().zip(&*centres).zip(&roots))
                .map(|((variable, own), root)| {
                    let mean = 0.5 * (own + centres[variable.partner]);
                    mean * root + (own - mean) / root
                })
                .collect();
        }
        self.variables
            .iter_mut()
            .zip(roots)
            .for_each(|(variable, root)| variable.root_weight *= root);
    }

    /// Leaves the powers across each tie on no loop this share of their weights, once.
    pub fn lighten_powers(&mut self, plan: &Plan, share: f64, centres: &mut Vec<f64>) {
        let lighten = |own: &mut ScaledVariable| match own.variable.kind.is_power()
            && !plan.ties[own.variable.tie].on_loop
        {
            true => share / std::mem::replace(&mut own.weight_share, share),
            false => 1.0,
        };
        let factors = Vec::from_iter(self.variables.iter_mut().map(lighten));
        self.reweigh(&factors, [centres]);
    }

    /// `|R⁻¹λ|` of each variable, in units of its scale over its weight's share.
    pub fn offsets(&self, centres: &[f64]) -> Vec<f64> {
        let offset = |(variable, own): (&ScaledVariable, &f64)| {
            let unit = variable.root_weight * variable.scale / variable.weight_share;
            0.5 * (own - centres[variable.partner]).abs() / unit
        };
        self.variables.iter().zip(centres).map(offset).collect()
    }

    /// Each variable's `λ`, in units of its typical size. Its partner has the opposite.
    pub fn multipliers(&self, centres: &[f64]) -> impl Iterator<Item = f64> {
        self.variables.iter().zip(centres).map(|(variable, own)| {
            0.5 * (own - centres[variable.partner]) * variable.root_weight / variable.price_scale
        })
    }

    /// The variables of one region.
    pub fn range(&self, region: usize) -> Range<usize> {
        self.starts[region]..self.starts[region + 1]
    }

    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.starts.windows(2).map(|pair| pair[0]..pair[1])
    }

    /// The normalised centres `t = z − R⁻¹λ` at the start.
    pub fn first_centres(&self) -> Vec<f64> {
        let centre =
            |c: &ScaledVariable| c.root_weight * c.start - c.start_multiplier / c.root_weight;
        self.variables.iter().map(centre).collect()
    }

    /// The regions' boundary vectors, normalised and end to end.
    pub fn gather<'a>(&self, vectors: impl Iterator<Item = &'a Vec<f64>>) -> Vec<f64> {
        self.gather_scaled(vectors.map(|vector| (vector, 1.0)))
    }

    /// The same with a factor for each region.
    pub fn gather_scaled<'a>(
        &self,
        vectors: impl Iterator<Item = (&'a Vec<f64>, f64)>,
    ) -> Vec<f64> {
        let values =
            vectors.flat_map(|(vector, factor)| vector.iter().map(move |value| factor * value));
        values
            .zip(&self.variables)
            .map(|(value, variable)| value * variable.root_weight)
            .collect()
    }

    /// One region's part of a normalised vector, in physical units.
    pub fn scatter(&self, region: usize, vector: &[f64]) -> Vec<f64> {
        self.range(region)
            .map(|i| vector[i] / self.variables[i].root_weight)
            .collect()
    }

    /// `z`, `λ` and `R` of one region, from the normalised centres.
    pub fn proximal_term(&self, region: usize, centres: &[f64]) -> (Vec<f64>, Vec<f64>, Vec<f64>) {
        self.range(region)
            .map(|i| {
                let ScaledVariable {
                    partner,
                    root_weight,
                    ..
                } = self.variables[i];
                let mean = 0.5 * (centres[i] + centres[partner]);
                (
                    mean / root_weight,
                    (mean - centres[i]) * root_weight,
                    root_weight * root_weight,
                )
            })
            .collect()
    }

    /// Whether a peer's vector is a boundary vector of `region`.
    pub fn fits(&self, region: usize, vector: &[f64]) -> bool {
        is_vector(vector, self.range(region).len())
    }

    /// Whether it is the blocks of that region's sensitivity.
    pub fn fits_blocks(&self, region: usize, vector: &[f64]) -> bool {
        is_vector(vector, self.blocks[region].entries())
    }

    /// Whether it is the lower triangle of a matrix on that boundary.
    pub fn fits_triangle(&self, region: usize, vector: &[f64]) -> bool {
        let size = self.range(region).len();
        is_vector(vector, triangle::len(size))
    }

    /// `t + t' − 2y` for each variable and its partner. It is zero when the two agree and the
    /// prices balance.
    pub fn residual(&self, centres: &[f64], boundary: &[f64]) -> Vec<f64> {
        (self.variables.iter().enumerate())
            .map(|(i, variable)| centres[i] + centres[variable.partner] - 2.0 * boundary[i])
            .collect()
    }

    /// The largest disagreement of two partners and the largest imbalance of their prices, each
    /// relative to its scale.
    pub fn errors(&self, residual: &[f64]) -> (f64, f64) {
        let mut errors = (0.0_f64, 0.0_f64);
        for (i, variable) in self.variables.iter().enumerate() {
            let (own, other) = (0.5 * residual[i], 0.5 * residual[variable.partner]);
            errors.0 = errors
                .0
                .max((own - other).abs() / (variable.root_weight * variable.scale));
            errors.1 = errors
                .1
                .max((own + other).abs() * variable.root_weight / variable.price_scale);
        }
        errors
    }

    /// The largest disagreement of two partners, relative to its scale.
    pub fn disagreement(&self, boundary: &[f64]) -> f64 {
        let gaps = self.variables.iter().zip(boundary).map(|(variable, own)| {
            (own - boundary[variable.partner]) / (variable.root_weight * variable.scale)
        });
        gaps.fold(0.0, f64::max)
    }

    /// For each tie, the mean of both regions' `u`, `p` and `q`, in physical units.
    pub fn tie_values(&self, boundary: &[f64]) -> Vec<TieVector> {
        let mut values = vec![TieVector::default(); self.ties];
        for (own, value) in self.variables.iter().zip(boundary) {
            let CouplingVariable { tie, kind, .. } = own.variable;
            if let Some(k) = Quantity::OF_EVERY_TIE
                .iter()
                .position(|&other| other == kind)
            {
                values[tie][k] = 0.5 * (value + boundary[own.partner]) / own.root_weight;
            }
        }
        values
    }

    /// What the disagreement of all partners is worth at their price scales, in $/h.
    pub fn disagreement_cost(&self, boundary: &[f64]) -> f64 {
        (self.variables.iter().zip(boundary))
            .map(|(variable, own)| {
                0.5 * (own - boundary[variable.partner]).abs() * variable.price_scale
                    / variable.root_weight
            })
            .sum()
    }

    /// Each variable's scale, normalised.
    pub fn units(&self) -> impl Iterator<Item = f64> {
        (self.variables.iter()).map(|variable| variable.root_weight * variable.scale)
    }

    /// [`Self::norm`] of each group's entries.
    pub fn group_norms(&self, vector: &[f64]) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); self.groups];
        for (value, variable) in vector.iter().zip(&self.variables) {
            let (sum, count) = &mut sums[variable.group];
            *sum += (value / (variable.root_weight * variable.scale)).powi(2);
            *count += 1.0;
        }
        sums.into_iter()
            .map(|(sum, count)| f64::sqrt(sum / f64::max(count, 1.0)))
            .collect()
    }

    /// [`Self::norm`] of each region's entries.
    pub fn region_norms(&self, vector: &[f64]) -> Vec<f64> {
        let relative = Vec::from_iter(vector.iter().zip(self.units()).map(|(v, unit)| v / unit));
        let norm = |range: Range<usize>| {
            tieline_nlp::length(&relative[range.clone()]) / (range.len().max(1) as f64).sqrt()
        };
        self.ranges().map(norm).collect()
    }

    /// The root mean square of a normalised vector, with each entry relative to its scale.
    pub fn norm(&self, vector: &[f64]) -> f64 {
        let relative = vector.iter().zip(self.units()).map(|(v, unit)| v / unit);
        (relative.map(|value| value * value).sum::<f64>() / vector.len().max(1) as f64).sqrt()
    }
}

/// `a + factor · b`.
pub(super) fn combine(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}
