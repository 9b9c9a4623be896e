//! A run ends well on good replies, and names the region on a bad one.

use tieline_consensus::message::{Refusal, Reply, Request, Termination, Verification};
use tieline_consensus::{Agent, Cause, Coordinator, Method, Options, Outcome, PeerError, Step};

use crate::topology;
use crate::toy::Toy;

/// Runs two toy regions. `tamper` sees each round's number, from 0, and its replies.
fn run(
    options: Options,
    mut tamper: impl FnMut(usize, &mut Vec<Reply>),
) -> Result<Outcome, PeerError> {
    run_seeing(options, |round, _, replies| tamper(round, replies))
}

/// The same, and `tamper` also sees the round's requests.
fn run_seeing(
    options: Options,
    mut tamper: impl FnMut(usize, &[Request], &mut Vec<Reply>),
) -> Result<Outcome, PeerError> {
    let mut agents = [[1.1, 1.0, 5.0], [0.9, -0.5, 1.0]].map(|wish| Agent::new(Toy::new(wish)));
    let mut coordinator = Coordinator::new(topology(2, &[(0, 1)]), options);
    let (mut step, mut round) = (coordinator.advance(Vec::new()), 0);
    while let Ok(Step::Ask(requests)) = step {
        let requests = Vec::from_iter(requests.into_iter().map(|request| match request {
            Request::Optional(request) => *request,
            request => request,
        }));
        let pairs = agents.iter_mut().zip(requests.clone());
        let mut replies = pairs
            .map(|(agent, request)| agent.handle(request))
            .collect();
        tamper(round, &requests, &mut replies);
        (step, round) = (coordinator.advance(replies), round + 1);
    }
    assert_eq!(coordinator.advance(Vec::new()), step, "the end is final");
    let Step::Done(outcome) = step? else {
        unreachable!()
    };
    assert_eq!(outcome.round_trips, round);
    let numbers = coordinator
        .take_iterations()
        .into_iter()
        .map(|record| record.iteration.number);
    assert!(numbers.eq(1..=outcome.iterations));
    Ok(outcome)
}

/// The default options, changed.
fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

#[test]
fn two_regions_meet_halfway_or_at_a_bound() {
    for method in [Method::AladinCor, Method::AladinStd, Method::InteriorPoint] {
        let outcome = run(options(|options| options.method = method), |_, _| {}).unwrap();
        assert_eq!(outcome.status, Termination::Converged);
        let tie = &outcome.ties[0];
        assert!((tie.p_mw - 0.25).hypot(tie.q_mvar - 2.0) < 1e-5, "{tie:?}");
        assert!((outcome.region_objectives.iter().sum::<f64>() - 5.5725).abs() < 1e-5);
        assert!(!outcome.fallback);
        assert!(method != Method::AladinStd || outcome.corrections == 0);
    }
}

#[test]
fn the_cap_on_iterations_holds() {
    let outcome = run(
        options(|options| options.max_iterations = Some(2)),
        |_, _| {},
    )
    .unwrap();
    assert_eq!(
        (outcome.status, outcome.iterations),
        (Termination::NotConverged, 2)
    );
}

#[test]
fn the_fallback_takes_over_from_a_region_that_cannot_solve() {
    for (fallback, status) in [
        (true, Termination::Converged),
        (false, Termination::NotConverged),
    ] {
        let outcome = run(
            options(|options| options.fallback = fallback),
            |_, replies| {
                if let Reply::Solution(solution) = &mut replies[1] {
                    solution.solved = false;
                }
            },
        )
        .unwrap();
        assert_eq!((outcome.fallback, outcome.status), (fallback, status));
    }
}

/// How far the interior-point method starts from the tie's optimal flow, and how many steps it
/// takes. In ALADIN, the second region fails six times in a row, which is a stall. It begins to
/// once it has solved at a barrier weight of at most `share` of the first.
fn newton_steps(method: Method, share: f64) -> (f64, usize) {
    let (mut first_barrier, mut failures) = (None, None);
    let (mut first_error, mut steps) = (None, 0);
    let chosen = options(|options| options.method = method);
    let outcome = run_seeing(chosen, |_, requests, replies| {
        match (&requests[1], &mut replies[..]) {
            (Request::Solve(solve), [_, Reply::Solution(solution)]) => match &mut failures {
                Some(count) => {
                    *count += 1;
                    solution.solved &= *count > 6;
                }
                None if solve.barrier <= share * *first_barrier.get_or_insert(solve.barrier) => {
                    failures = Some(0);
                }
                None => {}
            },
            (_, [Reply::Factors(_), _]) => steps += 1,
            (_, [Reply::Measured(a), Reply::Measured(b)]) => {
                let [a, b] = [a, b].map(|part| (part.boundary[1] - 0.25).abs());
                first_error.get_or_insert(a.max(b));
            }
            _ => {}
        }
    })
    .unwrap();
    assert_eq!(
        (outcome.fallback, outcome.status),
        (method.is_aladin(), Termination::Converged)
    );
    (first_error.unwrap(), steps)
}

#[test]
fn the_fallback_goes_on_from_the_best_point_of_a_run_that_stalls() {
    let (cold_error, cold_steps) = newton_steps(Method::InteriorPoint, 0.0);
    let (error, steps) = newton_steps(Method::AladinStd, 0.5);
    assert!(error < 0.1 * cold_error, "{error} against {cold_error}");
    assert!(steps < cold_steps, "{steps} against {cold_steps}");
}

#[test]
fn the_fallback_starts_flat_if_no_trial_got_below_the_first_barrier_weight() {
    let cold = newton_steps(Method::InteriorPoint, 0.0);
    assert_eq!(newton_steps(Method::AladinStd, 1.0), cold);
}

#[test]
fn one_failed_physics_check_denies_convergence() {
    let failures: [fn(&mut Verification); 3] = [
        |own| own.holds = false,
        |own| own.has_violation = true,
        |own| own.terminal_agrees[0] = false,
    ];
    for fail in failures {
        let outcome = run(Options::default(), |_, replies| {
            if let Reply::Verification(verification) = &mut replies[1] {
                fail(verification);
            }
        });
        assert_eq!(outcome.unwrap().status, Termination::NotConverged);
    }
}

#[test]
fn a_region_that_offers_a_restriction_for_ever_does_not_hold_the_run() {
    for method in [Method::AladinCor, Method::InteriorPoint] {
        let mut restrictions = 0;
        let chosen =
            options(|options| (options.method, options.max_iterations) = (method, Some(10_000)));
        let outcome = run_seeing(chosen, |_, requests, replies| {
            assert_ne!(requests[0], Request::Restrict);
            restrictions += usize::from(requests[1] == Request::Restrict);
            if let Reply::Verification(verification) = &mut replies[1] {
                (verification.holds, verification.would_restrict) = (false, true);
            }
        });
        assert_eq!(outcome.unwrap().status, Termination::NotConverged);
        assert_eq!(restrictions, tieline_consensus::MOST_RESTRICTIONS);
    }
}

fn edits<T: Clone>(message: &T, wrap: fn(T) -> Reply, changes: &[fn(&mut T)]) -> Vec<Reply> {
    let edit = |change: &fn(&mut T)| {
        let mut message = message.clone();
        change(&mut message);
        wrap(message)
    };
    changes.iter().map(edit).collect()
}

/// The reply with wrong sizes and wrong numbers, and one of another kind.
fn malformed(reply: &Reply) -> Vec<Reply> {
    let mut replies = match reply {
        Reply::Description(description) => edits(
            description,
            Reply::Description,
            &[
                |description| description.terminal_component.clear(),
                |description| description.terminal_component[0] = 1,
                |description| description.terminal_angle[0] = f64::NAN,
                |description| description.component_has_reference.push(true),
                |description| description.power_scale = -1.0,
                |description| description.price = f64::NAN,
            ],
        ),
        Reply::Solution(solution) => edits(
            solution,
            Reply::Solution,
            &[
                |solution| solution.objective = f64::NAN,
                |solution| solution.boundary.push(0.0),
                |solution| solution.boundary[0] = f64::INFINITY,
                |solution| solution.sensitivity.truncate(3),
                |solution| solution.sensitivity[5] = f64::NAN,
                |solution| solution.barrier_drift.clear(),
            ],
        ),
        Reply::Prediction(prediction) => edits(
            prediction,
            Reply::Prediction,
            &[
                |prediction| prediction.longest_step = f64::NAN,
                |prediction| prediction.longest_step = -1.0,
                |prediction| prediction.correction.clear(),
                |prediction| prediction.correction[2] = f64::NAN,
            ],
        ),
        Reply::Terminals(terminals) => edits(
            terminals,
            Reply::Terminals,
            &[Vec::clear, |terminals| terminals[0].price = f64::NAN],
        ),
        Reply::Verification(verification) => edits(
            verification,
            Reply::Verification,
            &[
                |verification| verification.objective = f64::NAN,
                |verification| verification.terminal_agrees.clear(),
                |verification| verification.terminal_at_limit.clear(),
                |verification| verification.violated_periods = vec![1],
                |verification| verification.violated_periods = vec![0, 0],
            ],
        ),
        Reply::Measured(measured) => edits(
            measured,
            Reply::Measured,
            &[
                |measured| measured.boundary.clear(),
                |measured| measured.sums.clear(),
                |measured| measured.boundary[0] = f64::NAN,
            ],
        ),
        Reply::Factors(factors) => edits(
            factors,
            Reply::Factors,
            &[
                |factors| factors.boundary_step.clear(),
                |factors| factors.sensitivity[0] = f64::NAN,
            ],
        ),
        Reply::Direction(direction) => edits(
            direction,
            Reply::Direction,
            &[
                |direction| direction.boundary_step.push(0.0),
                |direction| direction.primal_step = f64::NAN,
            ],
        ),
        _ => return vec![Reply::Verification(Default::default())],
    };
    replies.push(Reply::Done);
    replies
}

/// The second region's reply in each round of an undisturbed run of each kind of method.
fn transcript() -> Vec<((Method, usize), Reply)> {
    let mut transcript = Vec::new();
    for method in [Method::AladinCor, Method::InteriorPoint] {
        run(
            options(|options| options.method = method),
            |round, replies| transcript.push(((method, round), replies[1].clone())),
        )
        .unwrap();
    }
    transcript
}

/// The run in which the second region answers `reply`, or nothing, in the round `at`.
fn run_with((method, at): (Method, usize), reply: Option<&Reply>) -> Result<Outcome, PeerError> {
    run(
        options(|options| options.method = method),
        |round, replies| {
            if round == at {
                replies.pop();
                replies.extend(reply.cloned());
            }
        },
    )
}

#[test]
fn a_malformed_or_missing_reply_in_any_round_names_its_region() {
    for (round, good) in transcript() {
        for bad in malformed(&good).iter().map(Some).chain([None]) {
            let result = run_with(round, bad);
            let named = matches!(
                result,
                Err(PeerError {
                    region: 1,
                    cause: Cause::Malformed(_)
                })
            );
            assert!(named, "{round:?}, {bad:?}: {result:?}");
        }
    }
}

#[test]
fn a_refusal_in_any_round_is_passed_on() {
    for (round, _) in transcript() {
        let error = run_with(round, Some(&Reply::Refused(Refusal::OutOfOrder))).unwrap_err();
        assert_eq!(
            (error.region, error.cause),
            (1, Cause::Refused(Refusal::OutOfOrder))
        );
    }
}

#[test]
fn a_huge_number_from_one_region_is_not_blamed_on_another() {
    for (round, good) in transcript() {
        let huge = match &good {
            Reply::Solution(solution) => edits(
                solution,
                Reply::Solution,
                &[
                    |solution| solution.boundary[0] = f64::MAX,
                    |solution| solution.sensitivity.fill(f64::MAX),
                    |solution| solution.barrier_drift[0] = f64::MAX,
                ],
            ),
            Reply::Prediction(prediction) => edits(
                prediction,
                Reply::Prediction,
                &[|prediction| prediction.correction[0] = f64::MAX],
            ),
            _ => continue,
        };
        for reply in huge {
            let blamed = run_with(round, Some(&reply))
                .err()
                .map(|error| error.region);
            assert_ne!(blamed, Some(0), "{round:?}, {reply:?}");
        }
    }
}
