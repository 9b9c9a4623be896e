use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};
use tieline_consensus::message::{Refusal, Reply, Solution};

use super::*;
use crate::wire::encode_reply;

/// A path that is free again when the test ends.
struct Scratch(PathBuf);

impl Scratch {
    fn new(name: &str) -> Self {
        Self(std::env::temp_dir().join(format!("tieline-audit-{}-{name}", std::process::id())))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

#[test]
fn numbers_are_exact_and_enums_have_names() {
    let finite = [0.1 + 0.2, -0.0, 5e-324, f64::MAX];
    let solution = encode_reply(Reply::Solution(Solution {
        would_restrict: false,
        solved: true,
        infeasible: false,
        objective: f64::NAN,
        boundary: finite.to_vec(),
        sensitivity: vec![f64::INFINITY, f64::NEG_INFINITY],
        barrier_drift: Vec::new(),
    }));
    let written = serde_json::to_value(solution).unwrap();
    let expected = json!({"solution": {
        "solved": true, "infeasible": false, "would_restrict": false,
        "objective": "NaN",
        "boundary": finite,
        "compliance": ["inf", "-inf"],
        "barrier_drift": [],
    }});
    assert_eq!(written.to_string(), expected.to_string());
    let refusal = serde_json::to_value(encode_reply(Reply::Refused(Refusal::NotConic)));
    assert_eq!(refusal.unwrap(), json!({"refused": "not_conic"}));
}

#[test]
fn a_secret_is_withheld() {
    let hello = proto::Hello {
        region: "west".into(),
        secret: "open sesame".into(),
        ..proto::Hello::default()
    };
    let written = serde_json::to_string(&hello).unwrap();
    assert!(written.contains("west") && !written.contains("sesame"));
}

#[test]
fn a_log_grows_across_restarts_even_after_a_cut_line() {
    let path = Scratch::new("restarts");
    let mut log = AuditLog::append(&path.0).unwrap();
    log.record_out(&proto::AgentMessage::default()).unwrap();
    log.file.write_all(&OPENING[..5]).unwrap();
    let mut log = AuditLog::append(&path.0).unwrap();
    log.record_in(&proto::CoordinatorMessage::default())
        .unwrap();

    let text = fs::read_to_string(&path.0).unwrap();
    let direction = |line| serde_json::from_str::<Value>(line).map(|v| v["direction"].clone());
    let directions: Vec<_> = text.lines().map(|line| direction(line).ok()).collect();
    assert_eq!(directions, [Some(json!("out")), None, Some(json!("in"))]);
}

#[test]
fn another_kind_of_file_is_left_alone() {
    let path = Scratch::new("case");
    for text in ["function mpc = grid", "{\n  \"format\": 1\n}\n", "\n"] {
        fs::write(&path.0, text).unwrap();
        assert!(AuditLog::append(&path.0).is_err(), "{text}");
        assert_eq!(fs::read_to_string(&path.0).unwrap(), text);
    }
}

#[test]
fn a_log_whose_first_line_was_cut_goes_on() {
    let path = Scratch::new("first");
    fs::write(&path.0, "{").unwrap();
    for _ in 0..2 {
        let mut log = AuditLog::append(&path.0).unwrap();
        log.record_out(&proto::AgentMessage::default()).unwrap();
    }
    assert_eq!(fs::read_to_string(&path.0).unwrap().lines().count(), 3);
}

#[cfg(unix)]
#[test]
fn only_the_owner_may_read_a_log() {
    use std::os::unix::fs::PermissionsExt;

    let path = Scratch::new("mode");
    for _ in 0..2 {
        AuditLog::append(&path.0).unwrap();
        let mode = fs::metadata(&path.0).unwrap().permissions().mode();
        assert_eq!(mode & 0o777, 0o600);
        fs::set_permissions(&path.0, fs::Permissions::from_mode(0o644)).unwrap();
    }
}
