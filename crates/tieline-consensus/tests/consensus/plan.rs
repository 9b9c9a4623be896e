//! Loops, angle references and units, from the ties and the descriptions alone.

use tieline_consensus::Plan;
use tieline_consensus::message::{Description, PortState, Setup};

use crate::topology;

/// A region whose ports lie in these pieces.
pub fn pieces(port_piece: &[u32], has_reference: &[bool]) -> Description {
    Description {
        port_piece: port_piece.to_vec(),
        port_angle: vec![0.0; port_piece.len()],
        piece_has_reference: has_reference.to_vec(),
        ..Description::default()
    }
}

/// The plan for regions of one piece each, of which `references` hold a reference bus.
fn plan(regions: usize, ties: &[(usize, usize)], references: &[usize]) -> Plan {
    let describe = |region| {
        let ports = ties.iter().filter(|tie| tie.0 == region || tie.1 == region);
        pieces(&vec![0; ports.count()], &[references.contains(&region)])
    };
    let descriptions: Vec<_> = (0..regions).map(describe).collect();
    Plan::new(&topology(regions, ties), &descriptions).unwrap()
}

/// Each region's flags as digits, with a space between regions.
fn flags(plan: &Plan, field: fn(&Setup) -> &[bool]) -> String {
    let digits = |setup| {
        field(setup)
            .iter()
            .map(|&flag| if flag { '1' } else { '0' })
            .collect()
    };
    plan.setups
        .iter()
        .map(digits)
        .collect::<Vec<String>>()
        .join(" ")
}

fn on_loop(plan: &Plan) -> String {
    flags(plan, |setup| &setup.port_on_loop)
}

fn fixes_angle(plan: &Plan) -> String {
    flags(plan, |setup| &setup.piece_fixes_angle)
}

#[test]
fn in_a_tree_no_angle_is_shared_and_every_piece_fixes_its_own() {
    let plan = plan(4, &[(0, 1), (2, 0), (2, 3)], &[0]);
    assert_eq!(on_loop(&plan), "00 0 00 0");
    assert_eq!(fixes_angle(&plan), "1 1 1 1");
}

#[test]
fn parallel_ties_are_a_loop() {
    for ties in [[(0, 1), (0, 1)], [(0, 1), (1, 0)]] {
        let plan = plan(2, &ties, &[1]);
        assert_eq!(on_loop(&plan), "11 11");
        assert_eq!(fixes_angle(&plan), "0 1");
    }
}

#[test]
fn a_bridge_between_two_loops_is_on_neither() {
    let plan = plan(
        5,
        &[(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 3)],
        &[1, 4],
    );
    assert_eq!(on_loop(&plan), "11 11 110 011 11");
    assert_eq!(fixes_angle(&plan), "0 1 0 1 0");
}

#[test]
fn each_island_has_its_first_reference_else_its_first_piece() {
    let plan = plan(5, &[(0, 1), (1, 2), (2, 0), (4, 3), (4, 3)], &[1, 2]);
    assert_eq!(fixes_angle(&plan), "0 1 0 1 0");
}

#[test]
fn two_ties_into_separate_pieces_are_no_loop() {
    let descriptions = [pieces(&[0, 0], &[true]), pieces(&[1, 0], &[false, false])];
    let plan = Plan::new(&topology(2, &[(0, 1), (0, 1)]), &descriptions).unwrap();
    assert_eq!(on_loop(&plan), "00 00");
    assert_eq!(fixes_angle(&plan), "1 11");
}

#[test]
fn angles_pass_along_the_ties_from_the_reference_in_either_direction() {
    let port = |va_rad| PortState {
        va_rad,
        ..PortState::default()
    };
    let ports = [
        vec![port(0.5)],
        vec![port(0.25), port(-1.0)],
        vec![port(2.0)],
    ];
    let checks = plan(3, &[(0, 1), (1, 2)], &[1]).checks(&ports);
    let anchors: Vec<_> = checks.iter().map(|check| check.piece_angle[0]).collect();
    assert_eq!(anchors, [-0.25, 0.0, -3.0]);
    assert_eq!(
        [checks[1].ports[0].va_rad, checks[2].ports[0].va_rad],
        [0.25, -1.0]
    );
}

#[test]
fn regions_without_load_or_price_still_get_units() {
    for setup in plan(2, &[(0, 1)], &[]).setups {
        assert!(setup.power_scale > 0.0 && setup.price_scale > 0.0);
    }
}
