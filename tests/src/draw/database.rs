//! Draws what databases and reports write: escapes, `\N` for null, and footers.

use super::text::{self, Column, Shape};
use super::values::Kind;
use super::{one_in, options, pick};
use crate::{Bytes, Case, Dialect, Rng, Syntax};

/// Text as it is written in a dump. `|` stands for the delimiter.
const PIECES: [&str; 16] = [
    "x", "é", "N", " ", ".", r"\n", r"\t", r"\r", r"\0", r"\b\f\v", r"\\", r"\N", "\\|", "\\\n", r"\.",
    "\\\"",
];

fn field(rng: &mut Rng, dialect: &Dialect, is_text: bool) -> String {
    let text = match rng.u8(..10) {
        0 | 1 => r"\N".to_owned(),
        2 => pick(rng, &["", "NA", r"\\N", r" \N"]).to_owned(),
        _ if !is_text => rng.i16(..).to_string(),
        _ if !dialect.dump => pick(rng, &["a", "NL", r"C:\new"]).to_owned(),
        _ => (0..rng.u8(1..6)).map(|_| pick(rng, &PIECES)).collect::<String>(),
    };
    let quote = if dialect.quote.is_some() && one_in(rng, 3) { "\"" } else { "" };
    format!("{quote}{}{quote}", text.replace('|', dialect.delimiter.unwrap_or("\t")))
}

fn with_options(
    rng: &mut Rng,
    text: String,
    dialect: Dialect,
    header: bool,
    columns: &[Column],
    shape: Shape,
) -> Case {
    let mut bytes = text.into_bytes();
    if shape.damaged {
        bytes.truncate(bytes.len() - rng.usize(..bytes.len().min(40)));
    }
    let mut case =
        Case { inputs: vec![Bytes(bytes)], syntax: Syntax::Dialect(dialect), header, ..Case::default() };
    if rng.bool() {
        options::for_records(rng, &mut case, false);
        options::for_columns(rng, &mut case, columns);
    }
    case
}

/// A dump, or plain delimited text with a dump's nulls. Some have none in the sample.
pub(super) fn dump(rng: &mut Rng, shape: Shape) -> Case {
    let (dump, delimiter, header) =
        (!one_in(rng, 3), pick(rng, &["\t", "\t", ",", "|", "\u{1}"]), rng.bool());
    let quote = (!dump || one_in(rng, 3)).then_some(b'"');
    let dialect = Dialect {
        delimiter: Some(delimiter),
        quote,
        escape: dump.then_some(b'\\'),
        dump,
        ..Dialect::default()
    };
    let name = |number| if header { format!("k{number}") } else { format!("column_{number}") };
    let columns: Vec<_> =
        (1..=shape.columns).map(|number| Column::plain(name(number), Kind::Prose)).collect();
    let are_text: Vec<_> = columns.iter().map(|_| rng.bool()).collect();
    let mut lines = Vec::from_iter(header.then(|| Vec::from_iter((1..=shape.columns).map(name))));
    if one_in(rng, 12) {
        let plain = are_text.iter().map(|&is_text| if is_text { "plain".repeat(40) } else { "1".repeat(18) });
        let plain: Vec<_> = plain.collect();
        lines.extend(std::iter::repeat_n(plain.clone(), 70_000 / plain.concat().len()));
    }
    lines.extend(
        (0..=shape.bytes / 20)
            .map(|_| are_text.iter().map(|&is_text| field(rng, &dialect, is_text)).collect()),
    );
    let mut text: String = lines.iter().map(|fields| fields.join(delimiter) + "\n").collect();
    text += if dump { pick(rng, &["", "\\.\n", "\\."]) } else { "" };
    with_options(rng, text, dialect, header, &columns, shape)
}

/// Numbered records, some with empty fields to spare, and a footer.
pub(super) fn report(rng: &mut Rng, shape: Shape) -> Case {
    let (delimiter, end) = (pick(rng, &[",", ";", "\t", "||"]), pick(rng, &["\n", "\r\n", "\r"]));
    let dialect = Dialect { delimiter: Some(delimiter), strict: one_in(rng, 10), ..Dialect::default() };
    let bytes = if one_in(rng, 6) { rng.usize(60_000..200_000) } else { shape.bytes };
    let (mut text, mut count) = (format!("k1{delimiter}k2{end}"), 0);
    while text.len() < bytes {
        let value = pick(rng, &["a", "é", "two\n\nEnd of lines", "say \"hi\"", "(3 rows)\n"])
            .repeat(1 + bytes / 10_000);
        let spare =
            if count > 0 && one_in(rng, 20) { delimiter.repeat(rng.usize(1..3)) } else { String::new() };
        count += 1;
        text += &format!("{count}{delimiter}{}{spare}{end}", text::field(rng, &dialect, &value, false));
    }
    text += &end.repeat(rng.usize(..3));
    text += &match rng.u8(..6) {
        0 => String::new(),
        1 => format!("({count} rows){end}"),
        2 => format!("End of report{end}7{end}"),
        _ => format!("End of report{end}").repeat(pick(rng, &[1, 1, 2, 127, 128])),
    };
    let columns = ["k1", "k2"].map(|name| Column::plain(name.to_owned(), Kind::Prose));
    with_options(rng, text, dialect, true, &columns, shape)
}
