//! Joins neighbouring nodes into connected clusters.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use super::{Graph, Random};

/// One level of shrinking: each node that is still alone joins the neighbour to which it is bound
/// most tightly for that one's weight. No cluster spans two of `parts` or passes `max_weight`.
/// Returns each node's cluster, and the number of clusters.
pub(super) fn cluster(
    graph: &Graph,
    parts: Option<&[usize]>,
    max_weight: usize,
    random: &mut Random,
) -> (Vec<usize>, usize) {
    let mut cluster_of: Vec<Option<usize>> = vec![None; graph.len()];
    let mut weights: Vec<usize> = Vec::new();
    for node in random.order(graph.len()) {
        if cluster_of[node].is_some() {
            continue;
        }
        let weight_at =
            |other: usize| cluster_of[other].map_or(graph.weights[other], |c| weights[c]);
        let best = graph
            .neighbours(node)
            .iter()
            .filter(|&&(other, _)| parts.is_none_or(|parts| parts[other] == parts[node]))
            .filter(|&&(other, _)| weight_at(other) + graph.weights[node] <= max_weight)
            .map(|&(other, cost)| {
                (
                    cost * cost / weight_at(other) as f64 * jitter(random),
                    other,
                )
            })
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let partner = best.map_or(node, |(_, other)| other);
        let cluster = *cluster_of[partner].get_or_insert_with(|| {
            weights.push(graph.weights[partner]);
            weights.len() - 1
        });
        if partner != node {
            cluster_of[node] = Some(cluster);
            weights[cluster] += graph.weights[node];
        }
    }
    (cluster_of.into_iter().flatten().collect(), weights.len())
}

/// A first partition of a connected graph: the lightest cluster joins a neighbour until `count`
/// are left.
pub(super) fn agglomerate(graph: &Graph, count: usize, random: &mut Random) -> Vec<usize> {
    let nodes = 0..graph.len();
    let mut weights = graph.weights.clone();
    let edges_of = |node| graph.neighbours(node).iter().copied().collect();
    let mut edges: Vec<BTreeMap<usize, f64>> = nodes.clone().map(edges_of).collect();
    let mut members: Vec<Vec<usize>> = nodes.clone().map(|node| vec![node]).collect();
    let mut lightest: BinaryHeap<_> = nodes.map(|n| Reverse((weights[n], n))).collect();
    let mut left = graph.len();
    while left > count
        && let Some(Reverse((weight, light))) = lightest.pop()
    {
        if weight != weights[light] {
            continue;
        }
        let rated = edges[light].iter().map(|(&other, cost)| {
            let joint = (weights[other] + weight) as f64;
            (cost / (joint * joint) * jitter(random), other)
        });
        let Some((_, host)) = rated.max_by(|a, b| a.0.total_cmp(&b.0)) else {
            continue;
        };
        for (other, cost) in std::mem::take(&mut edges[light]) {
            edges[other].remove(&light);
            if other != host {
                *edges[other].entry(host).or_default() += cost;
                *edges[host].entry(other).or_default() += cost;
            }
        }
        let moved = std::mem::take(&mut members[light]);
        members[host].extend(moved);
        weights[host] += std::mem::take(&mut weights[light]);
        lightest.push(Reverse((weights[host], host)));
        left -= 1;
    }
    let mut parts = vec![0; graph.len()];
    for (part, nodes) in members.iter().filter(|m| !m.is_empty()).enumerate() {
        for &node in nodes {
            parts[node] = part;
        }
    }
    parts
}

/// A factor from 1 to 1.5, so that starts differ.
fn jitter(random: &mut Random) -> f64 {
    1.0 + random.below(128) as f64 / 256.0
}
