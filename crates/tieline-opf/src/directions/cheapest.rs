//! A storage unit's cheapest directions at given prices, by dynamic programming.
//!
//! With its directions chosen, the cost of reaching an energy is convex and piecewise linear. A
//! period with a negative price doubles these functions, and those that are nowhere the least are
//! dropped.

use tieline_model::RegionStorage;

use crate::formulation::Direction;

/// The functions are compared at their ends, and at so many energies between.
const SAMPLES: usize = 256;

/// One period of a storage unit.
pub(super) struct Period<'a> {
    pub store: &'a RegionStorage,
    pub hours: f64,
    pub price: f64,
    /// The direction that it already has.
    pub given: Option<Direction>,
}

/// Some directions so far, and the least cost of each energy that they allow.
#[derive(Clone, Default)]
struct Course {
    directions: Vec<Option<Direction>>,
    /// The lowest energy, and its cost.
    start: [f64; 2],
    /// The slopes from there on, which rise, each with its length.
    segments: Vec<[f64; 2]>,
}

impl Course {
    fn end(&self) -> f64 {
        self.start[0] + self.segments.iter().map(|[_, length]| length).sum::<f64>()
    }

    /// The course after one more period, unless that leaves it no energy within `range`.
    fn after(
        &self,
        period: &Period,
        direction: Option<Direction>,
        range: [f64; 2],
    ) -> Option<Self> {
        let (store, mut next) = (period.store, self.clone());
        next.directions.push(direction);
        for [slope, length] in &mut next.segments {
            (*slope, *length) = (*slope / store.retention, *length * store.retention);
        }
        let ways = [
            (store.charge_mw, store.charge_efficiency),
            (store.discharge_mw, store.discharge_efficiency.recip()),
        ];
        let [(stored, rise), (taken, fall)] = ways.map(|([least, most], gain)| {
            let most = most.min(store.rate_mva.unwrap_or(f64::INFINITY)).max(least);
            let [least, most] = [least, most].map(|mw| period.hours * gain * mw);
            (
                least,
                [
                    period.price / gain,
                    (most - least).min(store.energy_mwh[1] + least),
                ],
            )
        });
        next.start[0] = store.retention * next.start[0] + stored - taken;
        if direction != Some(Direction::Charge) {
            next.start = [next.start[0] - fall[1], next.start[1] - fall[0] * fall[1]];
            next.segments.push(fall);
        }
        next.segments
            .extend((direction != Some(Direction::Discharge)).then_some(rise));
        next.segments.sort_by(|a, b| a[0].total_cmp(&b[0]));
        next.clipped(range)
    }

    fn clipped(mut self, [lowest, highest]: [f64; 2]) -> Option<Self> {
        let mut room = highest - self.start[0].max(lowest);
        for [slope, length] in &mut self.segments {
            let below = (lowest - self.start[0]).clamp(0.0, *length);
            self.start = [self.start[0] + below, self.start[1] + *slope * below];
            *length = (*length - below).min(room).max(0.0);
            room -= *length;
        }
        self.segments.retain(|[_, length]| *length > 0.0);
        let rounding = 1e-9 * highest.abs();
        ((lowest - rounding..=highest + rounding).contains(&self.start[0])).then_some(self)
    }

    /// The cost of each of these energies, which rise. It is infinite for one out of reach.
    fn costs(&self, energies: &[f64]) -> impl Iterator<Item = f64> {
        let ([mut from, mut cost], mut rest, end) = (self.start, &self.segments[..], self.end());
        energies.iter().map(move |&energy| {
            while let [[slope, length], later @ ..] = rest
                && from + length < energy
            {
                (from, cost, rest) = (from + length, cost + slope * length, later);
            }
            match (self.start[0]..=end).contains(&energy) {
                true => {
                    cost + rest
                        .first()
                        .map_or(0.0, |[slope, _]| slope * (energy - from))
                }
                false => f64::INFINITY,
            }
        })
    }

    fn least_cost(&self) -> f64 {
        let gains = self
            .segments
            .iter()
            .map(|[slope, length]| slope.min(0.0) * length);
        self.start[1] + gains.sum::<f64>()
    }
}

/// Keeps the courses that are the cheapest way to some energy.
fn prune(courses: &mut Vec<Course>, [lowest, highest]: [f64; 2]) {
    let spread = (0..SAMPLES).map(|at| lowest + (highest - lowest) * at as f64 / SAMPLES as f64);
    let ends = courses.iter().flat_map(|own| [own.start[0], own.end()]);
    let mut energies = Vec::from_iter(spread.chain(ends));
    energies.sort_by(f64::total_cmp);
    let mut best = vec![(f64::INFINITY, None); energies.len()];
    for (index, course) in courses.iter().enumerate() {
        for (best, cost) in best.iter_mut().zip(course.costs(&energies)) {
            if cost + 1e-12 * cost.abs() < best.0 {
                *best = (cost, Some(index));
            }
        }
    }
    let mut is_kept = vec![false; courses.len()];
    (best.iter().filter_map(|best| best.1)).for_each(|index| is_kept[index] = true);
    let mut is_kept = is_kept.into_iter();
    courses.retain(|_| is_kept.next() == Some(true));
}

/// The direction for each period that has a negative price or is given one, and the cost. `None`
/// means that no directions keep the unit within its limits, or that it has none on its energy.
pub(super) fn cheapest(periods: &[Period]) -> Option<(Vec<Option<Direction>>, f64)> {
    let mut courses = vec![Course {
        start: [periods.first()?.store.initial_mwh, 0.0],
        ..Course::default()
    }];
    for (at, period) in periods.iter().enumerate() {
        let mut range = period.store.energy_mwh;
        range[1].is_finite().then_some(())?;
        range[0] = (period.store.final_mwh.filter(|_| at + 1 == periods.len())).unwrap_or(range[0]);
        let choices = match period.given.is_none() && period.price < 0.0 {
            true => &[Some(Direction::Charge), Some(Direction::Discharge)][..],
            false => &[period.given],
        };
        let each = |course| {
            choices
                .iter()
                .filter_map(move |&own| Course::after(course, period, own, range))
        };
        courses = courses.iter().flat_map(each).collect();
        if choices.len() > 1 {
            prune(&mut courses, range);
        }
    }
    let costs = courses
        .into_iter()
        .map(|own| (own.least_cost(), own.directions));
    let (cost, directions) = costs.min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some((directions, cost))
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use tieline_model::Storage;

    use super::*;
    use crate::tests::lone_store;

    #[test]
    fn no_other_directions_are_cheaper() {
        for seed in 0..200 {
            let mut rng = Rng::with_seed(seed);
            let mut unit = Storage::new(1, 1, 0.5 + 3.0 * rng.f64(), 1.0);
            unit.energy_mwh = rng.f64() * unit.energy_rating_mwh;
            (unit.charge_efficiency, unit.discharge_efficiency) = (0.9, 0.7 + 0.3 * rng.f64());
            let mut store = lone_store(unit);
            store.final_mwh = rng.bool().then_some(store.initial_mwh);
            store.retention = [1.0, 0.98][rng.usize(..2)];
            let prices = [(); 8].map(|()| 0.3 - rng.f64());
            let with = |given: &dyn Fn(usize) -> Option<Direction>| {
                let period = |at: usize| Period {
                    store: &store,
                    hours: 1.0,
                    price: prices[at],
                    given: given(at),
                };
                cheapest(&Vec::from_iter((0..8).map(period)))
            };
            let ways = [Direction::Charge, Direction::Discharge];
            let all = (0..1 << 8).filter_map(|bits: usize| with(&|at| Some(ways[bits >> at & 1])));
            let least = all.map(|(_, cost)| cost).fold(f64::INFINITY, f64::min);
            let (_, cost) = with(&|_| None).unwrap();
            assert!(
                (cost - least).abs() < 1e-9,
                "seed {seed}: {cost} against {least}"
            );
        }
    }
}
