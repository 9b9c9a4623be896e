//! Reads an audit log as plain JSON, so that it may come from any release of the protocol.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value};
use tieline_net::audit::OPENING;

use crate::Error;

/// The one format so far.
const FORMAT: u64 = 1;

/// More than the largest message of the protocol takes as text.
const MAX_LINE_BYTES: u64 = 2 << 30;

#[derive(Clone, Copy, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
#[serde(rename_all = "lowercase")]
pub(super) enum MessageDirection {
    Out,
    In,
}

/// One message.
pub(super) struct LoggedMessage {
    pub line: usize,
    pub direction: MessageDirection,
    pub kind: String,
    pub body: Value,
    /// The fields around a request or reply, such as its round.
    pub frame: Value,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ParsedLine {
    #[serde(rename = "tieline_audit")]
    _format: u64,
    #[serde(rename = "unix_ms")]
    _time: u64,
    direction: MessageDirection,
    message: Map<String, Value>,
}

/// Hands over each record in turn, and returns the numbers of the lines that are cut off.
pub(super) fn each_message(
    path: &Path,
    mut take: impl FnMut(LoggedMessage),
) -> Result<Vec<usize>, Error> {
    let unreadable = |cause| Error::Input(format!("{}: cannot read it: {cause}", path.display()));
    let mut reader = BufReader::new(File::open(path).map_err(unreadable)?);
    let mut cut_lines = Vec::new();
    for line in 1.. {
        let Some(text) = next_line(&mut reader).map_err(unreadable)? else {
            break;
        };
        match parse(line, &text) {
            Ok(Some(record)) => take(record),
            Ok(None) => cut_lines.push(line),
            Err(cause) => return Err(Error::Input(format!("{}:{line}: {cause}", path.display()))),
        }
    }
    Ok(cut_lines)
}

/// A line without its end. Of a line that opens wrongly, only the opening is read.
fn next_line(reader: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut text = Vec::new();
    let mut opening = reader.by_ref().take(OPENING.len() as u64);
    if opening.read_until(b'\n', &mut text)? == 0 {
        return Ok(None);
    }
    if text == OPENING {
        reader.take(MAX_LINE_BYTES).read_until(b'\n', &mut text)?;
    }
    text.pop_if(|byte| *byte == b'\n');
    Ok(Some(text))
}

/// `None` for a line that is cut off.
fn parse(line: usize, text: &[u8]) -> Result<Option<LoggedMessage>, String> {
    if text.is_empty() || !(text.starts_with(OPENING) || OPENING.starts_with(text)) {
        return Err("this is not a line of an audit log".into());
    }
    if text.len() as u64 >= MAX_LINE_BYTES {
        return Err("the line is longer than 2 GiB".into());
    }
    let damaged = |error: serde_json::Error| {
        let cause = error.to_string();
        let cause = cause.replace(" at line 1 column ", " at column ");
        format!("the record is damaged: {}", cause.escape_debug())
    };
    let value: Value = match serde_json::from_slice(text) {
        Err(error) if error.is_eof() => return Ok(None),
        value => value.map_err(damaged)?,
    };
    let format = &value["tieline_audit"];
    if *format != FORMAT {
        return Err(format!(
            "the record has format {format}, and this version reads format {FORMAT}; \
             use a later tieline"
        ));
    }
    let ParsedLine {
        direction, message, ..
    } = serde_json::from_value(value).map_err(damaged)?;
    let (kind, body, frame) = unwrap(message);
    Ok(Some(LoggedMessage {
        line,
        direction,
        kind,
        body,
        frame,
    }))
}

/// A message's kind, body and frame. A question or an answer goes by what it carries.
fn unwrap(message: Map<String, Value>) -> (String, Value, Value) {
    let (kind, mut body) = only_entry(message);
    let carried = match kind.as_str() {
        "question" => "request",
        "answer" => "reply",
        _ => return (kind, body, Value::Null),
    };
    let Some(Value::Object(inner)) = body.get_mut(carried).filter(|inner| inner.is_object()) else {
        return (kind, body, Value::Null);
    };
    let (kind, inner) = only_entry(std::mem::take(inner));
    (kind, inner, body)
}

/// Anything but one entry is of a kind that no version knows.
fn only_entry(map: Map<String, Value>) -> (String, Value) {
    if map.len() > 1 {
        let names: Vec<_> = map.keys().map(String::as_str).collect();
        return (names.join("+"), map.into());
    }
    let entry = map.into_iter().next();
    entry.unwrap_or_else(|| ("(empty)".into(), Value::Null))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_may_be_cut_at_any_byte() {
        let line = r#"{"tieline_audit":1,"unix_ms":7,"direction":"out","message":{"x":["é\n",-1.5e-7,true,null]}}"#;
        let line = line.as_bytes();
        assert!(matches!(parse(1, line), Ok(Some(_))));
        for end in 1..line.len() {
            assert!(matches!(parse(1, &line[..end]), Ok(None)), "at {end}");
        }
    }
}
