//! Any bytes as the region map of a valid case. They pass through a file, and so through decoding.

#![no_main]

use std::sync::LazyLock;
use std::{env, fs, process};

use tieline_io::{Cut, Split, parse_case};
use tieline_model::Network;

static CASE: LazyLock<Network> = LazyLock::new(|| {
    parse_case("town.m", include_str!("../seeds/matpower/plain.m")).expect("a valid case")
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = env::temp_dir().join(format!("tieline-fuzz-{}.csv", process::id()));
    fs::write(&path, bytes).expect("a writable temporary folder");
    _ = Split::new(CASE.clone(), &Cut::Map(path.clone()));
    _ = fs::remove_file(path);
});
