//! Seeded random inputs.

use fastrand::Rng;
use tieline_io::{Cut, Split, parse_case};
use tieline_model::{InputError, Network, Region};

use crate::{CASE, SYSTEM, alone, bus_names, tied, written_rows};

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

#[test]
fn any_layout_of_a_matrix_gives_back_its_numbers_and_lines() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let mut text = String::from("c.baseMVA = 1; c.gen = []; c.branch = []; c.bus = [");
        let mut written = Vec::new();
        for id in 1..rng.u32(2..8) {
            let mut row = vec![f64::from(id), 1.0];
            row.extend((0..9).map(|_| (rng.f64() - 0.5) * 10_f64.powi(rng.i32(-20..20))));
            // The area and the zone.
            (row[6], row[10]) = (rng.i32(..).into(), rng.i32(..).into());
            row.extend([1.1, 0.9]);
            let line = text.matches('\n').count() + 1;
            for (column, cell) in row.iter().enumerate() {
                if column > 0 {
                    text += pick(rng, &[" ", "\t", ",", " , ", " ... ];\n", ", ...\n "]);
                }
                text += &match rng.u8(..3) {
                    0 => format!("{cell}"),
                    1 => format!("{cell:+e}"),
                    _ => format!("{cell:E}"),
                };
            }
            text += pick(rng, &[";", "\n", ";\r\n", " % it's ]\n", "\n%{\n1 ]\n%}\n"]);
            written.push((line, row));
        }
        let case = parse_case("c.m", &(text + "];")).unwrap();
        let split = Split::new(case.clone(), &Cut::Parts(1)).unwrap();
        let lines = case.buses.iter().map(|bus| bus.origin.line.unwrap());
        let read: Vec<_> = lines
            .zip(written_rows(&split.regions[0].case_text, "bus"))
            .collect();
        assert_eq!(read, written, "seed {seed}");
    }
}

/// An expression, its value, and how tightly it binds. It has only the parentheses that it needs.
fn expression(rng: &mut Rng, depth: u32) -> (String, f64, u8) {
    if depth == 0 {
        let number = f64::from(rng.u8(1..40)) / 4.0;
        return (number.to_string(), number, 4);
    }
    let operand = |rng: &mut Rng, least: u8| {
        let depth = rng.u32(..depth);
        let (text, value, rank) = expression(rng, depth);
        (
            if rank < least {
                format!("({text})")
            } else {
                text
            },
            value,
        )
    };
    let operator = pick(rng, &["+", "-", "*", ".*", "/", "./", "negate", "square"]);
    let rank = match operator {
        "+" | "-" => 0,
        "negate" => 2,
        "square" => 3,
        _ => 1,
    };
    let ((left, a), (right, b)) = (operand(rng, rank), operand(rng, rank + 1));
    let value = match operator {
        "negate" => return (format!("-{right}"), -b, rank),
        "square" => return (format!("{left}^2"), a.powf(std::hint::black_box(2.0)), rank),
        "+" => a + b,
        "-" => a - b,
        "*" | ".*" => a * b,
        _ => a / b,
    };
    let (before, after) = [("", ""), (" ", " "), ("", " ")][rng.usize(..3)];
    (
        format!("{left}{before}{operator}{after}{right}"),
        value,
        rank,
    )
}

#[test]
fn any_arithmetic_in_cells_gives_its_values() {
    for seed in 0..500 {
        let rng = &mut Rng::with_seed(seed);
        let cells = std::iter::repeat_with(|| expression(rng, 4)).filter(|cell| !cell.1.is_nan());
        let (texts, values): (Vec<_>, Vec<_>) = cells.take(4).map(|(t, v, _)| (t, v)).unzip();
        let text = format!("{CASE}mpc.bus(1, 14:17) = [{}];", texts.join(" "));
        let case = parse_case("c.m", &text).unwrap();
        assert_eq!(*case.buses[0].origin.trailing, values, "{texts:?}");
    }
}

#[test]
fn any_numbers_and_names_are_read_back_as_written() {
    const PARTS: &[&str] = &[
        "a", "'", "\"", ";", "%", "#", "...", "}", "é", " ", "\\", ",", "end",
    ];
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let mut text = CASE.to_owned();
        for row in 1..=3 {
            let number = Some(f64::from_bits(rng.u64(..))).filter(|n| n.is_finite());
            text += &format!("mpc.bus({row}, 3) = {:e};\n", number.unwrap_or(0.0));
        }
        let names = [(); 3].map(|()| (0..5).map(|_| pick(rng, PARTS)).collect::<String>());
        let quoted = names
            .each_ref()
            .map(|name| format!("'{}'", name.replace('\'', "''")));
        text += &format!("mpc.bus_name = {{{}}}';", quoted.join(" "));
        let case = parse_case("c.m", &text).unwrap();
        let split = Split::new(case.clone(), &Cut::Parts(1)).unwrap();
        let copy = parse_case("c.m", &split.regions[0].case_text).unwrap();
        let cells = |case: &Network| Vec::from_iter(case.loads.iter().map(|l| l.p_mw.to_bits()));
        assert_eq!(cells(&copy), cells(&case), "seed {seed}");
        assert_eq!(bus_names(&copy), names, "seed {seed}");
    }
}

#[test]
fn a_case_cut_anywhere_is_refused() {
    for end in 0..=CASE.rfind(']').unwrap() {
        assert!(alone(&CASE[..end]).is_err(), "cut at {end}");
    }
}

fn damage(rng: &mut Rng, text: &str) -> String {
    const PARTS: &[&str] = &[
        "", " ", "\n", ";", ",", "'", "\"", "[", "]", "{", "}", "(", "%", "\n%{\n", "...", ".",
        "-", "0", "4", "=", "é", "\u{a0}", "Inf", "NaN", "e308", "e-320", ":", "\\", "end",
    ];
    let mut chars: Vec<char> = text.chars().collect();
    for _ in 0..rng.usize(1..4) {
        let start = rng.usize(..chars.len());
        let end = chars.len().min(start + rng.usize(..3));
        chars.splice(start..end, pick(rng, PARTS).chars());
    }
    chars.into_iter().collect()
}

fn is_valid(region: &Region) -> bool {
    let count = region.buses.len();
    let mut lines = (region.branches.iter().map(|branch| branch.line))
        .chain(region.terminals.iter().map(|terminal| terminal.line));
    region
        .buses
        .iter()
        .all(|b| b.pd_mw.is_finite() && b.vmin <= b.vmax && b.vmax.is_finite())
        && region.generators.iter().all(|g| {
            g.bus < count && g.pmin_mw <= g.pmax_mw && g.cost.iter().all(|c| c.is_finite())
        })
        && region
            .branches
            .iter()
            .all(|b| b.from != b.to && b.from.max(b.to) < count)
        && region.terminals.iter().all(|terminal| terminal.bus < count)
        && lines.all(|l| l.r.is_finite() && l.r.hypot(l.x) > 0.0 && l.ratio > 0.0)
}

#[test]
fn damaged_files_give_valid_regions_or_diagnostics_inside_the_file() {
    let (mut loaded, mut refused) = (0, 0);
    for seed in 0..4000 {
        let rng = &mut Rng::with_seed(seed);
        let (system, case) = if rng.bool() {
            (damage(rng, SYSTEM), CASE.to_owned())
        } else {
            (SYSTEM.to_owned(), damage(rng, CASE))
        };
        match tied(&system, &case) {
            Ok(regions) => {
                loaded += 1;
                assert!(regions.iter().all(is_valid), "seed {seed}: {regions:?}");
            }
            Err(InputError { diagnostics, .. }) => {
                refused += 1;
                assert!(!diagnostics.is_empty(), "seed {seed}");
                for diagnostic in diagnostics {
                    let text = if diagnostic.file.as_ref().unwrap().ends_with("s.toml") {
                        &system
                    } else {
                        &case
                    };
                    let lines = 1..=text.split('\n').count();
                    assert!(
                        diagnostic.line.is_none_or(|line| lines.contains(&line)),
                        "{diagnostic}"
                    );
                }
            }
        }
    }
    assert!(loaded > 100 && refused > 100, "{loaded} and {refused}");
}
