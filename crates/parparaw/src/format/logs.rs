//! The rules of web server logs. A record never spans lines, so one that is cut short harms no other.

use super::recent::Recent;
use super::{Action, Definition, Ending, Rules};
use crate::ColumnType;

/// The fields of `combined`, of which `clf` has the first seven.
const ACCESS_FIELDS: [(&str, ColumnType); 9] = [
    ("host", ColumnType::String),
    ("ident", ColumnType::String),
    ("user", ColumnType::String),
    ("time", ColumnType::TimestampTz),
    ("request", ColumnType::String),
    ("status", ColumnType::Int64),
    ("bytes", ColumnType::Int64),
    ("referer", ColumnType::String),
    ("user_agent", ColumnType::String),
];

impl Definition {
    pub fn clf() -> Self {
        Self::access_log("clf", &ACCESS_FIELDS[..7])
    }

    pub fn combined() -> Self {
        Self::access_log("combined", &ACCESS_FIELDS)
    }

    /// The same access log with the server's own `host:port` first, as Apache's `vhost_combined` has.
    pub fn with_vhost(mut self) -> Self {
        self.names.iter_mut().for_each(|names| names.insert(0, "vhost".to_owned()));
        self.types.insert(0, Some(ColumnType::String));
        self
    }

    /// Any other fields that are written as those of an access log.
    pub fn bracketed() -> Self {
        Self::log("log", Log::Access)
    }

    /// The names come from each section's `#Fields:`. The standard puts strings in `quotes`, but IIS and
    /// CloudFront never do, and log a client's quote as it came.
    pub fn w3c(quotes: bool) -> Self {
        Self::log("w3c", Log::Extended { quotes })
    }

    fn access_log(name: &str, fields: &[(&str, ColumnType)]) -> Self {
        let (names, types) = fields.iter().map(|&(name, declared)| (name.to_owned(), Some(declared))).unzip();
        Self { names: Some(names), types, ..Self::log(name, Log::Access) }
    }

    fn log(name: &str, log: Log) -> Self {
        thread_local!(static RECENT: Recent<Log> = const { Recent::new() });
        Self {
            name: name.to_owned(),
            machine: RECENT.with(|recent| recent.compile(&log)).expect("a log's rules have few states"),
            names: None,
            types: Vec::new(),
            nulls: Some(vec!["-".to_owned()]),
            escapes: None,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    LineStart,
    /// In the blanks after a field.
    Gap,
    Field,
    Bracketed,
    Quoted,
    /// After a backslash inside quotes.
    Escaped,
    /// After a closing quote or bracket.
    Closed,
    Directive,
}

impl Place {
    fn ending(self) -> Ending {
        match self {
            Self::LineStart | Self::Directive => Ending::Nothing,
            Self::Gap => Ending::CloseRecord,
            Self::Field | Self::Closed => Ending::EndRecord,
            Self::Bracketed | Self::Quoted | Self::Escaped => Ending::Invalid,
        }
    }

    /// A line end does what the end of the input does.
    fn end_line(self) -> Option<(Self, Action)> {
        let action = match self.ending() {
            Ending::Nothing => Action::Discard,
            Ending::CloseRecord => Action::CloseRecord,
            Ending::EndRecord => Action::EndRecord,
            Ending::Invalid => return None,
        };
        Some((Self::LineStart, action))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Log {
    /// Fields between spaces, each bare, `[bracketed]` or `"quoted"`.
    Access,
    /// Fields between spaces or tabs, and directives that start with `#`. Inside quotes, a quote is doubled.
    Extended { quotes: bool },
}

fn step_access(place: Place, symbol: u8) -> Option<(Place, Action)> {
    Some(match (place, symbol) {
        (Place::Quoted, b'"') | (Place::Bracketed, b']') => (Place::Closed, Action::Control),
        (Place::Quoted, b'\\') => (Place::Escaped, Action::Data),
        (Place::Quoted | Place::Escaped, _) => (Place::Quoted, Action::Data),
        (Place::Bracketed, _) => (place, Action::Data),
        (Place::LineStart | Place::Gap, b' ') => (place, Action::Control),
        (_, b' ') => (Place::Gap, Action::EndField),
        (Place::Gap, b'"') => (Place::Quoted, Action::Quote),
        (Place::Gap, b'[') => (Place::Bracketed, Action::Quote),
        (Place::Closed, _) => return None,
        _ => (Place::Field, Action::Data),
    })
}

fn step_extended(place: Place, symbol: u8, quotes: bool) -> Option<(Place, Action)> {
    Some(match (place, symbol) {
        (Place::LineStart, b'#') | (Place::Directive, _) => (Place::Directive, Action::Data),
        (Place::Quoted, b'"') => (Place::Closed, Action::Control),
        (Place::Quoted, _) | (Place::Closed, b'"') => (Place::Quoted, Action::Data),
        (Place::LineStart | Place::Gap, b' ' | b'\t') => (place, Action::Control),
        (_, b' ' | b'\t') => (Place::Gap, Action::EndField),
        (Place::LineStart | Place::Gap, b'"') if quotes => (Place::Quoted, Action::Quote),
        (Place::Closed, _) => return None,
        _ => (Place::Field, Action::Data),
    })
}

impl Rules for Log {
    type State = Place;

    fn start(&self) -> Place {
        Place::LineStart
    }

    fn step(&self, place: Place, symbol: u8) -> Option<(Place, Action)> {
        match *self {
            _ if matches!(symbol, b'\n' | b'\r') => place.end_line(),
            Self::Access => step_access(place, symbol),
            Self::Extended { quotes } => step_extended(place, symbol, quotes),
        }
    }

    fn at_end(&self, place: Place) -> Ending {
        place.ending()
    }
}
