//! A region's variables and equations in one period.
//!
//! Powers are in units of the setup's power scale, and costs in units of that times its price
//! scale. So a problem is the same whatever the files' base and currency are.

mod branch_flow;
mod bus_injection;
mod generation;
mod idle_storage;
mod interfaces;
mod limits;
mod links;
mod readout;
mod storage;
mod ties;

pub(crate) use idle_storage::fix_idle_storage;
pub(crate) use limits::Element;
pub(crate) use links::link;
pub(crate) use readout::{OperatingPoint, Solution};
pub(crate) use storage::{Direction, StoreState};
pub(crate) use ties::Shared;

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::ops::{Index, IndexMut};

use tieline_consensus::message::{Refusal, Setup};
use tieline_model::{ModelChoice, Region};

use crate::algebra::{Builder, Part, Section};
use crate::forest::{Forest, no_load_voltages};
use crate::result::Model;
use crate::size::bus_sizes;
use crate::switches::Joined;
use branch_flow::FlowBranch;
use limits::{Kind, Limit, Slope};
use storage::Store;

/// The variables and rows of a bus, or of several that switches join.
#[derive(Clone, Copy)]
struct Node {
    block: usize,
    /// `v` under bus injection, `v²` under branch flow.
    voltage: usize,
    /// `v`, where there is such a variable.
    magnitude: Option<usize>,
    /// `v²`, where there is such a variable.
    squared: Option<usize>,
    /// Under bus injection alone.
    angle: Option<usize>,
    /// The active and the reactive balance: what flows out, less generation, equals minus the load.
    balances: [usize; 2],
}

/// The nodes, by bus.
#[derive(Default)]
struct Nodes {
    all: Vec<Node>,
    of_buses: Vec<usize>,
}

impl Nodes {
    /// That of each bus.
    fn iter(&self) -> impl Iterator<Item = &Node> {
        self.of_buses.iter().map(|&node| &self.all[node])
    }
}

impl Index<usize> for Nodes {
    type Output = Node;

    fn index(&self, bus: usize) -> &Node {
        &self.all[self.of_buses[bus]]
    }
}

impl IndexMut<usize> for Nodes {
    fn index_mut(&mut self, bus: usize) -> &mut Node {
        &mut self.all[self.of_buses[bus]]
    }
}

/// Where a region's quantities are in a problem.
pub(crate) struct Formulation {
    pub model: Model,
    /// Its grid's place in the problem.
    section: Section,
    power_unit: f64,
    price_unit: f64,
    joined: Joined,
    nodes: Nodes,
    /// Each unit's active and reactive output.
    outputs: Vec<[usize; 2]>,
    stores: Vec<Store>,
    /// Each branch that is in branch flow form: all under that model, else the closed switches. One
    /// within a node is in no form.
    flows: Vec<Option<FlowBranch>>,
    /// The active power into each other branch that is part of an interface.
    polar_flows: HashMap<usize, usize>,
    /// For each DC line, the rows of its balances for the ends that may send.
    dc_balances: Vec<Vec<usize>>,
    /// Each terminal's coupling variables, and at a `to` end the tie itself.
    terminals: Vec<(Shared, Option<FlowBranch>)>,
    /// For each terminal, whether its tie lies on a loop.
    on_loop: Vec<bool>,
    limits: Vec<Limit>,
}

impl Formulation {
    /// Adds the region's buses, units and branches. Its terminals are added one by one after.
    pub fn new(
        builder: &mut Builder,
        region: &Region,
        forest: &Forest,
        setup: &Setup,
        section: Section,
    ) -> Result<Self, Refusal> {
        let fits = setup.component_angle.iter().all(|angle| angle.is_finite())
            && [setup.power_scale, setup.price_scale]
                .iter()
                .all(|scale| (1e-40..1e40).contains(scale));
        if !fits {
            return Err(Refusal::Malformed);
        }
        let mut formulation = Self {
            model: choose_model(region, forest, setup)?,
            section,
            power_unit: setup.power_scale,
            price_unit: setup.price_scale,
            joined: Joined::new(region),
            nodes: Nodes::default(),
            outputs: Vec::new(),
            stores: Vec::new(),
            on_loop: setup.terminal_on_loop.clone(),
            flows: vec![None; region.branches.len()],
            terminals: vec![(Shared::default(), None); region.terminals.len()],
            polar_flows: HashMap::new(),
            dc_balances: Vec::new(),
            limits: Vec::new(),
        };
        builder.begin(section);
        formulation.add_buses(builder, region, forest, setup);
        formulation.add_units(builder, region);
        formulation.add_storage(builder, region);
        match formulation.model {
            Model::BusInjection => formulation.add_polar_branches(builder, region),
            Model::BranchFlow => formulation.add_flow_branches(builder, region, forest),
        }
        formulation.add_interfaces(builder, region);
        Ok(formulation)
    }

    /// Begins another part of this region and period.
    fn begin(&self, builder: &mut Builder, part: Part) {
        builder.begin(Section {
            part,
            ..self.section
        });
    }

    /// The size of an objective of 1, in $/h.
    pub fn objective_unit(&self) -> f64 {
        self.power_unit * self.price_unit
    }

    fn add_buses(
        &mut self,
        builder: &mut Builder,
        region: &Region,
        forest: &Forest,
        setup: &Setup,
    ) {
        let first_block = builder.blocks(bus_sizes(region, self.power_unit));
        let (voltages, angles) = (no_load_voltages(region), forest.no_load_angles(region));
        let (polar, heads) = (self.model == Model::BusInjection, &self.joined.heads);
        let mut places = vec![0; heads.len()];
        for index in (0..heads.len()).filter(|&bus| heads[bus] == bus) {
            let (bus, block) = (&region.buses[index], first_block + index);
            let component = forest.component[index];
            let angle = polar.then(|| {
                let start = angles[index] + setup.component_angle.get(component).unwrap_or(&0.0);
                if let Some(held) = bus.held_angle_rad {
                    let held = held + TAU * ((start - held) / TAU).round();
                    builder.variable(block, held, held, held)
                } else if heads[forest.references[component]] == index
                    && setup.component_fixes_angle.get(component) != Some(&false)
                {
                    builder.variable(block, start, start, start)
                } else {
                    builder.free(block, start)
                }
            });
            let tightest = self.joined.tightest[index];
            let [low, high] = tightest.map(|bus| &region.buses[bus]);
            let [lower, upper, start] = [low.vmin.max(0.0), high.vmax, voltages[index]]
                .map(|v| if polar { v } else { v * v });
            let voltage = builder.variable(block, lower, upper, start);
            let limit =
                |side| Limit::new(Element::Bus(tightest[side]), Kind::Voltage(voltage, side));
            self.limits.extend([0, 1].map(limit));
            places[index] = self.nodes.all.len();
            self.nodes.all.push(Node {
                block,
                voltage,
                magnitude: polar.then_some(voltage),
                squared: (!polar).then_some(voltage),
                angle,
                balances: [1.0, 0.0].map(|price| builder.balance(block, 0.0, price)),
            });
        }
        self.nodes.of_buses = heads.iter().map(|&head| places[head]).collect();
        for (index, bus) in region.buses.iter().enumerate() {
            let Node {
                voltage, balances, ..
            } = self.nodes[index];
            for (row, [fixed, linear, square]) in balances.into_iter().zip(bus.draw()) {
                builder.rows[row].lower -= fixed / self.power_unit;
                builder.rows[row].upper = builder.rows[row].lower;
                builder.rows[row].convex = true;
                if linear != 0.0 {
                    let magnitude = self.magnitude(builder, index);
                    builder.add(row, linear / self.power_unit, &[(magnitude, 1.0)]);
                }
                let (factor, own) = (square / self.power_unit, [(voltage, 1.0)]);
                if polar {
                    builder.add_product(row, factor, &own, &own);
                } else {
                    builder.add(row, factor, &own);
                }
            }
        }
    }

    /// The variable `v` of a bus. Under branch flow it is made when first needed.
    fn magnitude(&mut self, builder: &mut Builder, bus: usize) -> usize {
        let Node { block, voltage, .. } = self.nodes[bus];
        *self.nodes[bus].magnitude.get_or_insert_with(|| {
            let start = builder.variables[voltage].start.sqrt();
            let magnitude = builder.variable(block, 0.0, f64::INFINITY, start);
            let row = builder.definition(block, 0.0);
            builder.add(row, 1.0, &[(voltage, 1.0)]);
            builder.add_product(row, -1.0, &[(magnitude, 1.0)], &[(magnitude, 1.0)]);
            magnitude
        })
    }

    /// The variable `v²` of a bus. Under bus injection it is made when first needed.
    fn squared_voltage(&mut self, builder: &mut Builder, bus: usize) -> usize {
        let Node { block, voltage, .. } = self.nodes[bus];
        *self.nodes[bus].squared.get_or_insert_with(|| {
            let squared = builder.free(block, builder.variables[voltage].start.powi(2));
            let row = builder.definition(block, 0.0);
            builder.add(row, 1.0, &[(squared, 1.0)]);
            builder.add_product(row, -1.0, &[(voltage, 1.0)], &[(voltage, 1.0)]);
            squared
        })
    }
}

/// Branch flow has no angles, so it is exact only where no loop passes through the region.
fn choose_model(region: &Region, forest: &Forest, setup: &Setup) -> Result<Model, Refusal> {
    let obstacle = if !forest.is_radial(region) {
        Some(Refusal::BranchFlowMeshed)
    } else {
        setup
            .terminal_on_loop
            .contains(&true)
            .then_some(Refusal::BranchFlowOnLoop)
    };
    match (region.model, obstacle) {
        (ModelChoice::BranchFlow, Some(obstacle)) => Err(obstacle),
        (ModelChoice::BusInjection, _) | (_, Some(_)) => Ok(Model::BusInjection),
        (_, None) => Ok(Model::BranchFlow),
    }
}
