//! A network in the terms that a MATPOWER case has.

use tieline_model::{BusIndex, Diagnostic, Diagnostics, Generator, Identified, Network, Shunt};

use crate::conventions::implied_power_factor;

/// Turns switches into branches of no impedance, moves to the buses what a branch's charging cannot
/// hold of its shunts, and removes storage. Returns a warning for each kind of change that bears on
/// the optimum.
pub(crate) fn reduce(network: &mut Network) -> Vec<Diagnostic> {
    let mut warnings = Diagnostics::at(network.provenance.file.as_deref());
    let switches = network.switches.drain(..);
    (network.branches).extend(switches.map(|switch| switch.to_branch()));
    let rated = move_shunts(network);
    warn(
        &mut warnings,
        rated.iter().map(|&index| &network.branches[index]),
        "a case has no conductance and no uneven shunts on a branch, so they move to its buses and \
         no longer count in its rated flow",
    );
    warn(
        &mut warnings,
        network
            .generators
            .iter()
            .filter(|unit| changes_power_factor(unit)),
        "a case takes a unit's power factor from its limits, and these give another",
    );
    warn(
        &mut warnings,
        network.storage.iter(),
        "storage is not written to a case",
    );
    network.storage.clear();
    warnings.into_vec()
}

fn warn<'a, E: Identified + 'a>(
    warnings: &mut Diagnostics,
    mut elements: impl Iterator<Item = &'a E>,
    cause: &str,
) {
    let Some(first) = elements.next() else { return };
    let others = match elements.count() {
        0 => String::new(),
        count => format!("; the same holds for {count} more"),
    };
    let remedy = "expect another optimum from the written case";
    warnings.add_for(first, format!("{cause}{others}"), remedy);
}

fn changes_power_factor(unit: &Generator) -> bool {
    let [own, implied] = [unit.power_factor, implied_power_factor(unit)]
        .map(|factor| factor.map(|output| output.q_mvar / output.p_mw));
    unit.in_service && own != implied
}

/// Leaves each branch the lesser of its two susceptances at both ends. Returns the positions of the
/// rated branches in service that lost something.
fn move_shunts(network: &mut Network) -> Vec<usize> {
    let (buses, mut rated) = (BusIndex::new(network), Vec::new());
    for (index, branch) in network.branches.iter_mut().enumerate() {
        let circuit = branch.circuit;
        if [circuit.g_from, circuit.g_to] == [0.0; 2] && circuit.b_from == circuit.b_to {
            continue;
        }
        let kept = std::cmp::min_by(circuit.b_from, circuit.b_to, |a, b| {
            a.abs().total_cmp(&b.abs())
        });
        branch.circuit = circuit.with_shunt(0.0, 2.0 * kept);
        if !branch.in_service || buses.live_ends([branch.from, branch.to]).is_none() {
            continue;
        }
        let behind_tap = circuit.ratio.map_or(1.0, |ratio| ratio.powi(-2));
        for (bus, scale, g, b) in [
            (branch.from, behind_tap, circuit.g_from, circuit.b_from),
            (branch.to, 1.0, circuit.g_to, circuit.b_to),
        ] {
            let mva = scale * network.base_mva;
            let id = network.shunts.len() as u64 + 1;
            (network.shunts).push(Shunt::new(id, bus, g * mva, (b - kept) * mva));
        }
        if circuit.rate_mva.is_some_and(f64::is_finite) {
            rated.push(index);
        }
    }
    rated
}

#[cfg(test)]
mod tests {
    use tieline_model::{Branch, Bus, Circuit, FixedPowerFactor, Storage, Switch};

    use super::*;

    #[test]
    fn what_a_case_cannot_hold_is_moved_or_warned_of() {
        let mut network = Network::new(100.0);
        network.buses = vec![Bus::new(1, 0.9..=1.1), Bus::new(2, 0.9..=1.1)];
        let mut circuit = Circuit::new(0.0, 0.1).with_tap(2.0, 0.0);
        (circuit.g_from, circuit.b_from, circuit.b_to) = (0.5, 0.75, 0.25);
        network.branches.push(Branch::new(1, 1, 2, circuit));
        network.switches = vec![Switch::closed(1, 1, 2), Switch::open(2, 1, 2)];
        let mut rated = network.clone();
        assert_eq!(reduce(&mut network), []);
        let shunts = network.shunts.iter().map(|s| (s.bus, s.g_mw, s.b_mvar));
        assert_eq!(Vec::from_iter(shunts), [(1, 12.5, 12.5), (2, 0.0, 0.0)]);
        let branches = network.branches.iter();
        let branches = branches.map(|b| (b.circuit.x, b.circuit.b_from, b.in_service));
        assert_eq!(
            Vec::from_iter(branches),
            [(0.1, 0.25, true), (0.0, 0.0, true), (0.0, 0.0, false)]
        );

        rated.branches[0].circuit.rate_mva = Some(50.0);
        rated.storage.push(Storage::new(1, 1, 2.0, 1.0));
        let mut unit = Generator::new(1, 1, 0.0..=9.0, 0.0..=9.0);
        unit.power_factor = Some(FixedPowerFactor::new(1.0, 0.5));
        rated.generators.push(unit);
        let warnings = reduce(&mut rated).into_iter();
        let tables: Vec<_> = warnings.map(|w| w.element.unwrap().table).collect();
        assert_eq!(tables, ["branch", "generator", "storage"]);
    }
}
