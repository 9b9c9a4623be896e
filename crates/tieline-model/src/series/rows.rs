//! The times of a series: whether they are evenly spaced, and which rows a horizon takes.

use std::ops::Range;

use super::Series;
use crate::diagnostic::Diagnostics;
use crate::horizon::Horizon;
use crate::time::Time;

const HOUR: i64 = 3600;

impl Series {
    /// Reports each row that does not follow the one before it by `minutes`.
    pub(super) fn check_times(&self, minutes: u32, errors: &mut Diagnostics) {
        let period = 60 * i64::from(minutes);
        let steps = (self.times.windows(2)).map(|pair| pair[1].seconds_after(pair[0], minutes));
        let steps: Vec<_> = steps.collect();
        if let Some(&Some(step @ 1..)) = steps.first()
            && step != period
            && steps.iter().take(3).all(|&other| other == Some(step))
            && !self.times[0].is_count()
            && !(steps.len() == 1 && step == period + HOUR && self.times[1].may_be_clock_change())
        {
            let cause = format!(
                "the rows are {} minutes apart, and the horizon has `minutes = {minutes}`",
                step as f64 / 60.0
            );
            let remedy = "give one row for each period, or change `minutes`";
            return errors.add(self.line(1), self.in_row(1, cause), remedy);
        }
        for (row, step) in (1..).zip(steps) {
            let [before, time] = [row - 1, row].map(|row| self.times[row]);
            let step = step.filter(|_| time.has_offset() == before.has_offset());
            if let Some((cause, remedy)) = uneven(before, time, step, period) {
                errors.add(self.line(row), self.in_row(row, cause), remedy);
            }
        }
    }

    /// The rows of a horizon's periods. The times must be evenly spaced.
    pub(super) fn rows_of(
        &self,
        horizon: &Horizon,
        errors: &mut Diagnostics,
    ) -> Option<Range<usize>> {
        let (Some(&first), Some(&last)) = (self.times.first(), self.times.last()) else {
            let remedy = "give it a row for each period";
            errors.add(self.source.header, "the series has no rows", remedy);
            return None;
        };
        let start = horizon.start.unwrap_or(first);
        let Some(row) = self.row_at(start, horizon) else {
            let cause = format!(
                "no row is for the horizon's start, {start}: the series runs from {first} to {last}"
            );
            errors.add_elsewhere(self.diagnostic(0, cause, "start at the time of a row"));
            return None;
        };
        let (periods, held) = (horizon.periods, self.times.len() - row);
        if held < periods {
            errors.add_elsewhere(self.diagnostic(
                self.times.len() - 1,
                format!(
                    "the series ends at {last}, after {held} of the horizon's {periods} periods"
                ),
                "add rows, or solve fewer periods",
            ));
            return None;
        }
        Some(row..row + periods)
    }

    fn row_at(&self, start: Time, horizon: &Horizon) -> Option<usize> {
        if start.is_count() || !self.times[0].is_count() {
            return self.times.iter().position(|time| time.matches(start));
        }
        let period = 60 * i64::from(horizon.minutes);
        let seconds = start.seconds_after(horizon.origin()?, horizon.minutes)?;
        let row = usize::try_from(seconds / period).ok()?;
        (seconds % period == 0 && row < self.times.len()).then_some(row)
    }
}

/// What is wrong with a row that comes `step` seconds after the one before it.
fn uneven(
    before: Time,
    time: Time,
    step: Option<i64>,
    period: i64,
) -> Option<(String, &'static str)> {
    let Some(step) = step else {
        return Some((
            format!("{time} is written in another way than {before} in the row before"),
            "write all times with an offset, all without, or all as whole numbers",
        ));
    };
    Some(match step {
        _ if step == period => return None,
        _ if (step - period).abs() == HOUR && time.may_be_clock_change() => (
            format!("{time} follows {before}, as it does on a day on which the clocks change"),
            "give every time its offset, as in 2026-03-29T03:00:00+02:00, or use UTC",
        ),
        0 => (
            format!("the time {time} is repeated"),
            "remove one of the rows",
        ),
        ..0 => (
            format!("{time} is earlier than {before} in the row before"),
            "sort the rows by time",
        ),
        _ if step % period == 0 => (
            format!("there is a gap between {before} and {time}"),
            "give a row for each period",
        ),
        _ => (
            format!(
                "{time} is {} minutes after the row before, and the horizon has `minutes = {}`",
                step as f64 / 60.0,
                period / 60
            ),
            "give one row for each period, or change `minutes`",
        ),
    })
}
