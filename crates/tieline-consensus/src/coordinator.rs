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
mod interior_point;
mod warm_start;

pub use warm_start::WarmStart;

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use tieline_nlp::Stop;

use crate::iteration::IterationRecord;
use crate::join::{Assembled, Plan};
use crate::message::{Reply, Request, Termination};
use crate::options::{Form, Method, Options};
use crate::outcome::{Outcome, PeerError, Topology};
use coupling::Coupling;
use exchange::{Exchange, Mailbox};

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
        Self::starting_from(None, topology, options)
    }

    /// The same for agents that still hold the run which left `start`. If the regions have changed
    /// too much since, or the warm start stalls, the run starts cold.
    pub fn starting_from(start: Option<WarmStart>, topology: Topology, options: Options) -> Self {
        let mailbox = Mailbox::default();
        let exchange = Exchange::new(mailbox.clone(), &topology);
        Self {
            mailbox,
            run: Box::pin(run(exchange, topology, options, start)),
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
    pub fn take_warm_start(&mut self) -> Option<WarmStart> {
        self.mailbox.lock().warm_start.take()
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

    /// Whether the iterations that the options allow are used up.
    fn is_capped(&self) -> bool {
        let cap = self.options.max_iterations;
        cap.is_some_and(|cap| self.exchange.iterations >= cap)
    }
}

/// Runs ALADIN from `start`, in its units. If that finds no optimum, the run gets its own back.
async fn resume(
    run: &mut Run,
    start: WarmStart,
) -> Result<Option<(Assembled, aladin::State)>, PeerError> {
    let plan = std::mem::replace(&mut run.plan, start.plan);
    let coupling = std::mem::replace(&mut run.coupling, start.coupling);
    let mut state = start.aladin;
    let optimum = aladin::solve(run, &mut state).await?;
    if optimum.is_none() {
        (run.plan, run.coupling) = (plan, coupling);
    }
    Ok(optimum.map(|optimum| (optimum, state)))
}

/// Has the agents build their problems, and runs the chosen method unless that is the fallback's.
/// Returns its optimum, and the state that condensed ALADIN ended in.
async fn start_cold(
    run: &mut Run,
) -> Result<(Option<Assembled>, Option<aladin::State>), PeerError> {
    run.set_up().await?;
    let optimum = match (run.options.method, run.options.form) {
        (Method::AladinCor | Method::AladinStd, Form::Condensed) => {
            let mut state = aladin::State::cold(&run.coupling);
            let optimum = aladin::solve(run, &mut state).await?;
            return Ok((optimum, Some(state)));
        }
        (Method::AladinCor | Method::AladinStd, Form::ActiveSet) => active_set::solve(run).await?,
        (Method::Admm, _) => admm::solve(run).await?,
        (Method::Dcc, _) => dcc::solve(run).await?,
        (Method::InteriorPoint | Method::Central, _) => None,
    };
    Ok((optimum, None))
}

async fn run(
    mut exchange: Exchange,
    topology: Topology,
    options: Options,
    start: Option<WarmStart>,
) -> Result<Outcome, PeerError> {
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
        found = resume(&mut run, start).await?;
    }
    let (optimum, mut state) = match found {
        Some((optimum, state)) => (Some(optimum), Some(state)),
        None if run.is_capped() => (None, None),
        None => start_cold(&mut run).await?,
    };
    let fallback = optimum.is_none()
        && run.options.method.is_aladin()
        && run.options.fallback
        && !run.is_capped();
    let mut end = match optimum {
        Some(optimum) => optimum.outcome(Stop::Converged),
        None => {
            let stalled = state.take().filter(|_| fallback);
            let mut start = match stalled {
                Some(state) => aladin::hand_over(&mut run, state).await?,
                None => None,
            };
            let takes_newton_steps =
                fallback || matches!(run.options.method, Method::InteriorPoint | Method::Central);
            loop {
                let stop = match takes_newton_steps {
                    true => interior_point::solve(&mut run, start.take()).await?,
                    false => Stop::Stalled,
                };
                let point = assemble::assemble(&mut run).await?;
                let has_ended = matches!(stop, Stop::Converged | Stop::Infeasible);
                if !has_ended || !assemble::restrict(&mut run, &point).await? {
                    break point.outcome(stop);
                }
            }
        }
    };
    if run.options.certify && end.status != Termination::Infeasible {
        end.lower_bound = certify::lower_bound(&mut run).await?;
    }
    run.exchange.tell(|_| Request::Finish(end.status)).await?;
    if let Some(aladin) = state {
        run.exchange.leave(WarmStart {
            plan: run.plan,
            coupling: run.coupling,
            aladin,
        });
    }
    Ok(Outcome {
        iterations: run.exchange.iterations,
        corrections: run.exchange.corrections,
        fallback,
        round_trips: run.exchange.round_trips,
        ..end
    })
}
