//! Which blocks of its sensitivity a region sends.

use std::collections::HashMap;

use super::Plan;
use crate::parameters::COUPLED;
use crate::variables::CouplingVariable;

impl Plan {
    /// Whether some region sends blocks, though all whole matrices together would fit.
    pub(crate) fn can_drop_blocks(&self) -> bool {
        let entries = (0..self.setups.len()).map(|region| self.variables(region).count().pow(2));
        self.setups.iter().any(|setup| !setup.blocks.is_empty())
            && entries.sum::<usize>() <= COUPLED.most_whole_entries
    }

    /// Has every region send its whole matrix.
    pub(crate) fn drop_blocks(&mut self) {
        (self.setups.iter_mut()).for_each(|setup| setup.blocks.clear());
    }

    /// The block of each of a region's coupling variables, or nothing for one block.
    ///
    /// A region with few variables and one period sends its whole matrix, which spares round trips.
    /// Otherwise each of its components is a block in each period, which leaves out only what DC
    /// lines, storage and ramps couple. The periods are then factorised apart. A component with
    /// too many variables is a hub. It gets a block for the ties of each mesh that it is part of,
    /// so a feeder's tie is a block of its own.
    pub(super) fn blocks(&self, region: usize) -> Vec<u32> {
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
