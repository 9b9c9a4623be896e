//! Any text as a MATPOWER case.

#![no_main]

use tieline_io::System;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    _ = System::from_texts("case.m", &[("case.m", &text)]).and_then(|system| system.load_regions());
});
