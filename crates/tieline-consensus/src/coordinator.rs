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

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use tieline_nlp::Stop;

use crate::iteration::IterationRecord;
use crate::join::Plan;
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
        let mailbox = Mailbox::default();
        let exchange = Exchange::new(mailbox.clone(), topology.regions);
        Self {
            mailbox,
            run: Box::pin(run(exchange, topology, options)),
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
}

async fn run(
    mut exchange: Exchange,
    topology: Topology,
    options: Options,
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
    exchange
        .tell(|region| Request::Setup(plan.setups[region].clone()))
        .await?;
    let coupling = Coupling::new(&plan);
    let mut run = Run {
        exchange,
        plan,
        coupling,
        options,
    };
    let optimum = match (run.options.method, run.options.form) {
        (Method::AladinCor | Method::AladinStd, Form::Condensed) => aladin::solve(&mut run).await?,
        (Method::AladinCor | Method::AladinStd, Form::ActiveSet) => {
            active_set::solve(&mut run).await?
        }
        (Method::Admm, _) => admm::solve(&mut run).await?,
        (Method::Dcc, _) => dcc::solve(&mut run).await?,
        (Method::InteriorPoint | Method::Central, _) => None,
    };
    let capped = run
        .options
        .max_iterations
        .is_some_and(|cap| run.exchange.iterations >= cap);
    let fallback =
        optimum.is_none() && run.options.method.is_aladin() && run.options.fallback && !capped;
    let mut end = match optimum {
        Some(optimum) => optimum.outcome(Stop::Converged),
        None => {
            let stop = if fallback
                || matches!(run.options.method, Method::InteriorPoint | Method::Central)
            {
                interior_point::solve(&mut run).await?
            } else {
                Stop::Stalled
            };
            assemble::assemble(&mut run).await?.outcome(stop)
        }
    };
    if run.options.certify && end.status != Termination::Infeasible {
        end.lower_bound = certify::lower_bound(&mut run).await?;
    }
    run.exchange.tell(|_| Request::Finish(end.status)).await?;
    Ok(Outcome {
        iterations: run.exchange.iterations,
        corrections: run.exchange.corrections,
        fallback,
        round_trips: run.exchange.round_trips,
        ..end
    })
}
