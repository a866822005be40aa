//! What is forgiven at a table's edges: empty fields past its width, and a footer.

use parparaw::{OnError, Ragged};

use super::input::Record;
use super::{Unspecified, trim};
use crate::{Case, Dialect};

/// Takes the surplus empty fields and the footer out of the `records` of a table of this `width`.
pub(super) fn settle(
    case: &Case,
    dialect: &Dialect,
    text: &[u8],
    width: usize,
    records: &mut Vec<Record>,
) -> Result<(), Unspecified> {
    if dialect.strict || width < 2 || case.ragged == Ragged::Pad {
        return Ok(());
    }
    for record in records.iter_mut().filter(|record| record.flaw.is_none() && dialect.delimiter.is_some()) {
        if record.fields.iter().skip(width).all(|field| !field.quoted && trim(&field.text).is_empty()) {
            record.fields.truncate(width);
        }
    }
    let is_good =
        |record: &Record| !record.discarded && record.flaw.is_none() && record.fields.len() == width;
    let end = records.iter().rposition(is_good).map_or(0, |last| last + 1);
    let good: Vec<_> = records.iter().filter(|record| is_good(record)).collect();
    let rest: Vec<_> = records[end..].iter().filter(|record| !record.discarded).collect();
    if case.on_error != OnError::Skip && is_footer(text, &good, &rest)? {
        if case.max_record_size.is_some() {
            return Err(Unspecified("whether a line around a footer is too long"));
        }
        records.truncate(end);
    }
    Ok(())
}

/// The clear cases are a database's trailer, and words under a first column of integers.
fn is_footer(text: &[u8], records: &[&Record], rest: &[&Record]) -> Result<bool, Unspecified> {
    let Some(last) = rest.last() else { return Ok(false) };
    let written = |record: &Record| &text[record.span.clone()];
    let is_trailer = |record: &&Record| {
        let count = written(record).strip_prefix(b"(").and_then(|line| line.strip_suffix(b" rows)"));
        count.is_some_and(|count| !count.is_empty() && count.iter().all(u8::is_ascii_digit))
    };
    let starts_with_integer = |record: &&Record| {
        record
            .fields
            .first()
            .is_some_and(|field| str::from_utf8(&field.text).is_ok_and(|text| text.parse::<i128>().is_ok()))
    };
    let is_words = |record: &&Record| {
        written(record).starts_with(b"End")
            && written(record).iter().all(|symbol| symbol.is_ascii_alphabetic() || *symbol == b' ')
    };
    let has_ended = last.span.end < text.len();
    let is_keyed = !records.is_empty() && records.iter().all(starts_with_integer);
    if rest.len() > 127 || rest.iter().any(|record| record.flaw.is_some()) {
        Ok(false)
    } else if rest.iter().all(is_trailer) && (has_ended || is_keyed) {
        Ok(true)
    } else if (!has_ended && !is_trailer(last) && !written(last).ends_with(b"\\."))
        || (is_keyed && rest.iter().any(starts_with_integer))
    {
        Ok(false)
    } else if is_keyed && has_ended && rest.iter().all(is_words) {
        Ok(true)
    } else {
        Err(Unspecified("whether the last lines are a footer"))
    }
}
