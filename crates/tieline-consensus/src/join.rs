//! What needs the whole system: which ties lie on loops, where the angle references are, and the
//! common units. It takes only the ties and the agents' [`Description`]s.

mod assemble;
mod blocks;
mod scales;

pub use assemble::Assembled;
pub use blocks::sensitivity_entries;

use std::collections::{BTreeSet, VecDeque};

use petgraph::unionfind::UnionFind;

use crate::message::{Description, Setup};
use crate::outcome::{Cause, PeerError, Topology};
use crate::variables::{CouplingVariable, coupling_variables};
use crate::{all_finite, is_vector};

/// A scale is told to one digit, so a small change can double it. Past that, the old one is no
/// unit.
const LARGEST_SCALE_CHANGE: f64 = 2.0;

/// One end of a tie.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct End {
    pub region: usize,
    pub terminal: usize,
    /// The component's index among all regions' components.
    pub component: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Tie {
    /// The `from` end, then the `to` end.
    pub ends: [End; 2],
    /// The group of its smaller region.
    pub group: usize,
    pub on_loop: bool,
    /// Ties that share a loop have the same number here, and no others do.
    mesh: usize,
    /// The angle at the `from` end at the start.
    pub start_angle: f64,
}

/// The graph of the regions' components and the ties, and what follows from it.
#[derive(Clone, Debug)]
pub struct Plan {
    /// What each region needs to know.
    pub setups: Vec<Setup>,
    /// The blocks in which each region's sensitivity is factorised, as in [`Setup::blocks`]. Each
    /// lies within one that the region sends.
    pub(crate) blocks: Vec<Vec<u32>>,
    /// Those of one period after another.
    pub(crate) ties: Vec<Tie>,
    pub(crate) periods: usize,
    /// For each region and terminal, the tie and which of its ends it is.
    pub(crate) terminals: Vec<Vec<(usize, usize)>>,
    /// Each region's group: regions whose ties couple them strongly form one.
    pub(crate) region_groups: Vec<usize>,
    pub(crate) groups: usize,
    /// The larger region of each tie between two groups, and the one that follows it.
    pub(crate) leaders: BTreeSet<[usize; 2]>,
    pub(crate) price: f64,
    /// Each region's first component, then the number of components.
    pub(crate) first_component: Vec<usize>,
    /// For each component, whether one of its buses holds its angle.
    held_angles: Vec<bool>,
    /// A spanning forest from the angle references: each tie with the end that it leads to,
    /// parents first.
    forest: Vec<(usize, usize)>,
}

impl Plan {
    /// Plans a run from one description a region.
    ///
    /// # Errors
    /// A description does not fit the region's ties.
    pub fn new(topology: &Topology, descriptions: &[Description]) -> Result<Self, PeerError> {
        let mut terminals = vec![Vec::new(); topology.regions];
        let mut ties = vec![Tie::default(); topology.ties.len() * topology.periods];
        for (index, link) in (0..ties.len()).zip(topology.ties.iter().cycle()) {
            for (end, region) in [link.from, link.to].into_iter().enumerate() {
                ties[index].ends[end] = End {
                    region,
                    terminal: terminals[region].len(),
                    component: 0,
                };
                terminals[region].push((index, end));
            }
        }
        let mut first_component = vec![0];
        for (region, description) in descriptions.iter().enumerate() {
            if !fits(description, terminals[region].len()) {
                let cause = Cause::Malformed("its description does not fit its ties");
                return Err(PeerError { region, cause });
            }
            for (&(tie, end), &component) in terminals[region]
                .iter()
                .zip(&description.terminal_component)
            {
                ties[tie].ends[end].component = first_component[region] + component as usize;
            }
            first_component
                .push(first_component[region] + description.component_has_reference.len());
        }
        check_levels(topology, &ties, descriptions)?;
        let held_angles = descriptions.iter().flat_map(|own| {
            let components = 0..own.component_has_reference.len();
            components.map(|at| own.component_has_held_angle.get(at) == Some(&true))
        });
        let price = scales::system_price(descriptions);
        let mut plan = Self {
            setups: Vec::new(),
            blocks: Vec::new(),
            ties,
            periods: topology.periods,
            terminals,
            region_groups: Vec::new(),
            groups: 0,
            leaders: BTreeSet::new(),
            price,
            first_component,
            held_angles: held_angles.collect(),
            forest: Vec::new(),
        };
        let has_reference: Vec<bool> = descriptions
            .iter()
            .flat_map(|d| d.component_has_reference.clone())
            .collect();
        let fixes_angle = plan.span(&has_reference);
        let angles =
            plan.component_angles(|end| descriptions[end.region].terminal_angle[end.terminal]);
        for tie in &mut plan.ties {
            let from = tie.ends[0];
            tie.start_angle =
                angles[from.component] + descriptions[from.region].terminal_angle[from.terminal];
        }
        plan.setups = (plan.power_scales(descriptions).into_iter().enumerate())
            .map(|(region, power_scale)| Setup {
                terminal_on_loop: plan.terminals[region]
                    .iter()
                    .map(|&(tie, _)| plan.ties[tie].on_loop)
                    .collect(),
                component_fixes_angle: plan.of_region(region, &fixes_angle),
                component_angle: plan.of_region(region, &angles),
                power_scale,
                price_scale: price,
                warm: false,
                blocks: Vec::new(),
            })
            .collect();
        plan.choose_blocks(descriptions);
        plan.group();
        Ok(plan)
    }

    /// Whether a run on this plan can go on from one on `earlier`, in that one's units: the regions
    /// hang together as they did, and no scale has moved far.
    pub fn resembles(&self, earlier: &Self) -> bool {
        let is_near = |a: f64, b: f64| a.max(b) <= LARGEST_SCALE_CHANGE * a.min(b);
        let is_like = |(a, b): (&Setup, &Setup)| {
            (&a.component_angle, &a.blocks) == (&b.component_angle, &b.blocks)
                && is_near(a.power_scale, b.power_scale)
        };
        (&self.first_component, &self.forest) == (&earlier.first_component, &earlier.forest)
            && self.held_angles == earlier.held_angles
            && (self.ties.iter().map(|tie| tie.ends)).eq(earlier.ties.iter().map(|tie| tie.ends))
            && is_near(self.price, earlier.price)
            && self.setups.iter().zip(&earlier.setups).all(is_like)
    }

    /// A region's coupling variables.
    pub(crate) fn variables(&self, region: usize) -> impl Iterator<Item = CouplingVariable> {
        let terminals = self.terminals[region].iter();
        coupling_variables(terminals.map(|&(tie, _)| (tie, self.ties[tie].on_loop)))
    }

    /// What a region's typical flows cost in all periods together, in $/h.
    pub(crate) fn size(&self, region: usize) -> f64 {
        self.price * self.setups[region].power_scale * self.periods as f64
    }

    fn of_region<T: Clone>(&self, region: usize, by_component: &[T]) -> Vec<T> {
        by_component[self.first_component[region]..self.first_component[region + 1]].to_vec()
    }

    /// Builds the forest and marks the loops. Returns for each component whether it fixes an angle:
    /// no angle is shared across a tie that is on no loop, so the component behind it needs its
    /// own. The components that hold an angle are all roots, so the path between two is a loop.
    fn span(&mut self, has_reference: &[bool]) -> Vec<bool> {
        let count = has_reference.len();
        let mut neighbours = vec![Vec::new(); count];
        for (index, tie) in self.ties.iter().enumerate() {
            neighbours[tie.ends[0].component].push((index, 1));
            neighbours[tie.ends[1].component].push((index, 0));
        }
        let mut depth = vec![None; count];
        let mut parent: Vec<Option<(usize, usize)>> = vec![None; count];
        let holders = VecDeque::from_iter((0..count).filter(|&at| self.held_angles[at]));
        let others = (0..count).filter(|&at| has_reference[at]).chain(0..count);
        for mut queue in std::iter::once(holders).chain(others.map(|root| VecDeque::from([root]))) {
            queue.retain(|&root| depth[root].is_none());
            queue.iter().for_each(|&root| depth[root] = Some(0));
            while let Some(component) = queue.pop_front() {
                for &(tie, end) in &neighbours[component] {
                    let next = self.ties[tie].ends[end].component;
                    if depth[next].is_none() {
                        depth[next] = depth[component].map(|depth: usize| depth + 1);
                        parent[next] = Some((tie, component));
                        self.forest.push((tie, end));
                        queue.push_back(next);
                    }
                }
            }
        }

        let mut meshes = UnionFind::new(self.ties.len());
        for closing in 0..self.ties.len() {
            let [mut a, mut b] = self.ties[closing].ends.map(|end| end.component);
            if [a, b]
                .iter()
                .any(|&component| parent[component].is_some_and(|(tie, _)| tie == closing))
            {
                continue;
            }
            self.ties[closing].on_loop = true;
            while a != b {
                let deeper = if depth[a] >= depth[b] { &mut a } else { &mut b };
                let Some((tie, above)) = parent[*deeper] else {
                    break;
                };
                self.ties[tie].on_loop = true;
                meshes.union(tie, closing);
                *deeper = above;
            }
        }
        for (tie, mesh) in self.ties.iter_mut().zip(meshes.into_labeling()) {
            tie.mesh = mesh;
        }
        parent
            .iter()
            .map(|parent| parent.is_none_or(|(tie, _)| !self.ties[tie].on_loop))
            .collect()
    }

    /// The angle of each component's reference, from each terminal's angle against its reference.
    fn component_angles(&self, terminal_angle: impl Fn(End) -> f64) -> Vec<f64> {
        let mut angles = vec![0.0; self.first_component[self.terminals.len()]];
        for &(tie, end) in &self.forest {
            let (near, far) = (self.ties[tie].ends[1 - end], self.ties[tie].ends[end]);
            angles[far.component] =
                angles[near.component] + terminal_angle(near) - terminal_angle(far);
        }
        angles
    }
}

/// Holds each tie against the nominal voltages of its ends, where both regions know theirs.
fn check_levels(
    topology: &Topology,
    ties: &[Tie],
    descriptions: &[Description],
) -> Result<(), PeerError> {
    for (index, (link, tie)) in topology.ties.iter().zip(ties).enumerate() {
        let kv = |end: End| descriptions[end.region].tie_kv.get(end.terminal).copied();
        let [from, to] = tie.ends.map(|end| kv(end).unwrap_or(0.0));
        let [least, most] = link.unclear_factors;
        if from.min(to) > 0.0 && (least..most).contains(&(from.max(to) / from.min(to))) {
            let cause = Cause::Levels(index, [from, to]);
            return Err(PeerError {
                region: link.to,
                cause,
            });
        }
    }
    Ok(())
}

fn fits(description: &Description, terminals: usize) -> bool {
    let components = description.component_has_reference.len();
    let scales = [description.power_scale, description.price];
    description.terminal_component.len() == terminals
        && components <= terminals
        && description
            .terminal_component
            .iter()
            .all(|&component| (component as usize) < components)
        && [0, components].contains(&description.component_has_held_angle.len())
        && description.tie_kv.len() <= terminals
        && description
            .tie_kv
            .iter()
            .all(|kv| (0.0..f64::INFINITY).contains(kv))
        && is_vector(&description.terminal_angle, terminals)
        && all_finite(&scales)
        && scales.iter().all(|scale| (0.0..1e30).contains(scale))
}
