//! The words for bad records and values, and for notes that repeat.

use std::collections::HashMap;

use arrow_schema::{DataType, TimeUnit};

use crate::detect::Ending;
use crate::engine::{EXCERPT, Fault, Problem};
use crate::error::{escaped, flag, quoted};
use crate::options::{COLUMN_LIMIT, MAX_COLUMNS};
use crate::plan::{Column, Plan};
use crate::ranges::Ranges;
use crate::report::WITH_TIDY;
use crate::schema::{State, names};
use crate::sections::Document;
use crate::{Error, Note, Options, Size};

/// What a fault's words depend on.
pub(super) struct Context<'a> {
    pub plan: &'a Plan,
    pub encoding: &'a str,
    /// The lines of the problem and of the record's start, in the original input.
    pub line: u64,
    pub first_line: u64,
    pub ending: Option<&'a Ending>,
    /// No record comes before this one in its section.
    pub is_first: bool,
}

pub(super) fn count(number: u64, thing: &str) -> String {
    format!("{number} {thing}{}", if number == 1 { "" } else { "s" })
}

/// A line's name in a note.
pub(super) fn place(documents: &[Document], input: usize, line: u64) -> String {
    match documents {
        [_] => format!("line {line}"),
        _ => format!("line {line} of {}", escaped(documents[input].name().as_bytes())),
    }
}

/// Each different note with all that it is about, in the order in which they first come.
pub(super) fn group<'a>(notes: impl IntoIterator<Item = (String, &'a str)>) -> Vec<(String, Vec<&'a str>)> {
    let (mut groups, mut places) = (Vec::new(), HashMap::new());
    for (note, subject) in notes {
        let place = *places.entry(note.clone()).or_insert(groups.len());
        if place == groups.len() {
            groups.push((note, Vec::new()));
        }
        groups[place].1.push(subject);
    }
    groups
}

/// Makes one note of all that tell what `--tidy` would change, and puts it last.
pub(super) fn join_tidy(notes: impl Iterator<Item = Note>) -> Vec<Note> {
    let (changes, mut notes): (Vec<_>, Vec<_>) = notes.partition(|note| note.0.ends_with(WITH_TIDY));
    let changes: Vec<_> = changes.iter().filter_map(|note| note.0.strip_suffix(WITH_TIDY)).collect();
    notes.extend((!changes.is_empty()).then(|| Note(changes.join(", and ") + WITH_TIDY)));
    notes
}

/// The flag that drops these lines as well as those that the options do.
pub(super) fn drop_lines(options: &Options, lines: std::ops::Range<u64>) -> String {
    let all: Ranges =
        options.drop_lines.iter().chain(std::iter::once(lines.start - 1..lines.end - 1)).collect();
    let item = |range: std::ops::Range<u64>| match (range.start + 1, range.end) {
        (first, u64::MAX) => format!("{first}-"),
        (first, last) if first == last => first.to_string(),
        (first, last) => format!("{first}-{last}"),
    };
    format!("--drop-lines {}", Vec::from_iter(all.iter().map(item)).join(","))
}

/// Whether a record may hold `symbol`, judged by its excerpt.
fn may_hold(excerpt: &[u8], symbol: u8) -> bool {
    excerpt.contains(&symbol) || excerpt.len() >= EXCERPT
}

impl Context<'_> {
    fn quote(&self) -> Option<u8> {
        self.plan.layout.dialect.as_ref().and_then(|dialect| dialect.quote)
    }

    /// What is wrong, and the options that would help.
    pub fn explain(&self, fault: &Fault) -> (String, String) {
        const SKIP: &str = "--on-error skip leaves bad records out";
        const TOO_WIDE: &str =
            "no option raises the limit; if the table is narrower, check --delimiter and the line ends";
        let skip_or = |help: &str| format!("{help}, and {SKIP}");
        match fault.problem {
            Problem::Width(width) if width > MAX_COLUMNS => {
                // The others are likely as wide as the first, and skipping would leave nothing.
                let help = if self.is_first { TOO_WIDE } else { SKIP };
                (format!("the record has {width} fields, and {COLUMN_LIMIT}"), help.into())
            }
            Problem::Width(width) if self.is_first && self.plan.layout.width_below_header == Some(width) => {
                let (named, line) = (count(self.plan.layout.fields as u64, "field"), self.first_line - 1);
                let mut help = format!("--skip-lines {line} --no-header reads the records without it");
                if width > self.plan.layout.fields {
                    help += ", and --ragged pad adds columns for them";
                } else {
                    help += ", and --ragged pad fills them up with nulls";
                }
                (format!("the header has {named}, but the records under it have {width}"), help)
            }
            Problem::Width(width) => {
                let reason =
                    format!("the record has {}, not {}", count(width as u64, "field"), self.plan.max_fields);
                (reason, skip_or(&self.width_help(fault, width)))
            }
            Problem::Symbol { symbol, previous, .. } => {
                let (shown, format) = (quoted([symbol]), escaped(self.plan.layout.format.as_bytes()));
                match self.quote() {
                    None if matches!(symbol, b'\r' | b'\n') => {
                        (format!("the line ends too early for the {format} format"), SKIP.into())
                    }
                    None => (format!("the {format} format does not allow {shown} here"), SKIP.into()),
                    Some(quote) if symbol == quote && previous != Some(b' ') => (
                        "a quote stands inside an unquoted field".into(),
                        skip_or("--format csv takes it as text"),
                    ),
                    Some(_) => (
                        format!("{shown} follows a closing quote"),
                        skip_or(
                            "--quote none takes quotes as text, --escape names a character that protects them",
                        ),
                    ),
                }
            }
            Problem::CutShort { .. } if self.quote().is_some_and(|quote| may_hold(&fault.text, quote)) => (
                "a quote is not closed before the input ends".into(),
                skip_or("--quote none takes quotes as text"),
            ),
            Problem::CutShort { .. } => ("the input ends in the middle of a record".into(), SKIP.into()),
            Problem::TooLong => (
                format!(
                    "the record is longer than the limit of {}, as after a quote that is not closed",
                    Size(self.plan.max_record_size)
                ),
                "--max-record-size changes the limit".into(),
            ),
            Problem::Value { ref value, .. } if std::str::from_utf8(value).is_err() => {
                let valid = std::str::from_utf8(value).err().map_or(0, |error| error.valid_up_to());
                let shown = quoted(&value[valid.saturating_sub(40)..]);
                (
                    format!("{shown} is not valid {}", self.encoding),
                    "--encoding names the input's encoding".into(),
                )
            }
            Problem::Value { ref column, ref value } => {
                let converter = &column.converter;
                let reason = format!("{} is not a valid {}", quoted(value), converter.name());
                if self.plan.schema.column(&column.name).is_none_or(|column| column.state == State::Declared)
                {
                    let help = converter.hint(value).unwrap_or("--null names a spelling of null");
                    return (reason, format!("{help}; --on-error null or skip reads on past bad values"));
                }
                let (name, wider) = (&column.name, self.wider_type(column, value));
                let option = flag("--type", &format!("{name}={wider}"));
                (
                    format!("{reason}, the type that the start of the input suggested"),
                    format!("pass {option}"),
                )
            }
        }
    }

    /// The options that explain a record of the wrong width, the likeliest first.
    fn width_help(&self, fault: &Fault, width: usize) -> String {
        /// Titles and export details take no more lines than this.
        const NEAR_THE_TOP: u64 = 30;
        let (expected, line) = (self.plan.max_fields, self.line);
        if self.plan.fields.is_none() {
            return "--names makes room for more columns than the start of the input has".into();
        }
        let first = fault.text.first().filter(|_| self.plan.layout.dialect.is_some());
        let doubtful = self.ending.and_then(|ending| ending.doubtful.as_ref());
        let last_lines =
            doubtful.filter(|(first, _)| first.starts_with(&fault.text)).map(|(_, lines)| *lines);
        let cause = match width {
            _ if first == Some(&b'#') => "--comment '#' skips such lines, ".into(),
            _ if let Some(lines @ 2..) = last_lines => {
                format!(
                    "if the last {lines} lines are a footer, {} leaves them out, ",
                    drop_lines(&self.plan.recipe.options, line..line + lines)
                )
            }
            _ if expected == 1 => "--delimiter tab reads each line whole, ".into(),
            _ if first.is_some() && width > expected && line <= NEAR_THE_TOP && last_lines.is_none() => {
                format!("if the table starts here, --skip-lines {} skips what stands above it, ", line - 1)
            }
            _ if width == 1 || last_lines.is_some() => {
                format!("{} leaves this line out, ", drop_lines(&self.plan.recipe.options, line..line + 1))
            }
            _ => String::new(),
        };
        let padding =
            if width < expected { "fills short records with nulls" } else { "adds columns for long records" };
        format!("{cause}--ragged pad {padding}")
    }

    /// The type to suggest for a column that has outgrown the one inferred.
    fn wider_type(&self, column: &Column, value: &[u8]) -> String {
        let spellings = &self.plan.schema.spellings;
        let own = spellings.infer_alone(spellings.classify(value));
        let (old, new) = (column.converter.data_type(), own.data_type());
        match (old, new) {
            (
                DataType::Date32 | DataType::Timestamp(TimeUnit::Microsecond, None),
                DataType::Timestamp(TimeUnit::Microsecond, None),
            ) => own.name(),
            _ if old.is_integer() && new.is_floating() => own.name(),
            _ if old.is_signed_integer() && new.is_signed_integer() => "int64".into(),
            _ => "string".into(),
        }
    }

    /// The error for a fault that ends the run.
    pub fn error(&self, fault: &Fault) -> Error {
        let (reason, help) = self.explain(fault);
        let from = if self.first_line == self.line {
            String::new()
        } else {
            format!(" from line {}", self.first_line)
        };
        let error = Error::data(format!("{reason}\n  record{from}: {}\n  help: {help}", quoted(&fault.text)))
            .at_line(self.line);
        let column = match fault.problem {
            // Which columns padding has added by now depends on where partitions end, so they are not named.
            Problem::Symbol { field, .. } | Problem::CutShort { field }
                if field < self.plan.layout.fields =>
            {
                let names = names::of(&self.plan.layout, 0, &self.plan.recipe.options);
                names.ok().map(|mut names| names.swap_remove(field))
            }
            Problem::Value { ref column, .. } => Some(column.name.to_string()),
            _ => None,
        };
        column.as_deref().into_iter().fold(error, Error::in_column)
    }
}
