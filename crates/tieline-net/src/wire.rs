//! The generated protobuf types, and their conversion from and to the methods' own messages.
//!
//! Sizes and finiteness are for the receiving method to judge. Here a message fails only if it is
//! of a kind that this version does not know.

use tieline_consensus::message::{
    self, Refusal, Reply, Request, RiskReply, RiskRequest, Termination,
};

use crate::LinkFailure;

#[allow(missing_docs, reason = "a oneof is generated without any")]
pub(crate) mod proto {
    include!(concat!(env!("OUT_DIR"), "/tieline.v1.rs"));
}

/// A conversion that cannot fail, in either direction.
trait Convert<T> {
    fn convert(self) -> T;
}

impl<A: Convert<B>, B> Convert<Vec<B>> for Vec<A> {
    fn convert(self) -> Vec<B> {
        self.into_iter().map(A::convert).collect()
    }
}

/// Types that are the same on both sides.
macro_rules! scalars {
    ($($scalar:ty),*) => {$(
        impl Convert<$scalar> for $scalar {
            fn convert(self) -> $scalar {
                self
            }
        }
    )*};
}

/// Structs with the same fields on both sides. A field left out does not compile. Names on the wire
/// cannot change, so `ours as theirs` gives one that differs.
macro_rules! structs {
    ($($name:ident $(as $wire:ident)? { $($field:ident $(as $on_wire:ident)?),* })*) => {$(
        structs!(@one [$($wire)? $name] $name { $($field [$($on_wire)? $field])* });
    )*};
    (@one [$wire:ident $($_a:ident)?] $name:ident { $($field:ident [$on_wire:ident $($_b:ident)?])* }) => {
        impl Convert<proto::$wire> for message::$name {
            fn convert(self) -> proto::$wire {
                proto::$wire { $($on_wire: self.$field.convert()),* }
            }
        }

        impl Convert<message::$name> for proto::$wire {
            fn convert(self) -> message::$name {
                message::$name { $($field: self.$on_wire.convert()),* }
            }
        }
    };
}

/// Enums with the same variants on both sides. They travel as numbers.
macro_rules! enums {
    ($($name:ident as $wire:ident { $($variant:ident),* })*) => {$(
        impl Convert<i32> for $name {
            fn convert(self) -> i32 {
                match self {
                    $(Self::$variant => proto::$wire::$variant.into()),*
                }
            }
        }

        impl Convert<Option<$name>> for i32 {
            fn convert(self) -> Option<$name> {
                match proto::$wire::try_from(self).ok()? {
                    $(proto::$wire::$variant => Some($name::$variant),)*
                    proto::$wire::Unspecified => None,
                }
            }
        }
    )*};
}

scalars!(bool, u32, f64);

mod certify;
mod dcc;
mod risk;

structs! {
    Description { terminal_component as port_piece, terminal_angle as port_angle, component_has_reference as piece_has_reference, power_scale, price, serves_products, stale, component_has_held_angle, tie_kv }
    Setup { terminal_on_loop as port_on_loop, component_fixes_angle as piece_fixes_angle, component_angle as piece_angle, power_scale, price_scale, blocks, warm }
    Solve { consensus, multipliers, weights, barrier, go_back, plain, carry }
    Solution { solved, infeasible, objective, boundary, sensitivity as compliance, barrier_drift, would_restrict }
    Predict { centre_step as target_step, barrier, carry }
    Prediction { longest_step as reach, boundary, error, greatest_product, correction as miss }
    Product { vector }
    Begin { multipliers, weights, barrier, warm }
    Measured { boundary, cost, sums, primal_error, dual_error, least_product, greatest_product }
    Factor { barrier, primal_regularisation as primal_shift, dual_regularisation as dual_shift }
    Factors { regular, negative_curvature, boundary_step, sensitivity as compliance }
    Aim { reset, corrected_step as bend, centre_step as target_step }
    Direction { boundary_step, primal_step, dual_step, slope }
    Move { step, dual_step }
    Merit { violation, objective, barrier_sum }
    Restore { on, barrier }
    FullSolve { point, multipliers, weights, interior_weight, residual }
    FullSolution { solved, objective, violation, objective_unit, shared_variables, shared_units, point, distance, gradient, active_values, jacobian_rows, jacobian_columns, jacobian_values, hessian_rows, hessian_columns, hessian_values }
    Evaluate { point }
    Evaluation { objective, violation, active_values }
    TerminalState as PortState { vm, va_rad, p_mw, q_mvar, price }
    Verify { component_angle as piece_angle, terminals as ports }
    Verification as Verdict { holds, objective, has_violation as falls_short, terminal_agrees as port_agrees, terminal_at_limit as port_at_limit, violated_periods as periods_short, would_restrict }
}

enums! {
    Termination as Status { Converged, NotConverged, Infeasible }
    Refusal as Refusal { Malformed, OutOfOrder, BranchFlowMeshed, BranchFlowOnLoop, ActiveSetForbidden, NotConic, HorizonNotCovered, BadInput, CannotStore }
}

pub(crate) fn encode_request(request: Request) -> proto::Request {
    use proto::request::Kind;
    let kind = match request {
        Request::Describe => Kind::Describe(proto::Nothing {}),
        Request::Setup(body) => Kind::Setup(body.convert()),
        Request::Solve(body) => Kind::Solve(body.convert()),
        Request::Predict(body) => Kind::Predict(body.convert()),
        Request::Advance(body) => Kind::Advance(body.convert()),
        Request::Multiply(body) => Kind::Multiply(body.convert()),
        Request::Begin(body) => Kind::Begin(body.convert()),
        Request::Factor(body) => Kind::Factor(body.convert()),
        Request::Aim(body) => Kind::Aim(body.convert()),
        Request::Try(body) => Kind::Try(body.convert()),
        Request::Accept(body) => Kind::Accept(body.convert()),
        Request::Restore(body) => Kind::Restore(body.convert()),
        Request::FullSolve(body) => Kind::FullSolve(body.convert()),
        Request::Evaluate(body) => Kind::Evaluate(body.convert()),
        Request::Support(body) => Kind::Support(body.convert()),
        Request::Master(body) => Kind::Master(body.convert()),
        Request::Certify(body) => Kind::Certify(body.convert()),
        Request::Risk(request) => match request {
            RiskRequest::ListSamples => Kind::ListSamples(proto::Nothing {}),
            RiskRequest::Sample(body) => Kind::Sample(body.convert()),
            RiskRequest::Linearise(body) => Kind::Linearise(body.convert()),
            RiskRequest::Flow(body) => Kind::Flow(body.convert()),
            RiskRequest::Assess(body) => Kind::Assess(body.convert()),
            RiskRequest::Tighten => Kind::Tighten(proto::Nothing {}),
            RiskRequest::Loosen => Kind::Loosen(proto::Nothing {}),
        },
        Request::Optional(request) => return encode_request(*request),
        Request::Wait | Request::Collect { .. } => Kind::Wait(proto::Nothing {}),
        Request::Restrict => Kind::Restrict(proto::Nothing {}),
        Request::Inspect => Kind::Inspect(proto::Nothing {}),
        Request::Verify(body) => Kind::Verify(body.convert()),
        Request::Finish(status) => Kind::Finish(status.convert()),
    };
    proto::Request { kind: Some(kind) }
}

pub(crate) fn decode_request(request: Option<proto::Request>) -> Result<Request, LinkFailure> {
    use proto::request::Kind;
    const UNKNOWN: LinkFailure = LinkFailure::Unexpected("a request of an unknown kind");
    Ok(match request.and_then(|r| r.kind).ok_or(UNKNOWN)? {
        Kind::Describe(_) => Request::Describe,
        Kind::Setup(body) => Request::Setup(body.convert()),
        Kind::Solve(body) => Request::Solve(body.convert()),
        Kind::Predict(body) => Request::Predict(body.convert()),
        Kind::Advance(body) => Request::Advance(body.convert()),
        Kind::Multiply(body) => Request::Multiply(body.convert()),
        Kind::Begin(body) => Request::Begin(body.convert()),
        Kind::Factor(body) => Request::Factor(body.convert()),
        Kind::Aim(body) => Request::Aim(body.convert()),
        Kind::Try(body) => Request::Try(body.convert()),
        Kind::Accept(body) => Request::Accept(body.convert()),
        Kind::Restore(body) => Request::Restore(body.convert()),
        Kind::FullSolve(body) => Request::FullSolve(body.convert()),
        Kind::Evaluate(body) => Request::Evaluate(body.convert()),
        Kind::Support(body) => Request::Support(body.convert()),
        Kind::Master(body) => Request::Master(body.convert()),
        Kind::Certify(body) => Request::Certify(body.convert()),
        Kind::ListSamples(_) => Request::Risk(RiskRequest::ListSamples),
        Kind::Sample(body) => Request::Risk(RiskRequest::Sample(body.convert())),
        Kind::Linearise(body) => Request::Risk(RiskRequest::Linearise(body.convert())),
        Kind::Flow(body) => Request::Risk(RiskRequest::Flow(body.convert())),
        Kind::Assess(body) => Request::Risk(RiskRequest::Assess(body.convert())),
        Kind::Tighten(_) => Request::Risk(RiskRequest::Tighten),
        Kind::Loosen(_) => Request::Risk(RiskRequest::Loosen),
        Kind::Wait(_) => Request::Wait,
        Kind::Restrict(_) => Request::Restrict,
        Kind::Inspect(_) => Request::Inspect,
        Kind::Verify(body) => Request::Verify(body.convert()),
        Kind::Finish(status) => Request::Finish(Option::ok_or(status.convert(), UNKNOWN)?),
    })
}

pub(crate) fn encode_reply(reply: Reply) -> proto::Reply {
    use proto::reply::Kind;
    let kind = match reply {
        Reply::Description(body) => Kind::Description(body.convert()),
        Reply::Solution(body) => Kind::Solution(body.convert()),
        Reply::Prediction(body) => Kind::Prediction(body.convert()),
        Reply::Product(body) => Kind::Product(body.convert()),
        Reply::Measured(body) => Kind::Measured(body.convert()),
        Reply::Factors(body) => Kind::Factors(body.convert()),
        Reply::Direction(body) => Kind::Direction(body.convert()),
        Reply::Merit(body) => Kind::Merit(body.convert()),
        Reply::FullSolution(body) => Kind::FullSolution((*body).convert()),
        Reply::Evaluation(body) => Kind::Evaluation(body.convert()),
        Reply::Cut(body) => Kind::Cut(body.convert()),
        Reply::Proposal(body) => Kind::Proposal(body.convert()),
        Reply::Certificate(body) => Kind::Certificate(body.convert()),
        Reply::Terminals(ports) => Kind::Ports(proto::Ports {
            ports: ports.convert(),
        }),
        Reply::Verification(body) => Kind::Verdict(body.convert()),
        Reply::Risk(RiskReply::History(body)) => Kind::History(body.convert()),
        Reply::Risk(RiskReply::Movements(body)) => Kind::Movements(body.convert()),
        Reply::Risk(RiskReply::Assessment(body)) => Kind::Assessment(body.convert()),
        Reply::Done | Reply::Late | Reply::Risk(RiskReply::Done) => Kind::Done(proto::Nothing {}),
        Reply::Refused(refusal) => Kind::Refused(refusal.convert()),
    };
    proto::Reply { kind: Some(kind) }
}

pub(crate) fn decode_reply(reply: Option<proto::Reply>) -> Result<Reply, LinkFailure> {
    use proto::reply::Kind;
    const UNKNOWN: LinkFailure = LinkFailure::Unexpected("a reply of an unknown kind");
    Ok(match reply.and_then(|r| r.kind).ok_or(UNKNOWN)? {
        Kind::Description(body) => Reply::Description(body.convert()),
        Kind::Solution(body) => Reply::Solution(body.convert()),
        Kind::Prediction(body) => Reply::Prediction(body.convert()),
        Kind::Product(body) => Reply::Product(body.convert()),
        Kind::Measured(body) => Reply::Measured(body.convert()),
        Kind::Factors(body) => Reply::Factors(body.convert()),
        Kind::Direction(body) => Reply::Direction(body.convert()),
        Kind::Merit(body) => Reply::Merit(body.convert()),
        Kind::FullSolution(body) => Reply::FullSolution(Box::new(body.convert())),
        Kind::Evaluation(body) => Reply::Evaluation(body.convert()),
        Kind::Cut(body) => Reply::Cut(body.convert()),
        Kind::Proposal(body) => Reply::Proposal(body.convert()),
        Kind::Certificate(body) => Reply::Certificate(body.convert()),
        Kind::Ports(body) => Reply::Terminals(body.ports.convert()),
        Kind::Verdict(body) => Reply::Verification(body.convert()),
        Kind::History(body) => Reply::Risk(RiskReply::History(body.convert())),
        Kind::Movements(body) => Reply::Risk(RiskReply::Movements(body.convert())),
        Kind::Assessment(body) => Reply::Risk(RiskReply::Assessment(body.convert())),
        Kind::Done(_) => Reply::Done,
        Kind::Refused(refusal) => Reply::Refused(Option::ok_or(refusal.convert(), UNKNOWN)?),
    })
}

#[cfg(test)]
mod tests;
