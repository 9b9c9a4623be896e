use prost::Message;
use tieline_consensus::message::*;

use super::{decode_reply, decode_request, encode_reply, encode_request, proto};

const PORT: TerminalState = TerminalState {
    vm: 1.02,
    va_rad: -0.1,
    p_mw: 3.0,
    q_mvar: 4.0,
    price: 31.5,
};

#[test]
fn every_request_survives_the_wire() {
    let requests = [
        Request::Describe,
        Request::Setup(Setup {
            warm: true,
            terminal_on_loop: vec![true, false],
            component_fixes_angle: vec![true],
            component_angle: vec![0.5],
            power_scale: 10.0,
            price_scale: 40.0,
            blocks: vec![0, 0, 1],
        }),
        Request::Solve(Solve {
            consensus: vec![1.0, 0.1 + 0.2],
            multipliers: vec![-3.0, f64::MIN_POSITIVE],
            weights: vec![5.0, 6.0],
            barrier: 1e-9,
            go_back: true,
            plain: true,
            carry: 0.5,
        }),
        Request::Predict(Predict {
            centre_step: vec![0.25],
            barrier: 1e-3,
            carry: 1.0,
        }),
        Request::Advance(Predict {
            centre_step: vec![0.5],
            barrier: 1e-10,
            carry: 0.5,
        }),
        Request::Begin(Begin {
            multipliers: vec![1.0],
            weights: vec![2.0],
            barrier: 0.1,
            warm: true,
        }),
        Request::Multiply(Product { vector: vec![0.5] }),
        Request::Factor(Factor {
            barrier: 0.1,
            primal_regularisation: 0.2,
            dual_regularisation: 0.3,
        }),
        Request::Aim(Aim {
            reset: true,
            corrected_step: 0.5,
            centre_step: vec![3.0],
        }),
        Request::Try(Move {
            step: 0.5,
            dual_step: 0.0,
        }),
        Request::Accept(Move {
            step: 0.5,
            dual_step: 0.25,
        }),
        Request::Restore(Restore {
            on: true,
            barrier: 0.01,
        }),
        Request::Restrict,
        Request::Inspect,
        Request::Verify(Verify {
            component_angle: vec![0.3],
            terminals: vec![PORT],
        }),
        Request::Finish(Termination::Converged),
        Request::Finish(Termination::NotConverged),
        Request::Finish(Termination::Infeasible),
    ];
    for request in requests {
        let bytes = encode_request(request.clone()).encode_to_vec();
        let received = proto::Request::decode(&bytes[..]).ok();
        assert_eq!(decode_request(received), Ok(request));
    }
}

#[test]
fn every_reply_survives_the_wire() {
    let replies = [
        Reply::Description(Description {
            terminal_component: vec![0, 1],
            terminal_angle: vec![0.0, 0.5],
            component_has_reference: vec![false, true],
            power_scale: 2.0,
            price: 35.0,
            serves_products: true,
            stale: true,
            component_has_held_angle: vec![false, true],
            tie_kv: vec![110.0, 0.0],
        }),
        Reply::Product(Product { vector: vec![0.25] }),
        Reply::Solution(Solution {
            would_restrict: true,
            infeasible: true,
            solved: true,
            objective: 1234.5,
            boundary: vec![1.0, 2.0],
            sensitivity: vec![3.0, 4.0, 5.0],
            barrier_drift: vec![6.0, 7.0],
        }),
        Reply::Prediction(Prediction {
            longest_step: f64::INFINITY,
            boundary: vec![2.5],
            error: 1e-7,
            greatest_product: 1e-9,
            correction: vec![1e-12],
        }),
        Reply::Measured(Measured {
            boundary: vec![1.0],
            cost: 2.0,
            sums: vec![3.0; 6],
            primal_error: 4.0,
            dual_error: 5.0,
            least_product: 6.0,
            greatest_product: 7.0,
        }),
        Reply::Factors(Factors {
            regular: true,
            negative_curvature: 2,
            boundary_step: vec![3.0],
            sensitivity: vec![4.0],
        }),
        Reply::Direction(Direction {
            boundary_step: vec![1.0],
            primal_step: 0.5,
            dual_step: 0.25,
            slope: -2.0,
        }),
        Reply::Merit(Merit {
            violation: 1.0,
            objective: 2.0,
            barrier_sum: 3.0,
        }),
        Reply::Terminals(vec![PORT]),
        Reply::Terminals(Vec::new()),
        Reply::Verification(Verification {
            holds: true,
            objective: -8.0,
            has_violation: true,
            terminal_agrees: vec![true, false],
            terminal_at_limit: vec![false, true],
            violated_periods: vec![3],
            would_restrict: true,
        }),
        Reply::Done,
        Reply::Refused(Refusal::Malformed),
        Reply::Refused(Refusal::OutOfOrder),
        Reply::Refused(Refusal::BranchFlowMeshed),
        Reply::Refused(Refusal::BranchFlowOnLoop),
    ];
    for reply in replies {
        let bytes = encode_reply(reply.clone()).encode_to_vec();
        let received = proto::Reply::decode(&bytes[..]).ok();
        assert_eq!(decode_reply(received), Ok(reply));
    }
}

#[test]
fn an_unknown_kind_is_an_error() {
    assert!(decode_request(None).is_err());
    assert!(decode_reply(Some(proto::Reply { kind: None })).is_err());
    for number in [0, 99] {
        let kind = Some(proto::request::Kind::Finish(number));
        assert!(decode_request(Some(proto::Request { kind })).is_err());
        let kind = Some(proto::reply::Kind::Refused(number));
        assert!(decode_reply(Some(proto::Reply { kind })).is_err());
    }
}
