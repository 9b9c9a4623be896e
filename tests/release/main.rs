//! What users wrote against a release, and what they stored with it, still works.

mod commands;
mod fresh;
#[path = "v1/library.rs"]
mod library;
mod protocol;
mod site;
mod stored;
#[expect(dead_code, reason = "the tests of the binary use the rest")]
#[path = "../binary/support.rs"]
mod support;
