//! The flags that say how to read, each of which sets the library's option of the same name.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use parparaw::{
    ColumnType, DateOrder, Engine, Numbers, OnError, Options, Ragged, Size, Symbol, Tagging, TimeUnit,
};

#[derive(Args)]
pub struct Flags {
    #[command(flatten)]
    format: FormatFlags,
    #[command(flatten)]
    header: HeaderFlags,
    #[command(flatten)]
    selection: SelectionFlags,
    #[command(flatten)]
    types: TypeFlags,
    #[command(flatten)]
    bad_data: BadDataFlags,
    /// A setting for URLs, such as endpoint, region, skip_signature or read_timeout. May be repeated
    #[arg(long, value_name = "KEY=VALUE", help_heading = "URLs")]
    storage_option: Vec<String>,
    #[command(flatten)]
    engine: EngineFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Format")]
struct FormatFlags {
    /// csv, rfc4180, tsv, dump, clf, combined, w3c, or your own machine in a FILE.toml
    #[arg(long)]
    format: Option<String>,
    /// The text between fields, or tab, or whitespace for any run of spaces and tabs
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    delimiter: Option<String>,
    /// The character that encloses fields, or none
    #[arg(long, value_name = "CHAR")]
    quote: Option<Quote>,
    /// A character that is dropped, and makes the next one text
    #[arg(long, value_name = "CHAR")]
    escape: Option<Symbol>,
    /// Skip the lines that start with this text
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    comment: Option<String>,
    /// Drop spaces and tabs around text
    #[arg(long)]
    trim: bool,
    /// The text encoding, such as utf-8, utf-16le, windows-1252 or shift_jis
    #[arg(long, value_name = "LABEL")]
    encoding: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Header")]
struct HeaderFlags {
    /// The first record holds the column names
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first record is data
    #[arg(long)]
    no_header: bool,
    /// Replace the column names. Put one that holds a comma in double quotes
    #[arg(long, value_name = "A,B")]
    names: Vec<Names>,
}

#[derive(Args)]
#[command(next_help_heading = "Selection")]
struct SelectionFlags {
    /// Read only these columns, in this order
    #[arg(long, value_name = "B,A")]
    columns: Vec<Names>,
    /// Add a column of this name, which holds each row's file
    #[arg(long, value_name = "COLUMN")]
    filename: Option<String>,
    /// Stop after N rows
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Remove the first N lines before parsing
    #[arg(long, value_name = "N")]
    skip_lines: Option<u64>,
    /// Remove these lines before parsing, as in 2,7-9,90-
    #[arg(long, value_name = "LIST")]
    drop_lines: Option<Numbers>,
    /// Leave out these records, as in 1,5-6. The header is not counted
    #[arg(long, value_name = "LIST")]
    drop_records: Option<Numbers>,
    /// Leave out records in which every field is empty
    #[arg(long)]
    skip_empty_records: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Types")]
struct TypeFlags {
    /// Declare a column's type: int8 to int64, uint8 to uint64, float32, float64, decimal(P,S), bool, date,
    /// time, timestamp, timestamptz, string or binary. May be repeated
    #[arg(long = "type", value_name = "COLUMN=TYPE", value_parser = column_type)]
    types: Vec<(String, ColumnType)>,
    /// Take names and types from what inspect --json printed, or from an Arrow or Parquet file
    #[arg(long, value_name = "FILE")]
    schema: Option<PathBuf>,
    /// Read every column whose type is not declared as text
    #[arg(long)]
    all_strings: bool,
    /// Infer the smallest signed integer type that holds each column
    #[arg(long)]
    narrow: bool,
    /// Read money, percentages, yes and no and the like as typed values, and leave out rows of units,
    /// repeated headers and a last row of totals
    #[arg(long)]
    tidy: bool,
    /// The finest unit of inferred times and timestamps. A value that it would change is an error
    #[arg(long, value_name = "UNIT", default_value_t, value_parser = one_of::<TimeUnit>(&["us", "ns"]))]
    time_unit: TimeUnit,
    /// Let the first N records alone decide the types
    #[arg(long, value_name = "N")]
    infer_rows: Option<u64>,
    /// A spelling of null in every column, in place of NA, NULL and the like. May be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    null: Vec<String>,
    /// Fill a column's empty and missing fields. May be repeated
    #[arg(long, value_name = "COLUMN=VALUE", value_parser = assignment)]
    default: Vec<(String, String)>,
    /// The character before a number's fraction
    #[arg(long, value_name = "CHAR")]
    decimal: Option<char>,
    /// The character between groups of digits
    #[arg(long, value_name = "CHAR")]
    thousands: Option<char>,
    /// Which of day and month comes first
    #[arg(long, value_name = "ORDER", value_parser = one_of::<DateOrder>(&["dmy", "mdy"]))]
    date_order: Option<DateOrder>,
    /// Read a column by a strftime pattern, such as %Y%m%d. May be repeated
    #[arg(long, value_name = "COLUMN=PATTERN", value_parser = assignment)]
    date_format: Vec<(String, String)>,
}

#[derive(Args)]
#[command(next_help_heading = "Bad data")]
struct BadDataFlags {
    /// Fail on a record with too few or too many fields, or pad all to the widest with nulls
    #[arg(long, value_name = "ACTION", default_value_t, value_parser = one_of::<Ragged>(&["fail", "pad"]))]
    ragged: Ragged,
    /// Fail, skip each bad record, or make each value that does not fit null
    #[arg(long, value_name = "ACTION", default_value_t)]
    #[arg(value_parser = one_of::<OnError>(&["fail", "skip", "null"]))]
    on_error: OnError,
    /// Write each record skipped and value nulled to this file, as JSON Lines
    #[arg(long, value_name = "FILE")]
    rejects: Option<PathBuf>,
    /// The longest record, as in 64KiB. This is what stops an unclosed quote [default: 1GiB]
    #[arg(long, value_name = "SIZE")]
    max_record_size: Option<Size>,
}

#[derive(Args)]
#[command(next_help_heading = "Engine")]
struct EngineFlags {
    /// Where parsing runs. The GPU needs a build with the cuda feature
    #[arg(long, default_value_t, value_parser = one_of::<Engine>(&["auto", "cpu", "cuda"]))]
    engine: Engine,
    /// The number of worker threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// The bytes that a worker takes at a time, or that go to the GPU in one transfer
    #[arg(long, value_name = "SIZE")]
    partition_size: Option<Size>,
    /// The bytes that one GPU thread parses
    #[arg(long, value_name = "N")]
    chunk_size: Option<NonZeroUsize>,
    /// How the GPU finds each column's symbols
    #[arg(long, value_name = "MODE", default_value_t)]
    #[arg(value_parser = one_of::<Tagging>(&["auto", "tagged", "inline", "delimited", "direct"]))]
    tagging: Tagging,
}

impl Flags {
    pub fn rejects(&self) -> Option<&Path> {
        self.bad_data.rejects.as_deref()
    }

    /// Fails if a format file or a schema cannot be used.
    pub fn options(self) -> parparaw::Result<Options> {
        let Self { format, header, selection, types, bad_data, storage_option, engine } = self;
        // A message of the parser of arguments would quote the value. A key alone is a switch.
        let storage = storage_option.iter().map(|text| text.split_once('=').unwrap_or((text, "true")));
        Ok(types
            .schema
            .iter()
            .try_fold(Options::new(), Options::schema_file)?
            .each(format.format.map(|word| word.parse()).transpose()?, Options::format)
            .each(format.delimiter.as_deref(), Options::delimiter)
            .each(format.quote.map(|quote| quote.0), Options::quote)
            .each(format.escape.map(char::from), Options::escape)
            .each(format.comment.as_deref(), Options::comment)
            .trim(format.trim)
            .each(format.encoding.as_deref(), Options::encoding)
            .each((header.header || header.no_header).then_some(header.header), Options::header)
            .each(Names::join(header.names), Options::names)
            .each(Names::join(selection.columns), Options::columns)
            .each(selection.filename.as_deref(), Options::filename)
            .each(selection.limit, Options::limit)
            .each(selection.skip_lines, Options::skip_lines)
            .each(selection.drop_lines, Options::drop_lines)
            .each(selection.drop_records, Options::drop_records)
            .skip_empty_records(selection.skip_empty_records)
            .each(types.types, |options, (column, declared)| options.column_type(&column, declared))
            .all_strings(types.all_strings)
            .narrow(types.narrow)
            .tidy(types.tidy)
            .time_unit(types.time_unit)
            .each(types.infer_rows, Options::infer_rows)
            .each(Some(types.null).filter(|texts| !texts.is_empty()), Options::null)
            .each(types.default, |options, (column, value)| options.default_value(&column, &value))
            .each(types.decimal, Options::decimal)
            .each(types.thousands, Options::thousands)
            .each(types.date_order, Options::date_order)
            .each(types.date_format, |options, (column, pattern)| options.date_format(&column, &pattern))
            .ragged(bad_data.ragged)
            .on_error(bad_data.on_error)
            .each(bad_data.rejects, Options::rejects)
            .each(bad_data.max_record_size, Options::max_record_size)
            .each(storage, |options, (key, value)| options.storage_option(key, value))
            .engine(engine.engine)
            .each(engine.threads.map(NonZeroUsize::get), Options::threads)
            .each(engine.partition_size, Options::partition_size)
            .each(engine.chunk_size.map(NonZeroUsize::get), Options::chunk_size)
            .tagging(engine.tagging))
    }
}

/// Calls a builder's method once for each value given, which may be none.
pub trait Each: Sized {
    fn each<T>(self, values: impl IntoIterator<Item = T>, set: impl FnMut(Self, T) -> Self) -> Self {
        values.into_iter().fold(self, set)
    }
}

impl<T> Each for T {}

/// Parses one of the library's choices. Help and completions list `words`.
pub fn one_of<T>(words: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = parparaw::Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(words).try_map(|word| word.parse::<T>())
}

#[derive(Clone)]
struct Quote(Option<char>);

impl FromStr for Quote {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "none" => Ok(Self(None)),
            _ => text
                .parse()
                .map(|quote: Symbol| Self(Some(quote.into())))
                .map_err(|_| "expected one character, or none"),
        }
    }
}

/// Column names, written as one line of CSV.
#[derive(Clone)]
struct Names(Vec<String>);

impl Names {
    fn join(lists: Vec<Self>) -> Option<Vec<String>> {
        (!lists.is_empty()).then(|| lists.into_iter().flat_map(|list| list.0).collect())
    }
}

impl FromStr for Names {
    type Err = &'static str;

    fn from_str(list: &str) -> Result<Self, Self::Err> {
        let mut names = Vec::new();
        let mut pieces = list.split(',');
        while let Some(piece) = pieces.next() {
            let mut name = piece.trim_start().to_owned();
            while name.starts_with('"') && name.matches('"').count() % 2 == 1 {
                name = format!("{name},{}", pieces.next().ok_or("a quote is not closed")?);
            }
            let name = name.trim_end();
            let inner = name.strip_prefix('"').and_then(|name| name.strip_suffix('"'));
            names.push(inner.map_or_else(|| name.to_owned(), |inner| inner.replace("\"\"", "\"")));
        }
        Ok(Self(names))
    }
}

/// The column's name may hold `=`. A type does so only in brackets, as in `timestamp[us, tz=UTC]`.
fn column_type(text: &str) -> anyhow::Result<(String, ColumnType)> {
    let brackets = text.rfind('[').filter(|_| text.ends_with(']')).unwrap_or(text.len());
    let sign = text[..brackets].rfind('=').ok_or_else(|| anyhow::anyhow!(NO_EQUALS_SIGN))?;
    Ok((text[..sign].to_owned(), text[sign + 1..].parse()?))
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (column, value) = text.split_once('=').ok_or(NO_EQUALS_SIGN)?;
    Ok((column.to_owned(), value.to_owned()))
}

const NO_EQUALS_SIGN: &str = "expected a column's name and `=` first";

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_a_line_of_csv() {
        let names = r#"a, b ,"c, d","e""",9" nail"#.parse::<Names>().unwrap().0;
        assert_eq!(names, ["a", "b", "c, d", "e\"", "9\" nail"]);
        assert!("\"a,b".parse::<Names>().is_err());
    }
}
