//! Cuts MATLAB text into tokens, one at a time, dropping comments and continuations.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    Name,
    /// A string, in single or double quotes.
    Text,
    Symbol(char),
    /// An operator of two characters, such as `.*` or `<=`.
    Pair,
    Newline,
    /// A string or a block comment, as named here, that is never closed.
    Unclosed(&'static str),
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    /// Byte offset in the file.
    pub start: usize,
    pub line: usize,
    /// Whether blank space comes before it, which tells `[1 -2]` from `[1-2]`.
    pub spaced: bool,
}

impl Token<'_> {
    /// The content of a [`Kind::Text`], in which a doubled quote stands for one.
    pub fn unquoted(&self) -> String {
        let inner = &self.text[1..self.text.len() - 1];
        if self.text.starts_with('"') {
            inner.replace("\"\"", "\"")
        } else {
            inner.replace("''", "'")
        }
    }
}

/// A cursor over the tokens of a text whose lines end in `\n`.
#[derive(Clone, Copy)]
pub(super) struct Lexer<'a> {
    source: &'a str,
    at: usize,
    line: usize,
    /// Brackets that are open before the current token.
    depth: usize,
    pub token: Token<'a>,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a str) -> Self {
        let mut lexer = Self {
            source,
            at: 0,
            line: 1,
            depth: 0,
            token: Token {
                kind: Kind::Newline,
                text: "",
                start: 0,
                line: 1,
                spaced: false,
            },
        };
        lexer.advance();
        lexer
    }

    /// Returns the current token and moves to the next.
    pub fn advance(&mut self) -> Token<'a> {
        let passed = self.token;
        match passed.kind {
            Kind::Symbol('(' | '[' | '{') => self.depth += 1,
            Kind::Symbol(')' | ']' | '}') => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        let before = self.at;
        let unclosed = self.skip_blanks();
        let (start, line, spaced) = (self.at, self.line, self.at > before);
        let kind = match unclosed {
            Some(_) => Kind::Unclosed("block comment"),
            None => self.scan(spaced),
        };
        self.token = Token {
            kind,
            text: &self.source[start..self.at],
            start,
            line: unclosed.unwrap_or(line),
            spaced,
        };
        passed
    }

    /// Moves past the current token if it is `symbol`.
    pub fn eat(&mut self, symbol: char) -> bool {
        let found = self.token.kind == Kind::Symbol(symbol);
        if found {
            self.advance();
        }
        found
    }

    /// Moves past the current token if it is a name.
    pub fn name(&mut self) -> Option<&'a str> {
        (self.token.kind == Kind::Name).then(|| self.advance().text)
    }

    /// Whether the current token is outside all brackets.
    pub fn at_top(&self) -> bool {
        self.depth == 0
    }

    /// Whether the current token is a sign that starts a cell, as in `[1 -2]` but not `[1 - 2]`.
    pub fn at_leading_sign(&self) -> bool {
        let is_sign = matches!(self.token.kind, Kind::Symbol('+' | '-'));
        is_sign
            && self.token.spaced
            && !self.rest().starts_with(char::is_whitespace)
            && !self.rest().starts_with("...")
    }

    /// Whether a comma comes before the parenthesis that the cursor is in closes.
    pub fn comma_follows(mut self) -> bool {
        let depth = self.depth;
        while self.depth >= depth && self.token.kind != Kind::End {
            if self.depth == depth && self.token.kind == Kind::Symbol(',') {
                return true;
            }
            self.advance();
        }
        false
    }

    /// Moves past a name and its fields, such as `mpc.bus`, and returns the two apart.
    pub fn path(&mut self) -> Option<(&'a str, String)> {
        let (root, mut fields) = (self.name()?, Vec::new());
        while self.eat('.') {
            fields.push(self.name()?);
        }
        Some((root, fields.join(".")))
    }

    pub fn at_statement_end(&self) -> bool {
        match self.token.kind {
            Kind::End => true,
            Kind::Newline | Kind::Symbol(';' | ',') => self.depth == 0,
            _ => false,
        }
    }

    /// The text from `token` to the first of `stops`, or to the end of its line, for a message.
    pub fn excerpt(&self, token: &Token, stops: &[char]) -> &'a str {
        const MAX_CHARS: usize = 80;
        let rest = &self.source[token.start..];
        let mut chars = rest.char_indices().enumerate().skip(1);
        let end = chars.find(|&(n, (_, c))| n == MAX_CHARS || c == '\n' || stops.contains(&c));
        rest[..end.map_or(rest.len(), |(_, (at, _))| at)].trim_end()
    }

    /// The byte `ahead` of the cursor; 0 past the end.
    fn peek(&self, ahead: usize) -> u8 {
        match self.source.as_bytes().get(self.at + ahead) {
            Some(&byte) => byte,
            None => 0,
        }
    }

    fn rest(&self) -> &'a str {
        &self.source[self.at..]
    }

    /// Returns the line of a block comment that runs to the end of the file.
    fn skip_blanks(&mut self) -> Option<usize> {
        let starts_line = self.at == 0 || self.source.as_bytes()[self.at - 1] == b'\n';
        loop {
            match self.peek(0) {
                b' ' | b'\t' | 0x0b | 0x0c => self.at += 1,
                b'%' | b'#' => {
                    let line = self.line;
                    if opens_block(self.skip_line()) && starts_line && !self.skip_block() {
                        return Some(line);
                    }
                }
                b'.' if self.rest().starts_with("...") => {
                    self.skip_line();
                    self.skip_newline();
                    if opens_block(self.rest().lines().next().unwrap_or_default()) {
                        let line = self.line;
                        self.skip_line();
                        if !self.skip_block() {
                            return Some(line);
                        }
                    }
                }
                0x80.. => match self.rest().chars().next() {
                    Some(c) if c.is_whitespace() => self.at += c.len_utf8(),
                    _ => return None,
                },
                _ => return None,
            }
        }
    }

    /// Moves to the end of the line, and returns what it passed.
    fn skip_line(&mut self) -> &'a str {
        let rest = self.rest();
        let passed = &rest[..rest.find('\n').unwrap_or(rest.len())];
        self.at += passed.len();
        passed
    }

    fn skip_newline(&mut self) -> bool {
        let found = self.peek(0) == b'\n';
        if found {
            self.at += 1;
            self.line += 1;
        }
        found
    }

    /// Moves to the end of the line that closes a block comment, if there is one. Blocks nest.
    fn skip_block(&mut self) -> bool {
        let mut depth = 1_usize;
        while depth > 0 && self.skip_newline() {
            let line = self.skip_line();
            if opens_block(line) {
                depth += 1;
            } else if matches!(line.trim(), "%}" | "#}") {
                depth -= 1;
            }
        }
        depth == 0
    }

    fn scan(&mut self, spaced: bool) -> Kind {
        // Straight after a value, `'` transposes it.
        let after_value = !spaced
            && (self.token.text == ".'"
                || matches!(
                    self.token.kind,
                    Kind::Number(_) | Kind::Name | Kind::Symbol(')' | ']' | '}' | '\'')
                ));
        match self.peek(0) {
            b'0'..=b'9' => self.number(),
            b'.' if self.peek(1).is_ascii_digit() => self.number(),
            b'\n' => {
                self.skip_newline();
                Kind::Newline
            }
            b'a'..=b'z' | b'A'..=b'Z' | b'_' => {
                while self.peek(0).is_ascii_alphanumeric() || self.peek(0) == b'_' {
                    self.at += 1;
                }
                Kind::Name
            }
            b'"' => self.string(b'"'),
            b'\'' if !after_value => self.string(b'\''),
            first if is_pair(first, self.peek(1)) => {
                self.at += 2;
                Kind::Pair
            }
            _ => self.rest().chars().next().map_or(Kind::End, |c| {
                self.at += c.len_utf8();
                Kind::Symbol(c)
            }),
        }
    }

    fn skip_digits(&mut self) {
        while let b'0'..=b'9' = self.peek(0) {
            self.at += 1;
        }
    }

    fn number(&mut self) -> Kind {
        let start = self.at;
        self.skip_digits();
        if self.peek(0) == b'.'
            && !is_pair(b'.', self.peek(1))
            && (self.peek(1), self.peek(2)) != (b'.', b'.')
        {
            self.at += 1;
            self.skip_digits();
        }
        if let b'e' | b'E' | b'd' | b'D' = self.peek(0) {
            let first_digit = 1 + usize::from(matches!(self.peek(1), b'+' | b'-'));
            if self.peek(first_digit).is_ascii_digit() {
                self.at += first_digit;
                self.skip_digits();
            }
        }
        let text = &self.source[start..self.at];
        // MATLAB also takes Fortran's `d` for the exponent.
        let value = text
            .parse()
            .or_else(|_| text.replace(['d', 'D'], "e").parse());
        Kind::Number(value.unwrap_or(f64::NAN))
    }

    fn string(&mut self, quote: u8) -> Kind {
        self.at += 1;
        loop {
            match self.peek(0) {
                b'\n' | 0 => return Kind::Unclosed("string"),
                byte if byte == quote && self.peek(1) == quote => self.at += 2,
                byte if byte == quote => {
                    self.at += 1;
                    return Kind::Text;
                }
                _ => self.at += 1,
            }
        }
    }
}

fn is_pair(first: u8, second: u8) -> bool {
    matches!(
        (first, second),
        (b'.', b'*' | b'/' | b'^' | b'\'')
            | (b'=' | b'~' | b'!' | b'<' | b'>', b'=')
            | (b'&', b'&')
            | (b'|', b'|')
    )
}

fn opens_block(line: &str) -> bool {
    matches!(line.trim(), "%{" | "#{")
}
