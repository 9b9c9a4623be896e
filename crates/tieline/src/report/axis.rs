//! Scales and their ticks.

use super::calendar::{Calendar, MINUTES_A_DAY};
use super::text::{extent, fixed};

/// Values beyond this lie on the edge of a chart, so that no difference overflows.
const HUGE: f64 = 1e100;

/// The range of an axis, in decades if it is logarithmic, and its labelled values.
pub(super) struct Axis {
    low: f64,
    high: f64,
    is_log: bool,
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// From a round number to a round number.
    pub fn linear(values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extent(values).unwrap_or((0.0, 1.0));
        let (low, high) = (low.clamp(-HUGE, HUGE), high.clamp(-HUGE, HUGE));
        let high = high.max(low + 1e-3 * low.abs().max(1.0));
        let step = round_step((high - low) / 6.0);
        let first = (low / step + 1e-3).floor() as i64;
        let last = (high / step - 1e-3).ceil() as i64;
        let decimals = (-step.log10().floor()).max(0.0) as usize;
        let values = (first..=last).map(|index| index as f64 * step);
        Self {
            low: first as f64 * step,
            high: last as f64 * step,
            is_log: false,
            ticks: values.map(|at| (at, fixed(at, decimals))).collect(),
        }
    }

    /// The same, but ending just beyond the values where a round number lies far out.
    pub fn close(values: impl IntoIterator<Item = f64> + Clone) -> Self {
        let mut axis = Self::linear(values.clone());
        let margin = (axis.high - axis.low) / 25.0;
        if let Some((low, high)) = extent(values).filter(|(low, high)| high - low > 10.0 * margin) {
            (axis.low, axis.high) = (axis.low.max(low - margin), axis.high.min(high + margin));
            let range = axis.low..=axis.high;
            axis.ticks.retain(|tick| range.contains(&tick.0));
        }
        axis
    }

    /// Whole decades around the positive values, if there are any.
    pub fn log(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let (low, high) = extent(values.into_iter().map(f64::log10))?;
        let high = high.clamp(-HUGE.log10(), HUGE.log10()).ceil();
        // Below 1e-16 lies rounding alone, which would flatten the rest.
        let low = low.floor().max(-16.0).min(high - 1.0);
        let step = ((high - low) / 6.0).ceil() as i32;
        let decades = (low as i32..=high as i32).filter(|decade| decade % step == 0);
        let tick = |decade| match decade {
            0 => (1.0, "1".into()),
            _ => (10f64.powi(decade), format!("1e{decade}")),
        };
        Some(Self {
            low,
            high,
            is_log: true,
            ticks: decades.map(tick).collect(),
        })
    }

    /// The whole numbers from 1 to `last`.
    pub fn count(last: usize) -> Self {
        let step = round_step(last as f64 / 8.0).max(1.0) as usize;
        let values = (step..=last).step_by(step);
        Self {
            low: 0.5,
            high: last.max(1) as f64 + 0.5,
            is_log: false,
            ticks: values.map(|at| (at as f64, at.to_string())).collect(),
        }
    }

    /// The periods of a horizon, from 1, with round times where those are known; and a title.
    pub fn time(calendar: &Calendar) -> (Self, String) {
        const MAX_TICKS: usize = 6;
        let mut axis = Self::count(calendar.periods);
        let (Some((first, _)), Some(minutes)) = (calendar.start(0), calendar.minutes) else {
            return (axis, "period".into());
        };
        let (least, minutes) = (
            calendar.periods.div_ceil(MAX_TICKS),
            minutes.max(1) as usize,
        );
        let round = [5, 15, 30, 60, 120, 240, 360, 720].into_iter();
        let round = round.chain((1..=366).map(|days| days * MINUTES_A_DAY));
        let step = (round
            .filter(|span| span % minutes == 0)
            .map(|span| span / minutes))
        .find(|&step| step >= least)
        .unwrap_or(least);
        let mut day = first;
        let tick = |index| {
            let (date, clock) = calendar.start(index)?;
            let is_new_day = std::mem::replace(&mut day, date) != date;
            let label = match is_new_day || step * minutes >= MINUTES_A_DAY {
                true => day_and_month(date)?,
                false => clock.into(),
            };
            Some((index as f64 + 0.5, label))
        };
        axis.ticks = (0..calendar.periods)
            .step_by(step)
            .filter_map(tick)
            .collect();
        (axis, format!("from {first}"))
    }

    /// The whole numbers from 1 to `last`, on a logarithmic scale.
    pub fn log_count(last: usize) -> Self {
        let decades = (0..=last.max(1).ilog10()).map(|decade| 10f64.powi(decade as i32));
        let values = decades.flat_map(|at| [at, 3.0 * at]);
        let values = values.filter(|&at| at <= last as f64);
        Self {
            low: -0.05,
            high: (last.max(1) as f64).log10() + 0.05,
            is_log: true,
            ticks: values.map(|at| (at, at.to_string())).collect(),
        }
    }

    /// Where a value lies, from 0 to 1. One that is out of range lies on the edge.
    pub fn share(&self, value: f64) -> f64 {
        let value = if self.is_log { value.log10() } else { value };
        let share = (value - self.low) / (self.high - self.low);
        if share > 0.0 { share.min(1.0) } else { 0.0 }
    }
}

/// `1 Jun` for `2026-06-01`.
fn day_and_month(date: &str) -> Option<String> {
    let mut parts = date.rsplit('-').map(|part| part.parse::<usize>().ok());
    let (day, month) = (parts.next()??, parts.next()??);
    let mut months = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(' ');
    Some(format!("{day} {}", months.nth(month.checked_sub(1)?)?))
}

/// The next 1, 2 or 5 times a power of ten.
fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power);
    steps.find(|&step| step >= least).unwrap_or(10.0 * power)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_lie_where_the_ticks_say() {
        let axis = Axis::linear([0.94, 1.06, f64::NAN]);
        assert!(axis.ticks.iter().any(|tick| tick.1 == "1.00"));
        assert!((axis.share(1.0) - 0.5).abs() < 1e-9);
        let axis = Axis::log([2e-8, 0.0, 0.5]).unwrap();
        assert!((axis.share(1e-2) - 0.75).abs() < 1e-9);
        assert_eq!(axis.share(0.0), 0.0);
        assert!(Axis::log([0.0, f64::NAN, f64::INFINITY]).is_none());
    }

    #[test]
    fn any_values_give_a_few_ticks() {
        let odd = [0.0, 1.0, -1.0, 5e-324, f64::MAX, f64::MIN, f64::NAN];
        for pair in odd.iter().flat_map(|&a| odd.map(|b| [a, b])) {
            for axis in Axis::log(pair).into_iter().chain([Axis::linear(pair)]) {
                assert!((2..=9).contains(&axis.ticks.len()), "{pair:?}");
            }
        }
    }
}
