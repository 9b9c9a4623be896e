//! Any bytes as pandapower's JSON. A network that is read is also cut, which writes it.

#![no_main]

use tieline_io::{Cut, Split, parse_case};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(network) = parse_case("a.json", bytes) {
        _ = Split::new(network, &Cut::Parts(1));
    }
});
