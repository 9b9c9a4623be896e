//! When a region looks ahead for a restriction of its problem.

/// The prices are good enough to choose by from this barrier weight on,
const FIRST_BARRIER: f64 = 1e-3;
/// and below this one the end is too near.
const LAST_BARRIER: f64 = 1e-7;
/// A restriction moves the prices. The next waits until the weight has fallen to this share.
const BARRIER_SHARE: f64 = 1e-2;

/// The barrier weights at which [`Region::foresee`](crate::Region::foresee) is worth asking.
#[derive(Default)]
pub struct Foresight {
    last: f64,
    restricted_at: Option<f64>,
}

impl Foresight {
    /// Whether a point at this weight is one.
    pub fn is_due(&mut self, barrier: f64) -> bool {
        self.last = barrier;
        let first = (self.restricted_at).map_or(FIRST_BARRIER, |last| BARRIER_SHARE * last);
        (LAST_BARRIER..=first).contains(&barrier)
    }

    /// Notes that the problem was restricted at the last weight.
    pub fn note_restriction(&mut self) {
        self.restricted_at = Some(self.last);
    }
}
