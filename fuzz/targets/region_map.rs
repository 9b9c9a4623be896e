//! Any bytes as the region map of a sound case. They pass through a file, and so through decoding.

#![no_main]

use std::sync::LazyLock;
use std::{env, fs, process};

use tieline_io::{Case, Cut, Split};

static CASE: LazyLock<Case> = LazyLock::new(|| {
    Case::from_text("town.m", include_str!("../seeds/matpower/plain.m")).expect("a sound case")
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = env::temp_dir().join(format!("tieline-fuzz-{}.csv", process::id()));
    fs::write(&path, bytes).expect("a writable temporary folder");
    _ = Split::new(&CASE, &Cut::Map(path.clone()));
    _ = fs::remove_file(path);
});
