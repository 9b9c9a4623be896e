//! The end of a run: angles pass down the ties, and every agent checks its physics.

use super::Run;
use crate::all_finite;
use crate::join::Assembled;
use crate::message::{Reply, Request, TerminalState};
use crate::outcome::PeerError;

pub(super) async fn assemble(run: &mut Run) -> Result<Assembled, PeerError> {
    let count = |region: usize| run.plan.terminals[region].len();
    let is_finite = |p: &TerminalState| all_finite(&[p.vm, p.va_rad, p.p_mw, p.q_mvar, p.price]);
    let read_terminals = |region, reply| match reply {
        Reply::Terminals(terminals)
            if terminals.len() == count(region) && terminals.iter().all(is_finite) =>
        {
            Some(terminals)
        }
        _ => None,
    };
    let terminals = run
        .exchange
        .ask(|_| Request::Inspect, read_terminals)
        .await?;
    let checks = run.plan.checks(&terminals);
    let read_verification = |region, reply| {
        let Reply::Verification(verification) = reply else {
            return None;
        };
        let sizes = [
            verification.terminal_agrees.len(),
            verification.terminal_at_limit.len(),
        ];
        (verification.objective.is_finite() && sizes == [count(region); 2]).then_some(verification)
    };
    let verifications = run
        .exchange
        .ask(
            |region| Request::Verify(checks[region].clone()),
            read_verification,
        )
        .await?;
    Ok(run.plan.assemble(&terminals, &verifications))
}
