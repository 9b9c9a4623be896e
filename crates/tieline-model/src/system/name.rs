//! Names: which ones a region may have, and which known one a misspelt one is nearest to.

use crate::diagnostic::quote;

/// Leaves room for an extension within the 255 bytes that file systems allow.
const MAX_NAME_BYTES: usize = 200;

/// Why `name` cannot be part of a file's name, as in `is empty`.
pub fn file_name_error(name: &str) -> Option<String> {
    let is_forbidden = |c: &char| c.is_control() || r#"/\:*?"<>|"#.contains(*c);
    if name.is_empty() {
        Some("is empty".into())
    } else if name.len() > MAX_NAME_BYTES {
        Some(format!("is longer than {MAX_NAME_BYTES} bytes"))
    } else {
        let forbidden = name.chars().find(is_forbidden)?;
        Some(format!("holds {}", quote(&forbidden.to_string())))
    }
}

/// Why `name` is not safe as the name of a file or folder on Linux, macOS and Windows.
pub fn region_name_error(name: &str) -> Option<String> {
    let reason = if let Some(reason) = file_name_error(name) {
        reason
    } else if name.starts_with(['.', '-']) || name.starts_with(char::is_whitespace) {
        "starts with a dot, a dash or a space".into()
    } else if name.ends_with('.') || name.ends_with(char::is_whitespace) {
        "ends with a dot or a space".into()
    } else if name.eq_ignore_ascii_case("coordinator") {
        "is the coordinator's".into()
    } else if is_windows_device(name) {
        "is that of a device on Windows".into()
    } else {
        return None;
    };
    Some(format!(
        "the region name {} {reason}, so it cannot name the region's files",
        quote(name)
    ))
}

fn is_windows_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or(name).to_ascii_lowercase();
    matches!(
        stem.as_bytes(),
        b"con"
            | b"prn"
            | b"aux"
            | b"nul"
            | [b'c', b'o', b'm', b'1'..=b'9']
            | [b'l', b'p', b't', b'1'..=b'9']
    )
}

/// The one of `known` that is most like `word`.
pub fn nearest_name<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let fold = |text: &str| -> String {
        let start = text.chars().take(MAX_NAME_BYTES);
        start.flat_map(char::to_lowercase).collect()
    };
    let word = fold(word);
    let unlikeness = |candidate: &str| {
        let candidate = fold(candidate);
        let edits = 1.0 - strsim::normalized_damerau_levenshtein(&word, &candidate);
        // Edits alone would take `rate` for `ratio`, not `rate_mva`.
        let is_shortened = word.len() > 2 && candidate.contains(&word);
        if is_shortened { edits / 4.0 } else { edits }
    };
    let scored = known.into_iter().map(|name| (unlikeness(name), name));
    scored
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}
