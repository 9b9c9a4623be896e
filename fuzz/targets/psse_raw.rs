//! Any text as a PSS/E RAW file. What follows a form feed is its table of costs.

#![no_main]

use tieline_io::{Case, System};

const SYSTEM: &str = "[[region]]\nname = 'a'\ncase = 'a.raw'\ncosts = 'a.csv'";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let Some((raw, costs)) = text.split_once('\u{c}') else {
        _ = Case::from_text("a.raw", &text);
        return;
    };
    let texts = [("s.toml", SYSTEM), ("a.raw", raw), ("a.csv", costs)];
    _ = System::from_texts("s.toml", &texts)
        .expect("a sound system file")
        .load_regions();
});
