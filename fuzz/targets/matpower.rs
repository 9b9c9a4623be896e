//! Any text as a MATPOWER case. One that loads must load again once it is written.

#![no_main]

use tieline_io::{Merged, SystemFile, parse_case};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let system = SystemFile::from_texts("case.m", &[("case.m", &text)]);
    if let Ok(merged) = system.and_then(|system| Merged::new(&system)) {
        parse_case("copy.m", merged.text("copy")).expect("a valid copy");
    }
});
