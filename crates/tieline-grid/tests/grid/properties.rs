//! Seeded random inputs.

use fastrand::Rng;
use tieline_grid::{Case, InputError, Region};

use crate::{CASE, SYSTEM, alone, tied};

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
        let case = Case::from_text("c.m", &(text + "];")).unwrap();
        let read: Vec<_> = case
            .buses
            .rows()
            .map(|r| (r.line, r.cells.to_vec()))
            .collect();
        assert_eq!(read, written, "seed {seed}");
    }
}

#[test]
fn a_case_cut_anywhere_is_refused() {
    for end in 0..=CASE.rfind(']').unwrap() {
        assert!(alone(&CASE[..end]).is_err(), "cut at {end}");
    }
}

fn damage(rng: &mut Rng, text: &str) -> String {
    const PIECES: &[&str] = &[
        "", " ", "\n", ";", ",", "'", "\"", "[", "]", "{", "}", "(", "%", "\n%{\n", "...", ".",
        "-", "0", "4", "=", "é", "\u{a0}", "Inf", "NaN", "e308", "e-320", ":", "\\", "end",
    ];
    let mut chars: Vec<char> = text.chars().collect();
    for _ in 0..rng.usize(1..4) {
        let start = rng.usize(..chars.len());
        let end = chars.len().min(start + rng.usize(..3));
        chars.splice(start..end, pick(rng, PIECES).chars());
    }
    chars.into_iter().collect()
}

fn is_sound(region: &Region) -> bool {
    let count = region.buses.len();
    let mut lines = (region.branches.iter().map(|branch| branch.line))
        .chain(region.ports.iter().map(|port| port.line));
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
        && region.ports.iter().all(|port| port.bus < count)
        && lines.all(|l| l.r.is_finite() && l.r.hypot(l.x) > 0.0 && l.ratio > 0.0)
}

#[test]
fn damaged_files_give_sound_regions_or_findings_inside_the_file() {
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
                assert!(regions.iter().all(is_sound), "seed {seed}: {regions:?}");
            }
            Err(InputError { findings, .. }) => {
                refused += 1;
                assert!(!findings.is_empty(), "seed {seed}");
                for finding in findings {
                    let text = if finding.file.ends_with("s.toml") {
                        &system
                    } else {
                        &case
                    };
                    let lines = 1..=text.split('\n').count();
                    assert!(
                        finding.line.is_none_or(|line| lines.contains(&line)),
                        "{finding}"
                    );
                }
            }
        }
    }
    assert!(loaded > 100 && refused > 100, "{loaded} and {refused}");
}
