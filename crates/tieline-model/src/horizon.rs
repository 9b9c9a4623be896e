//! The periods that a system is dispatched over.

use crate::diagnostic::{Diagnostics, InputError};
use crate::series::Series;
use crate::system::KeyLines;
use crate::time::Time;

/// The most periods of a horizon: more than a leap year of quarter hours.
pub const MAX_PERIODS: usize = 40_000;

/// The longest period: a week.
const MAX_MINUTES: u32 = 7 * 24 * 60;

/// The periods that a system is dispatched over. All parties share them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Horizon {
    /// How many there are, from 1 to 40,000.
    pub periods: usize,
    /// The length of each, up to a week.
    pub minutes: u32,
    /// The start of the first. By default that is the first row of the series, which must agree.
    pub start: Option<Time>,
    /// The time of the first row of a series that counts its periods, if `start` has moved on.
    origin: Option<Time>,
}

impl Horizon {
    /// So many periods of so many minutes.
    pub fn new(periods: usize, minutes: u32) -> Self {
        Self {
            periods,
            minutes,
            start: None,
            origin: None,
        }
    }

    /// The same from this time on.
    #[must_use]
    pub fn starting_at(mut self, start: Time) -> Self {
        (self.origin, self.start) = (self.origin(), Some(start));
        self
    }

    /// The time that the first row of a series stands for, if that series counts its periods.
    pub(crate) fn origin(&self) -> Option<Time> {
        self.origin.or(self.start)
    }

    /// The length of a period in hours.
    #[doc(hidden)]
    pub fn hours(&self) -> f64 {
        f64::from(self.minutes) / 60.0
    }

    /// The same with the start that the regions' series give it, written as they write it.
    ///
    /// # Errors
    /// It has no start, and their first rows differ. Or they take its start for different instants.
    #[doc(hidden)]
    pub fn aligned<'a>(
        mut self,
        series: impl Iterator<Item = &'a Series> + Clone,
    ) -> Result<Self, InputError> {
        if let Some(start) = self.start {
            let found = series.filter_map(|series| {
                let row = series.times.iter().position(|time| time.matches(start))?;
                Some((series, row))
            });
            for (series, row) in found {
                let (time, known) = (series.times[row], self.start.unwrap_or(start));
                if !time.matches(known) {
                    let cause = format!("the start {start} is {time} here, and {known} elsewhere");
                    let remedy = "give the start an offset, as in 2026-06-01T06:00:00+02:00";
                    return Err(series.diagnostic(row, cause, remedy).into());
                }
                if known == start {
                    self.start = Some(time);
                }
            }
            return Ok(self);
        }
        let mut firsts = series.filter_map(|series| Some((series, *series.times.first()?)));
        let Some((leader, start)) = firsts.next() else {
            return Ok(self);
        };
        let differing = firsts.filter(|(_, first)| !first.matches(start));
        let errors = differing.map(|(series, first)| {
            let other = leader.source.file.as_deref();
            let other = other.map_or("another".into(), |file| file.display().to_string());
            series.diagnostic(
                0,
                format!("this series starts at {first}, and {other} at {start}"),
                "give `start` under `[horizon]`, or let all series start at the same time",
            )
        });
        InputError::unless_empty(errors.collect())?;
        self.start = Some(start);
        Ok(self)
    }

    pub(crate) fn check(&self, lines: &KeyLines, errors: &mut Diagnostics) {
        let (periods, minutes) = (self.periods, self.minutes);
        if !(1..=MAX_PERIODS).contains(&periods) {
            errors.add(
                lines.of("periods"),
                format!("`periods` is {periods}"),
                format!("give from 1 to the limit of {MAX_PERIODS} periods"),
            );
        } else if !(1..=MAX_MINUTES).contains(&minutes) {
            errors.add(
                lines.of("minutes"),
                format!("`minutes` is {minutes}"),
                format!("give the length of a period, from 1 to {MAX_MINUTES} minutes"),
            );
        } else if (self.start).is_some_and(|start| start.after(periods, minutes).is_none()) {
            let cause = "the horizon ends after the last time that can be written";
            errors.add(lines.of("start"), cause, "check `start`");
        }
    }
}
