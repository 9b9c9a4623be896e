//! Which blocks of its sensitivity a region sends, and which of them are factorised.

use std::collections::HashMap;

use tieline_nlp::{Blocks, triangle};

use super::Plan;
use crate::message::Description;
use crate::outcome::Topology;
use crate::parameters::COUPLED;
use crate::variables::CouplingVariable;

/// The most coupling variables with which a region sends its whole matrix, in a system whose
/// regions have so many. Whole matrices spare every product, if all regions can send theirs.
/// Otherwise they only spare a small region its messages.
fn largest_whole(sizes: &[usize]) -> usize {
    match sizes.iter().all(|&size| size <= COUPLED.largest_whole) {
        true => COUPLED.largest_whole,
        false => COUPLED.largest_small,
    }
}

/// At most so many numbers are in each region's sensitivity, as the region sends it.
pub fn sensitivity_entries(topology: &Topology) -> Vec<usize> {
    let mut terminals = vec![0; topology.regions];
    let instant = Topology {
        periods: 1,
        ..topology.clone()
    };
    for link in &instant.ties {
        (terminals[link.from], terminals[link.to]) =
            (terminals[link.from] + 1, terminals[link.to] + 1);
    }
    // A region whose terminals all hang together has the largest blocks.
    let description = |terminals: usize| Description {
        terminal_component: vec![0; terminals],
        terminal_angle: vec![0.0; terminals],
        component_has_reference: vec![false; terminals.min(1)],
        ..Description::default()
    };
    let descriptions = Vec::from_iter(terminals.into_iter().map(description));
    let plan = Plan::new(&instant, &descriptions).expect("the descriptions fit the ties");
    let sizes = (0..topology.regions).map(|at| plan.variables(at).count() * topology.periods);
    let sizes = Vec::from_iter(sizes);
    let largest = largest_whole(&sizes);
    let entries = |(&size, numbers): (&usize, &Vec<u32>)| match size <= largest {
        true => triangle::len(size),
        false => Blocks::numbered(size / topology.periods, numbers)
            .map_or(0, |own| own.entries() * topology.periods),
    };
    sizes.iter().zip(&plan.blocks).map(entries).collect()
}

impl Plan {
    /// Chooses the blocks that are factorised, and those that are sent.
    pub(super) fn choose_blocks(&mut self, descriptions: &[Description]) {
        let sizes = Vec::from_iter((0..self.setups.len()).map(|at| self.variables(at).count()));
        let largest = largest_whole(&sizes);
        for (region, description) in descriptions.iter().enumerate() {
            self.blocks.push(self.blocks(region));
            if sizes[region] > largest && description.serves_products {
                self.setups[region].blocks = self.blocks[region].clone();
            }
        }
    }

    /// Whether some region's matrix is factorised in blocks, though all whole matrices together would fit.
    pub(crate) fn can_drop_blocks(&self) -> bool {
        let entries = (0..self.setups.len()).map(|region| self.variables(region).count().pow(2));
        self.blocks.iter().any(|blocks| !blocks.is_empty())
            && entries.sum::<usize>() <= COUPLED.most_whole_entries
    }

    /// Has every region send its whole matrix, and has that factorised.
    pub(crate) fn drop_blocks(&mut self) {
        (self.setups.iter_mut()).for_each(|setup| setup.blocks.clear());
        self.blocks.iter_mut().for_each(Vec::clear);
    }

    /// The block of each of a region's coupling variables, or nothing for one block.
    ///
    /// A region with few variables and one period is one block.
    /// Otherwise each of its components is a block in each period, which leaves out only what DC
    /// lines, storage and ramps couple. The periods are then factorised apart. A component with
    /// too many variables is a hub. It gets a block for the ties of each mesh that it is part of,
    /// so a feeder's tie is a block of its own.
    fn blocks(&self, region: usize) -> Vec<u32> {
        let largest = COUPLED.largest_block;
        if self.variables(region).count() <= largest && self.periods == 1 {
            return Vec::new();
        }
        let component = |variable: CouplingVariable| {
            let ends = self.ties[variable.tie].ends;
            ends[usize::from(ends[1].region == region)].component
        };
        let mesh = |variable: CouplingVariable| self.ties[variable.tie].mesh;
        let mut meshes = HashMap::<usize, HashMap<usize, usize>>::new();
        for variable in self.variables(region) {
            let sizes = meshes.entry(component(variable)).or_default();
            *sizes.entry(mesh(variable)).or_default() += 1;
        }
        let is_hub = |sizes: &HashMap<usize, usize>| {
            let whole: usize = sizes.values().sum();
            let kept: usize = sizes.values().map(|size| size * size).sum();
            whole > largest && kept * COUPLED.least_saving <= whole * whole
        };
        meshes.retain(|_, sizes| is_hub(sizes));
        let mut numbers = HashMap::new();
        let number = |variable: CouplingVariable| {
            let mesh = meshes
                .contains_key(&component(variable))
                .then(|| mesh(variable));
            let next = numbers.len() as u32;
            *(numbers.entry((component(variable), mesh))).or_insert(next)
        };
        self.variables(region).map(number).collect()
    }
}
