//! The passes of a dispatch under risk, after Roald and Andersson (2018): solve, find how far the
//! errors move each limited quantity, tighten the limits by that, and solve again.

mod islands;
mod power_flow;
mod samples;

pub use samples::{FOLDS, JointSamples, TooFewSamples};

use crate::join::Plan;
use crate::message::{
    Assess, Assessment, Linearise, RESPONSE_RANKS, RiskReply, RiskRequest, Samples, Termination,
};
use crate::outcome::{Cause, Outcome, PeerError};
use islands::Islands;

/// The agents stop lowering their margins well before this, which ends any cycle.
const MOST_PASSES: usize = 20;

/// How often the power flows of a pass are run again because units stop holding their voltage.
const MOST_RELEASES: usize = 20;

/// The probabilities that are tried, in this order, where the one asked for leaves no room.
const LARGER_PROBABILITIES: [f64; 11] = [
    0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5,
];

/// Periods are taken together up to so many cases, which an agent holds in memory,
const CASES_AT_ONCE: usize = 8_192;
/// and so many numbers in one message.
const NUMBERS_AT_ONCE: usize = 2 << 20;

/// The regions and a method, wherever they run.
pub trait Dispatcher {
    /// How the regions hang together.
    fn plan(&self) -> &Plan;

    /// Whether a region's agent is stood in for.
    fn holds_any(&self) -> bool {
        false
    }

    /// Puts one request to each region.
    fn ask(
        &mut self,
        requests: Vec<RiskRequest>,
    ) -> impl Future<Output = Result<Vec<RiskReply>, PeerError>>;

    /// Solves the regions' problems as they are now, from the last optimum if there is one.
    fn solve(&mut self) -> impl Future<Output = Result<Outcome, PeerError>>;
}

/// How the margins of a run were found.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RiskOutcome {
    /// How many joint samples there are.
    pub samples: usize,
    /// How often the system was solved with margins.
    pub passes: usize,
    /// The cost in $/h above the optimum without margins, if both are known.
    pub premium: Option<f64>,
    /// Whether the run is infeasible only because of its margins.
    pub lacks_room: bool,
    /// Then the least larger probability that was found to leave room. The point is the one for that.
    pub could_meet: Option<f64>,
    /// For each region and rank, the weight of its responding units in a mean period.
    pub(crate) weights: Vec<[f64; RESPONSE_RANKS]>,
}

/// How the passes for one probability have ended.
enum End {
    Settled,
    /// In these regions.
    NoRoom(Vec<usize>),
    /// The last outcome has no optimum, or its margins are still on the move.
    Failed,
}

struct Passes<'a, D> {
    dispatcher: &'a mut D,
    islands: Islands,
    samples: usize,
    /// That of the last solve.
    outcome: Outcome,
    count: usize,
}

/// Finds the optimum that breaks each limit with at most `probability`. If there is none and it
/// `searches`, it ends at the optimum for a larger probability, and as infeasible.
///
/// # Errors
/// A region refuses, or the regions have too few samples in common.
pub async fn dispatch_under_risk(
    dispatcher: &mut impl Dispatcher,
    probability: f64,
    searches: bool,
) -> Result<Outcome, PeerError> {
    let regions = dispatcher.plan().setups.len();
    let histories = (dispatcher.ask(vec![RiskRequest::ListSamples; regions])).await?;
    let plan = dispatcher.plan();
    let histories = read(histories, |region, reply| match reply {
        RiskReply::History(own) if samples::fits(&own) && islands::fits(plan, region, &own) => {
            Some(own)
        }
        _ => None,
    })?;
    let (joint, islands) = (
        JointSamples::new(&histories),
        Islands::new(plan, &histories),
    );
    let mut risk = RiskOutcome {
        samples: joint.folds.len(),
        weights: islands::mean_weights(plan, &histories),
        ..RiskOutcome::default()
    };
    let (folds, rows) = joint.for_run(probability, dispatcher.holds_any())?;
    let request = |(region, rows)| {
        RiskRequest::Sample(Samples {
            folds: folds.clone(),
            rows,
            ..islands.of_region(plan, region)
        })
    };
    tell(
        dispatcher,
        rows.into_iter().enumerate().map(request).collect(),
    )
    .await?;

    let mut passes = Passes {
        outcome: dispatcher.solve().await?,
        samples: folds.len(),
        count: 0,
        dispatcher,
        islands,
    };
    if passes.has_optimum() {
        let plain = passes.cost();
        let carries = histories.iter().any(|own| own.has_margins);
        let mut end = passes.settle(probability, carries).await?;
        if carries && passes.may_go_on(&end) {
            end = passes.settle_afresh(probability).await?;
        }
        match end {
            End::Settled => {}
            End::Failed if passes.has_optimum() => {
                passes.outcome.status = Termination::NotConverged
            }
            End::Failed => {}
            End::NoRoom(regions) => {
                if searches && passes.outcome.to_hold.is_empty() {
                    risk.could_meet = passes.search(probability).await?;
                }
                risk.lacks_room = true;
                passes.outcome.status = Termination::Infeasible;
                passes.outcome.violated_regions = regions;
            }
        }
        risk.premium =
            (passes.has_optimum() || risk.could_meet.is_some()).then(|| passes.cost() - plain);
    }
    risk.passes = passes.count;
    passes.outcome.risk = Some(risk.into());
    Ok(passes.outcome)
}

impl<D: Dispatcher> Passes<'_, D> {
    fn has_optimum(&self) -> bool {
        self.outcome.status == Termination::Converged
    }

    fn cost(&self) -> f64 {
        self.outcome.region_objectives.iter().sum()
    }

    /// Whether other margins may do better.
    fn may_go_on(&self, end: &End) -> bool {
        matches!(end, End::NoRoom(_)) && self.outcome.to_hold.is_empty()
    }

    async fn solve_after(&mut self, request: RiskRequest) -> Result<(), PeerError> {
        self.count += usize::from(request == RiskRequest::Tighten);
        let regions = self.dispatcher.plan().setups.len();
        tell(self.dispatcher, vec![request; regions]).await?;
        self.outcome = self.dispatcher.solve().await?;
        Ok(())
    }

    /// The passes from the plain optimum. With `carries`, they start from the last run's margins.
    async fn settle(&mut self, probability: f64, carries: bool) -> Result<End, PeerError> {
        for pass in 0..MOST_PASSES {
            if pass > 0 || !carries {
                let all = self.assess(probability).await?;
                if all.iter().all(|own| own.is_settled) {
                    return Ok(End::Settled);
                }
                let cramped = Vec::from_iter((0..all.len()).filter(|&at| all[at].lacks_room));
                if !cramped.is_empty() {
                    return Ok(End::NoRoom(cramped));
                }
            }
            self.solve_after(RiskRequest::Tighten).await?;
            match self.outcome.status {
                Termination::Converged => {}
                Termination::NotConverged => break,
                Termination::Infeasible => {
                    return Ok(End::NoRoom(self.outcome.violated_regions.clone()));
                }
            }
        }
        Ok(End::Failed)
    }

    async fn settle_afresh(&mut self, probability: f64) -> Result<End, PeerError> {
        self.solve_after(RiskRequest::Loosen).await?;
        match self.has_optimum() {
            true => self.settle(probability, false).await,
            false => Ok(End::Failed),
        }
    }

    /// The first larger probability whose margins settle. Without one, it ends at the plain optimum.
    async fn search(&mut self, asked: f64) -> Result<Option<f64>, PeerError> {
        for probability in LARGER_PROBABILITIES.into_iter().filter(|&own| own > asked) {
            if let End::Settled = self.settle_afresh(probability).await? {
                return Ok(Some(probability));
            }
        }
        self.solve_after(RiskRequest::Loosen).await?;
        Ok(None)
    }

    /// Each region's assessment of all periods.
    async fn assess(&mut self, probability: f64) -> Result<Vec<Assessment>, PeerError> {
        let plan = self.dispatcher.plan();
        let (periods, regions) = (plan.periods, plan.setups.len());
        let terminals = plan.terminals.iter().map(Vec::len).max().unwrap_or(0) / periods;
        let numbers = 2 * terminals * (self.samples + 3 * terminals);
        let together = (CASES_AT_ONCE / self.samples).min(NUMBERS_AT_ONCE / numbers.max(1));
        let settled = Assessment {
            is_settled: true,
            ..Assessment::default()
        };
        let (mut all, together) = (vec![settled; regions], together.max(1));
        for first in (0..periods).step_by(together) {
            let batch = Linearise {
                first_period: first as u32,
                periods: together.min(periods - first) as u32,
            };
            for (sum, own) in all
                .iter_mut()
                .zip(self.assess_some(&batch, probability).await?)
            {
                sum.is_settled &= own.is_settled && !own.has_released;
                sum.lacks_room |= own.lacks_room;
            }
        }
        Ok(all)
    }

    async fn assess_some(
        &mut self,
        batch: &Linearise,
        probability: f64,
    ) -> Result<Vec<Assessment>, PeerError> {
        let (regions, mut all) = (self.dispatcher.plan().setups.len(), Vec::new());
        for _ in 0..MOST_RELEASES {
            let failed =
                power_flow::run(self.dispatcher, &self.islands, batch, self.samples).await?;
            let request = RiskRequest::Assess(Assess {
                probability,
                failed,
            });
            let replies = self.dispatcher.ask(vec![request; regions]).await?;
            all = read(replies, |_, reply| match reply {
                RiskReply::Assessment(own) => Some(own),
                _ => None,
            })?;
            if !all.iter().any(|own| own.has_released) {
                break;
            }
        }
        Ok(all)
    }
}

/// `take` returns `None` for a reply that does not fit.
fn read<T>(
    replies: Vec<RiskReply>,
    take: impl Fn(usize, RiskReply) -> Option<T>,
) -> Result<Vec<T>, PeerError> {
    let each = replies.into_iter().enumerate().map(|(region, reply)| {
        take(region, reply).ok_or(PeerError {
            region,
            cause: Cause::UNFIT,
        })
    });
    each.collect()
}

async fn tell(
    dispatcher: &mut impl Dispatcher,
    requests: Vec<RiskRequest>,
) -> Result<(), PeerError> {
    let replies = dispatcher.ask(requests).await?;
    read(replies, |_, reply| (reply == RiskReply::Done).then_some(())).map(drop)
}
