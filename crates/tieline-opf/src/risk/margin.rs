//! The margin that a sample of movements calls for.

use tieline_consensus::FOLDS;
use tieline_model::{Ambiguity, Risk};

/// The normal quantile of 95%, which is the confidence of the cross-validation.
const CONFIDENCE_QUANTILE: f64 = 1.645;

/// How a margin follows from the upward movements of one quantity.
pub(super) struct MarginRule<'a> {
    risk: Risk,
    /// Each sample's fold.
    folds: &'a [u32],
    /// The margin over the mean in standard deviations, unless that is over a Wasserstein ball.
    deviations: Option<f64>,
    scratch: Vec<f64>,
}

impl<'a> MarginRule<'a> {
    pub fn new(risk: Risk, folds: &'a [u32]) -> Self {
        let probability = risk.probability;
        Self {
            deviations: match risk.ambiguity {
                // Cantelli's inequality, which some distribution meets.
                Ambiguity::Moments => Some(((1.0 - probability) / probability).sqrt()),
                Ambiguity::Normal => Some(upper_normal_quantile(probability)),
                _ => None,
            },
            scratch: Vec::new(),
            risk,
            folds,
        }
    }

    /// The margin, and the radius of its ball if it has one.
    ///
    /// Over a ball of radius `r` in Mahalanobis' distance, the worst conditional value at risk of a
    /// linear movement is the sample's plus `r σ / ε` (Mohajerin Esfahani and Kuhn, 2018).
    pub fn margin(&mut self, movements: &[f64]) -> (f64, Option<f64>) {
        let (count, probability) = (movements.len() as f64, self.risk.probability);
        let mean = movements.iter().sum::<f64>() / count;
        let squares: f64 = movements.iter().map(|own| (own - mean).powi(2)).sum();
        let deviation = (squares / (count - 1.0).max(1.0)).sqrt();
        if let Some(deviations) = self.deviations {
            return (mean + deviations * deviation, None);
        }
        if deviation == 0.0 {
            return (mean, Some(self.risk.radius.unwrap_or(0.0)));
        }
        let radius = (self.risk.radius).unwrap_or_else(|| {
            self.validated_excess(movements, mean, squares) * probability / deviation
        });
        let tail = self.tail_mean(movements.iter().copied());
        (tail + radius * deviation / probability, Some(radius))
    }

    /// The conditional value at risk: the mean of the largest values, by their share `ε`.
    fn tail_mean(&mut self, values: impl Iterator<Item = f64>) -> f64 {
        self.scratch.clear();
        self.scratch.extend(values);
        let share = self.risk.probability * self.scratch.len() as f64;
        let whole = share as usize;
        if whole >= self.scratch.len() {
            return 0.0;
        }
        let (above, next, _) = (self.scratch).select_nth_unstable_by(whole, |a, b| b.total_cmp(a));
        (above.iter().sum::<f64>() + share.fract() * *next) / share
    }

    /// The least that must be added to the margins from the other folds, so that few enough samples
    /// of each fold lie past them. `squares` is the sum of the squared distances from the `mean`.
    fn validated_excess(&mut self, movements: &[f64], mean: f64, squares: f64) -> f64 {
        let folds = self.folds;
        let samples = || movements.iter().zip(folds);
        let mut margins = [0.0; FOLDS];
        for (fold, margin) in (0..).zip(&mut margins) {
            let others = samples().filter(|(_, own)| **own != fold);
            *margin = self.tail_mean(others.map(|(movement, _)| *movement));
        }
        let excesses = samples().map(|(movement, &fold)| movement - margins[fold as usize]);
        self.scratch.clear();
        self.scratch.extend(excesses.filter(|&excess| excess > 0.0));
        let expected = self.risk.probability * movements.len() as f64;
        let variance = expected * (1.0 - self.risk.probability);
        let error = (variance * self.design_effect(movements, mean, squares)).sqrt();
        let allowed = (expected - CONFIDENCE_QUANTILE * error).max(0.0);
        self.scratch.sort_unstable_by(|a, b| b.total_cmp(a));
        let [above, below] = [0, 1].map(|next| self.scratch.get(allowed as usize + next));
        let [above, below] = [above, below].map(|own| own.copied().unwrap_or(0.0));
        above + allowed.fract() * (below - above)
    }

    /// How many samples are worth one that is independent, since those of a day are alike (Kish, 1965).
    /// A day is a run of samples in one fold.
    fn design_effect(&self, mut movements: &[f64], mean: f64, squares: f64) -> f64 {
        let days = self.folds.chunk_by(|a, b| a == b).map(|day| {
            let own = movements.split_off(..day.len()).unwrap_or_default();
            own.iter()
                .map(|movement| movement - mean)
                .sum::<f64>()
                .powi(2)
        });
        (days.sum::<f64>() / squares).max(1.0)
    }
}

/// The value that a standard normal variable exceeds with this probability, by bisection.
fn upper_normal_quantile(probability: f64) -> f64 {
    let (mut low, mut high) = (0.0, 40.0);
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        match 0.5 * libm::erfc(middle / std::f64::consts::SQRT_2) > probability {
            true => low = middle,
            false => high = middle,
        }
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;

    fn margin(ambiguity: Ambiguity, radius: Option<f64>, movements: &[f64]) -> f64 {
        let mut risk = Risk::new(0.05);
        (risk.ambiguity, risk.radius) = (ambiguity, radius);
        let folds = Vec::from_iter((0..5).cycle().take(movements.len()));
        MarginRule::new(risk, &folds).margin(movements).0
    }

    #[test]
    fn each_ambiguity_gives_its_formula() {
        let movements = Vec::from_iter((1..=50).map(f64::from));
        let (deviation, tail) = (212.5_f64.sqrt(), (50.0 + 49.0 + 0.5 * 48.0) / 2.5);
        for (ambiguity, radius, expected) in [
            (Ambiguity::Wasserstein, Some(0.0), tail),
            (Ambiguity::Wasserstein, Some(0.01), tail + 0.2 * deviation),
            (Ambiguity::Moments, None, 25.5 + 19_f64.sqrt() * deviation),
            (Ambiguity::Normal, None, 25.5 + 1.644_853_627 * deviation),
        ] {
            let found = margin(ambiguity, radius, &movements);
            assert!((found - expected).abs() < 1e-7, "{ambiguity}: {found}");
        }
    }

    #[test]
    fn cross_validation_makes_a_short_history_safe_and_adds_nothing_to_a_long_one() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut exponential = |count| Vec::from_iter((0..count).map(|_| -random.f64().ln()));
        // An exponential variable exceeds `m` with the probability `exp(−m)`.
        let unsafe_ones = |radius, histories: &[Vec<f64>]| {
            let margins = histories
                .iter()
                .map(|own| margin(Ambiguity::Wasserstein, radius, own));
            margins.filter(|margin| (-margin).exp() > 0.05).count()
        };
        let short = Vec::from_iter((0..400).map(|_| exponential(60)));
        assert!(unsafe_ones(Some(0.0), &short) > 40);
        assert!(unsafe_ones(None, &short) <= 20);
        let long = exponential(2_000);
        let [chosen, plain] = [None, Some(0.0)].map(|r| margin(Ambiguity::Wasserstein, r, &long));
        assert_eq!(chosen, plain);
    }
}
