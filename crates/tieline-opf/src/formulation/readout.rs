//! From a problem's solution back to physical units.

use std::collections::HashMap;

use tieline_consensus::message::TerminalState;
use tieline_model::Region;
use tieline_nlp::{Derivatives, Iterate, Problem};

use super::{Element, Formulation, StoreState};
use crate::algebra::Program;
use crate::forest::Forest;
use crate::result::{BindingLimit, Model};
use crate::units::units;

/// An iterate's variables and multipliers.
pub(crate) struct Solution<'a> {
    pub(super) x: &'a [f64],
    pub(super) row_multipliers: &'a [f64],
    pub(super) bound_multipliers: Vec<f64>,
    /// For each variable, the multipliers times its column of the Jacobian.
    row_slopes: Vec<f64>,
    /// Whether the multipliers price violation, and no cost.
    pub(super) is_elastic: bool,
}

impl<'a> Solution<'a> {
    pub fn of(iterate: &'a Iterate<Program>) -> Self {
        let (problem, x) = (iterate.problem(), iterate.variables());
        let row_multipliers = iterate.row_multipliers();
        let mut derivatives = Derivatives::new(problem.structure());
        problem.derivatives(x, 1.0, row_multipliers, &mut derivatives);
        let mut row_slopes = vec![0.0; x.len()];
        derivatives.add_transposed(problem.structure(), row_multipliers, &mut row_slopes);
        Self {
            x,
            row_multipliers,
            row_slopes,
            bound_multipliers: iterate.bound_multipliers(),
            is_elastic: iterate.is_restoring(),
        }
    }
}

/// A region's state in physical units, with angles against each component's reference, unless that
/// holds its own.
pub(crate) struct OperatingPoint {
    pub model: Model,
    pub power_unit: f64,
    pub price_unit: f64,
    /// Whether it is a point of restoration, whose rows are met only roughly.
    pub is_elastic: bool,
    pub vm: Vec<f64>,
    pub va_rad: Vec<f64>,
    pub prices: Vec<f64>,
    pub reactive_prices: Vec<f64>,
    /// Each unit's output in MW and Mvar.
    pub outputs: Vec<[f64; 2]>,
    pub storage: Vec<StoreState>,
    /// The power into each branch in branch flow form. The voltages do not tell that of a switch.
    pub flows: Vec<Option<[f64; 2]>>,
    pub terminals: Vec<TerminalState>,
    /// What each terminal's `u`, `p` and `q` are worth to a region that is solved on its own. A
    /// `from` end has 0 for `u`, as the ties at its bus share one variable.
    pub terminal_prices: Vec<[f64; 3]>,
    pub binding: Vec<(Element, BindingLimit)>,
    /// Under a risk, the name and shadow price of each element's binding limits, units' ranges too.
    pub shadow_prices: HashMap<Element, Vec<(String, f64)>>,
}

impl OperatingPoint {
    /// That of the limit with this name, or 0.
    pub fn shadow_price(&self, element: Element, limit: &str) -> f64 {
        let mut own = self.shadow_prices.get(&element).into_iter().flatten();
        own.find(|(name, _)| name == limit).map_or(0.0, |own| own.1)
    }
}

impl Formulation {
    /// The 2-norm of the conic residuals of all branches in branch flow form, on the system's base.
    pub fn conic_residual(&self, region: &Region, x: &[f64]) -> f64 {
        let branches = self
            .flows
            .iter()
            .flatten()
            .chain(self.terminals.iter().filter_map(|(_, tie)| tie.as_ref()));
        let norm = branches
            .map(|branch| branch.conic_residual(x).powi(2))
            .fold(0.0, |sum, square| sum + square)
            .sqrt();
        norm * (self.power_unit / region.base_mva).powi(2)
    }

    /// Voltage magnitudes, then each generator's active and reactive output, on the system's base.
    pub fn state(&self, region: &Region, x: &[f64]) -> Vec<f64> {
        let is_squared = self.model == Model::BranchFlow;
        let voltages = self
            .nodes
            .iter()
            .map(|node| x[node.voltage])
            .map(|v| if is_squared { v.max(0.0).sqrt() } else { v });
        let outputs = self.outputs[..region.generators.len()]
            .iter()
            .flatten()
            .map(|&output| x[output] * self.power_unit / region.base_mva);
        voltages.chain(outputs).collect()
    }

    /// What [`OperatingPoint::shadow_prices`] holds.
    pub fn shadow_prices(
        &self,
        region: &Region,
        solution: &Solution,
    ) -> HashMap<Element, Vec<(String, f64)>> {
        let mut prices = HashMap::<_, Vec<_>>::new();
        for (element, own) in self.binding_limits(region, solution, true) {
            (prices.entry(element).or_default()).push((own.limit, own.shadow_price));
        }
        prices
    }

    pub fn read(&self, region: &Region, forest: &Forest, solution: &Solution) -> OperatingPoint {
        let x = solution.x;
        let root = |variable: usize| x[variable].max(0.0).sqrt();
        let (vm, va_rad): (Vec<f64>, Vec<f64>) = match self.model {
            Model::BusInjection => {
                let angle = |bus: usize| self.nodes[bus].angle.map_or(0.0, |angle| x[angle]);
                (self.nodes.iter().enumerate())
                    .map(|(bus, node)| {
                        let reference = forest.references[forest.component[bus]];
                        let held = region.buses[reference].held_angle_rad.unwrap_or(0.0);
                        (x[node.voltage], angle(bus) - angle(reference) + held)
                    })
                    .unzip()
            }
            Model::BranchFlow => (
                self.nodes.iter().map(|node| root(node.voltage)).collect(),
                forest.angles(region, |branch| {
                    self.flows[branch]
                        .as_ref()
                        .map_or(0.0, |flow| flow.angle(x))
                }),
            ),
        };
        let price_unit = if solution.is_elastic {
            0.0
        } else {
            self.price_unit
        };
        let [prices, reactive_prices] = [0, 1].map(|balance| {
            let rows = self.nodes.iter().map(|node| node.balances[balance]);
            Vec::from_iter(rows.map(|row| solution.row_multipliers[row] * price_unit))
        });
        // The solver widens every bound by a hair, which the result need not show.
        let outputs = self
            .outputs
            .iter()
            .zip(units(region))
            .map(|(&[p, q], unit)| {
                let [least, most] = unit.reactive_range(vm[unit.bus]);
                [
                    (x[p] * self.power_unit).max(unit.pmin_mw).min(unit.pmax_mw),
                    (x[q] * self.power_unit).max(least).min(most),
                ]
            });
        let terminals =
            self.terminals
                .iter()
                .zip(&region.terminals)
                .map(|((shared, tie), terminal)| TerminalState {
                    vm: if tie.is_some() {
                        root(shared.squared)
                    } else {
                        vm[terminal.bus]
                    },
                    va_rad: va_rad[terminal.bus] + tie.as_ref().map_or(0.0, |tie| tie.angle(x)),
                    p_mw: x[shared.p] * self.power_unit,
                    q_mvar: x[shared.q] * self.power_unit,
                    price: prices[terminal.bus],
                });
        let terminal_prices =
            self.terminals
                .iter()
                .zip(&region.terminals)
                .map(|((shared, tie), terminal)| {
                    let worth = |variable: usize| -solution.row_slopes[variable] * price_unit;
                    if tie.is_some() {
                        [
                            worth(shared.squared) * self.power_unit,
                            worth(shared.p),
                            worth(shared.q),
                        ]
                    } else {
                        let balances = self.nodes[terminal.bus].balances;
                        let [p, q] = balances.map(|row| solution.row_multipliers[row] * price_unit);
                        [0.0, p, q]
                    }
                });
        let mut point = OperatingPoint {
            model: self.model,
            power_unit: self.power_unit,
            price_unit: self.price_unit,
            is_elastic: solution.is_elastic,
            terminal_prices: terminal_prices.collect(),
            outputs: outputs.collect(),
            storage: self.store_states(region, x, solution.row_multipliers),
            flows: self
                .flows
                .iter()
                .map(|flow| {
                    Some(
                        flow.as_ref()?
                            .power
                            .map(|variable| x[variable] * self.power_unit),
                    )
                })
                .collect(),
            terminals: terminals.collect(),
            binding: self.binding_limits(region, solution, solution.is_elastic),
            shadow_prices: HashMap::new(),
            vm,
            va_rad,
            prices,
            reactive_prices,
        };
        self.joined.add_flows(region, &mut point);
        point
    }
}
