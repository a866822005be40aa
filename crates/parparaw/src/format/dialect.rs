//! The rules of CSV and its relatives.

use super::recent::Recent;
use super::{Action, Ending, Machine, Rules};
use crate::{Error, Result};

/// What separates fields.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Delimiter {
    Text(Vec<u8>),
    /// Any run of spaces and tabs. Those at either end of a line are ignored.
    Whitespace,
}

/// One way to write delimited text. The default is forgiving comma-separated text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Dialect {
    pub delimiter: Delimiter,
    pub quote: Option<u8>,
    pub escape: Option<u8>,
    /// A line that starts with this is skipped.
    pub comment: Option<Vec<u8>>,
    /// As in RFC 4180: no quote inside an unquoted field, and no space after a closing quote.
    pub strict: bool,
    /// Blanks before a field are dropped, so a quote after them still opens it.
    pub skip_blanks: bool,
    /// Every line is a record, also an empty one. This is for files with one column.
    pub keep_blank_lines: bool,
    /// Lines end in CR CR LF, which is one line end.
    pub doubled_cr: bool,
    /// The escape character stays in the value for [`Escapes`](super::Escapes), and a line `\.` is skipped.
    pub dump: bool,
}

impl Default for Dialect {
    fn default() -> Self {
        Self {
            delimiter: Delimiter::Text(vec![b',']),
            quote: Some(b'"'),
            escape: None,
            comment: None,
            strict: false,
            skip_blanks: false,
            keep_blank_lines: false,
            doubled_cr: false,
            dump: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Place {
    LineStart,
    /// At the start of a line after a CR, where an LF is not an empty line.
    AfterCr,
    /// In a line that has only blanks so far.
    Blank,
    FieldStart,
    /// In the run of whitespace after a field.
    Gap,
    Field,
    FieldEscape,
    /// In a dump, after an escape character that starts its line, and after a point that follows that.
    LineEscape,
    EndMark,
    Quoted,
    QuotedEscape,
    /// After a quote inside quotes, which closes the field unless another follows.
    Closing,
    Closed,
    Comment,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct State {
    place: Place,
    /// How many bytes of a delimiter have just been seen.
    delimiter: usize,
    /// How many bytes of the comment mark the line has matched, while it can still be a comment.
    comment: Option<usize>,
}

impl From<Place> for State {
    fn from(place: Place) -> Self {
        let at_line_start = matches!(place, Place::LineStart | Place::AfterCr);
        Self { place, delimiter: 0, comment: at_line_start.then_some(0) }
    }
}

fn is_line_end(symbol: u8) -> bool {
    matches!(symbol, b'\n' | b'\r')
}

fn is_blank(symbol: u8) -> bool {
    matches!(symbol, b' ' | b'\t')
}

/// The longest start of `text` that ends `text[..matched]` followed by `symbol`.
fn match_length(text: &[u8], matched: usize, symbol: u8) -> usize {
    let fits = |&length: &usize| text[length - 1] == symbol && text[..matched].ends_with(&text[..length - 1]);
    (1..=matched + 1).rev().find(fits).unwrap_or(0)
}

impl Dialect {
    /// Fails if the dialect's symbols clash, or it needs too large a table.
    pub fn machine(&self) -> Result<Machine> {
        let delimiter = match &self.delimiter {
            Delimiter::Text(text) => text.as_slice(),
            Delimiter::Whitespace => b" \t",
        };
        let comment = self.comment.as_deref();
        let marks = [
            ("--delimiter", Some(delimiter)),
            ("--comment", comment),
            ("--quote", self.quote.as_ref().map(std::slice::from_ref)),
            ("--escape", self.escape.as_ref().map(std::slice::from_ref)),
        ];
        for (flag, text) in marks {
            if text
                .is_some_and(|text| !(1..=32).contains(&text.len()) || text.iter().copied().any(is_line_end))
            {
                return Err(Error::usage(format!("{flag} takes 1 to 32 bytes, and no line end")));
            }
        }
        if [self.quote, self.escape].iter().flatten().any(|symbol| delimiter.contains(symbol)) {
            return Err(Error::usage("--delimiter cannot hold the quote or the escape character"));
        }
        thread_local!(static RECENT: Recent<Dialect> = const { Recent::new() });
        RECENT.with(|recent| recent.compile(self))
    }

    pub fn is_separated_by(&self, delimiter: &[u8]) -> bool {
        matches!(&self.delimiter, Delimiter::Text(text) if text == delimiter)
    }

    fn escape_action(&self) -> Action {
        if self.dump { Action::Data } else { Action::Control }
    }

    fn next_line(&self, line_end: u8) -> State {
        if self.keep_blank_lines && line_end == b'\r' { Place::AfterCr } else { Place::LineStart }.into()
    }

    /// What a line end does outside quotes.
    fn end_line(&self, state: State) -> Option<Action> {
        match state.place {
            Place::Comment | Place::EndMark => Some(Action::Discard),
            Place::LineStart | Place::AfterCr | Place::Blank if !self.keep_blank_lines => {
                Some(Action::Discard)
            }
            Place::Gap => Some(Action::CloseRecord),
            Place::Closed if state.delimiter > 0 => None,
            _ => Some(Action::EndRecord),
        }
    }

    /// What a symbol does that is neither a line end nor part of a delimiter.
    fn step_text(&self, place: Place, symbol: u8) -> Option<(Place, Action)> {
        let is_quote = Some(symbol) == self.quote;
        let skipped = self.skip_blanks && is_blank(symbol);
        let at_line_start = matches!(place, Place::LineStart | Place::AfterCr | Place::Blank);
        let blanks_are_text = !self.skip_blanks && self.delimiter != Delimiter::Whitespace;
        let is_in_field =
            matches!(place, Place::Field | Place::EndMark) || (place == Place::Blank && blanks_are_text);
        Some(match place {
            Place::Closing if is_quote => (Place::Quoted, Action::Data),
            Place::Closing | Place::Closed if skipped || (symbol == b' ' && !self.strict) => {
                (Place::Closed, Action::Control)
            }
            Place::Closing | Place::Closed => return None,
            _ if is_quote && !is_in_field => (Place::Quoted, Action::Quote),
            _ if is_quote && self.strict => return None,
            Place::LineStart | Place::AfterCr if self.dump && Some(symbol) == self.escape => {
                (Place::LineEscape, Action::Data)
            }
            _ if !is_quote && Some(symbol) == self.escape => (Place::FieldEscape, self.escape_action()),
            _ if skipped && at_line_start => (Place::Blank, Action::Control),
            Place::FieldStart if skipped => (place, Action::Control),
            _ if symbol == b' ' && at_line_start => (Place::Blank, Action::Data),
            _ => (Place::Field, Action::Data),
        })
    }

    /// What a symbol other than a line end does outside quotes.
    fn step_unquoted(&self, state: State, symbol: u8) -> Option<(State, Action)> {
        let text = match &self.delimiter {
            Delimiter::Text(text) => text,
            Delimiter::Whitespace => {
                let (place, action) = match state.place {
                    _ if !is_blank(symbol) => self.step_text(state.place, symbol)?,
                    Place::LineStart | Place::AfterCr | Place::Blank => (Place::Blank, Action::Control),
                    Place::Gap => (Place::Gap, Action::Control),
                    _ => (Place::Gap, Action::EndField),
                };
                return Some((place.into(), action));
            }
        };
        let matched = match_length(text, state.delimiter, symbol);
        let closed = matches!(state.place, Place::Closing | Place::Closed);
        if matched == text.len() {
            Some((Place::FieldStart.into(), Action::EndField))
        } else if closed && state.delimiter > 0 && matched <= state.delimiter {
            None
        } else if matched > 0 {
            let place = match state.place {
                _ if closed => Place::Closed,
                Place::LineStart | Place::AfterCr | Place::Blank if symbol == b' ' => Place::Blank,
                _ => Place::Field,
            };
            Some((State { delimiter: matched, ..place.into() }, Action::Data))
        } else {
            self.step_text(state.place, symbol).map(|(place, action)| (place.into(), action))
        }
    }

    /// What a symbol does in a line that is not a comment.
    fn step_record(&self, state: State, symbol: u8) -> Option<(State, Action)> {
        let (place, action) = match state.place {
            Place::Quoted if Some(symbol) == self.quote => (Place::Closing, Action::Control),
            Place::Quoted if Some(symbol) == self.escape => (Place::QuotedEscape, self.escape_action()),
            Place::Quoted | Place::QuotedEscape => (Place::Quoted, Action::Data),
            Place::LineEscape if symbol == b'.' => (Place::EndMark, Action::Data),
            Place::FieldEscape | Place::LineEscape => (Place::Field, Action::Data),
            Place::AfterCr if symbol == b'\r' && self.doubled_cr => (Place::AfterCr, Action::Discard),
            Place::AfterCr if symbol == b'\n' => (Place::LineStart, Action::Discard),
            _ if is_line_end(symbol) => return Some((self.next_line(symbol), self.end_line(state)?)),
            Place::Comment => (Place::Comment, Action::Data),
            _ => return self.step_unquoted(state, symbol),
        };
        Some((place.into(), action))
    }
}

impl Rules for Dialect {
    type State = State;

    fn start(&self) -> State {
        Place::LineStart.into()
    }

    fn step(&self, state: State, symbol: u8) -> Option<(State, Action)> {
        match self.comment.as_deref().zip(state.comment) {
            Some((mark, seen)) if mark[seen..] == [symbol] => Some((Place::Comment.into(), Action::Data)),
            Some((mark, seen)) if mark[seen] == symbol => {
                let (next, action) = self.step_record(state, symbol)?;
                Some((State { comment: Some(seen + 1), ..next }, action))
            }
            _ => self.step_record(state, symbol),
        }
    }

    fn at_end(&self, state: State) -> Ending {
        match state.place {
            Place::LineStart | Place::AfterCr => Ending::Nothing,
            Place::Quoted | Place::QuotedEscape | Place::FieldEscape | Place::LineEscape => Ending::Invalid,
            _ => match self.end_line(state) {
                None => Ending::Invalid,
                Some(Action::Discard) => Ending::Nothing,
                Some(Action::CloseRecord) => Ending::CloseRecord,
                Some(_) => Ending::EndRecord,
            },
        }
    }

    fn delimiter_width(&self) -> u8 {
        match &self.delimiter {
            Delimiter::Text(text) => text.len() as u8,
            Delimiter::Whitespace => 1,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_csv_has_at_most_eight_states() {
        for strict in [false, true] {
            let machine = Dialect { strict, ..Dialect::default() }.machine().unwrap();
            assert!(machine.states <= 8, "{machine:?}");
        }
    }
}
