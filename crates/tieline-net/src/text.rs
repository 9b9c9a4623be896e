//! A peer's text, as it is repeated to the operator.

/// A stranger's names are repeated in logs up to this length.
pub(crate) const NAME_CHARS: usize = 100;

/// A peer's reason is repeated to the operator up to this length.
pub(crate) const REASON_CHARS: usize = 1000;

/// A peer's text, cut short and made safe for a terminal.
pub(crate) fn printable(text: &str, max_chars: usize) -> String {
    let tame = |c: char| if c.is_control() { ' ' } else { c };
    text.chars().take(max_chars).map(tame).collect()
}
