//! The ways to write one case, and text that is broken.

use tieline_io::parse_case;

use crate::{CASE, alone, assert_error, bus_names, edit};

#[test]
fn other_spellings_give_the_same_region() {
    let row = " 5 0 0 2 -1 1 10 1 3 0.5;";
    let rows = [
        "5,0,0,2,-1,1,10,1,3,0.5",
        "10/2 zeros(1, 2) sqrt(4) -1 2 - 1 mpc.baseMVA (1) 1+2 2^-1",
        ", 5, 0 ,0 , 2, - 1, 1, 10, 1, 3, 0.5,;;",
        "5. -0 +0 2e0 -1.E+0 1d0 .1e2 1 30e-1 .5",
        "5 0 0 2 ... it's [ignored\n -1 1 10 1 3...\n0.5",
        "% 9 9 9 ];\n5 0 0 2 -1 1 10 1 3 0.5 # it's ];",
        " %{ \n1 2 3\n%{\n];\n%}\n4 5\n%}\n5 0 0 2 -1 1 10 1 3 0.5",
        "%{ not a block\n5 0 0 2 -1 1 10 1 3 0.5 %{",
        "\t5\u{a0}0 0 2 -1 1 10 1 3 0.5\n\n",
    ];
    let mut texts = rows.map(|new| edit(CASE, row, new)).to_vec();
    texts.extend([
        CASE.replace("mpc", "grid"),
        CASE.replace(";\n", "\n"),
        CASE.replace(";\n", "; "),
        CASE.replace('\n', "\r\n"),
        CASE.replace('\n', "\r"),
        edit(CASE, "function mpc = town\n", ""),
        edit(CASE, "mpc = town", "[mpc] = town-2.1()"),
        edit(CASE, "'2';\n", "\"2\", "),
        edit(CASE, "= 10;", "= [10];"),
        edit(CASE, "mpc.version = '2';", "mpc.baseMVA = 1;"),
        format!("{CASE}mpc.areas = [1 5];\nmpc.note.by = 'a; b % c';\nreturn;\nend"),
    ]);
    let clean = alone(CASE).unwrap();
    for text in texts {
        assert_eq!(alone(&text).as_ref(), Ok(&clean), "{text}");
    }
}

#[test]
fn a_case_keeps_rows_with_their_lines() {
    let case = parse_case("town.m", edit(CASE, " 70 1 4", "% note\n 70 1 ...\n 4")).unwrap();
    let places = case
        .buses
        .iter()
        .map(|bus| (bus.id, bus.origin.row, bus.origin.line));
    assert_eq!(
        Vec::from_iter(places),
        [
            (1, Some(1), Some(5)),
            (70, Some(2), Some(7)),
            (5, Some(3), Some(9))
        ]
    );
    let load = &case.loads[0];
    assert_eq!((load.bus, load.p_mw, load.origin.line), (70, 4.0, Some(7)));
    assert_eq!(case.base_mva, 10.0);
}

#[test]
fn names_may_hold_quotes_semicolons_and_accents() {
    let text = format!("{CASE}mpc.bus_name = {{\n'O''Hare; 5%' 'Süd ]}}'\n\"a \"\"b\"\"\";\n}};");
    let case = parse_case("town.m", &text).unwrap();
    assert_eq!(bus_names(&case), ["O'Hare; 5%", "Süd ]}", "a \"b\""]);
}

#[test]
fn arithmetic_in_a_cell_is_never_taken_for_two_cells() {
    for cells in ["2-1", "2 - 1", "2+ 1", "2 /1", "2 -...\n1", "2 ...\n- 1"] {
        assert_error(
            alone(&edit(CASE, "2 -1", cells)),
            "town.m:11",
            "9 of the 10 columns",
        );
    }
}

#[test]
fn a_cell_that_is_no_number_is_refused() {
    for cells in [
        "2.0.1",
        "2 1i",
        "2 1e",
        "2 '1'",
        "2 \u{2212}1",
        "2 0x1",
        "2 x",
        "2(1)",
    ] {
        assert_error(
            alone(&edit(CASE, "2 -1", cells)),
            "town.m:11",
            "is not evaluated",
        );
    }
}

#[test]
fn decimal_commas_are_refused_even_if_all_rows_stay_equally_long() {
    let text = edit(&edit(CASE, "0.5 12", "0,5 12"), "20 1 0;", "20,5 1 0;");
    assert_error(alone(&text), "town.m:18", "decimal commas");
}

#[test]
fn broken_text_is_refused_with_its_cause() {
    let cut = &CASE[..CASE.find(" 12 7").unwrap()];
    assert_error(alone(cut), "town.m:17", "file ends before");
    let cut = &CASE[..CASE.find("mpc.branch").unwrap()];
    assert_error(alone(cut), "town.m", "no `branch`");
    assert_error(alone(" \n"), "town.m", "empty");
    assert_error(alone("% nothing"), "town.m", "not a MATPOWER case");
    for (old, new, line, words) in [
        ("0.9;\n];", "0.9;\n", 4, "still open at line 9"),
        ("2 -1", "2,,-1", 11, "empty"),
        ("'2'", "'2", 2, "string is never closed"),
        ("'2'", "'3'", 2, "versions 1 and 2"),
        ("7;\n];", "7;\n];\n%{\nx", 21, "comment is never closed"),
        (
            "7;\n];",
            "7;\n];\nreturn\nmpc.baseMVA = 1",
            22,
            "comes after",
        ),
        (
            "7;\n];",
            "7;\n];\nmpc.bus.Pd = 1",
            21,
            "does not hold numbers",
        ),
        ("mpc.baseMVA", "mcp.baseMVA", 3, "the case is `mpc`"),
        ("mpc = town", "[mpc 2] = town", 1, "not evaluated"),
        ("= 10;", "= '10';", 3, "does not hold numbers"),
        ("= 10;", "= 0;", 3, "above 0"),
    ] {
        let place = format!("town.m:{line}");
        assert_error(alone(&edit(CASE, old, new)), &place, words);
    }
}

#[test]
fn floods_of_errors_and_fields_stay_bounded() {
    let error = alone(&format!("{CASE}{}", "x\n".repeat(5000))).unwrap_err();
    assert_eq!(error.diagnostics.len(), 101);
    assert!(error.diagnostics[100].cause.starts_with("4900 more"));

    let fields: String = (0..10_000).map(|n| format!("mpc.f{n} = 1;")).collect();
    let text = format!("{CASE}{fields}");
    assert_error(alone(&text), "town.m:21", "limit of 10000 fields");
}
