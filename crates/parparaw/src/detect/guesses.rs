//! The guesses about delimited text, in their order.
//!
//! Each is one function, which may change what is known of the [`Table`] and gives the note that tells of it.
//! A new kind of file is a new entry in [`ALL`].

use super::delimiter::Choice;
use super::reading::{Edge, Reading, Trial};
use super::rows::Row;
use super::{delimiter, dump, header, lines, preamble, quoting, shape};
use crate::format::{Delimiter, Dialect};
use crate::input::Sample;

type Guess = fn(&mut Table<'_>) -> Option<String>;

pub(super) const ALL: &[Guess] = &[
    // Other readings of the sample.
    lines::quoted_words,
    lines::timed_lines,
    dump::escapes,
    // Where the table starts, and its symbols.
    preamble::names_in_remark,
    preamble::skipped_lines,
    delimiter::separator,
    delimiter::unused,
    quoting::dropped_blanks,
    quoting::other_quote,
    quoting::dropped_backslashes,
    quoting::escaped_nulls,
    quoting::swallowed_lines,
    quoting::assumed_quote,
    // Its rows.
    header::first_row,
    shape::edge,
    shape::width,
    shape::dashes,
    shape::units,
    shape::repeated_header,
    shape::no_records,
    quoting::bare_na,
];

/// What is known so far about the table in a sample.
pub(super) struct Table<'a> {
    sample: &'a Sample,
    /// The offset in the sample of the first line that may be a title, and that of the trial's text.
    pub top: usize,
    origin: usize,
    /// The offset of its first row, or of the blank lines above it where nothing is skipped.
    pub start: usize,
    pub trial: Trial<'a>,
    /// The dialect that the options describe.
    pub base: Dialect,
    /// The delimiter is no guess.
    pub is_settled: bool,
    pub reading: Reading<'a>,
    /// The table has one column, although its lines hold this, which might separate fields.
    pub passed_over: Option<Delimiter>,
    pub header: bool,
    /// A guess has shown that no row is a header.
    pub lacks_header: bool,
    /// The rows of the header, with those under it that are no records.
    pub header_rows: usize,
    pub edge: Edge,
    /// The fields in a record, where the first row does not set them.
    pub fields: Option<usize>,
    /// As in [`Layout`](super::Layout).
    pub keeps_empty: bool,
    pub bare_na: Vec<usize>,
    pub width_below_header: Option<usize>,
    pub quote_is_assumed: bool,
}

impl<'a> Table<'a> {
    pub fn new(
        sample: &'a Sample,
        (top, origin): (usize, usize),
        trial: Trial<'a>,
        base: Dialect,
        is_settled: bool,
        Choice { reading, passed_over }: Choice<'a>,
    ) -> Self {
        let is_dump = base.dump;
        Self {
            sample,
            top,
            origin,
            start: origin + reading.start(),
            trial,
            base,
            is_settled,
            reading,
            passed_over,
            header: false,
            lacks_header: false,
            header_rows: 0,
            edge: Edge::Even,
            fields: None,
            keeps_empty: is_dump,
            bare_na: Vec::new(),
            width_below_header: None,
            quote_is_assumed: false,
        }
    }

    pub fn sample(&self) -> &'a Sample {
        self.sample
    }

    /// Goes on with another reading of the trial's text.
    pub fn adopt(&mut self, reading: Reading<'a>) {
        (self.start, self.reading, self.passed_over) = (self.origin + reading.start(), reading, None);
    }

    /// The rows below the header.
    pub fn records(&self) -> &[Row<'a>] {
        self.reading.table().get(self.header_rows..).unwrap_or_default()
    }

    /// The line in the input of an offset in the trial's text.
    pub fn line(&self, offset: usize) -> u64 {
        self.sample.line_at(self.origin + offset)
    }
}
