//! JSON as Python writes it, parsed one level at a time.
//!
//! Values stay text until they are asked for. So what is not needed costs little, and no depth of
//! nesting can overflow the stack.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use tieline_model::quote;

/// A net has about 100 entries.
const MAX_KEYS: usize = 10_000;

/// An object whose keys all differ.
pub(super) struct Object<'a>(pub BTreeMap<String, &'a RawValue>);

impl<'a> Object<'a> {
    pub fn parse(text: &'a str) -> serde_json::Result<Self> {
        serde_json::from_str(text)
    }

    pub fn get(&self, key: &str) -> Option<&'a str> {
        self.0.get(key).map(|value| value.get())
    }

    pub fn string(&self, key: &str) -> Option<String> {
        serde_json::from_str(self.get(key)?).ok()
    }
}

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Object(BTreeMap::new()))
    }
}

impl<'de> Visitor<'de> for Object<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            if self.0.contains_key(&key) {
                let cause = format!("the key {} occurs twice", quote(&key));
                return Err(de::Error::custom(cause));
            }
            if self.0.len() == MAX_KEYS {
                let cause = format!("an object is over the limit of {MAX_KEYS} keys");
                return Err(de::Error::custom(cause));
            }
            self.0.insert(key, map.next_value()?);
        }
        Ok(self)
    }
}

/// The JSON inside `value` if that is a string, and otherwise `value` itself.
pub(super) fn unquoted(value: &str) -> serde_json::Result<String> {
    if !value.starts_with('"') {
        return Ok(value.to_owned());
    }
    let text: String = serde_json::from_str(value)?;
    Ok(match without_python_numbers(&text) {
        Cow::Owned(changed) => changed,
        Cow::Borrowed(_) => text,
    })
}

/// The text with `null` for Python's `NaN` and `Infinity`, which is how pandas writes both.
pub(super) fn without_python_numbers(text: &str) -> Cow<'_, str> {
    const TOKENS: [&str; 3] = ["NaN", "Infinity", "-Infinity"];
    if !text.contains(TOKENS[0]) && !text.contains(TOKENS[1]) {
        return Cow::Borrowed(text);
    }
    let bytes = text.as_bytes();
    let mut changed = String::with_capacity(text.len());
    let (mut at, mut copied, mut in_string) = (0, 0, false);
    while at < bytes.len() {
        match bytes[at] {
            b'"' => in_string = !in_string,
            b'\\' if in_string => at += 1,
            b'N' | b'I' | b'-' if !in_string => {
                if let Some(token) = TOKENS.iter().find(|&token| text[at..].starts_with(token)) {
                    changed.extend([&text[copied..at], "null"]);
                    copied = at + token.len();
                    at = copied - 1;
                }
            }
            _ => {}
        }
        at += 1;
    }
    Cow::Owned(changed + &text[copied..])
}

/// Where `part`, which is a slice of `whole`, starts in it.
pub(super) fn offset(whole: &str, part: &str) -> usize {
    part.as_ptr().addr() - whole.as_ptr().addr()
}

/// An error's cause without its place. A cause that would repeat a string of the input, however
/// long, is put in other words.
pub(super) fn cause(error: &serde_json::Error) -> String {
    let text = error.to_string();
    let cause = text
        .rsplit_once(" at line ")
        .map_or(&*text, |parts| parts.0);
    match cause.rsplit_once(", expected ") {
        Some((_, expected)) if cause.starts_with("invalid type") => format!("expected {expected}"),
        _ => cause.to_owned(),
    }
}
