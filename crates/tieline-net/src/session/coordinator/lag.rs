//! When a region is too late for a step.
//!
//! A region's *lag* is the time for which it has held up the others, without its own computing: in
//! each round, the longest pause between two answers before its own. So neither a large region nor
//! a delay that all share counts as late.

use std::time::Duration;

/// A region is too late if its lag is this part of the step's time. The rest is for another run.
const LAG_PART: u32 = 2;
/// So it is after one pause of half the time that is left, if that is at least this part.
const PAUSE_PART: u32 = 8;

pub(super) struct Lag {
    due: Duration,
    allowed: Duration,
    lags: Vec<Duration>,
    /// Since when the round has had no answer. `None` while it waits for every region alike.
    quiet_since: Option<Duration>,
    longest_pause: Duration,
}

impl Lag {
    pub fn new(regions: usize, now: Duration, allowed: Duration) -> Self {
        Self {
            due: now.saturating_add(allowed),
            allowed,
            lags: vec![Duration::ZERO; regions],
            quiet_since: None,
            longest_pause: Duration::ZERO,
        }
    }

    pub fn open_round(&mut self, asks_all: bool, now: Duration) {
        (self.quiet_since, self.longest_pause) = ((!asks_all).then_some(now), Duration::ZERO);
    }

    pub fn answered(&mut self, region: usize, computing: Duration, now: Duration) {
        let pause = self
            .quiet_since
            .replace(now)
            .map(|since| now.saturating_sub(since));
        self.longest_pause = self.longest_pause.max(pause.unwrap_or_default());
        self.lags[region] += self.longest_pause.saturating_sub(computing);
    }

    /// When a region that has yet to answer becomes too late.
    pub fn too_late_at(&self, region: usize) -> Option<Duration> {
        let since = self.quiet_since?;
        let pause = (self.due.saturating_sub(since) / 2).max(self.allowed / PAUSE_PART);
        let rest = (self.allowed / LAG_PART).saturating_sub(self.lags[region]);
        Some(since.saturating_add(pause.min(rest)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_wait_that_is_neither_shared_nor_computing_makes_a_region_late() {
        let at = Duration::from_secs;
        let mut lag = Lag::new(3, at(0), at(100));
        lag.open_round(true, at(0));
        assert_eq!(lag.too_late_at(2), None);
        lag.answered(0, at(0), at(5));
        assert_eq!(lag.too_late_at(2), Some(Duration::from_secs_f64(52.5)));
        lag.answered(1, at(35), at(40));
        lag.answered(2, at(0), at(41));
        lag.open_round(false, at(42));
        assert_eq!(lag.too_late_at(1), Some(at(42 + 29)));
        assert_eq!(lag.too_late_at(2), Some(at(42 + 15)));
    }
}
