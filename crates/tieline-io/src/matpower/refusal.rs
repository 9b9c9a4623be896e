//! Why a statement was not evaluated.

use super::lexer::{Kind, Lexer};
use tieline_model::quote;

const WRITE_PLAIN_NUMBERS: &str = "mend it, or write plain numbers; in MATLAB or Octave, \
    `savecase('plain.m', loadcase('FILE.m'))` evaluates a case and does so";

pub(super) type Outcome<T> = Result<T, Refusal>;

pub(super) struct Refusal {
    /// `None` for the line of the cell or the statement that is being read.
    pub line: Option<usize>,
    /// `None` if it only follows from an earlier refusal.
    pub cause: Option<String>,
    pub remedy: &'static str,
}

impl Refusal {
    pub fn new(cause: impl Into<String>) -> Self {
        Self {
            line: None,
            cause: Some(cause.into()),
            remedy: WRITE_PLAIN_NUMBERS,
        }
    }

    pub fn follow_up() -> Self {
        Self {
            line: None,
            cause: None,
            remedy: "",
        }
    }

    /// The token at the cursor has no place there.
    pub fn unexpected(lexer: &Lexer) -> Self {
        let token = lexer.token;
        match token.kind {
            Kind::Unclosed(what) => Self::new(format!("this {what} is never closed"))
                .remedy("close it, or check that the file was saved or copied whole"),
            Kind::End | Kind::Newline => Self::new("the statement breaks off"),
            _ => {
                let text = quote(lexer.excerpt(&token, &[';', '%']));
                Self::new(format!("the text from {text} on is not evaluated"))
            }
        }
        .at(token.line)
    }

    /// Places it at `line`, unless it has a place.
    pub fn at(mut self, line: usize) -> Self {
        self.line.get_or_insert(line);
        self
    }

    pub fn remedy(self, remedy: &'static str) -> Self {
        Self { remedy, ..self }
    }
}

pub(super) fn refuse<T>(cause: impl Into<String>) -> Outcome<T> {
    Err(Refusal::new(cause))
}
