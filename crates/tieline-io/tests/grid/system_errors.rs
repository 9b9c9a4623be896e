//! Errors in a system file, and between it and its cases.

use tieline_io::SystemFile;
use tieline_model::InputError;

use crate::{CASE, SYSTEM, assert_error, edit, lines, tied};

#[test]
fn each_error_is_named_at_its_line() {
    for (old, new, line, words) in [
        ("base_mva", "baseMVA", 1, "nearest known key is `base_mva`"),
        ("[[tie]]", "[[ties]]", 8, "nearest known key is `tie`"),
        (
            "x = 1",
            "x = 1\nrate = 5",
            13,
            "nearest known key is `rate_mva`",
        ),
        ("from", "form", 9, "nearest known key is `from`"),
        ("[[tie]]", "loss_wieght = 1\n[[tie]]", 8, "is `loss_weight`"),
        (
            "= 100",
            "= 100\n[coordinator]\ncert = 'c'",
            3,
            "is `certificate`",
        ),
        ("= 100", "= 0", 1, "`base_mva` is 0"),
        (
            "[[tie]]",
            "loss_weight = -1\n[[tie]]",
            8,
            "`loss_weight` is -1",
        ),
        ("[[tie]]", "model = 'dc'\n[[tie]]", 8, "not a known `model`"),
        ("[[tie]]", "[tie]", 8, "wrong type: table"),
        ("x = 1", "x = '1'", 12, "wrong type: string"),
        ("x = 1", "x = nan", 12, "`x` is NaN"),
        ("x = 1", "x = inf", 12, "x is infinite"),
        ("x = 1", "x = 1\nratio = -1", 13, "ratio -1 is negative"),
        ("x = 1", "x = 1,5", 12, "not valid TOML"),
        ("x = 1", "x = 1\nx = 2", 13, "not valid TOML"),
        ("x = 1", "", 8, "no `x`"),
        (
            "0.05\nx = 1",
            "0\nx = 0\nangmin_deg = 5\nangmax_deg = 9",
            12,
            "r = x = 0",
        ),
        (
            "x = 1",
            "x = 1\nangmin_deg = 5",
            13,
            "no angle lies between",
        ),
        (
            "x = 1",
            "x = 1\nid = 9007199254740992",
            13,
            "not below 2^53",
        ),
        (
            "x = 1",
            "x = 1\nreplaces_slack = 1",
            13,
            "wrong type: integer",
        ),
        ("town:1", "twon:1", 10, "no region `twon`"),
        ("town:1", "town", 10, "not a region and a bus"),
        ("town:1", "town:-1", 10, "has no bus `-1`"),
        ("town:1", "upper:1", 10, "same region"),
        ("town:1", "town:2", 10, "region `town` has no bus 2"),
        ("upper:70", "upper:7", 9, "region `upper` has no bus 7"),
        ("town.m", "gone.m", 7, "case gone.m: there is no such file"),
        ("town.m", r"grids\town.m", 7, "not a file's path"),
        ("case = \"town.m\"", "", 5, "no `case`"),
        ("[[tie]]", "[[region]]\n[[tie]]", 8, "no `name`"),
        (
            "[[tie]]",
            "[[region]]\nname = 'town'\n[[tie]]",
            9,
            "also used at line 6",
        ),
        (
            "[[tie]]",
            "[[region]]\nname = 'Town'\n[[tie]]",
            9,
            "only by case",
        ),
    ] {
        let place = format!("s.toml:{line}");
        assert_error(tied(&edit(SYSTEM, old, new), CASE), &place, words);
    }
    assert_error(tied("base_mva = 1", CASE), "s.toml", "no region");
    let isolated = edit(CASE, " 1 3 0 0", " 1 4 0 0");
    assert_error(tied(SYSTEM, &isolated), "s.toml:10", "isolated");
}

#[test]
fn a_region_name_must_be_safe_as_a_file_name() {
    let system = |name: &str| {
        tied(
            &format!("[[region]]\nname = {name:?}\ncase = 'town.m'"),
            CASE,
        )
    };
    let long = "x".repeat(201);
    for name in [
        "",
        "..",
        "../up",
        "/etc",
        r"a\b",
        "c:d",
        ".hidden",
        "-v",
        "a\nb",
        "end.",
        " a",
        "NUL",
        "com1.x",
        "Coordinator",
        &long,
    ] {
        assert_error(system(name), "s.toml:2", "cannot name the region's files");
    }
    for name in ["dso-1", "Stadtwerke Süd", "v1.2_b", "東京", "console"] {
        assert_eq!(system(name).unwrap()[0].name, name);
    }
}

#[test]
fn all_errors_of_a_system_file_come_at_once() {
    let text = edit(&edit(SYSTEM, "= 100", "= -1"), "town:1", "city:1");
    let error = tied(&format!("{text}colour = 1"), CASE).unwrap_err();
    assert_eq!(lines(&error), [1, 10, 13].map(Some));
}

#[test]
fn all_errors_of_all_regions_come_once_each() {
    let system = edit(&edit(SYSTEM, "upper.m", "./town.m"), "town:1", "town:2");
    let error = tied(&system, &edit(CASE, "3 0.5;", "3 4;")).unwrap_err();
    assert_eq!(lines(&error), [11, 10].map(Some));
}

#[test]
fn deep_nesting_is_refused() {
    let text = format!("a = {}", "[".repeat(100_000));
    assert_error(tied(&text, CASE), "s.toml:1", "not valid TOML");
}

#[test]
fn an_index_past_the_regions_is_an_error() {
    let system = SystemFile::from_texts("s.toml", &[("s.toml", SYSTEM)]).unwrap();
    assert_error(system.load_region(2), "s.toml", "no region at index 2");
}

#[test]
fn an_error_prints_file_line_cause_and_remedy() {
    let error = InputError::new("a.toml", 3, "it is wrong", "mend it");
    assert_eq!(error.to_string(), "a.toml:3: it is wrong\n  help: mend it");
}
