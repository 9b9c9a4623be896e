//! Any text as the series of a valid case. One that fits is applied, split and merged.

#![no_main]

use tieline_io::{Cut, Merged, Split, SystemFile};
use tieline_model::{InputError, MultiPeriod};

const SYSTEM: &str = "[horizon]\nperiods = 2\nminutes = 60\n\
    [[region]]\nname = 'town'\ncase = 'town.m'\nseries = 'town.csv'";

fn run(text: &str) -> Result<(), InputError> {
    let case = include_str!("../seeds/matpower/plain.m");
    let texts = [("s.toml", SYSTEM), ("town.m", case), ("town.csv", text)];
    let system = SystemFile::from_texts("s.toml", &texts).expect("a valid system file");
    let (series, checked) = (system.read_series(0)?, system.read_network(0)?);
    let horizon = system.spec.horizon.expect("a horizon");
    let horizon = horizon.aligned(series.as_deref().into_iter())?;
    MultiPeriod::new(
        &system.spec,
        0,
        checked.network(),
        series.as_deref(),
        None,
        &horizon,
    )?;
    Merged::new(&system)?;
    Split::of_system(&system, &Cut::Parts(2)).map(drop)
}

libfuzzer_sys::fuzz_target!(|text: &str| drop(run(text)));
