//! One solve of the regions' problems: a warm start, then a cold one, and then the fallback.

use tieline_nlp::Stop;

use super::aladin::{self, WarmStart};
use super::coupling::Coupling;
use super::{Run, active_set, admm, assemble, dcc, interior_point};
use crate::join::{Assembled, Plan};
use crate::message::{Reply, Request, RiskReply, RiskRequest, Setup, Termination};
use crate::options::{Form, Method};
use crate::outcome::{Outcome, PeerError, TieFlow};
use crate::risk::Dispatcher;

pub(super) struct Dispatch {
    pub run: Run,
    /// The last optimum, if condensed ALADIN has found it.
    pub start: Option<WarmStart>,
    /// The agreed ties, if regions may be held.
    agreed: Option<Vec<TieFlow>>,
    pub has_fallen_back: bool,
}

impl Dispatch {
    pub fn new(run: Run, start: Option<WarmStart>, agreed: Option<Vec<TieFlow>>) -> Self {
        Self {
            run,
            start,
            agreed,
            has_fallen_back: false,
        }
    }
}

impl Dispatcher for Dispatch {
    fn plan(&self) -> &Plan {
        &self.run.plan
    }

    fn holds_any(&self) -> bool {
        (0..self.run.plan.setups.len()).any(|region| self.run.exchange.is_held(region))
    }

    async fn ask(&mut self, requests: Vec<RiskRequest>) -> Result<Vec<RiskReply>, PeerError> {
        let mut requests = requests.into_iter().map(Request::Risk);
        let read = |_, reply| match reply {
            Reply::Risk(reply) => Some(reply),
            Reply::Done => Some(RiskReply::Done),
            _ => None,
        };
        let next = |_| requests.next().unwrap_or(Request::Wait);
        self.run.exchange.ask(next, read).await
    }

    async fn solve(&mut self) -> Result<Outcome, PeerError> {
        let (run, agreed) = (&mut self.run, self.agreed.as_deref());
        let mut found = None;
        if let Some(start) = self.start.take() {
            found = resume(run, start, agreed).await?;
        }
        let (mut optimum, mut state) = match found {
            Some(attempt) => attempt,
            None => start_cold(run).await?,
        };
        // Stale models may have caused the stall.
        if optimum.is_none() && run.exchange.has_been_late && !run.is_capped() {
            run.exchange.make_synchronous();
            (optimum, state) = start_cold(run).await?;
        }
        if let Some(optimum) = optimum {
            let (plan, coupling) = (run.plan.clone(), run.coupling.clone());
            self.start = state.map(|state| state.into_warm_start(plan, coupling));
            return Ok(optimum.outcome(Stop::Converged));
        }
        let culprits = (state.as_ref().zip(agreed)).map_or_else(Vec::new, |(state, ties)| {
            state.infeasible_regions(run, ties)
        });
        let fallback = run.options.method.is_aladin()
            && run.options.fallback
            && !run.is_capped()
            && culprits.is_empty();
        self.has_fallen_back |= fallback;
        let mut end = conclude(run, state, fallback).await?;
        let is_violated = |region| end.violated_regions.contains(region);
        if !culprits.is_empty() && culprits.iter().all(is_violated) {
            end.status = Termination::Infeasible;
        }
        end.to_hold = culprits;
        Ok(end)
    }
}

impl Run {
    /// Runs condensed ALADIN, for which a region that is slow to build its problem holds up no other.
    async fn run_aladin(
        &mut self,
        mut state: aladin::State,
        warm: bool,
    ) -> Result<Attempt, PeerError> {
        let setups = &self.plan.setups;
        let request = |region: usize| {
            Request::Setup(Setup {
                warm,
                ..setups[region].clone()
            })
            .optional_if(true)
        };
        self.exchange.tell(request).await?;
        let optimum = aladin::solve(self, &mut state).await?;
        Ok((optimum, Some(state)))
    }
}

/// The optimum of a method that found one, and the state that condensed ALADIN ended in.
type Attempt = (Option<Assembled>, Option<aladin::State>);

/// Runs ALADIN from `start`, in its units. That ends the search if it finds an optimum, or a region
/// to hold. Otherwise the run gets its own units back.
async fn resume(
    run: &mut Run,
    start: WarmStart,
    agreed: Option<&[TieFlow]>,
) -> Result<Option<Attempt>, PeerError> {
    let plan = std::mem::replace(&mut run.plan, start.plan);
    run.coupling = start.coupling;
    let state = aladin::State::warm(run, start.centres);
    let (optimum, state) = run.run_aladin(state, true).await?;
    let has_culprit = |state: &aladin::State| {
        agreed.is_some_and(|ties| !state.infeasible_regions(run, ties).is_empty())
    };
    if optimum.is_some() || run.is_capped() || state.as_ref().is_some_and(has_culprit) {
        return Ok(Some((optimum, state)));
    }
    // A region that is still late would be spared the next setup, and keep these units.
    if run.exchange.has_been_late {
        run.exchange.make_synchronous();
    }
    run.plan = plan;
    Ok(None)
}

/// Has the agents build their problems, and runs the chosen method unless that is the fallback's.
async fn start_cold(run: &mut Run) -> Result<Attempt, PeerError> {
    run.coupling = Coupling::new(&run.plan);
    if run.options.method.is_aladin() && run.options.form == Form::Condensed {
        return run
            .run_aladin(aladin::State::cold(&run.coupling), false)
            .await;
    }
    run.set_up().await?;
    let optimum = match run.options.method {
        Method::AladinCor | Method::AladinStd => active_set::solve(run).await?,
        Method::Admm => admm::solve(run).await?,
        Method::Dcc => dcc::solve(run).await?,
        Method::InteriorPoint | Method::Central => None,
    };
    Ok((optimum, None))
}

/// Where no optimum is at hand: runs the interior-point method if it is the chosen one or the
/// `fallback`, from where ALADIN has `stalled`, and puts the agents' points together.
async fn conclude(
    run: &mut Run,
    stalled: Option<aladin::State>,
    fallback: bool,
) -> Result<Outcome, PeerError> {
    let mut start = match stalled.filter(|_| fallback) {
        Some(state) => aladin::hand_over(run, state).await?,
        None => None,
    };
    let takes_newton_steps =
        fallback || matches!(run.options.method, Method::InteriorPoint | Method::Central);
    loop {
        let stop = match takes_newton_steps {
            true => interior_point::solve(run, start.take()).await?,
            false => Stop::Stalled,
        };
        let point = assemble::assemble(run).await?;
        let has_ended = matches!(stop, Stop::Converged | Stop::Infeasible);
        if !has_ended || !assemble::restrict(run, &point.would_restrict).await? {
            return Ok(point.outcome(stop));
        }
    }
}
