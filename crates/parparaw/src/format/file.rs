//! Format files: a user's own machine, written in TOML.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::{Spanned, Value};

use super::builder::{Located, mistake};
use super::{Format, FormatBuilder};
use crate::error::escaped;
use crate::{Error, Result};

const VERSION: i64 = 1;
const MAX_BYTES: usize = 1 << 20;

/// What is read first, since another version may have other keys.
#[derive(Deserialize)]
struct Versioned {
    version: Option<Spanned<i64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    #[serde(rename = "version")]
    _version: i64,
    start: Spanned<String>,
    #[serde(default)]
    columns: Vec<Column>,
    nulls: Option<Vec<String>>,
    escapes: Option<Spanned<Escapes>>,
    groups: Entries<Value>,
    states: Entries<Entries<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Column {
    name: String,
    r#type: Option<Spanned<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Escapes {
    mark: char,
    #[serde(default)]
    meanings: BTreeMap<char, char>,
}

type Entries<T> = BTreeMap<Spanned<String>, T>;

impl Format {
    /// Reads a format file of at most 1 MiB. See [`Format::from_toml`].
    ///
    /// # Errors
    /// A failure to read, or a mistake in the file, with its line.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let (mut bytes, name) = (Vec::new(), path.as_ref().to_string_lossy());
        File::open(&path)
            .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| Error::io("cannot read the format file", error))
            .and_then(|_| read(&bytes, &name))
            .map_err(|error| error.in_file(&name))
    }

    /// Reads the text of a format file, which describes what a [`FormatBuilder`] does.
    ///
    /// ```
    /// let format = parparaw::Format::from_toml(
    ///     r#"
    ///     version = 1
    ///     start = "between"
    ///     columns = [{ name = "key" }, { name = "value", type = "int32" }]
    ///
    ///     [groups]
    ///     equals = "="
    ///     separator = "&\n"
    ///
    ///     [states.between]
    ///     separator = "discard"
    ///     other = "data -> pair"
    ///     end = "discard"
    ///
    ///     [states.pair]
    ///     equals = "end-field"
    ///     separator = "end-record -> between"
    ///     other = "data"
    ///     end = "end-record"
    ///     "#,
    /// )?;
    /// let table = parparaw::Options::new().format(format).read(parparaw::Source::bytes("a=1&b=2"))?;
    /// assert_eq!(table.num_rows(), 2);
    /// # Ok::<(), parparaw::Error>(())
    /// ```
    ///
    /// # Errors
    /// A mistake in the text, with its line.
    pub fn from_toml(text: &str) -> Result<Self> {
        read(text.as_bytes(), "custom")
    }
}

fn read(bytes: &[u8], name: &str) -> Result<Format> {
    if bytes.len() > MAX_BYTES {
        return Err(Error::usage("a format file is limited to 1 MiB"));
    }
    describe(bytes).and_then(|builder| builder.build_as(name)).map_err(|(offset, error)| {
        error.at_line(1 + bytes.iter().take(offset).filter(|&&byte| byte == b'\n').count() as u64)
    })
}

fn describe(bytes: &[u8]) -> Result<FormatBuilder, Located<Error>> {
    let text =
        str::from_utf8(bytes).map_err(|error| mistake(error.valid_up_to(), "a format file must be UTF-8"))?;
    match parse::<Versioned>(text)?.version {
        Some(version) if *version.get_ref() == VERSION => {}
        Some(version) => {
            let message =
                format!("version {} is unknown; this parparaw reads version {VERSION}", version.get_ref());
            return Err(mistake(version.span().start, message));
        }
        None => return Err(mistake(0, format!("a format file starts with `version = {VERSION}`"))),
    }
    let Document { start, columns, nulls, escapes, groups, states, .. } = parse(text)?;
    let mut builder = FormatBuilder::new((start.span().start, start.into_inner()));
    builder = nulls.into_iter().fold(builder, FormatBuilder::nulls);
    if let Some(escapes) = escapes {
        let (offset, Escapes { mark, meanings }) = (escapes.span().start, escapes.into_inner());
        builder = builder.at(offset).escapes(mark, meanings);
    }
    for Column { name, r#type } in columns {
        let column_type =
            r#type.map(|word| word.get_ref().parse().map_err(|error| (word.span().start, error)));
        builder = builder.column(&name, column_type.transpose()?);
    }
    for (offset, name, value) in in_file_order(groups) {
        let message = "a group is a string of ASCII characters, or a list of bytes such as [0xC2, 0xA6]";
        builder = builder.at(offset).group(&name, symbols(value).ok_or_else(|| mistake(offset, message))?);
    }
    for (offset, state, transitions) in in_file_order(states) {
        builder = builder.at(offset).state(&state);
        for (offset, group, text) in in_file_order(transitions) {
            let (emit, next) =
                text.split_once("->").map_or((&*text, &*state), |(emit, next)| (emit, next.trim()));
            let emit = emit.trim().parse().map_err(|error| (offset, error))?;
            builder = builder.at(offset).transition(&state, &group, emit, next);
        }
    }
    Ok(builder)
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T, Located<Error>> {
    toml::from_str(text).map_err(|error| {
        let message: String = error.message().chars().take(200).collect();
        mistake(error.span().map_or(0, |span| span.start), escaped(message.as_bytes()))
    })
}

fn in_file_order<T>(entries: Entries<T>) -> Vec<(usize, String, T)> {
    let mut entries: Vec<_> =
        entries.into_iter().map(|(key, value)| (key.span().start, key.into_inner(), value)).collect();
    entries.sort_by_key(|entry| entry.0);
    entries
}

fn symbols(value: Value) -> Option<Vec<u8>> {
    match value {
        Value::String(text) if text.is_ascii() => Some(text.into_bytes()),
        Value::Array(items) => items.iter().map(|item| item.as_integer()?.try_into().ok()).collect(),
        _ => None,
    }
}
