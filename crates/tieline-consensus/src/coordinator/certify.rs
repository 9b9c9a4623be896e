//! The lower bound.
//!
//! Whatever one region pays for a coupling variable, its neighbour earns. So at any prices the
//! regions' bounds add up to a bound for the system. The method's final prices come first. They
//! are the best ones only where the relaxation is exact, so steps of ADMM on it then improve them.

use std::array;

use super::Run;
use crate::message::{Certificate, Certify, Reply, Request};
use crate::outcome::PeerError;
use crate::parameters::BOUND;
use crate::variables::{Quantity, TieVector};
use crate::{all_finite, is_vector};

/// A figure for each tie's `u`, `p` and `q`.
type ByTie = Vec<TieVector>;

const WIDTH: usize = Quantity::OF_EVERY_TIE.len();

pub(super) async fn lower_bound(run: &mut Run) -> Result<Option<f64>, PeerError> {
    if run.plan.ties.is_empty() {
        return bound(run, &Vec::new()).await;
    }
    let opening = Certify {
        opening: true,
        ..Certify::default()
    };
    let Some(replies) = ask(run, vec![opening; run.plan.terminals.len()]).await? else {
        return Ok(None);
    };
    let [mut consensus, _] = by_end(run, &replies, |reply| &reply.boundary);
    // Ties that leave one bus need the very same prices of power, which that bus's own are.
    let [mut prices, paid] = by_end(run, &replies, |reply| &reply.prices);
    for (price, paid) in prices.iter_mut().zip(paid) {
        price[0] = paid[0];
    }
    let mut best = bound(run, &prices).await?;
    // Congestion that the relaxation escapes can make them a worse start than one price for all.
    let flat = vec![[0.0, run.plan.price, 0.0]; prices.len()];
    let at_flat = bound(run, &flat).await?;
    if at_flat > best {
        (best, prices) = (at_flat, flat);
    }

    let (scales, weights): (ByTie, ByTie) = (run.plan.ties.iter())
        .map(|tie| {
            let [from, to] = tie.ends.map(|end| run.plan.setups[end.region].power_scale);
            let power = from.min(to);
            let scales =
                Quantity::OF_EVERY_TIE.map(|kind| if kind.is_power() { power } else { 1.0 });
            let weight = |k: usize| BOUND.weights[k] * run.plan.price * power / scales[k].powi(2);
            (scales, array::from_fn(weight))
        })
        .unzip();
    let mut earned = prices.clone();
    for step in 1..=BOUND.steps * BOUND.stages {
        let requests = requests(run, [&prices, &consensus, &weights]);
        let Some(replies) = ask(run, requests).await? else {
            break;
        };
        let [from, to] = by_end(run, &replies, |reply| &reply.boundary);
        let mut distance = 0.0_f64;
        for (tie, k) in (0..from.len()).flat_map(|tie| (0..WIDTH).map(move |k| (tie, k))) {
            let [sent, taken] = [from[tie][k], to[tie][k]].map(|own| own - consensus[tie][k]);
            distance = distance.max(sent.abs().max(taken.abs()) / scales[tie][k]);
            // At this price the `from` region would choose its value without any proximal term.
            earned[tie][k] = prices[tie][k] - weights[tie][k] * sent;
            prices[tie][k] += BOUND.over_relaxation * 0.5 * weights[tie][k] * (taken - sent);
            consensus[tie][k] += BOUND.over_relaxation * 0.5 * (sent + taken);
        }
        if ![&prices, &consensus, &earned]
            .iter()
            .all(|v| all_finite(v.as_flattened()))
        {
            break;
        }
        if step % BOUND.steps == 0 || distance <= BOUND.tolerance {
            best = bound(run, &earned)
                .await?
                .into_iter()
                .chain(best)
                .reduce(f64::max);
        }
        if distance <= BOUND.tolerance {
            break;
        }
    }
    Ok(best)
}

/// The sum of the regions' bounds at these prices, if each has one.
async fn bound(run: &mut Run, prices: &ByTie) -> Result<Option<f64>, PeerError> {
    let requests = requests(run, [prices, &Vec::new(), &Vec::new()]);
    let replies = ask(run, requests).await?;
    let sum = replies.map(|replies| replies.iter().map(|reply| reply.bound).sum::<f64>());
    Ok(sum.filter(|sum| sum.is_finite()))
}

/// Each region's part of the prices, the consensus and the weights. An empty list stays empty.
fn requests(run: &Run, lists: [&ByTie; 3]) -> Vec<Certify> {
    let request = |terminals: &Vec<(usize, usize)>| {
        let [prices, consensus, weights] = lists.map(|list| {
            let own = terminals.iter().filter_map(|&(tie, _)| list.get(tie));
            own.flatten().copied().collect()
        });
        Certify {
            opening: false,
            prices,
            consensus,
            weights,
        }
    };
    run.plan.terminals.iter().map(request).collect()
}

/// One round. `None` if a region has no answer.
async fn ask(run: &mut Run, requests: Vec<Certify>) -> Result<Option<Vec<Certificate>>, PeerError> {
    let read = |region: usize, reply| {
        let Reply::Certificate(reply) = reply else {
            return None;
        };
        let request = &requests[region];
        let opened = usize::from(request.opening) * WIDTH * run.plan.terminals[region].len();
        let fits = reply.bound.is_finite()
            && is_vector(&reply.prices, opened)
            && is_vector(&reply.boundary, opened + request.weights.len());
        (fits || !reply.solved).then_some(reply)
    };
    let request = |region: usize| Request::Certify(requests[region].clone());
    let replies = run.exchange.ask(request, read).await?;
    Ok(replies.iter().all(|reply| reply.solved).then_some(replies))
}

/// One of the replies' vectors, at the ties' `from` ends and at their `to` ends.
fn by_end(run: &Run, replies: &[Certificate], pick: fn(&Certificate) -> &Vec<f64>) -> [ByTie; 2] {
    [0, 1].map(|side| {
        let ends = run.plan.ties.iter().map(|tie| tie.ends[side]);
        ends.map(|end| array::from_fn(|k| pick(&replies[end.region])[WIDTH * end.terminal + k]))
            .collect()
    })
}
