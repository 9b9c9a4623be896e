//! A step of a service: runs until a deadline, without the regions that are held.

use std::collections::BTreeMap;
use std::time::Duration;

use super::CoordinatorSession;
use super::lag::Lag;
use crate::session::MAX_NAMED_REGIONS;
use crate::wire::proto::coordinator_message::Kind;
use crate::{Hold, StepEnd, StepTerms};

/// An agent whose link is cut has this part of the step's time to come back.
const GRACE_PART: u32 = 10;

pub(super) struct OpenStep {
    name: String,
    number: u64,
    allowed: Duration,
    pub held: BTreeMap<usize, Hold>,
    pub lag: Lag,
}

impl OpenStep {
    pub fn grace(&self) -> Duration {
        self.allowed / GRACE_PART
    }
}

impl CoordinatorSession {
    /// Begins the step with this name and number, whose horizon has this start. It is given up after
    /// the time `allowed`. A region that has no agent is held, and so is one that is still late for
    /// an earlier step.
    pub fn begin_step(
        &mut self,
        (name, number): (&str, u64),
        start: &str,
        now: Duration,
        allowed: Duration,
    ) {
        let mut held = BTreeMap::from_iter(self.missing().map(|region| (region, Hold::Absent)));
        for (region, holder) in self.holders.iter_mut().enumerate() {
            holder.restarts = 0;
            if holder.owes_answer {
                held.entry(region).or_insert(Hold::Late);
            }
        }
        self.horizon = self.agreed_horizon();
        if let Some(horizon) = &mut self.horizon {
            horizon.start = start.into();
        }
        (self.due, self.last_step) = (Some(now.saturating_add(allowed)), Some(number));
        self.step = Some(OpenStep {
            name: name.into(),
            number,
            allowed,
            held,
            lag: Lag::new(self.seats.len(), now, allowed),
        });
    }

    /// In a step, the regions that are held and why.
    pub fn held(&self) -> Option<&BTreeMap<usize, Hold>> {
        self.step.as_ref().map(|step| &step.held)
    }

    /// Holds a region for the rest of the step, and drops the run.
    pub fn hold(&mut self, region: usize, why: Hold) {
        if let Some(step) = &mut self.step {
            self.holders[region].owes_answer |= why == Hold::Late;
            step.held.entry(region).or_insert(why);
            self.asker.restart();
            self.interruption = None;
        }
    }

    /// Says that an earlier coordinator has come as far as the step with this number.
    pub fn take_up_after(&mut self, number: u64) {
        self.last_step = Some(number);
    }

    /// Says that these regions were to apply the result of `run`, as an earlier coordinator stored.
    pub fn recall(&mut self, run: u64, regions: impl IntoIterator<Item = usize>) {
        (regions.into_iter()).for_each(|region| self.holders[region].applied_run = run);
    }

    /// Tells every agent that the result of the run with this id is to be applied, or why the step
    /// has none.
    pub fn end_step(&mut self, ending: Result<u64, &str>) {
        let Some(step) = self.step.take() else {
            return;
        };
        for region in 0..self.seats.len() {
            let (hold, holder) = (step.held.get(&region), &mut self.holders[region]);
            if let (Ok(run), None) = (ending, hold) {
                holder.applied_run = run;
            }
            let end = StepEnd {
                name: step.name.clone(),
                number: step.number,
                applied_run: holder.applied_run,
                failure: ending.err().unwrap_or_default().into(),
                hold: hold.map(Hold::to_string).unwrap_or_default(),
            };
            self.send(region, Kind::StepEnd(end));
        }
        self.asker.restart();
        (self.interruption, self.due) = (None, None);
    }

    /// What a run's first questions say of the step, but for each region's own applied run.
    pub(super) fn step_terms(&self) -> Option<StepTerms> {
        let step = self.step.as_ref()?;
        let held = step.held.keys().take(MAX_NAMED_REGIONS);
        Some(StepTerms {
            name: step.name.clone(),
            number: step.number,
            held: held.map(|&region| self.name(region).into()).collect(),
            applied_run: 0,
        })
    }
}
