//! Which format an input has: one that is built in, or a user's own machine.

use std::fmt;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use super::{Escapes, Machine};
use crate::error::quoted;
use crate::{ColumnType, Error, Result};

/// A format: one that is built in, or a user's own machine.
///
/// It reads from the words of `--format`: `csv`, `rfc4180`, `tsv`, `dump`, `clf`, `combined`, `w3c`, or the
/// path of a format file that ends in `.toml`.
///
/// ```
/// assert_eq!("tsv".parse::<parparaw::Format>()?, parparaw::Format::TSV);
/// # Ok::<(), parparaw::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Format(pub(crate) Kind);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Csv,
    Rfc4180,
    Tsv,
    Dump,
    Clf,
    Combined,
    W3c,
    Custom(Arc<Definition>),
}

/// All about a format that is no dialect of CSV.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Definition {
    pub name: String,
    pub machine: Machine,
    /// The names of the fields. With them, an input has no header unless the user says so.
    pub names: Option<Vec<String>>,
    /// The declared types, by field.
    pub types: Vec<Option<ColumnType>>,
    /// The format's spellings of null, which hold in text columns too.
    pub nulls: Option<Vec<String>>,
    pub escapes: Option<Escapes>,
}

impl Format {
    /// All of RFC 4180, and what people really write.
    pub const CSV: Self = Self(Kind::Csv);
    /// RFC 4180 alone: a quote inside an unquoted field is an error.
    pub const RFC4180: Self = Self(Kind::Rfc4180);
    /// Tabs, with no quoting.
    pub const TSV: Self = Self(Kind::Tsv);
    /// The text of Postgres `COPY`, MySQL `INTO OUTFILE`, ClickHouse and Hive: tabs, backslash escapes, and
    /// `\N` for null.
    pub const DUMP: Self = Self(Kind::Dump);
    /// The Common Log Format of web servers.
    pub const CLF: Self = Self(Kind::Clf);
    /// The Common Log Format, followed by the referer and the user agent.
    pub const COMBINED: Self = Self(Kind::Combined);
    /// The W3C Extended Log Format of IIS and CloudFront.
    pub const W3C: Self = Self(Kind::W3c);

    const BUILT_IN: [Self; 7] =
        [Self::CSV, Self::RFC4180, Self::TSV, Self::DUMP, Self::CLF, Self::COMBINED, Self::W3C];
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self> {
        if Path::new(word).extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
            return Self::from_file(word);
        }
        Self::BUILT_IN.into_iter().find(|format| format.to_string() == word).ok_or_else(|| {
            let words = Self::BUILT_IN.map(|format| format.to_string()).join(", ");
            Error::usage(format!("{} is not one of {words}, or a FILE.toml", quoted(word)))
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match &self.0 {
            Kind::Csv => "csv",
            Kind::Rfc4180 => "rfc4180",
            Kind::Tsv => "tsv",
            Kind::Dump => "dump",
            Kind::Clf => "clf",
            Kind::Combined => "combined",
            Kind::W3c => "w3c",
            Kind::Custom(definition) => &definition.name,
        })
    }
}
