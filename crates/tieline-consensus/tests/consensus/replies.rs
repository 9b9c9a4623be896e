//! A run ends well on good replies, and names the region on a bad one.

use tieline_consensus::message::{Refusal, Reply, Termination};
use tieline_consensus::{Agent, Cause, Coordinator, Method, Options, Outcome, PeerError, Step};

use crate::topology;
use crate::toy::Toy;

/// Runs two toy regions. `tamper` sees each round's number, from 0, and its replies.
fn run(
    options: Options,
    mut tamper: impl FnMut(usize, &mut Vec<Reply>),
) -> Result<Outcome, PeerError> {
    let mut agents = [[1.1, 1.0, 5.0], [0.9, -0.5, 1.0]].map(|wish| Agent::new(Toy::new(wish)));
    let mut coordinator = Coordinator::new(topology(2, &[(0, 1)]), options);
    let (mut step, mut round) = (coordinator.advance(Vec::new()), 0);
    while let Ok(Step::Ask(requests)) = step {
        let pairs = agents.iter_mut().zip(requests);
        let mut replies = pairs
            .map(|(agent, request)| agent.handle(request))
            .collect();
        tamper(round, &mut replies);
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

#[test]
fn the_fallback_goes_on_from_the_best_point_of_a_run_that_stalls() {
    // How far the first point is from the tie's optimal flow.
    let note_first = |first: &mut Option<f64>, replies: &[Reply]| {
        if let [Reply::Measured(a), Reply::Measured(b)] = replies {
            let [a, b] = [a, b].map(|part| (part.boundary[1] - 0.25).abs());
            first.get_or_insert(a.max(b));
        }
    };
    let mut cold_error = None;
    let alone = run(
        options(|options| options.method = Method::InteriorPoint),
        |_, replies| note_first(&mut cold_error, replies),
    );
    // After three local solves the second region fails four times, which is a stall.
    let (mut solves, mut first_error, mut steps) = (0, None, 0);
    let outcome = run(
        options(|options| options.method = Method::AladinStd),
        |_, replies| match &mut replies[..] {
            [_, Reply::Solution(solution)] => {
                solves += 1;
                solution.solved &= !(4..8).contains(&solves);
            }
            [Reply::Factors(_), _] => steps += 1,
            other => note_first(&mut first_error, other),
        },
    )
    .unwrap();
    assert_eq!(
        (outcome.fallback, outcome.status),
        (true, Termination::Converged)
    );
    let errors = [first_error, cold_error].map(Option::unwrap);
    assert!(errors[0] < 0.1 * errors[1], "{errors:?}");
    assert!(steps < alone.unwrap().iterations, "{steps}");
}

#[test]
fn one_failed_physics_check_denies_convergence() {
    let outcome = run(Options::default(), |_, replies| {
        if let Reply::Verification(verification) = &mut replies[1] {
            verification.holds = false;
        }
    });
    assert_eq!(outcome.unwrap().status, Termination::NotConverged);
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
