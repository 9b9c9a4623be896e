//! Any text as a system file, beside two valid cases.

#![no_main]

use tieline_io::SystemFile;

const CASE: &str = include_str!("../seeds/matpower/plain.m");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let texts = [("s.toml", &*text), ("upper.m", CASE), ("town.m", CASE)];
    if let Ok(system) = SystemFile::from_texts("s.toml", &texts) {
        _ = system.load_regions();
        let names = Vec::from_iter(system.spec.regions.iter().map(|own| own.name.as_str()));
        system.party_copy(None, &names);
    }
});
