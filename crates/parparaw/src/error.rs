//! The error type, and how users' text is shown in messages.

use std::fmt::{self, Write};

use crate::Note;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The options are wrong, or do not go together.
    Usage,
    /// The input is not what the format and the options allow.
    Data,
    /// Reading or writing failed.
    Io,
    /// The GPU is missing or failed.
    Device,
    /// The progress callback asked to stop.
    Interrupted,
}

/// A failure, with the place in the input where there is one.
///
/// Its text is one message for a person: where, what, and the option that would help.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    file: Option<String>,
    line: Option<u64>,
    column: Option<String>,
    io: Option<std::io::ErrorKind>,
    notes: Vec<Note>,
    /// The input has no records.
    is_empty: bool,
}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The name of the file or stream concerned.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The physical line in the original input, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// The name of the column concerned.
    pub fn column(&self) -> Option<&str> {
        self.0.column.as_deref()
    }

    /// The operating system's reason, for an error of the kind [`ErrorKind::Io`].
    pub fn io_kind(&self) -> Option<std::io::ErrorKind> {
        self.0.io
    }

    /// What had been guessed about the input before the failure, which is often its cause.
    pub fn notes(&self) -> &[Note] {
        &self.0.notes
    }

    pub(crate) fn with_notes(mut self, notes: Vec<Note>) -> Self {
        self.0.notes = notes;
        self
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details {
            kind,
            message,
            file: None,
            line: None,
            column: None,
            io: None,
            notes: Vec::new(),
            is_empty: false,
        }))
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn data(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Data, message)
    }

    /// For an input with no records, which is no error among others.
    pub(crate) fn empty(message: impl Into<String>) -> Self {
        let mut error = Self::data(message);
        error.0.is_empty = true;
        error
    }

    /// The words of an [`Error::empty`].
    pub(crate) fn emptiness(&self) -> Option<&str> {
        self.0.is_empty.then_some(self.message())
    }

    /// What is wrong, without where.
    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    /// `doing` is as in "cannot read". One of our own errors that travelled inside `error` is unwrapped.
    pub(crate) fn io(doing: &str, error: std::io::Error) -> Self {
        error.downcast::<Self>().unwrap_or_else(|error| {
            let mut wrapped = Self::new(ErrorKind::Io, format!("{doing}: {error}"));
            wrapped.0.io = Some(error.kind());
            wrapped
        })
    }

    pub(crate) fn cannot_open(error: std::io::Error) -> Self {
        Self::io("cannot open", error)
    }

    pub(crate) fn cannot_read(error: std::io::Error) -> Self {
        Self::io("cannot read", error)
    }

    pub(crate) fn cannot_allocate(error: std::io::Error) -> Self {
        Self::io("cannot allocate memory", error)
    }

    pub(crate) fn cannot_write(name: &str, error: std::io::Error) -> Self {
        Self::io("cannot write", error).in_file(name)
    }

    /// Names the file, unless one is named already.
    pub(crate) fn in_file(mut self, name: &str) -> Self {
        self.0.file.get_or_insert_with(|| name.to_owned());
        self
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.line = Some(line);
        self
    }

    pub(crate) fn in_column(mut self, name: &str) -> Self {
        self.0.column = Some(name.to_owned());
        self
    }
}

impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{}: ", escaped(file.as_bytes()))?;
        }
        let line = self.line.map(|line| format!("line {line}"));
        let column = self.column.as_ref().map(|name| format!("column {}", quoted(name)));
        let place: Vec<String> = line.into_iter().chain(column).collect();
        if !place.is_empty() {
            write!(f, "{}: ", place.join(", "))?;
        }
        f.write_str(&self.message)
    }
}

/// A user's text made safe for a terminal: control characters and bytes that are not UTF-8 are escaped.
pub(crate) fn escaped(text: &[u8]) -> String {
    let mut shown = String::new();
    for chunk in text.utf8_chunks() {
        for character in chunk.valid().chars() {
            let reorders = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            let is_invisible = matches!(character, '\u{200b}' | '\u{2060}' | '\u{feff}');
            if character.is_control() || reorders || is_invisible {
                shown.extend(character.escape_default());
            } else {
                shown.push(character);
            }
        }
        for byte in chunk.invalid() {
            let _ = write!(shown, "\\x{byte:02x}");
        }
    }
    shown
}

/// A flag with its value, as a shell takes it.
pub(crate) fn flag(name: &str, value: &str) -> String {
    let is_plain = |symbol: char| symbol.is_ascii_alphanumeric() || "_=+-./:,%@".contains(symbol);
    // A value that starts with a dash would pass for the next flag.
    let gap = if value.starts_with('-') && value.len() > 1 { '=' } else { ' ' };
    match escaped(value.as_bytes()) {
        value if !value.is_empty() && value.chars().all(is_plain) => format!("{name}{gap}{value}"),
        value if value == "'" => format!("{name} \"'\""),
        value => format!("{name}{gap}'{}'", value.replace('\'', "'\"'\"'")),
    }
}

/// The start of a user's text, escaped and in backticks.
pub(crate) fn quoted(text: impl AsRef<[u8]>) -> String {
    const SHOWN: usize = 80;
    let text = text.as_ref();
    if text.len() <= SHOWN {
        return format!("`{}`", escaped(text));
    }
    let cut = (SHOWN - 3..=SHOWN).rev().find(|&at| text[at] & 0xc0 != 0x80).unwrap_or(SHOWN);
    format!("`{}…`", escaped(&text[..cut]))
}
