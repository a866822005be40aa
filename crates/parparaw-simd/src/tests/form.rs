//! A column in a form converts to what the scalar parser of that form gives for each field.

use std::collections::HashSet;

use parparaw_kernels::value::{Form, Parser, Part, Step, Steps};

use super::convert::{as_column, near_misses};
use crate::{Fields, RowSets, rows_in};

/// The neighbours of digits, letters and marks, some with their high bit set.
const BYTES: &[u8] = b"01239/:-+., AMPZamrz@`\0\xb1\xe1";

/// A letter stands for a part, which is fixed after `!`. Other symbols stand for themselves.
fn calendar(sketch: &str) -> Form {
    use Part::*;
    let parts = [Year, ShortYear, Month, MonthName, Day, Hour, Minute, Second, Fraction, HalfOfDay, Zone];
    let mut steps: Vec<Step> = Vec::new();
    for (at, symbol) in sketch.bytes().enumerate().filter(|&(_, symbol)| symbol != b'!') {
        match (b"YymbdHMSfpz".iter().position(|&letter| letter == symbol), steps.last_mut()) {
            (Some(part), _) => {
                steps.push(Step { part: parts[part], is_fixed: sketch[..at].ends_with('!'), then: 0 })
            }
            (None, Some(last)) if last.then == 0 => last.then = symbol,
            (None, _) => steps.push(Step { part: Nothing, is_fixed: false, then: symbol }),
        }
    }
    Form::Calendar(Steps::new(&steps).unwrap())
}

fn assert_converts(parser: Parser, form: Form, spellings: &[&str]) {
    let plain = |value: &[u8]| parser.parse(value).filter(|_| matches!(form, Form::Grouped(_)));
    let parse = |value: &[u8]| form.parse(parser, value).map(i128::from).or_else(|| plain(value));
    assert!(spellings.iter().all(|spelling| parse(spelling.as_bytes()).is_some()), "{spellings:?}");
    let (values, width) = (near_misses(spellings, BYTES), parser.width());
    as_column(&values, |level, fields| {
        let (mut converted, mut sets) = (vec![0; width * (values.len() + Fields::SLACK)], RowSets::default());
        fields.in_form(&form).convert(parser, &mut converted, &mut sets);
        let refused: HashSet<_> = rows_in(&sets.open).chain(rows_in(&sets.blank)).collect();
        for (row, (value, actual)) in values.iter().zip(converted.chunks(width)).enumerate() {
            let expected = parse(value).map(|bits| bits.to_le_bytes()[..width].to_vec());
            let actual = (!refused.contains(&row)).then(|| actual.to_vec());
            assert_eq!(actual, expected, "`{}` on {level:?}", value.escape_ascii());
        }
    });
}

#[test]
fn dates() {
    for (sketch, spellings) in [
        ("d.m.Y", &["14.03.2023", "1.2.1900", "31.12.9999", "29.02.2000", "28.2.2199"][..]),
        ("Y/m/d", &["2023/3/4", "2023/12/31"]),
        ("Y!m!d", &["20230131"]),
        ("m/d/y", &["1/31/69", "12/1/70"]),
        ("b d, Y", &["Mar 4, 2023", "September 30, 2023", "JUN 30, 2023"]),
        (
            "d!bY",
            &[
                "1jan2023",
                "28Feb2023",
                "3APR2023",
                "31May2023",
                "4jul2023",
                "5aug2023",
                "6oct2023",
                "7nov2023",
            ],
        ),
    ] {
        assert_converts(Parser::Date, calendar(sketch), spellings);
    }
}

#[test]
fn times_and_timestamps() {
    let stamp = |zoned| Parser::Timestamp { digits: 6, zoned };
    let offsets = ["+0200", "-23:59", "+11", "Z", "UTC"].map(|zone| format!("14/Dec/1931:23:00:01 {zone}"));
    for (parser, sketch, spellings) in [
        (Parser::Time { digits: 6 }, "H:M:Sf", &["8:30:05", "23:59:59.123456", "0:00:00.1"][..]),
        (Parser::Time { digits: 6 }, "H:M:S!fp", &["12:30:05.25am", "1:30:05.999999PM"]),
        (stamp(false), "m/d/Y H:M:Sf p", &["3/14/2023 12:30:05 AM", "03/04/2023 01:30:05.5 PM"]),
        (stamp(false), "d.m.Y", &["14.03.2023"]),
        (stamp(true), "d/b/Y:H:M:Sf z", &offsets.each_ref().map(String::as_str)),
        (stamp(true), "Y-m-dTH:M:Sfz", &["2023-03-14T08:30:05.123456-00:30", "2023-03-14T08:30:05Z"]),
    ] {
        assert_converts(parser, calendar(sketch), spellings);
    }
}

#[test]
fn numbers_in_groups() {
    let integers = ["1,000", "-12,345", "123,456,789", "-1,234,567,890", "1,000,000,000,001", "1234", "0"];
    assert_converts(
        Parser::Integer { bytes: 8, signed: true, strict: true },
        Form::Grouped([b',', 0, 0]),
        &integers,
    );
    let floats = [
        "1.234,5",
        "-123.456,78",
        "12.345.678,901",
        "1.234,56789",
        "-1.234.567",
        "0,25",
        "123.456.789.012,5",
    ];
    assert_converts(Parser::Float64 { point: b',', strict: true }, Form::Grouped([b'.', 0, 0]), &floats);
}
