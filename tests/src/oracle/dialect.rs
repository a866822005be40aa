//! CSV and its relatives, by recursive descent.

use super::input::{Field, Record, line_end, next_line};
use crate::Dialect;

pub(super) fn records(dialect: &Dialect, text: &[u8], keep_blank_lines: bool) -> Vec<Record> {
    let (mut parser, mut records) = (Parser { dialect, text, at: 0 }, Vec::new());
    while parser.at < text.len() {
        let (start, mut record) = (parser.at, Record::default());
        record.discarded =
            parser.at_comment() || parser.at_end_mark() || (parser.at_blank_line() && !keep_blank_lines);
        match if record.discarded { Ok(()) } else { parser.fields(&mut record.fields) } {
            Ok(()) => {}
            Err(Flaw::NotAllowed) => record.flaw = Some(parser.at),
            Err(Flaw::CutShort(field)) => (record.flaw, record.cut_short) = (Some(field), true),
        }
        let end = line_end(text, parser.at);
        records.push(Record { span: start..end, ..record });
        parser.at = next_line(text, end);
    }
    records
}

/// What a dump's value stands for.
pub(super) fn unescaped(written: &[u8]) -> Vec<u8> {
    let mut symbols = written.iter().copied();
    let next = || match symbols.next()? {
        b'\\' => Some(symbols.next().map_or(b'\\', |symbol| match symbol {
            b'n' => b'\n',
            b't' => b'\t',
            b'r' => b'\r',
            b'b' => 8,
            b'f' => 12,
            b'v' => 11,
            b'0' => 0,
            other => other,
        })),
        symbol => Some(symbol),
    };
    std::iter::from_fn(next).collect()
}

enum Flaw {
    /// The next symbol cannot stand there.
    NotAllowed,
    /// The input ends in the field that starts at this offset.
    CutShort(usize),
}

struct Parser<'a> {
    dialect: &'a Dialect,
    text: &'a [u8],
    at: usize,
}

impl Parser<'_> {
    fn peek(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    /// Passes over `symbol` if it is next.
    fn eat(&mut self, symbol: Option<u8>) -> bool {
        let found = symbol.is_some() && self.peek() == symbol;
        self.at += usize::from(found);
        found
    }

    fn at_line_end(&self) -> bool {
        matches!(self.peek(), None | Some(b'\n' | b'\r'))
    }

    fn at_comment(&self) -> bool {
        self.dialect.comment.is_some_and(|mark| self.text[self.at..].starts_with(mark.as_bytes()))
    }

    fn at_end_mark(&self) -> bool {
        self.dialect.dump && self.text[self.at..line_end(self.text, self.at)] == *b"\\."
    }

    fn at_blank_line(&self) -> bool {
        let line = &self.text[self.at..line_end(self.text, self.at)];
        match self.dialect.delimiter {
            None => line.iter().all(|byte| b" \t".contains(byte)),
            Some(delimiter) => {
                line.iter().all(|&byte| byte == b' ') && !line.starts_with(delimiter.as_bytes())
            }
        }
    }

    /// The length of the delimiter that is next, or 0.
    fn delimiter(&self) -> usize {
        let rest = &self.text[self.at..];
        match self.dialect.delimiter {
            None => rest.iter().take_while(|byte| b" \t".contains(byte)).count(),
            Some(delimiter) if rest.starts_with(delimiter.as_bytes()) => delimiter.len(),
            Some(_) => 0,
        }
    }

    fn at_field_end(&self) -> bool {
        self.at_line_end() || self.delimiter() > 0
    }

    fn fields(&mut self, fields: &mut Vec<Field>) -> Result<(), Flaw> {
        let by_whitespace = self.dialect.delimiter.is_none();
        if by_whitespace {
            self.at += self.delimiter();
        }
        loop {
            let start = self.at;
            let quoted = self.eat(self.dialect.quote);
            let text = if quoted { self.quoted(start)? } else { self.unquoted(start)? };
            let Dialect { dump, strict, escape, .. } = *self.dialect;
            let may_be_null = !quoted && !strict && (dump || escape != Some(b'\\'));
            let (text, escaped) = if dump { (unescaped(&text), Some(text)) } else { (text, None) };
            fields.push(Field { text, quoted, escaped, may_be_null, start });
            let delimiter = self.delimiter();
            self.at += delimiter;
            if delimiter == 0 || (by_whitespace && self.at_line_end()) {
                return Ok(());
            }
        }
    }

    /// Takes the next symbol as text. An escape character before it is dropped, except in a dump.
    fn symbol(&mut self, field: usize, text: &mut Vec<u8>) -> Result<(), Flaw> {
        if self.eat(self.dialect.escape) && self.dialect.dump {
            text.push(b'\\');
        }
        text.push(self.peek().ok_or(Flaw::CutShort(field))?);
        self.at += 1;
        Ok(())
    }

    fn unquoted(&mut self, field: usize) -> Result<Vec<u8>, Flaw> {
        let mut text = Vec::new();
        while !self.at_field_end() {
            if self.dialect.strict && self.peek() == self.dialect.quote {
                return Err(Flaw::NotAllowed);
            }
            self.symbol(field, &mut text)?;
        }
        Ok(text)
    }

    fn quoted(&mut self, field: usize) -> Result<Vec<u8>, Flaw> {
        let (quote, mut text) = (self.dialect.quote, Vec::new());
        // Of a doubled quote, the first is dropped and the second is text.
        while !self.eat(quote) || self.peek() == quote {
            self.symbol(field, &mut text)?;
        }
        // A space that may start the delimiter is taken to do so.
        let delimiter = self.dialect.delimiter.unwrap_or(" ").as_bytes();
        while !self.dialect.strict && delimiter[0] != b' ' && self.eat(Some(b' ')) {}
        match self.at_field_end() {
            true => Ok(text),
            false if delimiter.starts_with(&self.text[self.at..]) => {
                self.at = self.text.len();
                Err(Flaw::CutShort(field))
            }
            false => Err(Flaw::NotAllowed),
        }
    }
}
