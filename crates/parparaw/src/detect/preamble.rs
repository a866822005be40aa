//! The lines at the top that are known by how they start: Excel's `sep=` and `#` remarks.
//!
//! They are set aside before anything is parsed, so that a quote in one has no effect.

use std::ops::Range;

use super::guesses::Table;
use super::header::Below;
use super::reading::{Reading, Trial};
use super::rows::{Class, Row};
use crate::Result;
use crate::error::quoted;
use crate::format::{Delimiter, Text};
use crate::input::Sample;

/// With more `#` lines than fill this, they are taken for the table itself.
const MAX_REMARKS: usize = 16 << 20;

/// The line that starts at `start`, and the start of the next. A line that the sample cuts is none.
fn line(sample: &Sample, start: usize) -> Option<(&[u8], usize)> {
    let rest = &sample.bytes[start..];
    match memchr::memchr2(b'\n', b'\r', rest) {
        Some(end) if sample.whole || end + 1 < rest.len() => {
            Some((&rest[..end], start + end + 1 + usize::from(rest[end..].starts_with(b"\r\n"))))
        }
        None if sample.whole && !rest.is_empty() => Some((rest, sample.bytes.len())),
        _ => None,
    }
}

/// The delimiter that a first line such as `sep=;` names, and the start of the next line.
pub(super) fn separator(sample: &Sample) -> Option<(Delimiter, usize)> {
    let (line, next) = line(sample, 0)?;
    let line = str::from_utf8(line).ok()?;
    let line = line.strip_prefix('"').map_or(Some(line), |line| Some(line.split_once('"')?.0))?;
    let mut named =
        line.get(..4).filter(|key| key.eq_ignore_ascii_case("sep=")).map(|_| line[4..].chars())?;
    let delimiter = named.next().filter(|&symbol| !symbol.is_alphanumeric() && symbol != '"')?;
    // A sheet that was saved again has the line padded like any other.
    let is_padding = |symbol| symbol == delimiter || symbol == ' ';
    named.all(is_padding).then(|| (Delimiter::Text(delimiter.to_string().into_bytes()), next))
}

/// The lines that start with `#` above all others.
pub(super) struct Remarks {
    /// From the first to the start of the first line that is neither such a line nor blank.
    pub span: Range<usize>,
    /// The start of the last.
    last: usize,
}

impl Remarks {
    /// Gives nothing unless there are such lines from `start` on, and others follow.
    pub fn find(sample: &mut Sample, start: usize) -> Result<Option<Self>> {
        let (mut at, mut last) = (start, None);
        while at < MAX_REMARKS {
            let is_remark = sample.bytes.get(at) == Some(&b'#');
            let may_go_on = || is_remark || (last.is_some() && sample.bytes[at..].trim_ascii().is_empty());
            match line(sample, at) {
                Some((_, next)) if is_remark => (last, at) = (Some(at), next),
                Some((line, next)) if line.iter().all(|&symbol| symbol == b' ') => at = next,
                None if may_go_on() && !sample.whole && sample.bytes.len() < MAX_REMARKS => {
                    sample.grow_to(sample.bytes.len() * 2)?;
                }
                None if may_go_on() => break,
                _ => return Ok(last.map(|last| Self { span: start..at, last })),
            }
        }
        Ok(None)
    }

    /// Where the table starts if that is among these lines, given the reading of what follows them.
    pub fn table_start(&self, sample: &Sample, trial: &Trial<'_>, reading: &Reading<'_>) -> Option<usize> {
        let first = reading.rows.first().filter(|_| reading.titles == 0 && !reading.has_names())?;
        let rows = |start: usize| {
            let text = Text::new(&sample.bytes[start..self.span.end], true);
            Trial { text, ..*trial }.rows(&reading.dialect, &reading.machine).0
        };
        let fits = |row: &Row<'_>| {
            row.has_width(first.width) || (first.ends_empty && row.has_width(first.width - 1))
        };
        // `#id,name` and `#4,bolt` are rows like any other.
        let is_row = |row: &Row<'_>| {
            let is_prose =
                |text: &str| text.starts_with("# ") || text.starts_with("##") || text.starts_with("#!");
            let is_word = |text: &str| text.len() > 1 && !text.contains([' ', ':', '=']);
            fits(row) && !is_prose(&row.cells()[0].text) && (row.width > 1 || is_word(&row.cells()[0].text))
        };
        if rows(self.span.start).iter().all(is_row) {
            return Some(self.span.start);
        }
        let last = &sample.bytes[self.last..];
        let mark = match last.strip_prefix(super::FIELDS_DIRECTIVE) {
            Some(_) => super::FIELDS_DIRECTIVE.len(),
            None => usize::from(last.starts_with(b"# ") && !last.starts_with(b"# of ")),
        };
        let start = self.last + mark + last[mark..].iter().take_while(|&&symbol| symbol == b' ').count();
        let header = rows(start).into_iter().next().filter(|row| fits(row) && row.width > 1)?;
        let is_prose = header.is_spaced()
            && !first.is_spaced()
            && header.cells().iter().any(|cell| cell.text.contains(' '));
        let are_names = header.cells().iter().all(|cell| matches!(cell.class(), Class::Text | Class::Empty));
        let is_marked = mark > 1 || is_row(&header) && mark == 0;
        (are_names && !is_prose && (is_marked || Below::new(&reading.rows).is_named_by(&header)))
            .then_some(start)
    }
}

pub(super) fn names_in_remark(table: &mut Table<'_>) -> Option<String> {
    let line = (table.sample().line_start(table.start) < table.start)
        .then(|| table.sample().line_at(table.start))?;
    Some(format!("the names are taken from the remark on line {line}; --skip-lines {line} leaves it out"))
}

/// Tells of the lines above the table, unless they are blank.
pub(super) fn skipped_lines(table: &mut Table<'_>) -> Option<String> {
    let (sample, top, start) = (table.sample(), table.top, table.start);
    let skipped = sample.bytes[top..sample.line_start(start).max(top)].trim_ascii_start();
    let excerpt =
        quoted(skipped.split(|byte| b"\r\n".contains(byte)).next().filter(|line| !line.is_empty())?);
    let lines = match (sample.line_at(top), sample.line_at(start) - 1) {
        (first, last) if first == last => format!("line {first} ({excerpt}) is"),
        (first, last) => format!("lines {first} to {last} ({excerpt} and on) are"),
    };
    Some(format!("{lines} skipped as standing above the table; --skip-lines overrides this"))
}
