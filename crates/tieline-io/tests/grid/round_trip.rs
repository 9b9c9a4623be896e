//! Seeded properties of split and merge, on generated grids.

use std::collections::BTreeSet;

use fastrand::Rng;
use tieline_io::{Cut, Merged, Split, SystemFile, parse_case};
use tieline_model::Network;

use crate::{figures, written_rows};

/// The text of a case with buses `id(0)` and on, these branches, and random figures.
fn case_text(rng: &mut Rng, buses: usize, edges: &[(usize, usize)]) -> String {
    let id = |bus: usize| 7 + bus * 37 % 1009;
    let reference = rng.usize(..buses);
    let mut text = format!("mpc.baseMVA = {};\nmpc.bus = [\n", rng.u8(1..));
    for bus in 0..buses {
        let kind = if bus == reference { 3 } else { 1 };
        let (p, q, area) = (rng.f64() * 90.0, rng.f64() * 1e-9, rng.u8(1..5));
        text += &format!("{} {kind} {p} {q} 0 -2 {area} 1 0 110 1 1.1 0.9\n", id(bus));
    }
    let (mut units, mut costs) = (String::new(), String::new());
    for _ in 0..rng.usize(1..6) {
        let (bus, status) = (id(rng.usize(..buses)), rng.u8(0..2));
        units += &format!("{bus} 0 0 Inf -Inf 1 100 {status} {} 0\n", rng.f64());
        costs += &format!("2 0 0 3 {} {} 5\n", rng.f64(), rng.f64());
    }
    text += &format!("];\nmpc.gen = [{units}];\nmpc.gencost = [{costs}];\nmpc.branch = [\n");
    for &(from, to) in edges {
        let (r, x, b) = (rng.f64() / 50.0, 0.05 + rng.f64() / 10.0, rng.f64());
        let rest = [
            "0 0 0 0 0 1 0 0",
            "80 0 0 0.97 30 1 0 12.5",
            "Inf 0 0 1 0 1 -Inf 360",
        ];
        text += &format!(
            "{} {} {r} {x} {b} {}\n",
            id(from),
            id(to),
            rest[rng.usize(..3)]
        );
    }
    text + "];"
}

/// A random tree with up to as many further branches, some parallel.
fn any_grid(rng: &mut Rng) -> Network {
    let buses = rng.usize(2..60);
    let mut edges: Vec<_> = (1..buses).map(|bus| (rng.usize(..bus), bus)).collect();
    for _ in 0..rng.usize(..buses) {
        let from = rng.usize(..buses);
        edges.push((from, (from + rng.usize(1..buses)) % buses));
    }
    parse_case("any.m", case_text(rng, buses, &edges)).unwrap()
}

fn of_edges(buses: usize, edges: &[(usize, usize)]) -> Network {
    parse_case("any.m", case_text(&mut Rng::with_seed(0), buses, edges)).unwrap()
}

fn lattice(rows: usize, columns: usize) -> Network {
    let buses = rows * columns;
    let across = (1..buses).filter(|b| b % columns > 0).map(|b| (b - 1, b));
    let down = (columns..buses).map(|b| (b - columns, b));
    of_edges(buses, &across.chain(down).collect::<Vec<_>>())
}

pub fn system_of(split: &Split) -> SystemFile {
    let mut texts = vec![("system.toml", &*split.system_text)];
    texts.extend(split.regions.iter().map(|r| (&*r.file_name, &*r.case_text)));
    SystemFile::from_texts("system.toml", &texts).unwrap()
}

fn sorted(rows: impl Iterator<Item = Vec<f64>>) -> Vec<Vec<u64>> {
    let mut rows: Vec<Vec<_>> = rows
        .map(|row| row.into_iter().map(f64::to_bits).collect())
        .collect();
    rows.sort();
    rows
}

fn sizes(case: &Network, parts: usize) -> Vec<usize> {
    let split = Split::new(case.clone(), &Cut::Parts(parts)).unwrap();
    let mut sizes: Vec<_> = split.regions.iter().map(|region| region.buses).collect();
    sizes.sort_unstable();
    sizes
}

#[test]
fn split_then_merge_gives_back_every_number_to_the_bit() {
    let rows = |text: &str, field| sorted(written_rows(text, field).into_iter());
    let units = |text: &str| {
        let pairs = written_rows(text, "gen")
            .into_iter()
            .zip(written_rows(text, "gencost"));
        sorted(pairs.map(|(unit, cost)| [unit, cost].concat()))
    };
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let case = any_grid(rng);
        let whole = Split::new(case.clone(), &Cut::Parts(1)).unwrap();
        let whole = &whole.regions[0].case_text;
        assert_eq!(
            figures(&parse_case("whole.m", whole).unwrap()),
            figures(&case)
        );
        for cut in [Cut::Area, Cut::Parts(rng.usize(1..=case.buses.len()))] {
            let merged = Merged::new(&system_of(&Split::new(case.clone(), &cut).unwrap())).unwrap();
            assert_eq!(merged.warnings, [], "seed {seed}");
            let again = &merged.text("again");
            assert_eq!(
                parse_case("again.m", again).unwrap().base_mva,
                case.base_mva
            );
            assert_eq!(rows(again, "bus"), rows(whole, "bus"), "seed {seed}");
            assert_eq!(rows(again, "branch"), rows(whole, "branch"), "seed {seed}");
            assert_eq!(units(again), units(whole), "seed {seed}");
        }
    }
}

#[test]
fn any_number_of_parts_is_connected_and_the_same_each_time() {
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let case = any_grid(rng);
        let parts = rng.usize(1..=case.buses.len().min(12));
        let split = Split::new(case.clone(), &Cut::Parts(parts)).unwrap();
        assert_eq!(split.regions.len(), parts, "seed {seed}");
        assert_eq!(Split::new(case.clone(), &Cut::Parts(parts)).unwrap(), split);
        for region in system_of(&split).load_regions().unwrap() {
            let mut reached = BTreeSet::from([0]);
            for branch in region.buses.iter().flat_map(|_| &region.branches) {
                if reached.contains(&branch.from) || reached.contains(&branch.to) {
                    reached.extend([branch.from, branch.to]);
                }
            }
            assert_eq!(reached.len(), region.buses.len(), "seed {seed}");
        }
    }
}

#[test]
fn parts_of_a_lattice_are_within_a_tenth_of_the_mean_and_a_bus() {
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let (rows, columns, parts) = (rng.usize(2..25), rng.usize(8..40), rng.usize(2..10));
        let mean = (rows * columns) as f64 / parts as f64;
        let sizes = sizes(&lattice(rows, columns), parts);
        let is_near = |&size: &usize| (size as f64 - mean).abs() <= 0.1 * mean + 1.0;
        assert!(sizes.iter().all(is_near), "seed {seed}: {sizes:?}");
    }
}

#[test]
fn a_ladder_is_cut_straight_across() {
    assert_eq!(Split::new(lattice(3, 40), &Cut::Parts(4)).unwrap().ties, 9);
}

#[test]
fn a_star_stays_connected_at_the_cost_of_balance() {
    let spokes: Vec<_> = (1..400).map(|bus| (0, bus)).collect();
    assert_eq!(sizes(&of_edges(400, &spokes), 3), [1, 1, 398]);
}

#[test]
fn islands_share_the_parts_by_size_and_a_tiny_one_rides_along() {
    let starts = [0, 60, 80];
    let paths: Vec<_> = (1..81)
        .filter(|b| !starts.contains(b))
        .map(|b| (b - 1, b))
        .collect();
    let case = of_edges(81, &paths);
    let split = Split::new(case.clone(), &Cut::Parts(4)).unwrap();
    assert_eq!(split.ties, 2);
    assert_eq!(split.regions.iter().map(|r| r.components).sum::<usize>(), 5);
    assert_eq!(sizes(&case, 1), [81]);
    assert_eq!(sizes(&case, 81), [1; 81]);
}

#[test]
fn a_branch_of_tiny_impedance_is_not_cut() {
    let buses: String = (1..=8)
        .map(|id| format!("{id} 1 0 0 0 0 1 1 0 20 1 1.1 0.9\n"))
        .collect();
    for stiff in 1..=4 {
        let x = |from| if from == stiff { 1e-5 } else { 0.1 };
        let line = |from| format!("{from} {} 0 {} 0 0 0 0 0 0 1\n", from % 8 + 1, x(from));
        let ring: String = (1..=8).map(line).collect();
        let text = format!("c.baseMVA = 1; c.gen = []; c.bus = [{buses}]; c.branch = [{ring}];");
        let split = Split::new(parse_case("ring.m", &text).unwrap(), &Cut::Parts(4)).unwrap();
        let reactances: Vec<_> = system_of(&split)
            .spec
            .ties
            .iter()
            .map(|tie| tie.circuit.x)
            .collect();
        assert_eq!(reactances, [0.1; 4]);
    }
}
