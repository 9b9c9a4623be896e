//! Convex underestimates of polynomial costs.

/// The coefficients, constant first, of a convex parabola that is nowhere in `range` above `cost`
/// less its constant. It is that cost, if that is such a parabola, and else close to it at `near`.
pub(super) fn underestimate(cost: &[f64], range: [f64; 2], near: f64) -> Option<[f64; 3]> {
    let terms = || cost.iter().zip(0..).skip(1).filter(|term| *term.0 != 0.0);
    // Half the least second derivative, a term at a time.
    let square: f64 = (terms().skip_while(|term| term.1 < 2))
        .map(|(coefficient, power)| {
            let factor = 0.5 * coefficient * f64::from(power * (power - 1));
            let extremes = [range[0], range[1], 0.0_f64.max(range[0]).min(range[1])];
            let values = extremes.map(|p| factor * p.powi(power - 2));
            values.into_iter().fold(f64::INFINITY, f64::min)
        })
        .sum();
    let value: f64 = terms().map(|(c, power)| c * near.powi(power)).sum();
    let slope: f64 = terms()
        .map(|(c, power)| c * f64::from(power) * near.powi(power - 1))
        .sum();
    let [constant, linear] = match terms().all(|term| term.1 <= 2) {
        true => [0.0, cost.get(1).copied().unwrap_or(0.0)],
        false => [
            value - (slope - square * near) * near,
            slope - 2.0 * square * near,
        ],
    };
    let parabola = if square >= 0.0 {
        [constant, linear, square]
    } else {
        // A concave parabola lies above its chord.
        [
            constant - square * range[0] * range[1],
            linear + square * (range[0] + range[1]),
            0.0,
        ]
    };
    parabola.iter().all(|c| c.is_finite()).then_some(parabola)
}

#[cfg(test)]
mod tests {
    use super::underestimate;

    #[test]
    fn the_parabola_is_convex_and_below_the_cost() {
        let mut rng = fastrand::Rng::with_seed(1);
        let value = |c: &[f64], p: f64| c.iter().rev().fold(0.0, |sum, c| sum * p + c);
        for degree in (0..600).map(|round| round % 6) {
            let mut draw = || 4.0 * rng.f64() - 2.0;
            let cost: Vec<f64> = (0..=degree).map(|_| draw()).collect();
            let (low, width) = (draw(), draw().abs());
            let parabola = underestimate(&cost, [low, low + width], low + 0.3 * width).unwrap();
            assert!(parabola[2] >= 0.0);
            for p in (0..=20).map(|k| low + width * f64::from(k) / 20.0) {
                assert!(cost[0] + value(&parabola, p) <= value(&cost, p) + 1e-9);
            }
        }
    }

    #[test]
    fn without_limits_only_a_convex_cost_has_one() {
        let range = [0.0, f64::INFINITY];
        let convex = underestimate(&[7.0, 2.0, 0.5], range, 3.0);
        assert_eq!(convex, Some([0.0, 2.0, 0.5]));
        assert_eq!(underestimate(&[7.0, 2.0, -0.5], range, 3.0), None);
    }
}
