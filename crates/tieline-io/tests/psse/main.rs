//! PSS/E files and their costs, against the same grid as a MATPOWER case.

use std::collections::BTreeMap;

use tieline_io::{Merged, SystemFile, parse_case};
use tieline_model::{ElementId, InputError, Origin, Region};

const V33: &str = include_str!("v33.raw");
const VERSIONS: [&str; 3] = [V33, include_str!("v34.raw"), include_str!("v35.raw")];
const COSTS: &str = include_str!("costs.csv");
const SYSTEM: &str = "[[region]]\nname = 'grid'\ncase = 'grid.RAW'\ncosts = 'costs.csv'";

fn system(raw: &str, costs: &str) -> Result<SystemFile, InputError> {
    SystemFile::from_texts(
        "s.toml",
        &[("s.toml", SYSTEM), ("grid.RAW", raw), ("costs.csv", costs)],
    )
}

fn region(raw: &str, costs: &str) -> Result<Region, InputError> {
    system(raw, costs)?.load_region(0)
}

fn matpower(text: &str) -> Region {
    let system = SystemFile::from_texts("grid.m", &[("grid.m", text)]);
    system.unwrap().load_region(0).unwrap()
}

#[track_caller]
fn edit(text: &str, old: &str, new: &str) -> String {
    assert_eq!(text.matches(old).count(), 1, "{old:?} must occur once");
    text.replace(old, new)
}

/// The entries of the admittance matrix, by bus ids.
fn admittances(region: &Region) -> BTreeMap<(u64, u64), [f64; 2]> {
    let mut entries = BTreeMap::<_, [f64; 2]>::new();
    let mut add = |row: usize, column: usize, size: f64, angle: f64| {
        let entry = entries
            .entry((region.buses[row].id, region.buses[column].id))
            .or_default();
        *entry = [entry[0] + size * angle.cos(), entry[1] + size * angle.sin()];
    };
    for (k, bus) in region.buses.iter().enumerate() {
        add(
            k,
            k,
            bus.gs_mw.hypot(bus.bs_mvar) / region.base_mva,
            bus.bs_mvar.atan2(bus.gs_mw),
        );
    }
    for branch in &region.branches {
        let (from, to, line) = (branch.from, branch.to, branch.line);
        let (size, angle) = (line.r.hypot(line.x).recip(), -line.x.atan2(line.r));
        for (side, end, scale) in [(0, from, line.ratio.powi(-2)), (1, to, 1.0)] {
            add(end, end, size * scale, angle);
            add(end, end, line.b[side] * scale, std::f64::consts::FRAC_PI_2);
        }
        add(from, to, -size / line.ratio, angle + line.shift_rad);
        add(to, from, -size / line.ratio, angle - line.shift_rad);
    }
    entries
}

/// The region without its warnings, and without the tables and names that its format gives.
fn anonymous(region: &Region) -> Region {
    let mut region = region.clone();
    region.warnings.clear();
    let units = region.generators.iter_mut().map(|unit| &mut unit.element);
    for element in units.chain(region.branches.iter_mut().map(|branch| &mut branch.element)) {
        *element = ElementId::new(&Origin::new(""), element.id, None);
    }
    region
}

/// Asserts the same admittance matrix, and the same [`anonymous`] region to nine decimals.
#[track_caller]
fn assert_same(found: &Region, wanted: &Region) {
    let print = |region: &Region| {
        let region = anonymous(region);
        format!("{:.9?} {region:.9?}", admittances(&region)).replace("-0.000000000", "0.000000000")
    };
    assert_eq!(print(found), print(wanted));
}

#[track_caller]
fn assert_error(result: Result<Region, InputError>, place: &str, words: &str) {
    let error = result.expect_err(words);
    let text = error.to_string();
    assert!(
        error.diagnostics.len() == 1 && text.starts_with(place) && text.contains(words),
        "{place} {words}: {text}"
    );
}

#[test]
fn each_version_is_the_matpower_grid() {
    for raw in VERSIONS {
        let found = region(raw, COSTS).unwrap();
        assert_same(&found, &matpower(include_str!("grid.m")));
        assert_eq!(found.warnings.len(), 1);
        assert!(found.warnings[0].cause.starts_with("constant-current"));
    }
}

#[test]
fn a_merged_raw_file_keeps_its_grid_and_costs() {
    let merged = Merged::new(&system(V33, COSTS).unwrap()).unwrap();
    let (found, wanted) = (matpower(&merged.text("grid")), region(V33, COSTS).unwrap());
    assert_eq!(admittances(&found), admittances(&wanted));
    assert_eq!(anonymous(&found).generators, anonymous(&wanted).generators);
    assert_eq!(found.generators[1].element.name.as_deref(), Some("G1"));
}

#[test]
fn each_element_keeps_its_kind_of_record_its_id_and_its_line() {
    let network = parse_case("a.raw", V33).unwrap();
    let units = network
        .generators
        .iter()
        .map(|g| (g.name.as_deref().unwrap(), g.origin.line.unwrap()));
    assert_eq!(Vec::from_iter(units), [("1", 16), ("G1", 17), ("G2", 18)]);
    let last = network.branches.last().unwrap();
    assert_eq!((last.origin.table, last.id), ("transformer", 7));
    assert_eq!(last.name.as_deref(), Some("THREE"));
    let first = &network.branches[0];
    assert_eq!(
        (first.origin.table, first.name.as_deref()),
        ("branch", Some("1"))
    );
    let at_three = network.loads.iter().filter(|load| load.bus == 3);
    assert!(
        at_three
            .map(|load| load.origin.line)
            .any(|line| line == Some(11))
    );
}

#[test]
fn every_transformer_code_gives_the_same_grid() {
    // A ratio per unit of the bus's base, in kV, and per unit of a nominal 1.25 times that base.
    let winding = |cw: usize, ratio: f64, kv: f64| {
        format!(
            "{},{}",
            [ratio, ratio * kv, ratio / 1.25][cw - 1],
            1.25 * kv
        )
    };
    // Per unit on 100 MVA, per unit on the pair's own base, and as watts and a magnitude.
    let pair = |cz: usize, r: f64, x: f64, mva: f64| {
        let own = [r * mva / 100.0, x * mva / 100.0];
        let [r, x] = [[r, x], own, [own[0] * mva * 1e6, own[0].hypot(own[1])]][cz - 1];
        format!("{r},{x},{mva}")
    };
    let (start, end) = (
        V33.find("2,3,0,").unwrap(),
        V33.find("0 / END OF TRANSFORMER").unwrap(),
    );
    for code in 0..18 {
        let (cw, cz, cm) = (code % 3 + 1, code / 3 % 3 + 1, code / 9 + 1);
        // At nominal voltage, 0.1 MW and 0.4 Mvar grow by 1.25 squared.
        let [loss, current] = [
            [0.001, -0.004],
            [156_250.0, 0.15625_f64.hypot(0.625) / 40.0],
        ][cm - 1];
        let records = [
            format!("2,3,0,'1',{cw},{cz},{cm},{loss},{current}"),
            pair(cz, 0.005, 0.1, 40.0),
            winding(cw, 1.05, 230.0) + ",3,120",
            winding(cw, 0.96, 115.0),
            format!("1,3,4,'1',{cw},{cz},{cm}"),
            [
                pair(cz, 0.006, 0.2, 250.0),
                pair(cz, 0.005, 0.15, 80.0),
                pair(cz, 0.007, 0.25, 60.0),
            ]
            .join(","),
            winding(cw, 1.02, 230.0) + ",0,110",
            winding(cw, 1.0, 115.0) + ",0,100",
            winding(cw, 0.98, 20.0) + ",-2,90",
        ];
        let raw = format!("{}{}\n{}", &V33[..start], records.join("\n"), &V33[end..]);
        assert_same(
            &region(&raw, COSTS).unwrap(),
            &matpower(include_str!("grid.m")),
        );
    }
}

#[test]
fn a_doubled_quote_is_one_quote() {
    let case = parse_case("a.raw", &edit(V33, "'DAM'", "'6'' PIPE'")).unwrap();
    assert_eq!(case.buses[3].name.as_deref(), Some("6' PIPE"));
}

#[test]
fn costs_go_with_one_raw_file() {
    let other = format!("{SYSTEM}\n[[region]]\nname = 'b'\ncase = 'grid.RAW'\ncosts = 'b.csv'");
    for (text, place, words) in [
        (other, "s.toml:8:", "other `costs`"),
        (edit(SYSTEM, ".RAW", ".m"), "s.toml:4:", "gencost"),
    ] {
        let system = SystemFile::from_texts("s.toml", &[("s.toml", &text)]);
        assert_error(
            system.and_then(|system| system.load_region(0)),
            place,
            words,
        );
    }
}

#[test]
fn a_status_takes_out_its_winding() {
    for (status, wanted) in [
        (0, [0.0; 3]),
        (2, [1.0, 0.0, 1.0]),
        (3, [1.0, 1.0, 0.0]),
        (4, [0.0, 1.0, 1.0]),
    ] {
        let case = parse_case(
            "a.raw",
            &edit(V33, "'THREE',1", &format!("'THREE',{status}")),
        )
        .unwrap();
        let found: Vec<_> = case
            .branches
            .iter()
            .skip(4)
            .map(|branch| f64::from(branch.in_service))
            .collect();
        assert_eq!(found, wanted);
        let star = case.buses.last().unwrap();
        assert_eq!((star.id, star.in_service), (11, status != 0));
    }
}

#[test]
fn a_winding_without_impedance_hands_its_ratio_to_the_others() {
    let raw = edit(
        V33,
        "0.006,0.2,100,0.005,0.15,100,0.007,0.25",
        "0,0.1,100,0,0.3,100,0,0.2",
    );
    let case = parse_case("a.raw", &raw).unwrap();
    let leg = |index: usize| {
        let circuit = case.branches[index].circuit;
        circuit
            .ratio
            .map(|ratio| format!("{:.6?}", [circuit.x, ratio]))
    };
    assert_eq!(leg(4).unwrap(), "[0.000000, 1.000000]");
    assert_eq!(leg(5).unwrap(), "[0.104040, 0.980392]");
}

#[test]
fn what_is_not_modelled_is_named() {
    for raw in VERSIONS {
        let before = |section: &str, records: &str| {
            let end = format!("0 / END OF {section} DATA");
            edit(raw, &end, &format!("{records}\n{end}"))
        };
        for (raw, words) in [
            (
                before("TWO-TERMINAL DC", "'SEA',1,5,100\n1,2\n2,2\n'OFF',0\n1\n2"),
                "two-terminal DC lines are left out: `SEA`",
            ),
            (
                before("VSC DC LINE", "'LINK'\n1,1\n2,2"),
                "VSC DC lines are left out: `LINK`",
            ),
            (
                before("MULTI-TERMINAL DC", "'RING',1,1,1,1\n1\n1\n1"),
                "left out: `RING`",
            ),
            (
                before("FACTS DEVICE", "'SVC',2,0,1"),
                "FACTS devices are left out: `SVC`",
            ),
            (
                before("GNE", "'BOX','M',1,2,0,1,0\n1,1,2\n0"),
                "GNE devices are left out: `BOX`",
            ),
            (before("INDUCTION MACHINE", "3,'M'"), "`M` at bus 3"),
            (edit(raw, "\n1.0,0,0,", "\n0,0,0,"), "read as 1: `1-3-4/1`"),
            (before("SWITCHED SHUNT", "3"), "held at BINIT: bus 3"),
            (edit(raw, ",33,0\n", ",33,2\n"), "not applied: `2-3/1`"),
        ] {
            let found = region(&raw, COSTS).unwrap();
            assert!(
                found.warnings.len() == 2 && found.warnings[1].cause.ends_with(words),
                "{words}: {:?}",
                found.warnings
            );
            assert_same(&found, &matpower(include_str!("grid.m")));
        }
    }
}

#[test]
fn errors_name_their_line() {
    for (old, new, line, words) in [
        ("100.0, 33", "100.0, 30", 1, "version 30"),
        ("0, 100.0", "1, 100.0", 1, "changes"),
        ("'DAM'", "'DAM", 7, "not closed"),
        ("1.08,0.92", "0.92,1.08", 7, "Vmin"),
        ("3,,,,,40", "9,,,,,40", 11, "no such bus"),
        ("3,,,,,40", "3,,,,,nan", 11, "PL"),
        ("'G2'", "'g1'", 18, "duplicate"),
        ("'1 ',1,1,1,0.001", "'1 ',4,1,1,0.001", 24, "CW"),
        ("0.96,0", "-1,0", 27, "WINDV"),
        (
            "0 / END OF AREA DATA, BEGIN TWO-TERMINAL DC DATA\n",
            "",
            44,
            "another section",
        ),
    ] {
        assert_error(
            region(&edit(V33, old, new), COSTS),
            &format!("grid.RAW:{line}:"),
            words,
        );
    }
    let alone = SystemFile::from_texts("a.raw", &[("a.raw", V33)]).unwrap();
    assert_error(alone.load_region(0), "a.raw:16:", "costs = ");
}

#[test]
fn a_file_cut_short_is_refused() {
    for raw in VERSIONS {
        for end in 0..raw.find("0 / END OF SWITCHED").unwrap() {
            assert!(parse_case("a.raw", &raw[..end]).is_err(), "{}", &raw[..end]);
        }
    }
}

#[test]
fn costs_are_read_as_spreadsheets_save_them() {
    let saved = "\u{feff}Costs 2026;;\r\n\r\nMachine ID;Bus;Constant;C1;C2\r\n g1 ;4,0;;12,5;0,15\r\n1;1;1,0E+02;30;0,020\r\n;;;;\r\n";
    assert_same(&region(V33, saved).unwrap(), &region(V33, COSTS).unwrap());
    for (old, new, place, words) in [
        (
            "4,G1,0.15,12.5,0\n",
            "",
            "grid.RAW:17:",
            "`G1` at bus 4 has no cost",
        ),
        ("4,G1", "4,G7", "costs.csv:3:", "no generator `G7` at bus 4"),
        ("4,G1", "1,1", "costs.csv:3:", "already"),
        ("12.5", "12,5", "costs.csv:3:", "6 cells"),
        (",100", ",\"1,000\"", "costs.csv:2:", "thousands"),
        ("bus,", "place,", "costs.csv:1:", "no columns"),
    ] {
        assert_error(region(V33, &edit(COSTS, old, new)), place, words);
    }
}

#[test]
fn only_its_own_agent_is_handed_a_regions_costs() {
    let system = system(V33, COSTS).unwrap();
    let names: Vec<_> = system.party_files(0).map(|(name, _)| name).collect();
    assert_eq!(names, ["grid.raw", "grid.csv"]);
    let copy = system.party_copy(Some(0));
    let texts = [
        ("s.toml", copy.as_str()),
        ("grid.raw", V33),
        ("grid.csv", COSTS),
    ];
    let copied = SystemFile::from_texts("s.toml", &texts).unwrap();
    assert_same(
        &copied.load_region(0).unwrap(),
        &system.load_region(0).unwrap(),
    );
    assert!(!system.party_copy(None).contains("costs"));
}
