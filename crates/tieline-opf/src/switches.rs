//! Buses that closed switches join into one node, and the flows in those switches.
//!
//! A switch that limits nothing needs no variable. Its buses share one voltage and one balance, and
//! its flow is worked out after the solve.

use std::collections::HashSet;

use num_complex::Complex64;
use petgraph::unionfind::UnionFind;
use tieline_model::{Line, Region};
use tieline_nlp::SparseLu;

use crate::formulation::OperatingPoint;
use crate::physics::Flow;
use crate::units::units;

/// A region's buses, joined across the switches that limit nothing.
pub(crate) struct Joined {
    /// For each bus, the one that stands for its node: the one that holds an angle, or else the one
    /// with the largest load. An imbalance shows there.
    pub heads: Vec<usize>,
    /// At each head, the bus with the highest `vmin` and the one with the lowest `vmax`.
    pub tightest: Vec<[usize; 2]>,
}

/// Whether a branch does nothing but give its ends one voltage.
fn is_plain_switch(line: &Line) -> bool {
    line.is_switch()
        && (line.ratio, line.shift_rad, line.rate_mva) == (1.0, 0.0, None)
        && [line.g, line.b] == [[0.0; 2]; 2]
}

impl Joined {
    pub fn new(region: &Region) -> Self {
        let (buses, branches) = (&region.buses, region.branches.iter().enumerate());
        let in_interfaces = region.interfaces.iter().flat_map(|own| &own.branches);
        let measured = HashSet::<_>::from_iter(in_interfaces.map(|&(branch, _)| branch));
        let (plain, others): (Vec<_>, Vec<_>) = branches.partition(|(index, branch)| {
            is_plain_switch(&branch.line) && !measured.contains(index)
        });
        let mut sets = UnionFind::new(buses.len());
        for (_, switch) in plain {
            sets.union(switch.from, switch.to);
        }
        let sets = sets.into_labeling();
        let mut heads = Vec::from_iter(0..buses.len());
        let mut tightest = Vec::from_iter(heads.iter().map(|&bus| [bus; 2]));
        let mut held_angles = vec![0; buses.len()];
        let rank = |bus: usize| (buses[bus].held_angle_rad.is_some(), buses[bus].pd_mw.abs());
        for (bus, &set) in sets.iter().enumerate().rev() {
            let [low, high] = &mut tightest[set];
            if buses[bus].vmin >= buses[*low].vmin {
                *low = bus;
            }
            if buses[bus].vmax <= buses[*high].vmax {
                *high = bus;
            }
            if rank(bus) >= rank(heads[set]) {
                heads[set] = bus;
            }
            held_angles[set] += usize::from(buses[bus].held_angle_rad.is_some());
        }
        // A node would hide a conflict between its buses, or the flow in a branch between them.
        let mut stays_apart = Vec::from_iter(
            (tightest.iter().zip(held_angles))
                .map(|(&[low, high], held)| buses[low].vmin > buses[high].vmax || held > 1),
        );
        for (_, branch) in others {
            stays_apart[sets[branch.from]] |= sets[branch.from] == sets[branch.to];
        }
        let (heads, tightest) = (sets.iter().enumerate())
            .map(|(bus, &set)| match stays_apart[set] {
                true => (bus, [bus; 2]),
                false => (heads[set], tightest[set]),
            })
            .unzip();
        Self { heads, tightest }
    }

    /// Whether this branch lies within a node.
    pub fn hides(&self, region: &Region, branch: usize) -> bool {
        let branch = &region.branches[branch];
        self.heads[branch.from] == self.heads[branch.to]
    }

    /// Gives the switches within the nodes the flows that balance every bus but the heads. In a loop
    /// they divide as if all had the same impedance.
    pub fn add_flows(&self, region: &Region, point: &mut OperatingPoint) {
        let hidden = (0..region.branches.len()).filter(|&branch| self.hides(region, branch));
        let hidden = Vec::from_iter(hidden);
        if hidden.is_empty() {
            return;
        }
        let is_head = |bus: usize| self.heads[bus] == bus;
        let mut laplacian = vec![Vec::new(); region.buses.len()];
        let mut surplus = self.surplus(region, point);
        for bus in (0..surplus.len()).filter(|&bus| is_head(bus)) {
            (laplacian[bus], surplus[bus]) = (vec![(bus, 1.0)], Complex64::ZERO);
        }
        for switch in hidden.iter().map(|&branch| &region.branches[branch]) {
            for [near, far] in [[switch.from, switch.to], [switch.to, switch.from]] {
                laplacian[near].extend((!is_head(near)).then_some((near, 1.0)));
                laplacian[near].extend((!is_head(near) && !is_head(far)).then_some((far, -1.0)));
            }
        }
        let mut factors = SparseLu::factor(&laplacian).expect("every bus is joined to its head");
        let parts: [fn(&Complex64) -> f64; 2] = [|own| own.re, |own| own.im];
        let potentials = parts.map(|part| {
            let mut values = Vec::from_iter(surplus.iter().map(part));
            factors.solve(&mut values);
            values
        });
        for branch in hidden {
            let switch = &region.branches[branch];
            let flow = |own: &Vec<f64>| own[switch.from] - own[switch.to];
            point.flows[branch] = Some(potentials.each_ref().map(flow));
        }
    }

    /// What each bus has left for the switches within its node, in MVA.
    fn surplus(&self, region: &Region, point: &OperatingPoint) -> Vec<Complex64> {
        let voltage = |bus: usize| Complex64::from_polar(point.vm[bus], point.va_rad[bus]);
        let mut surplus = Vec::from_iter(region.buses.iter().zip(&point.vm).map(|(bus, vm)| {
            let [p, q] =
                (bus.draw()).map(|[fixed, linear, square]| fixed + vm * (linear + vm * square));
            -Complex64::new(p, q)
        }));
        for (unit, [p, q]) in units(region).zip(&point.outputs) {
            let factors = unit.voltage_dependence.factors(point.vm[unit.bus]);
            surplus[unit.bus] += Complex64::new(factors[0] * p, factors[1] * q);
        }
        for (index, branch) in region.branches.iter().enumerate() {
            if !self.hides(region, index) {
                let ([p, q], ends) = (
                    point.flows[index].unwrap_or_default(),
                    [branch.from, branch.to],
                );
                let flow = Flow::new(
                    region,
                    &branch.line,
                    ends.map(voltage),
                    Complex64::new(p, q),
                );
                (ends.iter().zip(flow.power)).for_each(|(&bus, power)| surplus[bus] -= power);
            }
        }
        for (terminal, state) in region.terminals.iter().zip(&point.terminals) {
            let sent = Complex64::new(state.p_mw, state.q_mvar);
            let ends = [
                Complex64::from_polar(state.vm, state.va_rad),
                voltage(terminal.bus),
            ];
            surplus[terminal.bus] -= match terminal.is_to_end {
                true => Flow::new(region, &terminal.line, ends, sent).power[1],
                false => sent,
            };
        }
        surplus
    }
}
