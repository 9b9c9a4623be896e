//! The end of a run: angles pass down the ties, and every agent checks its physics.

use super::Run;
use crate::all_finite;
use crate::message::{Reply, Request};
use crate::outcome::{PeerError, TieOutcome};

/// The regions' current points, put together.
pub(super) struct Assembled {
    /// Whether every agent found its physics to hold.
    pub holds: bool,
    pub objectives: Vec<f64>,
    pub ties: Vec<TieOutcome>,
}

pub(super) async fn assemble(run: &mut Run) -> Result<Assembled, PeerError> {
    let plan = &run.plan;
    let ports = (run.exchange)
        .ask(
            |_| Request::Inspect,
            |region, reply| match reply {
                Reply::Ports(ports) if ports.len() == plan.ports[region].len() => {
                    let numbers = ports
                        .iter()
                        .flat_map(|p| [p.vm, p.va_rad, p.p_mw, p.q_mvar, p.price]);
                    all_finite(&numbers.collect::<Vec<_>>()).then_some(ports)
                }
                _ => None,
            },
        )
        .await?;
    let (checks, ties) = plan.assemble(&ports);
    let verdicts = (run.exchange)
        .ask(
            |region| Request::Verify(checks[region].clone()),
            |_, reply| match reply {
                Reply::Verdict(verdict) if verdict.objective.is_finite() => Some(verdict),
                _ => None,
            },
        )
        .await?;
    Ok(Assembled {
        holds: verdicts.iter().all(|verdict| verdict.holds),
        objectives: verdicts.iter().map(|verdict| verdict.objective).collect(),
        ties,
    })
}
