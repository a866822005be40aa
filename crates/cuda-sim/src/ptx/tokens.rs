//! Splits PTX into words, directives, strings and punctuation.

use crate::error::{Code, Error, Result};

/// A cursor with one token of look-ahead. The token after the last is empty.
pub struct Tokens<'a> {
    next: &'a str,
    rest: &'a str,
    line: u32,
}

fn in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | b'%')
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut tokens = Self { next: "", rest: text, line: 1 };
        tokens.take();
        tokens
    }

    pub fn line(&self) -> u32 {
        self.line
    }

    pub fn peek(&self) -> &'a str {
        self.next
    }

    pub fn take(&mut self) -> &'a str {
        self.skip_blanks();
        let bytes = self.rest.as_bytes();
        let run = |more: fn(u8) -> bool| 1 + bytes[1..].iter().take_while(|&&byte| more(byte)).count();
        let len = match bytes.first() {
            Some(b'.') => run(in_word),
            Some(b'"') => (run(|byte| byte != b'"') + 1).min(bytes.len()),
            Some(&byte) if in_word(byte) => run(|byte| in_word(byte) || byte == b'.'),
            _ => self.rest.chars().next().map_or(0, char::len_utf8),
        };
        let (token, rest) = self.rest.split_at(len);
        self.rest = rest;
        std::mem::replace(&mut self.next, token)
    }

    pub fn eat(&mut self, token: &str) -> bool {
        let found = self.next == token;
        if found {
            self.take();
        }
        found
    }

    pub fn expect(&mut self, token: &str) -> Result {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(&format!("`{token}`"))) }
    }

    /// Takes the next token if `read` makes something of it.
    pub fn read<T>(&mut self, what: &str, read: impl FnOnce(&'a str) -> Option<T>) -> Result<T> {
        let value = read(self.next).ok_or_else(|| self.unexpected(what))?;
        self.take();
        Ok(value)
    }

    pub fn name(&mut self) -> Result<&'a str> {
        self.read("a name", |token| token.bytes().next().is_some_and(in_word).then_some(token))
    }

    pub fn number(&mut self) -> Result<u64> {
        let negative = self.eat("-");
        let value = self.read("a number", |token| {
            let token = token.strip_suffix('U').unwrap_or(token);
            let (digits, radix) = match token.split_at_checked(2) {
                Some(("0x" | "0X" | "0f" | "0F" | "0d" | "0D", digits)) => (digits, 16),
                Some(("0b" | "0B", digits)) => (digits, 2),
                _ => (token, if token.starts_with('0') { 8 } else { 10 }),
            };
            u64::from_str_radix(digits, radix).ok()
        })?;
        Ok(if negative { value.wrapping_neg() } else { value })
    }

    pub fn unexpected(&self, expected: &str) -> Error {
        Code::InvalidPtx.because(format!("line {}: expected {expected}, found {:?}", self.line, self.next))
    }

    fn skip_blanks(&mut self) {
        loop {
            let len = match self.rest.as_bytes() {
                [b'/', b'/', ..] => self.rest.find('\n').unwrap_or(self.rest.len()),
                [b'/', b'*', ..] => self.rest.find("*/").map_or(self.rest.len(), |end| end + 2),
                [byte, ..] if byte.is_ascii_whitespace() => 1,
                _ => return,
            };
            let (blank, rest) = self.rest.split_at(len);
            self.line += blank.bytes().filter(|&byte| byte == b'\n').count() as u32;
            self.rest = rest;
        }
    }
}
