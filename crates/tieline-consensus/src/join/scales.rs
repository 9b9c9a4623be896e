//! The system's units, and its groups of strongly coupled regions.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::unionfind::UnionFind;

use super::{End, Plan, Tie};
use crate::message::Description;

/// A region this many times smaller than its neighbour hardly moves that neighbour's prices.
const WEAK_RATIO: f64 = 400.0;
/// Power passes through a region with several ties, so its scale is at least this share of its
/// second largest neighbour's; on a loop, also of the scale of all regions of its mesh together.
const TRANSIT_SHARE: f64 = 0.1;

impl Plan {
    /// Each region's own scale, or one from its neighbours where that is too small or missing.
    pub(super) fn power_scales(&self, descriptions: &[Description]) -> Vec<f64> {
        let own = |region: usize| descriptions[region].power_scale;
        let largest = (0..descriptions.len()).map(own).fold(0.0, f64::max);
        let mut meshes = BTreeMap::<usize, BTreeSet<usize>>::new();
        for tie in &self.ties {
            (meshes.entry(tie.mesh).or_default()).extend(tie.ends.map(|end| end.region));
        }
        // Parallel ties between two regions carry nothing through either.
        let through = |(mesh, regions): (usize, BTreeSet<usize>)| match regions.len() {
            ..=2 => (mesh, 0.0),
            _ => (mesh, regions.into_iter().map(own).fold(0.0, f64::hypot)),
        };
        let meshes: BTreeMap<usize, f64> = meshes.into_iter().map(through).collect();
        (self.terminals.iter().enumerate())
            .map(|(region, terminals)| {
                let ends = terminals
                    .iter()
                    .map(|&(tie, end)| self.ties[tie].ends[1 - end]);
                let neighbours: BTreeSet<usize> = ends.map(|end| end.region).collect();
                let mut others: Vec<f64> = neighbours.into_iter().map(own).collect();
                others.sort_by(|a, b| b.total_cmp(a));
                let second = others.get(1).copied().unwrap_or(0.0);
                let own_meshes = terminals
                    .iter()
                    .map(|&(tie, _)| meshes[&self.ties[tie].mesh]);
                let candidates = [
                    own(region).max(TRANSIT_SHARE * own_meshes.fold(second, f64::max)),
                    others.first().copied().unwrap_or(0.0),
                    largest,
                ];
                candidates
                    .into_iter()
                    .find(|&scale| scale > 0.0)
                    .unwrap_or(1.0)
            })
            .collect()
    }

    /// Joins regions across every tie that is on a loop, or whose regions are of like size.
    pub(super) fn group(&mut self) {
        let scale = |end: End| self.setups[end.region].power_scale;
        let mut sets = UnionFind::new(self.terminals.len());
        for tie in &self.ties {
            let [a, b] = tie.ends.map(scale);
            if tie.on_loop || a.max(b) < WEAK_RATIO * a.min(b) {
                sets.union(tie.ends[0].region, tie.ends[1].region);
            }
        }
        let mut numbers = BTreeMap::new();
        for label in sets.into_labeling() {
            let next = numbers.len();
            self.region_groups
                .push(*numbers.entry(label).or_insert(next));
        }
        self.groups = numbers.len();
        for tie in &mut self.ties {
            let smaller = usize::from(scale(tie.ends[1]) <= scale(tie.ends[0]));
            tie.group = self.region_groups[tie.ends[smaller].region];
        }
        let pair = |tie: &Tie| {
            let [from, to] = tie.ends.map(|end| end.region);
            let leads = |pair: &[usize; 2]| self.region_groups[pair[0]] != tie.group;
            [[from, to], [to, from]].into_iter().find(leads)
        };
        self.leaders = self.ties.iter().filter_map(pair).collect();
    }

    /// For each region, whether it is the small end of a tie between two groups.
    pub(crate) fn followers(&self) -> Vec<bool> {
        let mut follows = vec![false; self.setups.len()];
        (self.leaders.iter()).for_each(|&[_, follower]| follows[follower] = true);
        follows
    }
}

/// The median of the regions' price estimates, by size. A mean would follow one region whose own
/// units are all dear, although it will import.
pub(super) fn system_price(descriptions: &[Description]) -> f64 {
    let mut priced: Vec<_> = descriptions
        .iter()
        .filter(|description| description.price > 0.0)
        .collect();
    priced.sort_by(|a, b| a.price.total_cmp(&b.price));
    let mut above = 0.5
        * priced
            .iter()
            .map(|description| description.power_scale)
            .sum::<f64>();
    let median = priced.into_iter().find(|description| {
        above -= description.power_scale;
        above <= 0.0
    });
    median.map_or(1.0, |description| description.price)
}
