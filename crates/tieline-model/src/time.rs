//! The time at which a period starts.

use std::fmt;
use std::str::FromStr;

use jiff::civil::DateTime;
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;
use jiff::{SignedDuration, Unit};

use crate::diagnostic::quote;

/// How spreadsheets write a date, where the order of day and month is beyond doubt.
const DATE_FORMATS: [&str; 4] = ["%d.%m.%y", "%d.%m.%Y", "%Y-%m-%d", "%Y/%m/%d"];
const CLOCK_FORMATS: [&str; 3] = [" %H:%M:%S", " %H:%M", ""];

/// The start of a period: a date and a time of day, with or without an offset from UTC, or a whole
/// number that counts periods.
///
/// It is read from ISO 8601, as in `2026-06-01T00:15:00+02:00`, or from `01.06.2026 00:15`. It is
/// shown in ISO 8601.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Time(Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Count(u32),
    Clock(DateTime, Option<Offset>),
}

/// A text that is no [`Time`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseTimeError(String);

impl fmt::Display for ParseTimeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for ParseTimeError {}

impl From<u32> for Time {
    fn from(count: u32) -> Self {
        Self(Kind::Count(count))
    }
}

impl FromStr for Time {
    type Err = ParseTimeError;

    fn from_str(text: &str) -> Result<Self, ParseTimeError> {
        let text = text.trim();
        if let Ok(count) = text.parse::<u32>() {
            return Ok(count.into());
        }
        let found = iso(text).or_else(|| spreadsheet(text));
        // A spreadsheet that adds up fractions of a day arrives at 00:14:59.999.
        let rounded = found.and_then(|(clock, offset)| {
            let clock = clock.round(Unit::Second).ok()?;
            (clock.year() >= 1000).then_some(Self(Kind::Clock(clock, offset)))
        });
        rounded.ok_or_else(|| {
            let cause = if text.contains("T24:00") || text.contains(" 24:00") {
                "ends a day, and a period goes by the time at which it starts"
            } else if text.find('/').is_some_and(|at| at <= 2) {
                "does not show which is the day and the month"
            } else {
                "is not a time"
            };
            ParseTimeError(format!("{} {cause}", quote(text)))
        })
    }
}

fn iso(text: &str) -> Option<(DateTime, Option<Offset>)> {
    let pieces = Pieces::parse(text).ok()?;
    let clock = (pieces.date()).to_datetime(pieces.time().unwrap_or_default());
    let offset = pieces.to_numeric_offset();
    // A zone's name alone would need its rules.
    (offset.is_some() || pieces.time_zone_annotation().is_none()).then_some((clock, offset))
}

fn spreadsheet(text: &str) -> Option<(DateTime, Option<Offset>)> {
    let clock_start = text.find(':').unwrap_or(text.len());
    let Some(sign) = text[clock_start..].find(['+', '-', 'Z']) else {
        return Some((local(text)?, None));
    };
    let (clock, offset) = text.split_at(clock_start + sign);
    iso(&format!("{}{offset}", local(clock.trim_end())?))
}

fn local(text: &str) -> Option<DateTime> {
    let formats = DATE_FORMATS.iter();
    let mut formats = formats.flat_map(|date| CLOCK_FORMATS.map(|clock| [date, clock].concat()));
    // Without its space, `01.06.2026` could be read as the year 20 and the hour 26.
    let has_clock = text.contains(' ');
    formats.find_map(|format| {
        (format.contains(' ') == has_clock).then(|| DateTime::strptime(format, text).ok())?
    })
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Kind::Count(count) => write!(f, "{count}"),
            Kind::Clock(clock, None) => write!(f, "{clock}"),
            Kind::Clock(clock, Some(offset)) => {
                write!(f, "{}", Pieces::from(clock).with_offset(offset))
            }
        }
    }
}

impl Time {
    /// Whether it counts periods, and so is no time of day.
    #[doc(hidden)]
    pub fn is_count(self) -> bool {
        matches!(self.0, Kind::Count(_))
    }

    /// Whether it has an offset from UTC.
    #[doc(hidden)]
    pub fn has_offset(self) -> bool {
        matches!(self.0, Kind::Clock(_, Some(_)))
    }

    /// How many seconds it lies after `earlier`, if a period has `minutes`. Unless both have an
    /// offset, their clocks are compared. A count does not compare with a time of day.
    #[doc(hidden)]
    pub fn seconds_after(self, earlier: Self, minutes: u32) -> Option<i64> {
        match (self.0, earlier.0) {
            (Kind::Count(a), Kind::Count(b)) => {
                (i64::from(a) - i64::from(b)).checked_mul(60 * i64::from(minutes))
            }
            (Kind::Clock(a, ahead), Kind::Clock(b, behind)) => {
                let shift = ahead
                    .zip(behind)
                    .map_or(0, |(a, b)| a.seconds() - b.seconds());
                Some(a.duration_since(b).as_secs() - i64::from(shift))
            }
            _ => None,
        }
    }

    /// The seconds that its clock shows since 1970, or its count; and its offset in seconds.
    #[doc(hidden)]
    pub fn clock_and_offset(self) -> (i64, Option<i32>) {
        match self.0 {
            Kind::Count(count) => (count.into(), None),
            Kind::Clock(clock, offset) => {
                let epoch = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
                let seconds = clock.duration_since(epoch).as_secs();
                (seconds, offset.map(Offset::seconds))
            }
        }
    }

    /// Whether both are the start of the same period.
    #[doc(hidden)]
    pub fn matches(self, other: Self) -> bool {
        self.seconds_after(other, 1) == Some(0)
    }

    /// The time so many periods of `minutes` later, if the calendar has it.
    #[doc(hidden)]
    pub fn after(self, periods: usize, minutes: u32) -> Option<Self> {
        let periods = u32::try_from(periods).ok()?;
        Some(Self(match self.0 {
            Kind::Count(count) => Kind::Count(count.checked_add(periods)?),
            Kind::Clock(clock, offset) => {
                let seconds = i64::from(periods).checked_mul(60 * i64::from(minutes))?;
                let later = clock.checked_add(SignedDuration::from_secs(seconds));
                Kind::Clock(later.ok()?, offset)
            }
        }))
    }

    /// Whether it lies in the small hours of a Sunday in spring or autumn, when clocks change.
    pub(crate) fn may_be_clock_change(self) -> bool {
        let Kind::Clock(clock, None) = self.0 else {
            return false;
        };
        clock.hour() <= 4
            && clock.weekday() == jiff::civil::Weekday::Sunday
            && matches!(clock.month(), 3 | 4 | 9 | 10 | 11)
    }
}

#[cfg(test)]
mod tests {
    use super::Time;

    #[test]
    fn times_are_read_as_spreadsheets_write_them_and_shown_in_iso_8601() {
        for (text, shown) in [
            ("2026-06-01T00:15:00", "2026-06-01T00:15:00"),
            ("2026-06-01 00:15", "2026-06-01T00:15:00"),
            ("2026-06-01 0:15", "2026-06-01T00:15:00"),
            ("01.06.2026 00:15", "2026-06-01T00:15:00"),
            ("1.6.2026 0:15:00", "2026-06-01T00:15:00"),
            ("01.06.26 00:15", "2026-06-01T00:15:00"),
            ("01.06.2026", "2026-06-01T00:00:00"),
            ("2026/06/01 00:15", "2026-06-01T00:15:00"),
            ("2026-06-01T00:14:59.999", "2026-06-01T00:15:00"),
            ("2026-06-01 00:15:00+02:00", "2026-06-01T00:15:00+02:00"),
            ("2026-06-01T00:15Z", "2026-06-01T00:15:00+00:00"),
            ("01.06.2026 00:15 +02:00", "2026-06-01T00:15:00+02:00"),
            ("1.6.2026 0:15-05:00", "2026-06-01T00:15:00-05:00"),
            (" 7", "7"),
        ] {
            assert_eq!(text.parse::<Time>().unwrap().to_string(), shown, "{text}");
        }
        for text in [
            "6/1/2026 0:15",
            "6/1/26",
            "31.06.2026 00:15",
            "00:15",
            "46174.01",
            "-1",
            "2026-06-01T00:15[Europe/Berlin]",
        ] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
    }

    #[test]
    fn offsets_count_only_if_both_times_have_one() {
        let time = |text: &str| text.parse::<Time>().unwrap();
        let berlin = time("2026-06-01T02:00+02:00");
        assert!(berlin.matches(time("2026-06-01T00:00Z")));
        assert!(berlin.matches(time("2026-06-01T02:00")));
        assert!(!berlin.matches(time("2026-06-01T02:00Z")) && !berlin.matches(2.into()));
    }
}
