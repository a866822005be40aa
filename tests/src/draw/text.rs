//! Draws dialects, and writes tables in them.

use super::values::Kind;
use super::{one_in, pick, small};
use crate::{Dialect, Rng};

/// The size and state of a table.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub columns: usize,
    /// Records are added until the text has this many bytes.
    pub bytes: usize,
    pub longest_field: usize,
    pub damaged: bool,
}

#[derive(Clone)]
pub(super) struct Column {
    pub name: String,
    pub kind: Kind,
    /// From this offset in the text on, some values are of another kind.
    pub late: Option<(usize, Kind)>,
    /// One value in so many is null or has blanks around it.
    odd: usize,
    /// One value in so many is quoted without need.
    quoted: usize,
}

/// As one chance in so many, this is as good as none.
const NEVER: usize = usize::MAX;

pub(super) fn dialect(rng: &mut Rng) -> Dialect {
    const DELIMITERS: [&str; 12] = [",", ",", ";", "\t", "|", " ", "||", "¦", "~|~", ", ", " | ", "::|"];
    if one_in(rng, 3) {
        return Dialect::default();
    }
    Dialect {
        delimiter: (!one_in(rng, 8)).then(|| pick(rng, &DELIMITERS)),
        quote: pick(rng, &[Some(b'"'), Some(b'"'), Some(b'"'), Some(b'\''), None]),
        escape: one_in(rng, 3).then(|| pick(rng, b"\\\\^")),
        comment: one_in(rng, 3).then(|| pick(rng, &["#", "#", "//", ";", "%% "])),
        strict: one_in(rng, 5),
        dump: false,
    }
}

pub(super) fn columns(rng: &mut Rng, shape: Shape, header: bool) -> Vec<Column> {
    let quoted = pick(rng, &[1, 5, NEVER, NEVER]);
    let column = |number: usize| {
        let kind = if shape.longest_field > 1000 && number == 1 { Kind::Prose } else { Kind::draw(rng) };
        Column {
            name: if header { format!("k{number}") } else { format!("column_{number}") },
            kind,
            late: one_in(rng, 3).then(|| (shape.bytes - small(rng, shape.bytes), kind.wider(rng))),
            odd: pick(rng, &[3, 20, NEVER]),
            quoted,
        }
    };
    (1..=shape.columns).map(column).collect()
}

/// The texts that mean something in a dialect, whole and in part.
fn symbols(dialect: &Dialect) -> Vec<String> {
    let delimiter = dialect.delimiter.unwrap_or("\t");
    let marks = [delimiter, delimiter, "\n", "\r\n", "\r", " "].into_iter().chain(dialect.comment);
    let halves = [delimiter].into_iter().chain(dialect.comment).flat_map(|mark| mark.chars().take(1));
    let quotes = [dialect.quote, dialect.quote, dialect.escape].into_iter().flatten().map(char::from);
    marks.map(String::from).chain(halves.chain(quotes).map(String::from)).collect()
}

/// `value` as a field that reads as it. Where the dialect cannot protect a symbol, that is left out.
pub(super) fn field(rng: &mut Rng, dialect: &Dialect, value: &str, always_quoted: bool) -> String {
    let (quote, escape) = (dialect.quote.map(char::from), dialect.escape.map(char::from));
    let splits =
        |symbol: char| dialect.delimiter.unwrap_or(" \t").contains(symbol) || "\r\n".contains(symbol);
    let is_special = |symbol: char| splits(symbol) || Some(symbol) == escape || Some(symbol) == quote;
    let vanishes = value.is_empty() && dialect.delimiter.is_none();
    let needs_care = value.contains(is_special) && (escape.is_none() || rng.bool());
    let enclosing = quote.filter(|_| always_quoted || vanishes || needs_care);
    let mut field = String::from_iter(enclosing);
    for symbol in value.chars() {
        match enclosing {
            Some(quote) if symbol == quote => field.push(escape.filter(|_| rng.bool()).unwrap_or(quote)),
            Some(_) if Some(symbol) != escape => {}
            _ if !is_special(symbol) => {}
            _ if escape.is_none() => continue,
            _ => field.extend(escape),
        }
        field.push(symbol);
    }
    field.extend(enclosing);
    let may_have_space = enclosing.is_some() && !dialect.strict && !splits(' ');
    match field.is_empty() && dialect.delimiter.is_none() {
        true => "NA".into(),
        false if may_have_space && one_in(rng, 200) => field + " ",
        false => field,
    }
}

pub(super) fn record(rng: &mut Rng, dialect: &Dialect, fields: &[String]) -> String {
    match dialect.delimiter {
        Some(delimiter) => fields.join(delimiter),
        None => {
            let [before, after] = [(); 2].map(|()| pick(rng, &["", "", " ", "\t "]));
            format!("{before}{}{after}", fields.join(pick(rng, &[" ", " ", "\t", "  \t"])))
        }
    }
}

impl Column {
    pub fn plain(name: String, kind: Kind) -> Self {
        Self { name, kind, late: None, odd: NEVER, quoted: NEVER }
    }

    fn value(&self, rng: &mut Rng, offset: usize, shape: Shape, symbols: &[String]) -> String {
        let late = self.late.filter(|&(start, _)| offset >= start && rng.bool());
        let value = late.map_or(self.kind, |(_, kind)| kind).value(rng, shape.longest_field, symbols);
        match one_in(rng, self.odd) {
            true if one_in(rng, 4) => format!("{}{value} ", pick(rng, &["", " ", "\t"])),
            true => pick(rng, &["", "", "", "NA", "null", " "]).into(),
            false => value,
        }
    }
}

pub(super) fn table(
    rng: &mut Rng,
    dialect: &Dialect,
    columns: &[Column],
    header: bool,
    shape: Shape,
) -> Vec<u8> {
    let line_ends = pick(rng, &[&["\n"][..], &["\n"], &["\r\n"], &["\r"], &["\n", "\r\n", "\r"]]);
    let (symbols, mut text, mut header) = (symbols(dialect), String::new(), header);
    let odd_lines = pick(rng, &[5, 100, NEVER]);
    let ragged = if shape.damaged { pick(rng, &[4, 4 + shape.bytes / 100, NEVER]) } else { NEVER };
    while header || text.len() <= shape.bytes {
        if one_in(rng, odd_lines) {
            let comment = dialect.comment.map(|mark| format!("{mark} it's \"so, x"));
            let bare =
                dialect.delimiter.filter(|_| !header).map(|delimiter| delimiter.repeat(columns.len() - 1));
            let spaces = if dialect.delimiter == Some(" ") { "" } else { "  " };
            text += pick(rng, &["", spaces, comment.as_deref().unwrap_or(""), bare.as_deref().unwrap_or("")]);
        } else {
            let width =
                if !header && one_in(rng, ragged) { rng.usize(1..=columns.len() + 2) } else { columns.len() };
            let mut fields = Vec::new();
            for column in columns.iter().cycle().take(width) {
                let value =
                    if header { column.name.clone() } else { column.value(rng, text.len(), shape, &symbols) };
                let quoted = one_in(rng, column.quoted);
                fields.push(field(rng, dialect, &value, quoted));
            }
            text += &record(rng, dialect, &fields);
            header = false;
        }
        text += pick(rng, line_ends);
    }
    if one_in(rng, 3) {
        text.truncate(text.trim_end_matches(['\r', '\n']).len());
    }
    let mut bytes = text.into_bytes();
    for _ in 0..if shape.damaged { small(rng, 4) } else { 0 } {
        damage(rng, &mut bytes, &symbols);
    }
    bytes
}

fn damage(rng: &mut Rng, bytes: &mut Vec<u8>, symbols: &[String]) {
    let at = rng.usize(bytes.len() / 8..=bytes.len());
    match rng.u8(..8) {
        0 => bytes.truncate(at.max(bytes.len().saturating_sub(20))),
        1 => drop(bytes.drain(at..bytes.len().min(at + 1))),
        2 => bytes.insert(at, pick(rng, b"x\xff\xc3\x80")),
        _ => drop(bytes.splice(at..at, symbols[rng.usize(..symbols.len())].bytes())),
    }
}

/// A first record of names, then the dialect's symbols and a few others in any order.
pub(super) fn noise(rng: &mut Rng, dialect: &Dialect, columns: &[Column], header: bool) -> Vec<u8> {
    let names: Vec<String> = columns.iter().map(|column| column.name.clone()).collect();
    let mut text = if header || rng.bool() { record(rng, dialect, &names) + "\n" } else { String::new() };
    let mut symbols = symbols(dialect);
    symbols.extend(["x", "x", "\n", "7", "é", "kkkkkkkkkkkkkkkkkkkkk"].map(String::from));
    for _ in 0..small(rng, 300) {
        text += &symbols[rng.usize(..symbols.len())];
    }
    text.into_bytes()
}
