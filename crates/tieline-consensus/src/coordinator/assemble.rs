//! The end of a run: angles pass down the ties, and every agent checks its physics.

use super::Run;
use crate::join::Assembled;
use crate::message::{Reply, Request, TerminalState};
use crate::outcome::PeerError;
use crate::{MOST_RESTRICTIONS, all_finite};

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
        let periods = &verification.violated_periods;
        let fits = sizes == [count(region); 2]
            && periods.is_sorted_by(|a, b| a < b)
            && periods
                .iter()
                .all(|&period| (period as usize) < run.plan.periods);
        (verification.objective.is_finite() && fits).then_some(verification)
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

/// Has the regions that offer it narrow their problems. Returns whether any does.
pub(super) async fn restrict(run: &mut Run, offers: &[bool]) -> Result<bool, PeerError> {
    if !offers.contains(&true) || run.restrictions == MOST_RESTRICTIONS || run.is_capped() {
        return Ok(false);
    }
    run.restrictions += 1;
    let read = |_, reply| (reply == Reply::Done).then_some(());
    let round = (run.exchange).ask_some(|region| offers[region], |_| Request::Restrict, read);
    round.await.map(|()| true)
}
