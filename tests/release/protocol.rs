//! Every released service, message, field and value of the protocol keeps its name, type and
//! number.

use std::collections::BTreeSet;
use std::fs;

use crate::site::{files, repository};

/// Each declaration with those around it, as in `message Hello / string region = 2`.
fn declarations(text: &str) -> BTreeSet<String> {
    let code = text.lines().filter_map(|line| line.split("//").next());
    let code = code.collect::<Vec<_>>().join(" ");
    let (mut found, mut around) = (BTreeSet::new(), Vec::new());
    for part in code.split_inclusive(['{', '}', ';']) {
        let words = part.trim_end_matches(['{', '}', ';']).split_whitespace();
        around.push(words.collect::<Vec<_>>().join(" "));
        match part.chars().last() {
            Some('}') => around.truncate(around.len() - 2),
            end => {
                found.insert(around.join(" / "));
                around.truncate(around.len() - usize::from(end != Some('{')));
            }
        }
    }
    found.retain(|declaration| !declaration.is_empty() && !declaration.starts_with("import "));
    found
}

#[test]
fn nothing_released_is_gone() {
    let read = |path: &str| fs::read_to_string(repository().join(path)).unwrap();
    let released = declarations(&read("tests/release/v1/protocol.txt"));
    assert!(released.contains("message AgentMessage / oneof kind / Answer answer = 2"));

    let today: BTreeSet<_> = files(&repository().join("proto/tieline/v1"))
        .iter()
        .flat_map(|file| declarations(&read(&format!("proto/tieline/v1/{file}"))))
        .collect();
    let gone: Vec<_> = released.difference(&today).collect();
    assert!(gone.is_empty(), "{gone:#?}");
}
