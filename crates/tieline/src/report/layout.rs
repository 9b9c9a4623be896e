//! Where each region lies on the map. The same graph always gives the same picture.
//!
//! A leaf is a region with one neighbour. The others, the hubs, are placed by stress majorisation,
//! so that distances on the map follow distances in the graph. Leaves then fan out in rings.

use std::collections::BTreeSet;
use std::f64::consts::{PI, TAU};

use petgraph::algo::dijkstra;
use petgraph::graph::{NodeIndex, UnGraph};
use petgraph::visit::Dfs;

pub(super) type Position = (f64, f64);

/// The radius of the first ring of leaves. Neighbours in a ring are at least 1 apart.
const FIRST_RING: f64 = 2.0;
/// Pairs of hubs that majorisation may visit in all. Hubs too many for a sweep stay on a circle.
const WORK: usize = 2_000_000;
const MAX_SWEEPS: usize = 100;

/// A place for each of `count` regions. `links` join two different regions.
pub(super) fn layout(count: usize, links: &[(usize, usize)]) -> Vec<Position> {
    let mut neighbours = vec![BTreeSet::new(); count];
    for &(a, b) in links {
        neighbours[a].insert(b);
        neighbours[b].insert(a);
    }
    let mut leaves = vec![Vec::new(); count];
    let mut graph = UnGraph::<usize, f64>::default();
    let mut hubs = vec![None; count];
    for (region, around) in neighbours.iter().enumerate() {
        match around.first() {
            Some(&hub) if around.len() == 1 && (neighbours[hub].len() > 1 || hub < region) => {
                leaves[hub].push(region);
            }
            _ => hubs[region] = Some(graph.add_node(region)),
        }
    }
    // A lone hub has its leaves all around; among others, on the side that faces away.
    let arc = if graph.node_count() == 1 {
        TAU
    } else {
        0.8 * PI
    };
    let fans: Vec<_> = leaves.iter().map(|leaves| fan(leaves.len(), arc)).collect();
    let reach = |region: usize| fans[region].last().map_or(0.0, |place| place.0);
    for &(a, b) in links {
        if let (Some(from), Some(to)) = (hubs[a], hubs[b]) {
            graph.add_edge(from, to, FIRST_RING + 0.5 * (reach(a) + reach(b)));
        }
    }

    let centres = place_hubs(&graph);
    let mut places = vec![(0.0, 0.0); count];
    for hub in graph.node_indices() {
        let (x, y) = centres[hub.index()];
        let others = graph.neighbors(hub).map(|other| centres[other.index()]);
        let facing = widest_gap(
            others
                .map(|other| (other.1 - y).atan2(other.0 - x))
                .collect(),
        );
        let region = graph[hub];
        places[region] = (x, y);
        for (&leaf, (radius, angle)) in leaves[region].iter().zip(&fans[region]) {
            let (sin, cos) = (facing + angle).sin_cos();
            places[leaf] = (x + radius * cos, y + radius * sin);
        }
    }
    places
}

/// Radius and angle of each leaf, from the inner ring outwards.
fn fan(count: usize, arc: f64) -> Vec<(f64, f64)> {
    let mut places = Vec::new();
    // A few more than the first ring holds widen it, and start no second one.
    let mut radius = if count <= 24 {
        FIRST_RING.max(count as f64 / arc)
    } else {
        FIRST_RING
    };
    while places.len() < count {
        let in_ring = ((arc * radius + 1e-9) as usize).min(count - places.len());
        let angle = |index| arc * ((index as f64 + 0.5) / in_ring as f64 - 0.5);
        places.extend((0..in_ring).map(|index| (radius, angle(index))));
        radius += 1.0;
    }
    places
}

/// The direction that is farthest from all the given ones.
fn widest_gap(mut angles: Vec<f64>) -> f64 {
    angles.sort_by(f64::total_cmp);
    angles.extend(angles.first().map(|first| first + TAU));
    let gaps = angles.windows(2);
    let widest = gaps.max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
    widest.map_or(0.0, |gap| (gap[0] + gap[1]) / 2.0)
}

fn place_hubs(graph: &UnGraph<usize, f64>) -> Vec<Position> {
    let count = graph.node_count();
    let longest = graph
        .edge_weights()
        .copied()
        .fold(2.0 * FIRST_RING, f64::max);
    let mut places = on_circle(graph, longest * count as f64 / TAU);
    let sweeps = (WORK / (count * count).max(1)).min(MAX_SWEEPS);
    if count < 2 || sweeps == 0 {
        return places;
    }
    let from = |hub| {
        let found = dijkstra(graph, hub, None, |edge| *edge.weight());
        // Islands keep their first distance.
        let first = |to: NodeIndex| distance(places[hub.index()], places[to.index()]) + longest;
        let to = |to| found.get(&to).copied().unwrap_or_else(|| first(to));
        graph.node_indices().map(to).collect()
    };
    let wanted: Vec<Vec<f64>> = graph.node_indices().map(from).collect();
    for hub in (0..sweeps).flat_map(|_| 0..count) {
        let (here, mut sum, mut weights) = (places[hub], (0.0, 0.0), 0.0);
        for other in (0..count).filter(|&other| other != hub) {
            let (there, length) = (places[other], wanted[hub][other]);
            let weight = 1.0 / (length * length);
            let stretch = length / distance(here, there).max(1e-9);
            sum.0 += weight * (there.0 + stretch * (here.0 - there.0));
            sum.1 += weight * (there.1 + stretch * (here.1 - there.1));
            weights += weight;
        }
        places[hub] = (sum.0 / weights, sum.1 / weights);
    }
    places
}

/// In depth-first order, which leaves a ring of hubs without crossings.
fn on_circle(graph: &UnGraph<usize, f64>, radius: f64) -> Vec<Position> {
    let mut places = vec![(0.0, 0.0); graph.node_count()];
    let (mut search, mut angle) = (Dfs::empty(graph), PI);
    for start in graph.node_indices() {
        search.move_to(start);
        while let Some(hub) = search.next(graph) {
            places[hub.index()] = (radius * angle.cos(), radius * angle.sin());
            angle += TAU / places.len() as f64;
        }
    }
    places
}

pub(super) fn distance(a: Position, b: Position) -> f64 {
    ((a.0 - b.0).powi(2) + (a.1 - b.1).powi(2)).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_regions_share_a_place() {
        let star: Vec<_> = (1..401).map(|leaf| (0, leaf)).collect();
        let ring = (0..4).map(|hub| (hub, (hub + 1) % 4));
        let ring = ring.chain((4..24).map(|leaf| (leaf % 4, leaf))).collect();
        let across = (0..36).filter(|at| at % 6 != 5).map(|at| (at, at + 1));
        let mesh = across.chain((0..30).map(|at| (at, at + 6))).collect();
        let islands = vec![(0, 1), (2, 3)];
        for (count, links) in [(401, star), (24, ring), (36, mesh), (5, islands)] {
            let places = layout(count, &links);
            for (index, &a) in places.iter().enumerate() {
                assert!(
                    places[..index].iter().all(|&b| distance(a, b) > 0.9),
                    "{count}"
                );
            }
        }
    }
}
