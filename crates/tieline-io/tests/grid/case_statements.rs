//! Statements after the matrices: their values, their errors and their limits.

use tieline_io::parse_case;
use tieline_model::{InputError, Network};

use crate::{CASE, alone, assert_error, edit, lines};

fn after(statements: &str) -> Result<Network, InputError> {
    parse_case("town.m", format!("{CASE}{statements}\n"))
}

#[test]
fn statements_give_the_values_that_octave_gives() {
    const SHOW: &str = "mpc.bus(1, 14:15 + numel(x)) = [size(x) x(:)'];";
    for row in include_str!("statement_values.tsv").lines().skip(1) {
        let (statements, cells) = row.split_once('\t').unwrap();
        let expected: Vec<f64> = cells.split(' ').map(|cell| cell.parse().unwrap()).collect();
        let case = after(&format!("{statements}\n{SHOW}")).unwrap_or_else(|e| panic!("{row}: {e}"));
        let found = &case.buses[0].origin.trailing;
        let is_near = |(a, b): (&f64, &f64)| a == b || (a / b - 1.0).abs() < 1e-14;
        let agree = found.len() == expected.len() && found.iter().zip(&expected).all(is_near);
        assert!(agree, "{row}: {found:?}");
    }
}

#[test]
fn a_feeder_in_ohms_and_kilowatts_gives_the_plain_one() {
    let text = edit(CASE, "70 1 4 1.5", "70 1 4000 1500");
    let text = edit(&text, "5 2 2 0.5", "5 2 2e3 1e3/2");
    let text = edit(&edit(&text, "0.01 0.02", "0.4 0.8"), "0.03 0.04", "1.2 1.6");
    let statements = "
        define_constants;
        volts = mpc.bus(1, BASE_KV) * 1e3;
        ohms = volts^2 / ... the base
            (mpc.baseMVA * 1e6);
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R, BR_X]) / ohms;
        if ohms > 0
            mpc.bus(:, PD:QD) = mpc.bus(:, PD:QD) / 1e3;
        end
    end";
    assert_eq!(alone(&(text + statements)).unwrap(), alone(CASE).unwrap());
}

#[test]
fn the_struct_may_be_started_empty() {
    for start in ["mpc = struct();", "mpc = struct;", "mpc = [];"] {
        assert_eq!(
            alone(&edit(CASE, "town\n", &format!("town\n{start}"))),
            alone(CASE)
        );
    }
}

#[test]
fn rows_keep_their_lines_through_statements() {
    let row = "1 0 0 0 0 1 1 0 20 1 1.1 0.9";
    for (statements, expected) in [
        (
            "b = mpc.bus; mpc.bus = b([3 1 2], :) * 1;".into(),
            vec![7, 5, 6],
        ),
        ("mpc.bus = [mpc.bus zeros(3, 4)];".into(), vec![5, 6, 7]),
        (format!("mpc.bus = [mpc.bus\n8 {row}];"), vec![5, 6, 7, 22]),
        (
            format!("mpc.bus(4, :) = [8 {row}]; mpc.bus(:, 3) = 1;"),
            vec![5, 6, 7, 21],
        ),
        (
            format!("mpc.bus = [8 {row}; mpc.bus]; mpc.bus(1, :) = [];"),
            vec![5, 6, 7],
        ),
    ] {
        let found: Vec<_> = after(&statements)
            .unwrap()
            .buses
            .iter()
            .map(|bus| bus.origin.line.unwrap())
            .collect();
        assert_eq!(found, expected, "{statements}");
    }
    assert_error(after("mpc.bus(2, 13) = 2;"), "town.m:6", "Vmin 2 is above");
}

#[test]
fn a_statement_that_is_not_evaluated_is_refused_at_its_line() {
    for statement in [
        "mpc.baseMVA == 1",
        "mpc.baseMVA += 1",
        "mpc.baseMVA = 1 2",
        "mpc = toggle_dcline(mpc, 'status');",
        "mpc = 1;",
        "mpc.bus(:, PD) = 0;",
        "mpc.bus_name{1} = 'a';",
        "mpc.bus(1, 1, 1) = 0;",
        "x = rand(2);",
        "x = 2 \\ 4;",
        "x = 'a' + 1;",
        "x = max(1, [], 2);",
        "[a, b] = size(mpc.bus);",
        "for k = 1:3\n mpc.bus(k, 3) = 0;\nend\nmpc.areas = [];",
        "if unknown\n mpc.baseMVA = 1;\nelse\n mpc.baseMVA = 2;\nend",
        "else",
        "function other = second",
        "system('date')",
        "!date",
    ] {
        assert_error(after(statement), "town.m:21", "is not evaluated");
    }
}

#[test]
fn a_statement_that_has_no_real_value_is_refused_with_its_cause() {
    for (statement, words) in [
        ("x = mpc.bus(4, 1);", "index 4 is past the end, 3"),
        ("x = mpc.bus(0, 1);", "not a whole number from 1"),
        ("mpc.bus(1.5, 1) = 1;", "not a whole number from 1"),
        ("mpc.bus(99) = 1;", "past the end"),
        ("mpc.bus(:, 3) = [1 2];", "does not fit"),
        ("mpc.bus(1, 3) = [];", "whole rows or columns"),
        ("x = mpc.buses;", "`mpc.buses` has no value"),
        ("x = [1 2] + [1 2 3];", "do not agree"),
        ("x = [1 2] * [1 2];", "do not agree"),
        ("x = [1 2] / [1 2];", "one number is needed"),
        ("x = [1 2; 3 4]^2;", "one number is needed"),
        ("x = [[1; 2] 3];", "number of rows"),
        ("x = acos(1.1);", "no real number"),
        ("x = (-8)^(1/3);", "not a real number"),
        ("x = 2^-1^2;", "ambiguous"),
        ("x = true(2); x(1) = 5;", "a mask"),
        ("x = 1 +", "breaks off"),
        ("if NaN, end", "neither true nor false"),
        ("if 1\nx = 1;", "no `end`"),
        ("if 0\nx = 1;", "no `end`"),
        ("[a b c d e f g h] = idx_cost;", "more names"),
    ] {
        assert_error(after(statement), "town.m:21", words);
    }
}

#[test]
fn each_refusal_is_reported_but_not_what_follows_from_it() {
    let error = after("a = f(1); b = g\nc = a + 1; mpc.bus(c, 1) = b;\nd = [1\nh]\ne").unwrap_err();
    assert_eq!(lines(&error), [21, 21, 24, 25].map(Some));

    let uneven = edit(CASE, " 1.1 0.95", " 1.1") + "v = mpc.bus(1, 10);\nmpc.bus(:, 3) = 0;";
    assert_error(alone(&uneven), "town.m:6", "differs in length");
}

#[test]
fn statements_past_a_limit_are_refused() {
    for huge in [
        "x = zeros(1e5);",
        "x = 1:1e300;",
        "x = zeros(1e18, 0);",
        "x(1e300) = 1;",
        "mpc.bus(1e7, 1) = 1;",
        "x = (1:1e4) + (1:1e4)';",
    ] {
        assert_error(after(huge), "town.m:21", "limit of 20000000 cells");
    }
    assert_error(
        after("x = ones(500); x = x * x;"),
        "town.m:21",
        "cells of work",
    );
    for opening in ["(", "[", "{", "-", "abs(", "mpc.bus("] {
        let nested = format!("x = {}", opening.repeat(10_000));
        assert_error(after(&nested), "town.m:21", "limit of 32 levels");
    }
    let variables: String = (0..=10_000).map(|n| format!("v{n} = 1;")).collect();
    assert_error(after(&variables), "town.m:21", "limit of 10000 variables");
}

#[test]
fn assigning_a_cell_is_charged_for_that_cell_alone() {
    after(&format!(
        "x = zeros(1000);{}",
        "x(end, 2) = x(1, 1) + 1;".repeat(1000)
    ))
    .unwrap();
}
