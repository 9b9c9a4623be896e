//! The end of a run: angles pass down the ties, and every agent checks its physics.

use super::Run;
use crate::all_finite;
use crate::join::Assembled;
use crate::message::{PortState, Reply, Request};
use crate::outcome::PeerError;

pub(super) async fn assemble(run: &mut Run) -> Result<Assembled, PeerError> {
    let count = |region: usize| run.plan.ports[region].len();
    let is_finite = |p: &PortState| all_finite(&[p.vm, p.va_rad, p.p_mw, p.q_mvar, p.price]);
    let read_ports = |region, reply| match reply {
        Reply::Ports(ports) if ports.len() == count(region) && ports.iter().all(is_finite) => {
            Some(ports)
        }
        _ => None,
    };
    let ports = run.exchange.ask(|_| Request::Inspect, read_ports).await?;
    let checks = run.plan.checks(&ports);
    let read_verdict = |region, reply| {
        let Reply::Verdict(verdict) = reply else {
            return None;
        };
        let sizes = [verdict.port_agrees.len(), verdict.port_at_limit.len()];
        (verdict.objective.is_finite() && sizes == [count(region); 2]).then_some(verdict)
    };
    let verdicts = run
        .exchange
        .ask(
            |region| Request::Verify(checks[region].clone()),
            read_verdict,
        )
        .await?;
    Ok(run.plan.assemble(&ports, &verdicts))
}
