//! The notes that say why a column has its type, each with the flag that changes it written out in full.
//!
//! The reasons come from the values in the first input's sample, so they are the same however the rest is cut.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;

use super::catalog::{Catalog, Misfit};
use super::messages::place;
use crate::error::{escaped, flag, quoted};
use crate::format::Record;
use crate::plan::{Retouch, formula_text};
use crate::report::WITH_TIDY;
use crate::schema::{Column, State, names};
use crate::sections::{Document, Head};
use crate::types::{Doubt, Nulls, Reason, is_placeholder, trim_blanks};
use crate::{Options, Result};

/// The records whose values are looked at.
const RECORDS: usize = 1000;
/// The most digits in a decimal.
const PRECISION: usize = 38;

/// A note on a column, which holds for as long as the column is text, or else floats.
#[derive(Clone)]
pub(super) struct Advice {
    note: String,
    is_for_text: bool,
    /// It says better what inference does.
    replaces_notes: bool,
}

/// One column's values in a sample.
#[derive(Default)]
struct Values<'a> {
    /// Those that are not null, trimmed.
    texts: Vec<Cow<'a, str>>,
    /// The offset of each.
    starts: Vec<usize>,
    /// The spellings of null among the others.
    nulls: Vec<String>,
    has_bare_na: bool,
    has_bare_text: bool,
}

/// The values of the fields that are `wanted`.
fn values<'a>(head: &'a Head, wanted: &[bool], options: &Options) -> Vec<Values<'a>> {
    let (layout, nulls) = (&head.layout, Nulls::new(options, head.layout.nulls.as_deref()));
    let mut columns: Vec<Values<'a>> = wanted.iter().map(|_| Values::default()).collect();
    let limit = options.limit.map_or(RECORDS, |limit| limit.min(RECORDS as u64) as usize);
    let is_kept = |(number, record): &(u64, Record)| {
        record.flaw.is_none()
            && record.width == layout.fields
            && !options.drop_records.contains(*number)
            && !(options.tidy && layout.is_header(&head.sample.bytes, record))
    };
    for (_, record) in (0..).zip(head.records()).filter(is_kept).take(limit) {
        let fields = columns.iter_mut().zip(layout.machine.borrowed_fields(&head.sample.bytes, &record));
        for ((column, field), &is_wanted) in fields.zip(wanted) {
            // Of the other columns, only the spellings of null matter.
            if !is_wanted && field.bytes.last().is_none_or(u8::is_ascii_digit) {
                continue;
            }
            let text = match field.bytes {
                Cow::Borrowed(bytes) => String::from_utf8_lossy(trim_blanks(bytes)),
                Cow::Owned(bytes) => String::from_utf8_lossy(trim_blanks(&bytes)).into_owned().into(),
            };
            if nulls.spell(text.as_bytes()) {
                column.has_bare_na |= !field.quoted && text == "NA";
                if !column.nulls.iter().any(|null| *null == text) {
                    column.nulls.push(text.into_owned());
                }
            } else if is_wanted && !text.is_empty() {
                column.has_bare_text |= !field.quoted;
                column.texts.push(text);
                column.starts.push(field.start);
            }
        }
    }
    columns
}

impl Values<'_> {
    fn texts(&self) -> Vec<&str> {
        self.texts.iter().map(|text| &**text).collect()
    }
}

/// The flags that make `placeholder` null as well as the spellings that are so `already`, which they replace.
fn null_flags(placeholder: &str, already: &BTreeSet<String>) -> String {
    let others = already.iter().map(String::as_str);
    Vec::from_iter([placeholder].into_iter().chain(others).map(|null| flag("--null", null))).join(" ")
}

fn type_flag(column: &str, wanted: &str) -> String {
    flag("--type", &format!("{column}={wanted}"))
}

/// `value` is quoted, with its place.
fn word_reason(column: &str, reason: Reason, value: &str, null_flags: impl FnOnce() -> String) -> String {
    let patterns = |patterns: Vec<String>| match &patterns[..] {
        [] => "--date-format".to_owned(),
        _ => Vec::from_iter(
            patterns.iter().map(|pattern| flag("--date-format", &format!("{column}={pattern}"))),
        )
        .join(" or "),
    };
    match reason {
        Reason::LeadingZero(wanted) => {
            format!(
                "stays text, since {value} has a leading zero; {} reads numbers",
                type_flag(column, wanted)
            )
        }
        Reason::TooLarge => {
            format!(
                "stays text, since no 64-bit type holds the integers, with {value}; {} reads them",
                type_flag(column, "decimal(38,0)")
            )
        }
        Reason::Placeholder(others) => {
            format!(
                "stays text because of {value}, though the other values are {others}; {} reads it as null",
                null_flags()
            )
        }
        Reason::ZoneName(found) => {
            let help = match found.is_empty() {
                true => format!("{} accepts that", type_flag(column, "string")),
                false => format!("{} reads the local times", patterns(found)),
            };
            format!("stays text, since the zone's name in {value} can have several meanings; {help}")
        }
        Reason::ShortYear(found) => {
            format!("stays text, since {value} lacks the century; {} reads such dates", patterns(found))
        }
        Reason::Untidy => format!("has values like {value} that would be numbers{WITH_TIDY}"),
    }
}

/// Unless the values seen are `all`, a decimal has room for longer ones.
fn word_doubt(column: &str, doubt: Doubt, value: &str, is_all: bool) -> String {
    match doubt {
        Doubt::Digits { whole, scale } => {
            let wanted = match whole + scale {
                digits @ ..=PRECISION => {
                    format!("decimal({},{scale})", if is_all { digits } else { PRECISION })
                }
                _ => "string".to_owned(),
            };
            format!("has {value}, whose last digits float64 drops; {} keeps them", type_flag(column, &wanted))
        }
        Doubt::Code => {
            format!(
                "is float64 because of {value} among integers; if that is a code, pass {}",
                type_flag(column, "string")
            )
        }
        Doubt::Thousands => format!(
            "is read with a decimal point; if the point in {value} separates thousands, pass --thousands ."
        ),
    }
}

impl Catalog {
    /// Looks at the values in a sample, once the types have been guessed. `input` is its name among several.
    pub(super) fn advise(&mut self, head: &Head, input: Option<&str>, options: &Options) -> Result<()> {
        let (schema, names) = (Arc::clone(&self.schema), names::of(&head.layout, 0, options)?);
        let inferred = |name: &String| schema.column(name).filter(|column| column.state != State::Declared);
        let may_tell = |column: &Column| {
            options.tidy || column.converter.is_text() || column.converter.data_type().is_floating()
        };
        let wanted: Vec<_> = names.iter().map(|name| inferred(name).is_some_and(may_tell)).collect();
        let columns = values(head, &wanted, options);
        let nulls = options.nulls.iter().flatten().chain(columns.iter().flat_map(|column| &column.nulls));
        self.sample_nulls = nulls.cloned().collect();
        let may_group = head.layout.dialect.as_ref().is_some_and(|dialect| !dialect.is_separated_by(b","));
        for (column, values) in
            names.iter().zip(&columns).filter_map(|(name, values)| Some((inferred(name)?, values)))
        {
            let (name, texts, is_for_text) = (&*column.name, values.texts(), column.converter.is_text());
            let place = |at: usize| {
                let line = head.numbering.line(head.text().lines_in(0..values.starts[at]));
                let input =
                    input.map(|input| format!(" of {}", escaped(input.as_bytes()))).unwrap_or_default();
                format!("{} on line {line}{input}", quoted(texts[at]))
            };
            let mut replaces_notes = false;
            let note = if !is_for_text {
                let doubt =
                    column.converter.data_type().is_floating().then(|| {
                        schema.spellings.doubt(&texts, column.converter.has_decimal_comma(), may_group)
                    });
                let dash = values.nulls.iter().find(|null| {
                    options.nulls.is_none()
                        && head.layout.nulls.is_none()
                        && !Nulls::USUAL.contains(&null.as_str())
                });
                self.dashes.extend(dash.map(|dash| (Arc::clone(&column.name), dash.clone())));
                doubt.flatten().map(|(doubt, at)| {
                    word_doubt(
                        name,
                        doubt,
                        &place(at),
                        head.sample.whole && input.is_none() && texts.len() < RECORDS,
                    )
                })
            } else if let Some((evidence, column)) =
                schema.spellings.words(&texts).and_then(|words| Some((words, self.schema.column_mut(name)?)))
            {
                column.evidence = evidence;
                None
            } else if let Some((reason, at)) = schema.spellings.reason(&texts) {
                replaces_notes = matches!(reason, Reason::ShortYear(_) | Reason::TooLarge);
                Some(word_reason(name, reason, &place(at), || null_flags(texts[at], &self.sample_nulls)))
            } else if options.tidy {
                None
            } else if let Some(at) = texts.iter().position(|text| formula_text(text.as_bytes()).is_some()) {
                Some(format!("has formulas like {} that would be their text{WITH_TIDY}", place(at)))
            } else {
                let is_from_r = values.has_bare_na
                    && !values.has_bare_text
                    && !texts.is_empty()
                    && options.nulls.is_none();
                is_from_r
                    .then(|| format!("has a bare `NA` among quoted values that would be null{WITH_TIDY}"))
            };
            self.advice.extend(
                note.map(|note| (Arc::clone(&column.name), Advice { note, is_for_text, replaces_notes })),
            );
        }
        self.schema.decide();
        Ok(())
    }

    /// The note on the value that makes a column text, where the others have a type.
    fn misfit_note(&self, column: &Column, documents: &[Document]) -> Option<String> {
        let (Misfit { input, line, value }, usual) =
            self.misfits.get(&column.name).zip(self.usual_types.get(&column.name))?;
        let place = place(documents, *input, *line);
        let (text, shown) = (String::from_utf8_lossy(value), format!("{} on {place}", quoted(value)));
        let help = match self.schema.spellings.reason(&[&text]) {
            Some((Reason::LeadingZero(own), _)) => {
                let wanted = if usual.ends_with("float64") { "float64" } else { own };
                format!("it has a leading zero, and {} reads numbers", type_flag(&column.name, wanted))
            }
            _ if is_placeholder(&text) => {
                format!("{} reads it as null", null_flags(&text, &self.sample_nulls))
            }
            _ if text == *column.name => "it repeats the header, and --drop-lines changes that".to_owned(),
            _ => "--drop-lines, --null or --type changes that".to_owned(),
        };
        Some(format!("stays text because of {shown}, though {usual}; {help}"))
    }

    /// What there is to say of a column's type and values, each to follow its name. Some column of
    /// numbers `has_points` before its fractions.
    pub(super) fn column_notes(
        &self,
        column: &Column,
        has_points: bool,
        documents: &[Document],
        options: &Options,
    ) -> Vec<String> {
        let is_text = column.converter.is_text();
        let advice = self.advice.get(&column.name).filter(|advice| advice.is_for_text == is_text);
        let mut notes = if advice.is_some_and(|advice| advice.replaces_notes) {
            Vec::new()
        } else {
            column.notes.clone()
        };
        notes.extend(
            advice
                .map(|advice| advice.note.clone())
                .or_else(|| self.misfit_note(column, documents).filter(|_| is_text)),
        );
        if column.converter.has_decimal_comma()
            && column.state != State::Declared
            && options.decimal.is_none()
            && has_points
        {
            let keeping = type_flag(&column.name, "string");
            notes.push(format!(
                "may hold lists, since another column has decimal points; {keeping} keeps them text"
            ));
        }
        let dash = self.dashes.get(&column.name).filter(|_| !is_text);
        notes.extend(dash.map(|dash| format!("is read with {} as null, as --tidy asks", quoted(dash))));
        let retouches = [
            (Retouch::NullMark, "is read with a bare `\\N` as null; --null replaces this spelling"),
            (Retouch::BareNa, "is read with a bare `NA` as null, as --tidy asks"),
            (Retouch::Formula, "is read so that `=\"007\"` is `007`, as --tidy asks"),
        ];
        let is_done = |(retouch, _): &(Retouch, &str)| {
            is_text && self.retouched.contains(&(Arc::clone(&column.name), *retouch))
        };
        notes.extend(retouches.into_iter().filter(is_done).map(|(_, note)| note.to_owned()));
        notes
    }
}
