//! The part of its series that a run takes.

use tieline_model::{InputError, Series, SystemSpec, Time};

use crate::{Error, Solution};

/// A start and a number of periods in place of those of the system's horizon.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Window {
    pub start: Option<Time>,
    pub periods: Option<usize>,
}

impl Window {
    /// The periods of a result.
    pub fn of(solution: &Solution) -> Self {
        let first = solution.regions.first().and_then(|own| own.time.as_ref());
        Self {
            start: first.and_then(|time| time.parse().ok()),
            periods: solution.summary.periods,
        }
    }

    pub fn apply(self, system: &mut SystemSpec) -> Result<(), Error> {
        if self == Self::default() {
            return Ok(());
        }
        let Some(mut horizon) = system.horizon else {
            let cause = "a start or a number of periods needs a system with a `[horizon]`";
            return Err(Error::Usage(cause.into()));
        };
        horizon.periods = self.periods.unwrap_or(horizon.periods);
        // Only the system's own start says which time a counted series begins at.
        if self.start.is_some() && horizon.start.is_none() {
            horizon = horizon.starting_at(1.into());
        }
        let horizon = self
            .start
            .map_or(horizon, |start| horizon.starting_at(start));
        Ok(system.set_horizon(horizon)?)
    }
}

/// Gives the system's horizon, if it has one, the start that these series give it.
pub(crate) fn align<'a>(
    system: &mut SystemSpec,
    series: impl Iterator<Item = &'a Series> + Clone,
) -> Result<(), InputError> {
    if let Some(horizon) = &mut system.horizon {
        *horizon = horizon.aligned(series)?;
    }
    Ok(())
}
