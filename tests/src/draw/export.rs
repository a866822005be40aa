//! Draws what only detection can read: local spellings, titles, legacy encodings and logs.

use super::text::{self, Shape};
use super::values::Kind;
use super::{one_in, options, pick};
use crate::{Bytes, Case, Dialect, Rng};

/// Values that leave something open, each with others that settle it or spoil it.
const SPELLINGS: [[&[&str]; 2]; 5] = [
    [&["1.234", "17", "-5.000"], &["0,5", "8.045,25"]],
    [&["1,234", "17"], &["1,234.5", "1,234,567", "0,5"]],
    [&["02/06/2031", "1/2/2000"], &["14/03/2024"]],
    [&["02.06.2031", "02.06.2031 8:30"], &["3.14.2024", "14 Mar 2024"]],
    [&["1:05 PM", "8:30:05.25"], &["08:30:05.123456789", "24:00"]],
];

fn export(rng: &mut Rng, shape: Shape) -> Vec<u8> {
    let dialect =
        Dialect { delimiter: Some(pick(rng, &[",", ";", ";", "\t", "|", ", "])), ..Dialect::default() };
    let header = !one_in(rng, 5);
    let mut columns = text::columns(rng, shape, header);
    for column in &mut columns {
        if rng.bool() {
            let [open, settling] = pick(rng, &SPELLINGS).map(Kind::OneOf);
            (column.kind, column.late) = (open, column.late.map(|(offset, _)| (offset, settling)));
        }
    }
    if let Some(last) = columns.last_mut().filter(|_| one_in(rng, 4)) {
        (last.name, last.kind) = (String::new(), Kind::Empty);
    }
    let title = pick(rng, &["", "", "", "Sales by week\n\n", "# made \"today\r\n"]);
    [title.as_bytes(), &text::table(rng, &dialect, &columns, header, shape)].concat()
}

fn log(rng: &mut Rng, shape: Shape) -> Vec<u8> {
    const COMBINED: [&str; 3] = [
        "192.0.2.1 - - [02/Jun/2031:08:30:05 +0200] \"GET /é HTTP/1.1\" 200 512 \"-\" \"a \\\"b\\\"\"\n",
        "192.0.2.7 - ann [03/Jun/2031:00:00:00 -0500] \"-\" 304 - \"/x y\" \"\"\r\n",
        "192.0.2.9 - - [03/Jun/2031:00:00:01 +0000] \"GET /cut\n",
    ];
    const W3C: [&str; 4] = [
        "2031-06-02 /é 200\n",
        "2031-06-03 - 404\r\n",
        "#Remark: \"\n",
        "#Fields: date cs-uri-query sc-status\n",
    ];
    let (start, lines) = match rng.bool() {
        true => (COMBINED[0].repeat(3), &COMBINED[..2 + usize::from(shape.damaged)]),
        false => ("#Version: 1.0\n#Fields: date cs-uri-stem sc-status\n".into(), &W3C[..]),
    };
    let mut text = start;
    while text.len() < shape.bytes {
        text += &pick(rng, lines).repeat(rng.usize(1..=1 + shape.bytes / 2000));
    }
    text.into()
}

pub(super) fn case(rng: &mut Rng, shape: Shape) -> Case {
    let shape = if one_in(rng, 12) { Shape { bytes: 80_000, longest_field: 200, ..shape } } else { shape };
    let mut text = if one_in(rng, 5) { log(rng, shape) } else { export(rng, shape) };
    if one_in(rng, 5) {
        // Latin-1 that shows only near the end.
        let late = text.len() * 9 / 10;
        for (at, byte) in text.iter_mut().enumerate().filter(|(_, byte)| !byte.is_ascii()) {
            *byte = if at < late { b'e' } else { 0xe9 };
        }
    }
    let mut case = Case { inputs: vec![Bytes(text)], detected: true, header: true, ..Case::default() };
    options::for_records(rng, &mut case, shape.damaged);
    case
}
