//! Names, generators and the shunts of branches.

use super::*;

#[test]
fn a_name_may_hold_apostrophes() {
    for (written, name) in [
        ("'6'' PIPE'", "6' PIPE"),
        ("'ST JOHNS' BAY'", "ST JOHNS' BAY"),
        ("'JONES'  ' ", "JONES'"),
        ("'L' ISLE D'OR'", "L' ISLE D'OR"),
    ] {
        let case = network(&edit(V33, "'DAM'", written));
        assert_eq!(case.buses[3].name.as_deref(), Some(name));
    }
    let blanks = "1 2 '3 ' 0 0.2 0 'THIRD'";
    let case = network(&with_records(VERSIONS[2], "BRANCH", blanks));
    assert_eq!(case.branches[2].name.as_deref(), Some("THIRD"));
}

#[test]
fn comments_may_follow_the_data() {
    let ended = &V33[..V33.find("0 / END OF INDUCTION").unwrap()];
    for raw in [
        format!("{ended}// saved by hand; it's whole\n"),
        format!("{V33}That's all, 'folks\n"),
        edit(V33, "HARE',230.0", "HARE',230.0 @! the airport"),
        edit(V33, "HARE',230.0", "HARE',230.0 /* the pilots' */"),
    ] {
        assert_eq!(network(&raw), network(V33));
    }
}

#[test]
fn a_placeholder_is_no_least_output() {
    for (pg, limits, pmin, is_warned) in [
        (50, "200,-9999", 0.0, true),
        (50, "200,-10000", 0.0, true),
        (50, "200,-999.9", 0.0, true),
        (50, "200,", 0.0, true),
        (-30, "200,-9999", -30.0, true),
        (0, "-5,-9999", -5.0, true),
        (50, "200,-1200", -1200.0, false),
    ] {
        let raw = edit(V33, "1,'1 ',0,0,90", &format!("1,'1 ',{pg},0,90"));
        let found = network(&edit(&raw, "200,10", limits));
        assert_eq!(found.generators[0].pmin_mw, pmin);
        assert_eq!(warns(&found, "PB is not given"), is_warned);
    }
}

#[test]
fn a_unit_at_a_load_bus_keeps_its_row_and_needs_no_cost() {
    let raw = edit(V33, "20.0,2", "20.0,1");
    let units = network(&raw).generators.into_iter();
    assert_eq!(
        Vec::from_iter(units.map(|unit| unit.in_service)),
        [true, false, false]
    );
    let found = region(&raw, "bus,c1\n1,30").unwrap();
    assert_eq!(found.generators.len(), 1);
}

#[test]
fn end_shunts_and_magnetising_belong_to_their_branch() {
    let found = network(V33);
    let shunts = |index: usize| {
        let circuit = found.branches[index].circuit;
        [circuit.g_from, circuit.b_from, circuit.g_to, circuit.b_to]
    };
    assert_near(shunts(0), [0.001, 0.04, 0.002, -0.01], 1e-12);
    let square = 1.09375 * 1.09375;
    assert_near(
        shunts(3),
        [0.001 * square, -0.004 * square, 0.0, 0.0],
        1e-12,
    );
}
