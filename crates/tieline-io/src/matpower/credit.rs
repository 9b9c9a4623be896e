//! The comment at the top of a case file, which holds its sources and its licence.

/// The lines of comment before the first assignment, without their comment signs. The heading
/// that MATPOWER puts above that assignment is left out.
pub(super) fn leading_comment(text: &str) -> Vec<String> {
    let (mut lines, mut depth) = (Vec::new(), 0_usize);
    for line in text.lines().map(str::trim) {
        match line {
            "%{" | "#{" => depth += 1,
            "%}" | "#}" if depth > 0 => depth -= 1,
            _ if depth > 0 => lines.push(format!(" {line}")),
            _ if line.is_empty() || line.starts_with("%% MATPOWER Case Format") => {}
            _ if line.starts_with(['%', '#']) => lines.push(line[1..].to_owned()),
            _ if line.starts_with("function") => {
                lines.extend(line.split_once(['%', '#']).map(|(_, rest)| rest.to_owned()));
            }
            _ => break,
        }
    }
    lines
}
