//! The options builder. Each option has the name of its command-line flag.

mod choices;
mod columns;
mod schema;
mod size;
mod symbol;

use std::fmt;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use arrow_schema::SchemaRef;

pub use choices::{DateOrder, Engine, OnError, Ragged, Tagging, TimeUnit};
pub use size::Size;
pub use symbol::Symbol;

use crate::format::Delimiter;
use crate::ranges::Ranges;
use crate::{ColumnType, Error, ErrorKind, Format, Numbers, Progress, Result};

/// The most columns in a table.
pub(crate) const MAX_COLUMNS: usize = 250_000;
/// The same in a message.
pub(crate) const COLUMN_LIMIT: &str = "the limit is 250,000 columns";
/// The most that the longest record can be set to. Arrow's text offsets end at 2 GiB.
pub(crate) const MAX_RECORD_SIZE: usize = 1536 << 20;

/// How to read an input. What is not set is detected.
///
/// Each option has the name of its command-line flag, but for [`column_type`](Self::column_type) and
/// [`default_value`](Self::default_value), whose names Rust has taken. Those two and
/// [`date_format`](Self::date_format) are called once for each column, and
/// [`storage_option`](Self::storage_option) for each key. Any other call replaces an earlier one.
/// A value that makes no sense is refused when the options are used, as [`ErrorKind::Usage`](crate::ErrorKind).
///
/// ```
/// use parparaw::{ColumnType, Options, Source};
///
/// let options = Options::new().delimiter("|").column_type("id", ColumnType::UInt8);
/// let table = options.read(Source::bytes("id|name\n007|Bond\n"))?;
/// assert_eq!(table.num_rows(), 1);
/// # Ok::<(), parparaw::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) format: Option<Format>,
    pub(crate) delimiter: Option<Delimiter>,
    pub(crate) quote: Option<Option<char>>,
    pub(crate) escape: Option<char>,
    pub(crate) comment: Option<String>,
    pub(crate) trim: bool,
    pub(crate) encoding: Option<String>,
    pub(crate) header: Option<bool>,
    pub(crate) names: Option<Vec<String>>,
    pub(crate) columns: Option<Vec<String>>,
    pub(crate) filename: Option<String>,
    pub(crate) limit: Option<u64>,
    pub(crate) skip_lines: Option<u64>,
    pub(crate) drop_lines: Ranges,
    pub(crate) drop_records: Ranges,
    pub(crate) skip_empty_records: bool,
    pub(crate) types: Vec<(String, ColumnType)>,
    pub(crate) schema: Option<SchemaRef>,
    pub(crate) all_strings: bool,
    pub(crate) narrow: bool,
    pub(crate) tidy: bool,
    pub(crate) time_unit: TimeUnit,
    pub(crate) infer_rows: Option<u64>,
    pub(crate) nulls: Option<Vec<String>>,
    pub(crate) defaults: Vec<(String, String)>,
    pub(crate) decimal: Option<char>,
    pub(crate) thousands: Option<char>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) date_formats: Vec<(String, String)>,
    pub(crate) ragged: Ragged,
    pub(crate) on_error: OnError,
    pub(crate) rejects: Option<PathBuf>,
    pub(crate) max_record_size: Option<usize>,
    pub(crate) engine: Engine,
    pub(crate) threads: Option<usize>,
    pub(crate) partition_size: Option<usize>,
    pub(crate) chunk_size: Option<usize>,
    pub(crate) tagging: Tagging,
    pub(crate) storage_options: StorageOptions,
    #[cfg_attr(not(feature = "cuda"), expect(dead_code))]
    pub(crate) on_device: bool,
    pub(crate) on_progress: Option<Observer>,
}

/// Keys and their values, which may be secret.
#[derive(Clone, Default)]
pub(crate) struct StorageOptions(pub Vec<(String, String)>);

impl fmt::Debug for StorageOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.iter().map(|(key, _)| key)).finish()
    }
}

type Observe = dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Observer(pub Arc<Observe>);

impl fmt::Debug for Observer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Observer")
    }
}

/// Defines builder methods, each of which changes the options as its block says.
macro_rules! setters {
    ($($(#[$doc:meta])* fn $name:ident($this:ident $(, $argument:ident: $type:ty)*) $body:block)+) => {
        impl Options {
            $(
                $(#[$doc])*
                #[must_use]
                pub fn $name(mut $this $(, $argument: $type)*) -> Self {
                    $body
                    $this
                }
            )+
        }
    };
}

fn strings(items: impl IntoIterator<Item: Into<String>>) -> Vec<String> {
    items.into_iter().map(Into::into).collect()
}

impl Options {
    /// Options that detect everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// Refuses numbers that make no sense.
    pub(crate) fn check(&self) -> Result<()> {
        let positive = [
            ("--threads", self.threads),
            ("--partition-size", self.partition_size),
            ("--chunk-size", self.chunk_size),
            ("--max-record-size", self.max_record_size),
            ("--infer-rows", self.infer_rows.map(|rows| rows.min(1) as usize)),
            ("--columns", self.columns.as_ref().map(Vec::len)),
        ];
        if let Some((flag, _)) = positive.iter().find(|(_, number)| *number == Some(0)) {
            return Err(Error::usage(format!("{flag} needs at least 1")));
        }
        if self.filename.as_ref().is_some_and(|name| name.trim().is_empty()) {
            return Err(Error::usage("--filename needs a name for its column"));
        }
        if self.record_limit() > MAX_RECORD_SIZE {
            return Err(Error::usage(format!("--max-record-size can be at most {}", Size(MAX_RECORD_SIZE))));
        }
        Ok(())
    }

    /// Tells the user's observer, who may stop the job.
    pub(crate) fn observe(&self, progress: Progress) -> Result<()> {
        match self.on_progress.as_ref().is_some_and(|observer| observer.0(&progress).is_break()) {
            true => Err(Error::new(ErrorKind::Interrupted, "interrupted")),
            false => Ok(()),
        }
    }

    /// Gives the observer a chance to stop a step that parses no text.
    pub(crate) fn heartbeat(&self) -> Result<()> {
        self.observe(Progress { bytes: 0, total: None })
    }

    /// The bytes in the longest record that is allowed.
    pub(crate) fn record_limit(&self) -> usize {
        self.max_record_size.unwrap_or(1 << 30)
    }
}

setters! {
    /// The format, in place of detecting it.
    fn format(self, format: Format) { self.format = Some(format); }

    /// The text between fields, of one byte or several. `tab` stands for a tab, and `whitespace` for any
    /// run of spaces and tabs. A character may be written as a [`Symbol`] is.
    fn delimiter(self, text: &str) {
        self.delimiter = Some(match text {
            "whitespace" => Delimiter::Whitespace,
            "tab" => Delimiter::Text(vec![b'\t']),
            _ => Delimiter::Text(symbol::unescaped(text).into()),
        });
    }

    /// The ASCII character that encloses fields, or `None` for no quoting.
    fn quote(self, quote: Option<char>) { self.quote = Some(quote); }

    /// An ASCII character that is dropped, and makes the next one text.
    fn escape(self, escape: char) { self.escape = Some(escape); }

    /// Skips the lines that start with this text, whatever quotes they hold.
    fn comment(self, text: &str) { self.comment = Some(text.to_owned()); }

    /// Drops spaces and tabs around text. Those inside quotes stay.
    fn trim(self, trim: bool) { self.trim = trim; }

    /// The text encoding, by a label such as `utf-16le`, `latin1` or `shift_jis`.
    fn encoding(self, label: &str) { self.encoding = Some(label.to_owned()); }

    /// Whether the first record holds the column names.
    fn header(self, header: bool) { self.header = Some(header); }

    /// Replaces the column names.
    fn names(self, names: impl IntoIterator<Item: Into<String>>) { self.names = Some(strings(names)); }

    /// Reads only these columns, in this order. The others are never converted.
    fn columns(self, names: impl IntoIterator<Item: Into<String>>) { self.columns = Some(strings(names)); }

    /// Adds a last column of this name, which holds the name of each row's input.
    fn filename(self, column: &str) { self.filename = Some(column.to_owned()); }

    /// Stops reading after this many rows.
    fn limit(self, rows: u64) { self.limit = Some(rows); }

    /// Removes the first lines before parsing, in place of detecting titles.
    fn skip_lines(self, lines: u64) { self.skip_lines = Some(lines); }

    /// Removes these physical lines before parsing, so that a quote in one has no effect.
    fn drop_lines(self, lines: Numbers) { self.drop_lines = lines.0; }

    /// Leaves out these records, unchecked. The header is not counted.
    fn drop_records(self, records: Numbers) { self.drop_records = records.0; }

    /// Leaves out records in which every field is empty.
    fn skip_empty_records(self, skip: bool) { self.skip_empty_records = skip; }

    /// Declares a column's type. This is `--type` on the command line.
    #[doc(alias = "type")]
    fn column_type(self, column: &str, column_type: ColumnType) {
        self.types.push((column.to_owned(), column_type));
    }

    /// Declares the types of the columns that the schema names. An input without a header takes its names
    /// from the schema too. With every type declared, a stream needs no first pass.
    ///
    /// Text in any layout, such as `LargeUtf8`, `Utf8View` or a dictionary, is read as `Utf8`, and bytes as `Binary`.
    fn schema(self, schema: SchemaRef) { self.schema = Some(schema::with_plain_text(&schema)); }

    /// Reads each column whose type is not declared as text.
    fn all_strings(self, all: bool) { self.all_strings = all; }

    /// Infers the smallest signed integer type that holds a column.
    fn narrow(self, narrow: bool) { self.narrow = narrow; }

    /// Reads money, percentages, `yes` and `no` and the like as typed values, and leaves out rows of units,
    /// repeated headers and a last row of totals. Each such change gets a note.
    fn tidy(self, tidy: bool) { self.tidy = tidy; }
    /// The finest unit of inferred times and timestamps. A value that it would change is a bad value.
    fn time_unit(self, unit: TimeUnit) { self.time_unit = unit; }

    /// Lets the first records alone decide the types. A later value that does not fit is a bad value.
    fn infer_rows(self, records: u64) { self.infer_rows = Some(records); }

    /// The spellings of null. They replace the usual ones, and hold in text columns too. With none, only an
    /// empty field is null.
    fn null(self, texts: impl IntoIterator<Item: Into<String>>) { self.nulls = Some(strings(texts)); }

    /// Fills a column's empty and missing fields. This is `--default` on the command line.
    #[doc(alias = "default")]
    fn default_value(self, column: &str, value: &str) {
        self.defaults.push((column.to_owned(), value.to_owned()));
    }

    /// The character before a number's fraction.
    fn decimal(self, separator: char) { self.decimal = Some(separator); }

    /// The character between groups of digits.
    fn thousands(self, separator: char) { self.thousands = Some(separator); }

    /// Which of day and month comes first.
    fn date_order(self, order: DateOrder) { self.date_order = Some(order); }

    /// Reads a column as dates, times or timestamps by a `strftime` pattern.
    fn date_format(self, column: &str, pattern: &str) {
        self.date_formats.push((column.to_owned(), pattern.to_owned()));
    }

    /// What a record with too few or too many fields leads to.
    fn ragged(self, ragged: Ragged) { self.ragged = ragged; }

    /// What a bad record or value leads to.
    fn on_error(self, on_error: OnError) { self.on_error = on_error; }

    /// Writes each record skipped and value nulled to this file, as JSON Lines with `line`, `reason`,
    /// `text`, `file`, and for a bad value `column`.
    fn rejects(self, path: impl Into<PathBuf>) { self.rejects = Some(path.into()); }

    /// The longest record, 1 GiB by default and at most 1.5 GiB. This is what stops an unclosed quote.
    fn max_record_size(self, size: impl Into<Size>) { self.max_record_size = Some(size.into().0); }

    /// Where parsing runs.
    fn engine(self, engine: Engine) { self.engine = engine; }

    /// The number of worker threads, by default one for each core.
    fn threads(self, threads: usize) { self.threads = Some(threads); }

    /// The bytes that a worker takes at a time, or that go to the GPU in one transfer.
    fn partition_size(self, size: impl Into<Size>) { self.partition_size = Some(size.into().0); }

    /// The bytes that one GPU thread parses.
    fn chunk_size(self, bytes: usize) { self.chunk_size = Some(bytes); }

    /// How the GPU engine finds each column's symbols.
    fn tagging(self, tagging: Tagging) { self.tagging = tagging; }

    /// Sets an option for reading URLs, over what variables such as `AWS_ACCESS_KEY_ID` say. The keys are those of
    /// the `object_store` crate, such as `endpoint`, `region`, `skip_signature` and `read_timeout`.
    fn storage_option(self, key: &str, value: &str) {
        self.storage_options.0.push((key.to_owned(), value.to_owned()));
    }

    /// Calls `observer` on the calling thread as the input is read. If it breaks, reading fails with
    /// [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted).
    fn on_progress(self, observer: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static) {
        self.on_progress = Some(Observer(Arc::new(observer)));
    }
}
