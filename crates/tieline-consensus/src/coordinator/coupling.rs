//! The shared quantities: who holds their copies, and how they are weighted.
//!
//! The coordinator keeps all regions' boundary vectors end to end, one entry a *copy*. Every
//! quantity has two copies. Entries are *normalised*: multiplied by `√R`, so that the proximal
//! weight is 1 and the coupled system is symmetric.

use std::ops::Range;

use crate::is_vector;
use crate::join::Plan;

/// The scale of a squared voltage across a tie on no loop, in p.u.²: a usual voltage band.
const VOLTAGE_SCALE: f64 = 0.1;
/// The scale of a squared voltage, and of an angle in rad, across a tie on a loop. There a
/// voltage also moves power, whose own weight holds it too.
const LOOP_SCALE: f64 = 0.2;
/// A tie on no loop carries all that its smaller side exchanges: about so many power scales.
const BRIDGE_FLOW: f64 = 3.0;

/// One region's copy of a shared quantity.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Copy {
    /// The other copy.
    pub partner: usize,
    /// Its tie's group.
    pub group: usize,
    /// `√R`. At first, being off by `scale` costs half of what the tie's typical flow does.
    pub root_weight: f64,
    /// The quantity's typical size.
    scale: f64,
    /// The typical size of its multiplier.
    price_scale: f64,
    /// `z` at the start.
    start: f64,
    /// `λ` at the start: the price scale for active power, else 0.
    pub start_multiplier: f64,
}

pub(super) struct Coupling {
    pub copies: Vec<Copy>,
    groups: usize,
    starts: Vec<usize>,
    /// For each tie, the first copy at its `from` end.
    firsts: Vec<usize>,
}

impl Coupling {
    pub fn new(plan: &Plan) -> Self {
        let width = |tie: usize| if plan.ties[tie].on_loop { 4 } else { 3 };
        let (mut starts, mut count) = (vec![0], 0);
        let mut offsets = vec![[0; 2]; plan.ties.len()];
        for terminals in &plan.terminals {
            for &(tie, end) in terminals {
                offsets[tie][end] = count;
                count += width(tie);
            }
            starts.push(count);
        }
        let firsts = offsets.iter().map(|ends| ends[0]).collect();
        let mut copies = vec![Copy::default(); count];
        for (index, (tie, offsets)) in plan.ties.iter().zip(offsets).enumerate() {
            let [a, b] = tie.ends.map(|end| plan.setups[end.region].power_scale);
            let (power, voltage) = if tie.on_loop {
                ((a * b).sqrt(), LOOP_SCALE)
            } else {
                (BRIDGE_FLOW * a.min(b), VOLTAGE_SCALE)
            };
            let cost = plan.price * power;
            // Scale, start and first price of u, p, q and θ.
            let quantities = [
                (voltage, 1.0, 0.0),
                (power, 0.0, plan.price),
                (power, 0.0, 0.0),
                (LOOP_SCALE, tie.start_angle, 0.0),
            ];
            for (k, &(scale, start, price)) in quantities[..width(index)].iter().enumerate() {
                for (end, sign) in [(0, -1.0), (1, 1.0)] {
                    copies[offsets[end] + k] = Copy {
                        partner: offsets[1 - end] + k,
                        root_weight: cost.sqrt() / scale,
                        scale,
                        price_scale: cost / scale,
                        group: tie.group,

                        start,
                        start_multiplier: sign * price,
                    };
                }
            }
        }
        Self {
            copies,
            groups: plan.groups,
            firsts,
            starts,
        }
    }

    /// Multiplies the weight of each copy, and of its partner, by the larger of their factors.
    /// Each vector of centres keeps its `z` and `λ`.
    pub fn reweigh<const N: usize>(&mut self, factors: &[f64], vectors: [&mut Vec<f64>; N]) {
        let roots: Vec<f64> = (self.copies.iter().zip(factors))
            .map(|(copy, own)| own.max(factors[copy.partner]).sqrt())
            .collect();
        for centres in vectors {
            *centres = (self.copies.iter().zip(&*centres).zip(&roots))
                .map(|((copy, own), root)| {
                    let mean = 0.5 * (own + centres[copy.partner]);
                    mean * root + (own - mean) / root
                })
                .collect();
        }
        self.copies
            .iter_mut()
            .zip(roots)
            .for_each(|(copy, root)| copy.root_weight *= root);
    }

    /// `|R⁻¹λ|` of each copy, in units of its scale.
    pub fn pulls(&self, centres: &[f64]) -> Vec<f64> {
        let pull = |(copy, own): (&Copy, &f64)| {
            0.5 * (own - centres[copy.partner]).abs() / (copy.root_weight * copy.scale)
        };
        self.copies.iter().zip(centres).map(pull).collect()
    }

    /// The copies of one region.
    pub fn range(&self, region: usize) -> Range<usize> {
        self.starts[region]..self.starts[region + 1]
    }

    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.starts.windows(2).map(|pair| pair[0]..pair[1])
    }

    /// The normalised centres `t = z − R⁻¹λ` at the start.
    pub fn first_centres(&self) -> Vec<f64> {
        let centre = |c: &Copy| c.root_weight * c.start - c.start_multiplier / c.root_weight;
        self.copies.iter().map(centre).collect()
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
            .zip(&self.copies)
            .map(|(value, copy)| value * copy.root_weight)
            .collect()
    }

    /// One region's part of a normalised vector, in physical units.
    pub fn scatter(&self, region: usize, vector: &[f64]) -> Vec<f64> {
        self.range(region)
            .map(|i| vector[i] / self.copies[i].root_weight)
            .collect()
    }

    /// `z`, `λ` and `R` of one region, from the normalised centres.
    pub fn proximal_term(&self, region: usize, centres: &[f64]) -> (Vec<f64>, Vec<f64>, Vec<f64>) {
        self.range(region)
            .map(|i| {
                let Copy {
                    partner,
                    root_weight,
                    ..
                } = self.copies[i];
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

    /// Whether it is the lower triangle of a matrix on that boundary.
    pub fn fits_triangle(&self, region: usize, vector: &[f64]) -> bool {
        let size = self.range(region).len();
        is_vector(vector, size * (size + 1) / 2)
    }

    /// `t + t' − 2y` for each copy and its partner. It is zero when the copies agree and the
    /// prices balance.
    pub fn residual(&self, centres: &[f64], boundary: &[f64]) -> Vec<f64> {
        (self.copies.iter().enumerate())
            .map(|(i, copy)| centres[i] + centres[copy.partner] - 2.0 * boundary[i])
            .collect()
    }

    /// The largest disagreement of two copies and the largest imbalance of their prices, each
    /// relative to its scale.
    pub fn errors(&self, residual: &[f64]) -> (f64, f64) {
        let mut errors = (0.0_f64, 0.0_f64);
        for (i, copy) in self.copies.iter().enumerate() {
            let (own, other) = (0.5 * residual[i], 0.5 * residual[copy.partner]);
            errors.0 = errors
                .0
                .max((own - other).abs() / (copy.root_weight * copy.scale));
            errors.1 = errors
                .1
                .max((own + other).abs() * copy.root_weight / copy.price_scale);
        }
        errors
    }

    /// The largest disagreement of two copies, relative to its scale.
    pub fn disagreement(&self, boundary: &[f64]) -> f64 {
        let gaps =
            self.copies.iter().zip(boundary).map(|(copy, own)| {
                (own - boundary[copy.partner]) / (copy.root_weight * copy.scale)
            });
        gaps.fold(0.0, f64::max)
    }

    /// For each tie, the mean of both copies of `u`, `p` and `q`, in physical units.
    pub fn tie_values(&self, boundary: &[f64]) -> Vec<[f64; 3]> {
        let mean = |i: usize| {
            0.5 * (boundary[i] + boundary[self.copies[i].partner]) / self.copies[i].root_weight
        };
        self.firsts
            .iter()
            .map(|&first| [first, first + 1, first + 2].map(mean))
            .collect()
    }

    /// What the disagreement of all copies is worth at their price scales, in $/h.
    pub fn disagreement_cost(&self, boundary: &[f64]) -> f64 {
        (self.copies.iter().zip(boundary))
            .map(|(copy, own)| {
                0.5 * (own - boundary[copy.partner]).abs() * copy.price_scale / copy.root_weight
            })
            .sum()
    }

    /// [`Self::norm`] of each group's entries.
    pub fn group_norms(&self, vector: &[f64]) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); self.groups];
        for (value, copy) in vector.iter().zip(&self.copies) {
            let (sum, count) = &mut sums[copy.group];
            *sum += (value / (copy.root_weight * copy.scale)).powi(2);
            *count += 1.0;
        }
        sums.into_iter()
            .map(|(sum, count)| f64::sqrt(sum / f64::max(count, 1.0)))
            .collect()
    }

    /// The root mean square of a normalised vector, with each entry relative to its scale.
    pub fn norm(&self, vector: &[f64]) -> f64 {
        let relative = vector
            .iter()
            .zip(&self.copies)
            .map(|(v, c)| v / (c.root_weight * c.scale));
        (relative.map(|value| value * value).sum::<f64>() / vector.len().max(1) as f64).sqrt()
    }
}

/// `a + factor · b`.
pub(super) fn combine(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}
