//! The lines of a RAW file, and the fields of a line.

use std::ops::RangeInclusive;

use tieline_model::quote;

use crate::conventions::machine_id;

/// The longest record has 56 fields. Those past this many are not looked at.
const MAX_FIELDS: usize = 256;

pub(super) const CHECK_FIELDS: &str =
    "look for a missing or extra field before it, and check the version in the first line";

/// Why a record cannot be read.
pub(super) struct RecordError {
    pub line: usize,
    pub cause: String,
    pub remedy: &'static str,
}

pub(super) type Read<T> = Result<T, RecordError>;

#[derive(Clone, Copy, Default)]
struct Field<'a> {
    text: &'a str,
    is_quoted: bool,
}

/// One line. A field that is empty or past the line's end takes its default.
pub(super) struct Record<'a> {
    pub line: usize,
    /// All from the `/` or `@!` on.
    pub comment: &'a str,
    fields: Vec<Field<'a>>,
}

impl<'a> Record<'a> {
    fn new(line: usize, text: &'a str) -> Read<Self> {
        let (mut fields, mut rest) = (Vec::new(), text.trim());
        while !is_comment(rest) && fields.len() < MAX_FIELDS {
            let mark = rest.chars().next().filter(|c| matches!(c, '\'' | '"'));
            let (text, after) = if let Some(mark) = mark {
                let inner = &rest[1..];
                let end = closing_quote(inner, mark).ok_or_else(|| RecordError {
                    line,
                    cause: format!("the quote in {} is not closed", quote(rest)),
                    remedy: "close it, and put a comma after it",
                })?;
                (inner[..end].trim(), &inner[end + 1..])
            } else {
                rest.split_at(rest.find(is_separator).unwrap_or(rest.len()))
            };
            fields.push(Field {
                text,
                is_quoted: mark.is_some(),
            });
            let after = after.trim_start();
            rest = after.strip_prefix(',').unwrap_or(after).trim_start();
        }
        Ok(Self {
            line,
            comment: rest,
            fields,
        })
    }

    fn field(&self, index: usize) -> Field<'a> {
        self.fields.get(index).copied().unwrap_or_default()
    }

    /// How many fields it has.
    pub fn width(&self) -> usize {
        self.fields.len()
    }

    pub fn text(&self, index: usize) -> &'a str {
        self.field(index).text
    }

    /// The field's value, if it is a finite number without quotes.
    pub fn as_number(&self, index: usize) -> Option<f64> {
        let Field { text, is_quoted } = self.field(index);
        let value = text
            .parse()
            .or_else(|_| text.replace(['d', 'D'], "e").parse());
        value
            .ok()
            .filter(|value: &f64| value.is_finite() && !is_quoted)
    }

    pub fn number(&self, index: usize, name: &str, default: f64) -> Read<f64> {
        match self.field(index) {
            Field {
                text: "",
                is_quoted: false,
            } => Ok(default),
            _ => self.required(index, name),
        }
    }

    pub fn required(&self, index: usize, name: &str) -> Read<f64> {
        self.as_number(index).ok_or_else(|| {
            let found = match self.field(index) {
                Field {
                    is_quoted: true, ..
                } => "is in quotes, where a number belongs".into(),
                Field { text: "", .. } => "is missing, and has no default".into(),
                Field { text, .. } => format!("is {}, not a finite number", quote(text)),
            };
            self.error(
                format!("{name} (field {}) {found}", index + 1),
                CHECK_FIELDS,
            )
        })
    }

    pub fn positive(&self, index: usize, name: &str, default: f64) -> Read<f64> {
        match self.number(index, name, default)? {
            value if value > 0.0 => Ok(value),
            value => Err(self.error(format!("{name} is {value}"), "give a number above 0")),
        }
    }

    pub fn code(
        &self,
        index: usize,
        name: &str,
        default: i32,
        known: RangeInclusive<i32>,
    ) -> Read<i32> {
        let value = self.number(index, name, default.into())?;
        if value.fract() == 0.0 && known.contains(&(value as i32)) {
            return Ok(value as i32);
        }
        let (low, high) = known.into_inner();
        let cause = format!(
            "{name} (field {}) is {value}, not a whole number from {low} to {high}",
            index + 1
        );
        Err(self.error(cause, CHECK_FIELDS))
    }

    /// A status: 0, or by default 1.
    pub fn is_on(&self, index: usize, name: &str) -> Read<bool> {
        Ok(self.code(index, name, 1, 0..=1)? == 1)
    }

    pub fn error(&self, cause: impl Into<String>, remedy: &'static str) -> RecordError {
        RecordError {
            line: self.line,
            cause: cause.into(),
            remedy,
        }
    }

    /// Names the device of a record that starts with `I, ID`.
    pub fn device(&self) -> String {
        let bus = self.as_number(0).unwrap_or_default();
        format!("{} at bus {bus}", quote(&machine_id(self.text(1))))
    }

    /// Names the branch of a record that starts with `I, J`.
    pub fn ends(&self) -> String {
        let [from, to] = [0, 1].map(|index| self.as_number(index).unwrap_or_default().abs());
        format!("{from}-{to}")
    }

    /// Whether this is the `0` that ends a section, which words may follow without a `/`.
    pub fn ends_section(&self) -> bool {
        self.as_number(0) == Some(0.0) && !self.field(1).is_quoted && self.as_number(1).is_none()
    }

    /// Whether this is the `Q` that ends the data.
    pub fn ends_file(&self) -> bool {
        !self.field(0).is_quoted && self.text(0).eq_ignore_ascii_case("q")
    }
}

/// Whether no field is left in this trimmed text.
fn is_comment(text: &str) -> bool {
    text.is_empty() || text.starts_with('/') || text.starts_with("@!")
}

fn is_separator(c: char) -> bool {
    c == ',' || c == '/' || c.is_whitespace()
}

/// Where quoted text ends. A quote within it, as in `'O'HARE'` or `'6'' PIPE'`, does not end it.
fn closing_quote(text: &str, mark: char) -> Option<usize> {
    let mut chars = text.char_indices();
    loop {
        let (at, _) = chars.find(|&(_, c)| c == mark)?;
        if chars.next().is_none_or(|(_, c)| is_separator(c)) {
            return Some(later_quote(&text[at + 1..], mark).map_or(at, |more| at + 1 + more));
        }
    }
}

/// Where a name such as `'ST JOHNS' BAY'` really ends, in the text after its apostrophe: at a quote
/// before the next comma, unless a quote between them opens another field.
fn later_quote(text: &str, mark: char) -> Option<usize> {
    let field = text.split([',', '/']).next()?.trim_end();
    let inner = field.strip_suffix(mark)?;
    let opens_another = inner.split_whitespace().any(|word| word.starts_with(mark));
    (!opens_another).then_some(inner.len())
}

/// The lines still to be read.
#[derive(Clone)]
pub(super) struct Lines<'a> {
    rest: std::str::Lines<'a>,
    /// The number of the line last read.
    line: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self {
            rest: text.lines(),
            line: 0,
        }
    }

    /// The next line that is not an `@!` heading.
    pub fn text(&mut self) -> Read<&'a str> {
        for text in self.rest.by_ref() {
            self.line += 1;
            if !text.trim_start().starts_with("@!") {
                return Ok(text);
            }
        }
        Err(RecordError {
            line: self.line,
            cause: "the file ends before its data does".into(),
            remedy: "check that it was saved or copied whole; its last line is `Q`",
        })
    }

    /// A further line of a record. If it is blank, all its fields take their defaults.
    pub fn continuation(&mut self) -> Read<Record<'a>> {
        let text = self.text()?;
        Record::new(self.line, text)
    }

    /// The first line of the next record.
    pub fn record(&mut self) -> Read<Record<'a>> {
        loop {
            let record = self.continuation()?;
            if !record.fields.is_empty() {
                return Ok(record);
            }
        }
    }

    pub fn is_exhausted(&self) -> bool {
        self.rest.clone().all(|text| is_comment(text.trim()))
    }
}
