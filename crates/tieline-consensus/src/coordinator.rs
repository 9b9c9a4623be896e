//! The coordinator's side of a run.
//!
//! The methods are written as `async` functions, so that they read like the algorithms. They wait
//! on nothing but an [`Exchange`], and [`Coordinator`] polls them by hand: the compiler makes the
//! state machine, and no runtime, socket or clock is involved.

mod active_set;
mod admm;
mod aladin;
mod assemble;
mod certify;
mod coupled;
mod coupling;
mod dcc;
mod exchange;
mod held;
mod interior_point;
mod receding;

pub use receding::RecedingHorizon;

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use tieline_nlp::Stop;

use crate::iteration::IterationRecord;
use crate::join::{Assembled, Plan};
use crate::message::{Reply, Request, Setup, Termination};
use crate::options::{Form, Method, Options};
use crate::outcome::{Outcome, PeerError, TieFlow, Topology};
use aladin::WarmStart;
use coupling::Coupling;
use exchange::{Exchange, Mailbox};
use held::HeldRegion;

/// For a run that may hold regions: the stand-ins of those that are held, and the agreed ties.
type Holding = (Vec<(usize, HeldRegion)>, Vec<TieFlow>);

/// What the coordinator wants next.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// Send each region its request, and bring back all replies.
    Ask(Vec<Request>),
    /// The run is over.
    Done(Outcome),
}

/// The coordinator as a state machine.
pub struct Coordinator {
    mailbox: Mailbox,
    run: Pin<Box<dyn Future<Output = Result<Outcome, PeerError>> + Send>>,
    end: Option<Result<Outcome, PeerError>>,
}

impl Coordinator {
    /// Prepares a run. Every tie must join two different regions of the topology.
    pub fn new(topology: Topology, options: Options) -> Self {
        Self::starting_from(None, None, topology, options)
    }

    /// The same from a warm start. If the regions have changed too much since, or the warm start
    /// stalls, the run starts cold.
    fn starting_from(
        start: Option<WarmStart>,
        held: Option<Holding>,
        topology: Topology,
        options: Options,
    ) -> Self {
        let (mailbox, (held, agreed)) = (Mailbox::default(), held.unzip());
        let exchange = Exchange::new(mailbox.clone(), &topology, held.unwrap_or_default());
        Self {
            mailbox,
            run: Box::pin(run(exchange, topology, options, start, agreed)),
            end: None,
        }
    }

    /// Takes the replies to the last requests, in the order of the regions; none at the start.
    ///
    /// # Errors
    /// An agent refused, or its reply does not fit the request.
    pub fn advance(&mut self, replies: Vec<Reply>) -> Result<Step, PeerError> {
        if self.end.is_none() {
            self.mailbox.lock().replies = replies;
            if let Poll::Ready(end) = self
                .run
                .as_mut()
                .poll(&mut Context::from_waker(Waker::noop()))
            {
                self.end = Some(end);
            }
        }
        match &self.end {
            Some(end) => end.clone().map(Step::Done),
            None => Ok(Step::Ask(std::mem::take(&mut self.mailbox.lock().requests))),
        }
    }

    /// The start for the next run, if condensed ALADIN has ended this one at an optimum.
    fn take_warm_start(&mut self) -> Option<WarmStart> {
        self.mailbox.lock().warm_start.take()
    }

    /// How many exchanges it has asked for.
    pub fn round_trips(&self) -> usize {
        self.mailbox.lock().round_trips
    }

    /// The iterations that have ended since the last call.
    pub fn take_iterations(&mut self) -> Vec<IterationRecord> {
        std::mem::take(&mut self.mailbox.lock().iterations)
    }
}

/// What every method works with.
struct Run {
    exchange: Exchange,
    plan: Plan,
    coupling: Coupling,
    options: Options,
    /// How often the regions have narrowed their problems.
    restrictions: usize,
}

impl Run {
    /// Has the agents build their problems.
    async fn set_up(&mut self) -> Result<(), PeerError> {
        let setups = &self.plan.setups;
        (self.exchange)
            .tell(|region| Request::Setup(setups[region].clone()))
            .await
    }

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

    /// Whether the iterations that the options allow are used up.
    fn is_capped(&self) -> bool {
        let cap = self.options.max_iterations;
        cap.is_some_and(|cap| self.exchange.iterations >= cap)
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
    let coupling = std::mem::replace(&mut run.coupling, start.coupling);
    let state = aladin::State::warm(run, start.centres);
    let (optimum, state) = run.run_aladin(state, true).await?;
    let has_culprit = |state: &aladin::State| {
        agreed.is_some_and(|ties| !state.infeasible_regions(run, ties).is_empty())
    };
    if optimum.is_some() || run.is_capped() || state.as_ref().is_some_and(has_culprit) {
        return Ok(Some((optimum, state)));
    }
    (run.plan, run.coupling) = (plan, coupling);
    Ok(None)
}

/// Has the agents build their problems, and runs the chosen method unless that is the fallback's.
async fn start_cold(run: &mut Run) -> Result<Attempt, PeerError> {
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
        if !has_ended || !assemble::restrict(run, &point).await? {
            return Ok(point.outcome(stop));
        }
    }
}

/// Tells the agents how the run has ended. If some are to be held, the others have another run
/// ahead. Where none may be held, one that cannot store its result does not cost the others theirs.
async fn finish(run: &mut Run, end: &mut Outcome, may_hold: bool) -> Result<(), PeerError> {
    let is_told = |region| end.to_hold.is_empty() || end.to_hold.contains(&region);
    let read = |region, reply| match reply {
        Reply::Done => Some(()),
        Reply::Refused(_) if !may_hold => {
            end.unstored.push(region);
            Some(())
        }
        _ => None,
    };
    (run.exchange)
        .ask_some(is_told, |_| Request::Finish(end.status), read)
        .await
}

async fn run(
    mut exchange: Exchange,
    topology: Topology,
    options: Options,
    start: Option<WarmStart>,
    agreed: Option<Vec<TieFlow>>,
) -> Result<Outcome, PeerError> {
    let (may_hold, agreed) = (agreed.is_some(), agreed.as_deref());
    let descriptions = exchange
        .ask(
            |_| Request::Describe,
            |_, reply| match reply {
                Reply::Description(description) => Some(description),
                _ => None,
            },
        )
        .await?;
    let plan = Plan::new(&topology, &descriptions)?;
    let mut run = Run {
        exchange,
        coupling: Coupling::new(&plan),
        plan,
        options,
        restrictions: 0,
    };
    let mut found = None;
    if let Some(start) = start.filter(|start| run.plan.resembles(&start.plan)) {
        found = resume(&mut run, start, agreed).await?;
    }
    let (mut optimum, mut state) = match found {
        Some(attempt) => attempt,
        None => start_cold(&mut run).await?,
    };
    // Stale models may have caused the stall.
    if optimum.is_none() && run.exchange.has_been_late && !run.is_capped() {
        run.exchange.make_synchronous();
        run.coupling = Coupling::new(&run.plan);
        (optimum, state) = start_cold(&mut run).await?;
    }
    let stalled = state.take_if(|_| optimum.is_none());
    let culprits = (stalled.as_ref().zip(agreed)).map_or_else(Vec::new, |(state, ties)| {
        state.infeasible_regions(&run, ties)
    });
    let fallback = optimum.is_none()
        && run.options.method.is_aladin()
        && run.options.fallback
        && !run.is_capped()
        && culprits.is_empty();
    let mut end = match optimum {
        Some(optimum) => optimum.outcome(Stop::Converged),
        None => conclude(&mut run, stalled, fallback).await?,
    };
    if !culprits.is_empty() {
        if culprits
            .iter()
            .all(|region| end.violated_regions.contains(region))
        {
            end.status = Termination::Infeasible;
        }
        end.to_hold = culprits;
    } else if may_hold && end.status == Termination::Infeasible {
        end.to_hold.clone_from(&end.violated_regions);
    }
    if run.options.certify && end.status != Termination::Infeasible {
        end.lower_bound = certify::lower_bound(&mut run).await?;
    }
    finish(&mut run, &mut end, may_hold).await?;
    if let Some(state) = state {
        run.exchange
            .leave(state.into_warm_start(run.plan, run.coupling));
    }
    Ok(Outcome {
        iterations: run.exchange.iterations,
        corrections: run.exchange.corrections,
        fallback,
        round_trips: run.exchange.round_trips(),
        ..end
    })
}
