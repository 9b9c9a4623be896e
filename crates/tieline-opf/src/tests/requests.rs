//! An agent refuses what it cannot serve, and is none the worse for it.

use tieline_consensus::Method;
use tieline_consensus::message::{Refusal, Reply, Request, Restore, Termination};

use super::grid::Grid;
use super::solve::{plainly, try_distributed};
use crate::RegionAgent;

const METHODS: [Method; 2] = [Method::AladinCor, Method::InteriorPoint];

/// Every request of a run to the region at the tie's `to` end.
fn transcript(method: Method) -> Vec<Request> {
    let mut requests = Vec::new();
    try_distributed(&Grid::corridor(), method, |region, agent, request| {
        requests.extend((region == 1).then(|| request.clone()));
        agent.handle(request)
    })
    .unwrap();
    requests
}

fn transcripts() -> Vec<Request> {
    METHODS.map(transcript).concat()
}

fn new_agent() -> RegionAgent {
    RegionAgent::new(Grid::corridor().load().1.remove(1))
}

fn edits<T: Clone>(message: &T, wrap: fn(T) -> Request, changes: &[fn(&mut T)]) -> Vec<Request> {
    let edit = |change: &fn(&mut T)| {
        let mut message = message.clone();
        change(&mut message);
        wrap(message)
    };
    changes.iter().map(edit).collect()
}

fn malformed(request: &Request) -> Vec<Request> {
    match request {
        Request::Setup(setup) => edits(
            setup,
            Request::Setup,
            &[
                |setup| setup.terminal_on_loop.clear(),
                |setup| setup.component_fixes_angle.push(true),
                |setup| setup.component_angle[0] = f64::NAN,
                |setup| setup.power_scale = 0.0,
                |setup| setup.blocks = vec![0, 2, 1],
                |setup| setup.blocks = vec![0],
                |setup| setup.price_scale = f64::INFINITY,
            ],
        ),
        Request::Solve(solve) => edits(
            solve,
            Request::Solve,
            &[
                |solve| solve.consensus.push(1.0),
                |solve| solve.multipliers[0] = f64::NAN,
                |solve| solve.weights[1] = -1.0,
                |solve| solve.barrier = 0.0,
            ],
        ),
        Request::Predict(predict) => edits(
            predict,
            Request::Predict,
            &[
                |predict| predict.centre_step.clear(),
                |predict| predict.centre_step[0] = f64::INFINITY,
                |predict| predict.barrier = f64::NAN,
            ],
        ),
        Request::Verify(verify) => edits(
            verify,
            Request::Verify,
            &[
                |verify| verify.terminals.clear(),
                |verify| verify.component_angle.push(0.0),
            ],
        ),
        Request::Advance(step) => edits(step, Request::Advance, &[|step| step.centre_step.clear()]),
        Request::Begin(begin) => edits(
            begin,
            Request::Begin,
            &[
                |begin| begin.multipliers.clear(),
                |begin| begin.weights[0] = 0.0,
                |begin| begin.barrier = f64::NAN,
            ],
        ),
        Request::Factor(factor) => edits(
            factor,
            Request::Factor,
            &[|factor| factor.primal_regularisation = f64::NAN],
        ),
        Request::Aim(aim) => edits(aim, Request::Aim, &[|aim| aim.centre_step = vec![0.0; 4]]),
        Request::Accept(step) => edits(step, Request::Accept, &[|step| step.step = f64::NAN]),
        _ => Vec::new(),
    }
}

#[test]
fn malformed_requests_are_refused_and_change_nothing() {
    let grid = Grid::corridor();
    for method in METHODS {
        let solved = try_distributed(&grid, method, |_, agent, request| {
            for bad in malformed(&request) {
                assert_eq!(
                    agent.handle(bad.clone()),
                    Reply::Refused(Refusal::Malformed),
                    "{bad:?}"
                );
            }
            agent.handle(request)
        });
        assert_eq!(
            solved.unwrap().regions,
            try_distributed(&grid, method, plainly).unwrap().regions
        );
    }
}

#[test]
fn a_request_before_the_one_it_needs_is_refused() {
    let requests = transcripts();
    let setup = requests
        .iter()
        .find(|request| matches!(request, Request::Setup(_)))
        .unwrap();
    let (mut fresh, mut set_up) = (new_agent(), new_agent());
    assert_eq!(set_up.handle(setup.clone()), Reply::Done);
    let refused = Reply::Refused(Refusal::OutOfOrder);
    for request in requests
        .into_iter()
        .chain([Request::Finish(Termination::NotConverged)])
    {
        if !matches!(request, Request::Describe | Request::Setup(_)) {
            assert_eq!(fresh.handle(request.clone()), refused, "{request:?}");
        }
        if !matches!(
            request,
            Request::Describe
                | Request::Setup(_)
                | Request::Solve(_)
                | Request::Begin(_)
                | Request::Inspect
        ) {
            assert_eq!(set_up.handle(request.clone()), refused, "{request:?}");
        }
    }
    assert!(fresh.result().is_none() && set_up.result().is_none());
}

#[test]
fn requests_in_any_order_and_of_any_magnitude_leave_the_agent_able_to_run() {
    let requests = transcripts();
    let restore = |on| Request::Restore(Restore { on, barrier: 0.1 });
    let choices = [
        requests.clone(),
        vec![restore(true); 8],
        vec![restore(false); 4],
    ]
    .concat();
    let replay = |agent: &mut RegionAgent| -> Vec<Reply> {
        requests
            .iter()
            .map(|request| agent.handle(request.clone()))
            .collect()
    };
    let expected = replay(&mut new_agent());
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let mut agent = new_agent();
        for _ in 0..40 {
            let mut request = rng.choice(&choices).unwrap().clone();
            let factor = rng.choice([1.0, 1.0, -1.0, 1e-300, 1e30, 1e300]).unwrap();
            match &mut request {
                Request::Solve(solve) => {
                    let numbers = [
                        &mut solve.consensus[0],
                        &mut solve.multipliers[1],
                        &mut solve.weights[2],
                        &mut solve.barrier,
                    ];
                    *rng.choice(numbers).unwrap() *= factor;
                }
                Request::Predict(predict) => predict.centre_step[0] *= factor,
                _ => {}
            }
            agent.handle(request);
        }
        assert_eq!(replay(&mut agent), expected);
    }
}
