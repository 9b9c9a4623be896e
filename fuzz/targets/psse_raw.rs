//! Any text as a PSS/E RAW file. What follows a form feed is its table of costs.

#![no_main]

use tieline_io::{SystemFile, parse_case};

const SYSTEM: &str = "[[region]]\nname = 'a'\ncase = 'a.raw'\ncosts = 'a.csv'";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let Some((raw, costs)) = text.split_once('\u{c}') else {
        _ = parse_case("a.raw", bytes);
        return;
    };
    let texts = [("s.toml", SYSTEM), ("a.raw", raw), ("a.csv", costs)];
    _ = SystemFile::from_texts("s.toml", &texts)
        .expect("a valid system file")
        .load_regions();
});
