//! The periods of a horizon in words: their times, and ranges of them.

use std::ops::Range;

use crate::{RegionResult, Solution};

/// A list of periods takes no further range once it is so long.
const MAX_CHARACTERS: usize = 40;
pub(super) const MINUTES_A_DAY: usize = 1440;

/// A horizon, as far as a result tells of it.
pub(crate) struct Calendar<'a> {
    pub periods: usize,
    /// The length of a period. A region's result alone does not hold it.
    pub minutes: Option<u32>,
    /// The date and the time of day at which each period starts; empty if they are only counted.
    starts: Vec<(&'a str, &'a str)>,
}

impl<'a> Calendar<'a> {
    /// `None` without a horizon.
    pub fn of(solution: &'a Solution) -> Option<Self> {
        let (periods, minutes) = (solution.summary.periods?, solution.summary.minutes);
        // Only a region with a series knows of a change of the clocks, and so ends at another hour.
        let even = solution.tie_schedule.last().map(|period| &period.time);
        let has_own_times =
            |own: &&RegionResult| own.periods()[own.periods().len() - 1].time.as_ref() != even;
        let own = (solution.regions.iter().find(has_own_times)).or(solution.regions.first());
        let own = own.and_then(Self::of_region);
        // A folder keeps no time of a period without ties.
        let shared = solution.tie_schedule.iter().filter(|p| !p.ties.is_empty());
        let starts = match own {
            Some(own) => own.starts,
            None => starts(shared.map(|period| period.time.as_str())),
        };
        (periods > 0).then_some(Self {
            periods,
            minutes,
            starts,
        })
    }

    /// `None` without a horizon.
    pub fn of_region(region: &'a RegionResult) -> Option<Self> {
        let times = region.schedule.iter().filter_map(|p| p.time.as_deref());
        (!region.schedule.is_empty()).then(|| Self {
            periods: region.schedule.len(),
            minutes: None,
            starts: starts(times),
        })
    }

    /// The same, with the length of a period.
    pub(super) fn lasting(self, minutes: Option<u32>) -> Self {
        Self { minutes, ..self }
    }

    /// The length of a period.
    pub fn hours(&self) -> Option<f64> {
        self.minutes.map(|minutes| f64::from(minutes) / 60.0)
    }

    /// The date and the time of day of a period, counted from 0.
    pub(super) fn start(&self, index: usize) -> Option<(&'a str, &'a str)> {
        self.starts.get(index).copied()
    }

    /// The start of a period, counted from 0. It has a date if the horizon has several.
    pub fn time(&self, index: usize) -> Option<String> {
        let (date, clock) = self.start(index)?;
        let is_one_day = self.starts[0].0 == self.starts[self.starts.len() - 1].0;
        Some(match is_one_day {
            true => clock.into(),
            false => format!("{date} {clock}"),
        })
    }

    /// `24 periods of 60 min from 2026-06-01 00:00`.
    pub fn extent(&self) -> String {
        let length = self.minutes.map(|minutes| format!(" of {minutes} min"));
        let start = (self.start(0)).map(|(date, clock)| format!(" from {date} {clock}"));
        crate::text::count(self.periods, "period")
            + &length.unwrap_or_default()
            + &start.unwrap_or_default()
    }

    /// Ascending periods, counted from 1, as in `8 (07:00), 18-20 (from 17:00)`.
    pub fn ranges(&self, periods: &[usize]) -> String {
        let (mut text, mut left) = (String::new(), periods.len());
        for run in periods.chunk_by(|a, b| a.abs_diff(*b) <= 1) {
            if text.len() > MAX_CHARACTERS {
                return format!("{text} and {left} more");
            }
            let (first, last) = (run[0], run[run.len() - 1]);
            text += if text.is_empty() { "" } else { ", " };
            text += &match (first == last, self.time(first.wrapping_sub(1))) {
                (true, None) => first.to_string(),
                (true, Some(time)) => format!("{first} ({time})"),
                (false, None) => format!("{first}-{last}"),
                (false, Some(time)) => format!("{first}-{last} (from {time})"),
            };
            left -= run.len();
        }
        text
    }

    /// `what in periods 18-20 (from 17:00)`, or `what` alone if no period is known.
    pub fn during(&self, what: &str, periods: &[usize]) -> String {
        match periods {
            [] => what.into(),
            [_] => format!("{what} in period {}", self.ranges(periods)),
            _ => format!("{what} in periods {}", self.ranges(periods)),
        }
    }

    /// At most so many groups of periods, counted from 0. Where it can, a group divides a day or is
    /// whole days, so that its mean does not beat against the daily cycle.
    pub fn groups(&self, most: usize) -> Vec<Range<usize>> {
        let least = self.periods.div_ceil(most);
        let day = MINUTES_A_DAY / self.minutes.unwrap_or(0).max(1) as usize;
        let size = match self.minutes {
            Some(_) if day > 0 => (least..day)
                .find(|size| day.is_multiple_of(*size))
                .unwrap_or(least.next_multiple_of(day)),
            _ => least,
        };
        let firsts = (0..self.periods).step_by(size);
        Vec::from_iter(firsts.map(|first| first..self.periods.min(first + size)))
    }
}

fn starts<'a>(times: impl Iterator<Item = &'a str>) -> Vec<(&'a str, &'a str)> {
    let split = |time: &'a str| {
        let (date, clock) = time.split_once('T')?;
        Some((date, clock.get(.."00:00".len())?))
    };
    times.map(split).collect::<Option<_>>().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hours<'a>(periods: usize, times: &[&'a str]) -> Calendar<'a> {
        Calendar {
            periods,
            minutes: Some(60),
            starts: starts(times.iter().copied()),
        }
    }

    #[test]
    fn periods_are_named_as_ranges_with_their_times() {
        let counted = hours(20, &["1", "2"]);
        assert_eq!(counted.during("a", &[1, 2, 3, 7]), "a in periods 1-3, 7");
        let odd = Vec::from_iter((1..100).step_by(2));
        assert!(counted.ranges(&odd).ends_with("21, 23 and 38 more"));
        let times = ["2026-06-01T23:00:00+02:00", "2026-06-02T00:00:00+02:00"];
        assert_eq!(hours(1, &times[..1]).ranges(&[1]), "1 (23:00)");
        let night = hours(2, &times);
        assert_eq!(night.ranges(&[1, 2]), "1-2 (from 2026-06-01 23:00)");
    }

    #[test]
    fn groups_divide_a_day_or_are_whole_days() {
        for (periods, size) in [(24, 1), (100, 6), (500, 24), (8760, 384)] {
            let groups = hours(periods, &[]).groups(24);
            assert_eq!(groups[0].len(), size);
            assert_eq!(groups.into_iter().flatten().count(), periods);
        }
    }
}
