//! A column converts to what the scalar parser gives for each field.

use fastrand::Rng;
use parparaw_kernels::value::Parser;

use super::{Guarded, levels};
use crate::convert::{PADDING, Span};
use crate::strip::QUOTED;
use crate::{Fields, Level, RowSets, TEXT_SLACK, Validity, rows_in};

/// What stands around the fields, and would change their values if it were taken for a part of them.
const NEIGHBOURS: &[u8] = b"0123456789-.,:e\x80";

/// Hands `test` the values as a column, with no more padding than is promised before a guard page.
pub(super) fn as_column(values: &[Vec<u8>], mut test: impl FnMut(Level, Fields<'_>)) {
    let rng = &mut Rng::with_seed(values.len() as u64);
    let neighbour = |rng: &mut Rng| NEIGHBOURS[rng.usize(..NEIGHBOURS.len())];
    let (mut text, mut spans): (Vec<u8>, Vec<Span>) =
        ((1..PADDING).map(|_| neighbour(rng)).collect(), Vec::new());
    for value in values {
        let before = text.len() as u32;
        text.push(neighbour(rng));
        text.extend(value);
        let [before, end] =
            [before, text.len() as u32].map(|offset| offset | if rng.bool() { QUOTED } else { 0 });
        spans.push(Span::between([before, end]));
    }
    text.extend((0..PADDING + usize::from(values.is_empty())).map(|_| neighbour(rng)));
    for level in levels() {
        // A long column gains nothing from being tried at both ends.
        for at_end in [true, false].into_iter().take(if values.len() < 100 { 2 } else { 1 }) {
            let (text, mut spans) = (Guarded::new(&text, at_end), spans.clone());
            // SAFETY: the spans ascend, and the text has its padding before the first and after the last.
            test(level, unsafe { Fields::new(level, &text, &mut spans) });
        }
    }
}

/// A fraction of more than 19 digits, which the shortcut may decide where the scalar parser does not.
fn long_fraction(parser: Parser, value: &[u8]) -> Option<i128> {
    let Parser::Float64 { point, .. } = parser else { return None };
    let (whole, fraction) = std::str::from_utf8(value).ok()?.split_once(char::from(point))?;
    let is_code = matches!(whole.trim_start_matches('-').as_bytes(), [b'0', _, ..]);
    let float: f64 = format!("{whole}.{fraction}").parse().ok().filter(|_| value.len() > 20 && !is_code)?;
    Some(float.to_bits().into())
}

fn stale_sets() -> RowSets {
    RowSets { blank: vec![0xff; 3], open: vec![0xff; 11] }
}

fn assert_blanks(fields: &Fields<'_>, sets: &RowSets) {
    assert!(rows_in(&sets.blank).eq((0..fields.count()).filter(|&row| fields.get(row) == (&[], false))));
}

/// Returns how many of the values the parser takes.
fn assert_converts(parser: Parser, values: &[Vec<u8>]) -> usize {
    let (expected, width): (Vec<_>, _) =
        (values.iter().map(|value| parser.parse(value)).collect(), parser.width());
    as_column(values, |level, fields| {
        let (mut converted, mut sets) = (vec![0xaa; width * (values.len() + Fields::SLACK)], stale_sets());
        fields.convert(parser, &mut converted, &mut sets);
        assert_blanks(&fields, &sets);
        let mut checked = stale_sets();
        fields.check(parser, &mut checked);
        assert_eq!((&checked.blank, &checked.open), (&sets.blank, &sets.open), "{parser:?} on {level:?}");
        let refused: Vec<u8> = sets.blank.iter().zip(&sets.open).map(|(blank, open)| blank ^ open).collect();
        let mut refused = rows_in(&refused).peekable();
        for (row, (expected, actual)) in expected.iter().zip(converted.chunks(width)).enumerate() {
            let (refused, text) = (refused.next_if_eq(&row).is_some(), values[row].escape_ascii());
            assert!(!refused || actual.iter().all(|&byte| byte == 0), "`{text}` is refused but not zero");
            let expected = expected.or_else(|| long_fraction(parser, &values[row]).filter(|_| !refused));
            let (expected, actual) = (expected.map(i128::to_le_bytes), (!refused).then_some(actual));
            let expected = expected.as_ref().map(|bytes| &bytes[..width]);
            assert_eq!(actual, expected, "`{text}` as {parser:?} on {level:?}");
        }
        assert_eq!(refused.next(), None, "no row is marked past the last");
    });
    expected.iter().flatten().count()
}

/// Each spelling, and all that differ from it by one byte more, less or changed.
pub(super) fn near_misses<T: AsRef<[u8]>>(
    spellings: impl IntoIterator<Item = T>,
    bytes: &[u8],
) -> Vec<Vec<u8>> {
    let mut values = Vec::new();
    for spelling in spellings {
        let spelling = spelling.as_ref();
        values.push(spelling.to_vec());
        for (head, tail) in (0..=spelling.len()).map(|at| spelling.split_at(at)) {
            let rest = tail.get(1..).unwrap_or_default();
            values.push([head, rest].concat());
            values.extend(
                bytes
                    .iter()
                    .flat_map(|&byte| [[head, &[byte], tail].concat(), [head, &[byte], rest].concat()]),
            );
        }
    }
    values
}

/// A field's path depends on the lengths of those beside it, so the values are tried in two orders, and
/// some in columns of each small size.
fn assert_all_convert(parsers: impl IntoIterator<Item = Parser>, mut values: Vec<Vec<u8>>) {
    values.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    values.dedup();
    let mut shuffled = values.clone();
    Rng::with_seed(1).shuffle(&mut shuffled);
    for parser in parsers {
        assert!(assert_converts(parser, &values) > 0, "{parser:?} takes none of the values");
        assert_converts(parser, &shuffled);
        for count in 0..18 {
            assert_converts(parser, &shuffled[count * count..][..count]);
        }
    }
}

/// The neighbours of the digits, the signs and the points, also with their high bit set.
const IN_NUMBERS: &[u8] = b"019/:-+., e\0\xb0\xad\xae";

fn digits(rng: &mut Rng, count: usize) -> String {
    (0..count).map(|_| rng.digit(10)).collect()
}

#[test]
fn integers() {
    let rng = &mut Rng::with_seed(1);
    let limits = [7, 8, 15, 16, 31, 32, 63, 64]
        .into_iter()
        .flat_map(|bits| [-1, 0, 1].map(|off| (1i128 << bits) + off));
    let of_each_length = (0..=21).flat_map(|count| [digits(rng, count), "9".repeat(count)]);
    let signed = |number: String| [format!("-{number}"), number];
    let mut values = near_misses(of_each_length.flat_map(signed), IN_NUMBERS);
    values.extend(limits.map(|limit| limit.to_string()).flat_map(signed).map(String::into_bytes));
    let kinds = [1, 2, 4, 8].into_iter().flat_map(|bytes| [(bytes, true), (bytes, false)]);
    let lenient = kinds.map(|(bytes, signed)| Parser::Integer { bytes, signed, strict: false });
    assert_all_convert(lenient.chain([Parser::Integer { bytes: 8, signed: true, strict: true }]), values);
}

#[test]
fn floats() {
    let (rng, mut spellings) = (&mut Rng::with_seed(1), Vec::new());
    for (whole, fraction) in (0..=25).flat_map(|count| (0..=count).map(move |whole| (whole, count - whole))) {
        let sign = if rng.bool() { "-" } else { "" };
        spellings.push(format!("{sign}{}.{}", digits(rng, whole), digits(rng, fraction)));
    }
    spellings.extend(
        ["0", "-0.0", "4503599627370496", "9007199254740993", "1e5", "NaN", "-inf"].map(String::from),
    );
    let mut values = near_misses(spellings, IN_NUMBERS);
    // Long runs of digits, whose rounding is what matters.
    for _ in 0..10_000 {
        let value = (rng.f64() - 0.5) * 10f64.powi(rng.i32(-8..12));
        values.push(
            if rng.u8(..8) == 0 { format!("{value:e}") } else { format!("{value:.*}", rng.usize(..24)) }
                .into(),
        );
    }
    let parsers =
        [(b'.', true), (b'.', false), (b',', true)].map(|(point, strict)| Parser::Float64 { point, strict });
    assert_all_convert(parsers, values);
}

#[test]
fn floats_with_exponents() {
    let (rng, mut spellings) = (&mut Rng::with_seed(1), Vec::new());
    for count in [0, 1, 2, 6, 7, 8, 12, 14, 15, 16, 17] {
        for exponent in ["e-05", "E+22", "e7", "e-9", "E99", "e100"] {
            let sign = if rng.bool() { "-" } else { "" };
            spellings.push(format!("{sign}{}.{}{exponent}", rng.digit(10), digits(rng, count)));
            spellings.push(format!("{sign}{}{exponent}", digits(rng, count)));
        }
    }
    let values = near_misses(spellings, b"019/:-+.,eEd\xe5");
    let parsers = [(b'.', true), (b',', false)].map(|(point, strict)| Parser::Float64 { point, strict });
    assert_all_convert(parsers, values);
}

/// The scalar parser leaves hundreds of these undecided, so they show that the shortcut is taken.
#[test]
fn every_power_of_ten_is_rounded_exactly_by_the_shortcut() {
    let (rng, mut values) = (&mut Rng::with_seed(1), Vec::new());
    for (exponent, places) in (-99..=99).flat_map(|exponent| (1..=22).map(move |places| (exponent, places))) {
        values.push(format!("{}.{}e{exponent}", rng.u8(1..10), digits(rng, places)));
        // The digits of a point halfway between two floats, cut short, lie just beside it.
        let float: f64 = format!("{}e{exponent}", 2.0 + 7.0 * rng.f64()).parse().unwrap();
        let digits = |float: f64| format!("{float:.30e}").replace('.', "")[..31].parse::<u128>().unwrap();
        let halfway = digits(float).midpoint(digits(float.next_up())).to_string();
        values.push(format!("-{}.{}E{exponent:+03}", &halfway[..1], &halfway[1..=places.min(21)]));
    }
    // These are exactly halfway.
    values.extend((0..200).map(|_| format!("{}.0e0", rng.u64(1 << 53..1 << 54) | 1)));
    let bytes: Vec<Vec<u8>> = values.iter().map(|value| value.clone().into_bytes()).collect();
    as_column(&bytes, |level, fields| {
        let (mut converted, mut sets) = (vec![0; 8 * (values.len() + Fields::SLACK)], RowSets::default());
        fields.convert(Parser::Float64 { point: b'.', strict: true }, &mut converted, &mut sets);
        let open: Vec<usize> = rows_in(&sets.open).collect();
        assert!(open.len() < 250, "only values exactly halfway may be left open");
        for (row, value) in values.iter().enumerate().filter(|(row, _)| open.binary_search(row).is_err()) {
            let expected = value.parse::<f64>().unwrap().to_le_bytes();
            assert_eq!(converted[8 * row..][..8], expected, "{value} on {level:?}");
        }
    });
}

/// The scalar parser leaves some of these undecided, so the standard library is the judge.
#[test]
fn floats_at_and_beside_halfway() {
    let (rng, mut values) = (&mut Rng::with_seed(1), Vec::new());
    for _ in 0..5_000 {
        // An odd number of 54 bits lies halfway between two floats, and so does its share of a power of two.
        let (halfway, places) = (u128::from(rng.u64(1 << 53..1 << 54) | 1), rng.u32(1..9));
        for nudge in [-1, 0, 1] {
            let digits = (halfway * 5_u128.pow(places)).wrapping_add_signed(nudge).to_string();
            let (whole, fraction) = digits.split_at(digits.len() - places as usize);
            values.push(format!("{whole}.{fraction}").into_bytes());
        }
    }
    as_column(&values, |level, fields| {
        let (mut converted, mut sets) = (vec![0; 8 * (values.len() + Fields::SLACK)], RowSets::default());
        fields.convert(Parser::Float64 { point: b'.', strict: true }, &mut converted, &mut sets);
        let open: Vec<usize> = rows_in(&sets.open).collect();
        assert!(open.len() <= values.len() / 3, "only values exactly halfway may be left open");
        for (row, value) in values.iter().enumerate().filter(|(row, _)| open.binary_search(row).is_err()) {
            let value = std::str::from_utf8(value).unwrap();
            assert_eq!(
                converted[8 * row..][..8],
                value.parse::<f64>().unwrap().to_le_bytes(),
                "{value} on {level:?}"
            );
        }
    });
}

#[test]
fn booleans() {
    let cased = |word: &'static [u8]| {
        (0..1 << word.len()).map(move |upper| {
            (0..).zip(word).map(|(at, letter)| letter ^ (((upper >> at) & 1) << 5)).collect()
        })
    };
    let mut values =
        near_misses(["true", "True", "TRUE", "false", "False", "FALSE"], b"tTeEfF 1\0\x05\x14\xf4");
    values.extend(cased(b"true").chain(cased(b"false")));
    assert_all_convert([Parser::Bool], values);
}

const TIMESTAMP: Parser = Parser::Timestamp { digits: 6, zoned: false };
const IN_MOMENTS: &[u8] = b"0123469/:-.T tZ\0\xb0";

#[test]
fn dates_and_timestamps() {
    let days = ["0001-01-01", "1900-02-28", "1969-12-31", "2000-02-29", "2023-10-30", "9999-12-31"];
    let clocks = [
        "",
        " 00:00:00",
        "T23:59:59",
        " 19:09:50",
        "T08:30",
        " 08:30:05.25",
        "T08:30:05Z",
        " 08:30:05.123456",
        "T08:30:05.12345Z",
    ];
    let values =
        near_misses(days.iter().flat_map(|day| clocks.map(|clock| format!("{day}{clock}"))), IN_MOMENTS);
    let others = [(9, false), (6, true)].map(|(digits, zoned)| Parser::Timestamp { digits, zoned });
    assert_all_convert([Parser::Date, TIMESTAMP].into_iter().chain(others), values);
}

#[test]
fn every_day_from_year_1_to_9999() {
    let days: Vec<String> =
        (1..=12).flat_map(|month| (1..=31).map(move |day| format!("0000-{month:02}-{day:02}"))).collect();
    let mut days: Vec<Vec<u8>> = days.into_iter().map(String::into_bytes).collect();
    let mut taken = 0;
    for year in 1..=9999 {
        let digits = format!("{year:04}");
        days.iter_mut().for_each(|day| day[..4].copy_from_slice(digits.as_bytes()));
        taken += assert_converts(Parser::Date, &days);
    }
    assert_eq!(taken, 3_652_059);
}

#[test]
fn every_second_of_a_day_in_years_of_every_kind() {
    let timestamp = |second: u32| {
        let (year, month, day) = (1 + second % 9999, 1 + second % 12, 1 + second % 28);
        format!(
            "{year:04}-{month:02}-{day:02} {:02}:{:02}:{:02}",
            second / 3600,
            second / 60 % 60,
            second % 60
        )
        .into_bytes()
    };
    assert_eq!(assert_converts(TIMESTAMP, &(0..86_400).map(timestamp).collect::<Vec<_>>()), 86_400);
}

#[test]
fn other_types() {
    let spellings = [
        "-12.50",
        "7",
        "123456789012345678901.5",
        "08:30:05.25",
        "23:59:59",
        "19:00:50.123456",
        "2023-10-30T08:30:05+01:00",
    ];
    let parsers = [
        Parser::Float32 { point: b'.' },
        Parser::Decimal { point: b'.', precision: 38, scale: 2 },
        Parser::Time { digits: 3 },
        Parser::Time { digits: 6 },
        Parser::Timestamp { digits: 6, zoned: true },
    ];
    assert_all_convert(parsers, near_misses(spellings, IN_MOMENTS));
}

#[test]
fn spellings_of_null_are_blank_and_nothing_else_is() {
    let parser = Parser::Integer { bytes: 8, signed: true, strict: true };
    let nulls = ["-", "NA", "#N/A", "\0A", "no value", "not known"].map(|null| Box::from(null.as_bytes()));
    let misses = near_misses(&nulls, b"-NAa1 \0\xce");
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let only_short_nulls = seed % 2 == 0;
        let value = |_| match rng.u8(..4) {
            0 => nulls[rng.usize(..5)].to_vec(),
            1 if !only_short_nulls => misses[rng.usize(..misses.len())].clone(),
            _ => rng.u16(..).to_string().into_bytes(),
        };
        let values: Vec<Vec<u8>> = (0..seed).map(value).collect();
        let is_null = |row: &usize| nulls.iter().any(|null| **null == values[*row]);
        let refused = || (0..values.len()).filter(|&row| parser.parse(&values[row]).is_none());
        as_column(&values, |level, fields| {
            let (mut fields, mut sets) = (fields.with_nulls(&nulls), stale_sets());
            let blank: Vec<bool> = (0..values.len()).map(|row| fields.get(row) == (&[], false)).collect();
            let assert_closed = |sets: &RowSets| {
                assert!(
                    rows_in(&sets.blank).all(|row| blank[row] || is_null(&row)),
                    "{level:?}, seed {seed}"
                );
                assert!(!only_short_nulls || rows_in(&sets.blank).eq((0..values.len()).filter(is_null)));
            };
            fields.convert(parser, &mut vec![0; 8 * (values.len() + Fields::SLACK)], &mut sets);
            assert_closed(&sets);
            let mut found: Vec<usize> = rows_in(&sets.blank).chain(rows_in(&sets.open)).collect();
            found.sort_unstable();
            assert!(found.into_iter().eq(refused()), "{level:?}, seed {seed}");

            // Where all are open, a null is found once one stands among the first.
            let len = fields.measure(!0, &mut sets) - fields.clear_nulls(&mut sets);
            assert!(rows_in(&sets.blank).all(|row| blank[row] || is_null(&row)), "{level:?}, seed {seed}");
            if let Some(first) = values.first().filter(|first| is_null(&0) && first.len() <= 8) {
                assert!(rows_in(&sets.open).all(|row| values[row] != *first), "{level:?}, seed {seed}");
            }
            assert!(rows_in(&sets.blank).all(|row| fields.get(row).0.is_empty()));
            assert!(rows_in(&sets.open).all(|row| fields.get(row).0 == values[row]));
            assert_eq!(len, rows_in(&sets.open).map(|row| values[row].len()).sum());
        });
    }
}

#[test]
fn text_is_measured_and_copied() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (longest, highest) =
            (rng.choice([1, 9, 20, 36, 70, 300]).unwrap(), rng.choice([0x7f, 0x82, 0xff]).unwrap());
        let value = |_| (0..rng.usize(..=longest)).map(|_| rng.u8(..=highest)).collect();
        let values: Vec<Vec<u8>> = (0..seed % 70).map(value).collect();
        let (lengths, base, joined) = (rng.u64(..), rng.u32(..1 << 30), values.concat());
        let is_marked = |&row: &usize| (lengths >> values[row].len().min(63)) & 1 == 1;
        let end = |row: usize| base + values[..=row].iter().map(Vec::len).sum::<usize>() as u32;
        let ends: Vec<u8> = (0..values.len()).map(end).flat_map(u32::to_le_bytes).collect();
        let splits = values.iter().any(|value| matches!(value.first(), Some(0x80..0xc0)));

        as_column(&values, |level, fields| {
            let mut sets = stale_sets();
            assert_eq!(fields.measure(lengths, &mut sets), joined.len());
            assert_blanks(&fields, &sets);
            let open = (0..values.len()).filter(is_marked).filter(|&row| fields.get(row) != (&[], false));
            assert!(rows_in(&sets.open).eq(open), "{level:?}, seed {seed}");
            let (mut text, mut offsets) = (vec![0; joined.len() + TEXT_SLACK], vec![0; ends.len()]);
            assert_eq!(fields.copy_text(&mut text, base, &mut offsets), !splits, "{level:?}, seed {seed}");
            assert_eq!((&text[..joined.len()], &offsets), (&joined[..], &ends), "{level:?}, seed {seed}");
        });
    }
}

#[test]
fn a_field_that_is_cut_from_valid_text_inside_a_character_is_found() {
    let padding = " ".repeat(PADDING);
    let text = format!("{padding}aé€𝄞z{padding}");
    let places = PADDING..=text.len() - PADDING;
    let cuts: Vec<_> =
        places.clone().flat_map(|start| (start..=*places.end()).map(move |end| start..end)).collect();
    let expected =
        || (0..cuts.len()).filter(|&row| str::from_utf8(&text.as_bytes()[cuts[row].clone()]).is_err());
    for (level, validity) in levels().flat_map(|level| [(level, Validity::Utf8), (level, Validity::Mixed)]) {
        let mut spans =
            cuts.iter().map(|cut| Span::between([cut.start as u32 - 1, cut.end as u32])).collect();
        // SAFETY: no span ends before it starts, and all lie between the paddings.
        let fields = unsafe { Fields::new(level, text.as_bytes(), &mut spans) };
        assert!(fields.not_utf8(validity).eq(expected()), "{level:?}, {validity:?}");
    }
}
