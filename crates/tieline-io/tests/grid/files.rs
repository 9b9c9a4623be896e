//! Files on disk: encodings, paths, and who opens what.

use std::fs;

use tempfile::tempdir;
use tieline_io::{SystemFile, read_case};

use crate::{CASE, SYSTEM, alone, assert_error, bus_names, edit};

/// Text whose characters are all in Latin-1, in each encoding that is read.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let text = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{text}");
    let mut all = vec![text.chars().map(|c| c as u8).collect()];
    for text in [text, marked] {
        all.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        all.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
        all.push(text.into_bytes());
    }
    all
}

#[test]
fn every_encoding_gives_the_same_system() {
    let folder = tempdir().unwrap();
    let system = folder.path().join("MY SYSTEM.TOML");
    let case = folder.path().join("Süd 1.M");
    let systems = encodings("base_mva = 10\n[[region]]\nname = 'Süd'\ncase = 'Süd 1.M'");
    let named = format!("{CASE}mpc.bus_name = {{'é' 'ß' 'ñ'}};");
    let cases = encodings(&named);
    for (system_bytes, case_bytes) in systems.iter().zip(&cases) {
        fs::write(&system, system_bytes).unwrap();
        fs::write(&case, case_bytes).unwrap();
        let mut region = SystemFile::load(&system).unwrap().load_region(0).unwrap();
        assert_eq!(std::mem::replace(&mut region.name, "town".into()), "Süd");
        assert_eq!(Ok(region), alone(&named));
        assert_eq!(bus_names(&read_case(&case).unwrap()), ["é", "ß", "ñ"]);
    }
    assert_eq!(
        SystemFile::load(&case).unwrap().spec.regions[0].name,
        "Süd 1"
    );
}

#[test]
fn a_party_needs_no_case_but_its_own() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("s.toml");
    let text = edit(SYSTEM, "\"town.m\"", r"'grids\town.m'");
    fs::write(&path, text + "[coordinator]\ncertificate = 'c.crt'").unwrap();
    let system = SystemFile::load(&path).unwrap();
    assert_eq!(
        system.coordinator_certificates.first().cloned(),
        Some(folder.path().join("c.crt"))
    );

    fs::create_dir(folder.path().join("grids")).unwrap();
    fs::write(folder.path().join("grids/town.m"), CASE).unwrap();
    let town = system.load_region(system.spec.region_index("town").unwrap());
    assert_eq!(town.unwrap().buses.len(), 3);
    let place = format!("{}:4", path.display());
    assert_error(
        system.load_regions(),
        &place,
        "upper.m: there is no such file",
    );
}

#[test]
fn what_is_not_a_case_is_refused() {
    let folder = tempdir().unwrap();
    let refused = |name: &str, words: &str| {
        let path = folder.path().join(name);
        assert_error(SystemFile::load(&path), &path.display().to_string(), words);
    };
    let create = |name: &str| fs::File::create(folder.path().join(name)).unwrap();
    create("empty.toml");
    create("huge.m").set_len((256 << 20) + 1).unwrap();
    create("huge.toml").set_len((16 << 20) + 1).unwrap();
    fs::create_dir(folder.path().join("folder")).unwrap();
    fs::write(folder.path().join("a.mat"), b"MATLAB 5.0\0\x01\xff").unwrap();
    fs::copy(folder.path().join("a.mat"), folder.path().join("a.m")).unwrap();
    fs::write(folder.path().join("a.txt"), "0, 100.0, 33\n1, 'A', 20").unwrap();

    refused("gone.m", "no such file");
    refused("empty.toml", "empty");
    refused("huge.m", "limit of 256 MiB");
    refused("huge.toml", "limit of 16 MiB");
    refused("folder", "a folder");
    refused("a.mat", "ends within its header");
    refused("a.m", "not text");
    refused("a.txt", "not a MATPOWER case");
}
