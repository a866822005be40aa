//! The parsers against the standard library, on seeded inputs.

extern crate std;

use std::format;
use std::string::String;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::class::*;
use super::*;

/// Holds both float parsers to the standard library, and says whether the double was decided.
fn check_float(text: &str) -> bool {
    let double = float64(text.as_bytes(), b'.', false);
    if let Some(value) = double {
        assert_eq!(Ok(value.to_bits()), text.parse().map(f64::to_bits), "{text}");
    }
    if let Some(value) = float32(text.as_bytes(), b'.') {
        assert_eq!(Ok(value.to_bits()), text.parse().map(f32::to_bits), "{text}");
    }
    double.is_some()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 10_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn integers_equal_the_standard_library(text in "[-+]?0{0,2}[0-9]{0,21}[/:x]?[0-9]?") {
        for bytes in [1, 2, 4, 8] {
            let half = 1_i128 << (8 * bytes - 1);
            for (signed, range) in [(true, -half..half), (false, 0..2 * half)] {
                let parsed = Parser::Integer { bytes, signed, strict: false }.parse(text.as_bytes());
                prop_assert_eq!(parsed, text.parse().ok().filter(|value| range.contains(value)));
            }
        }
    }

    #[test]
    fn printed_doubles_read_back(value in prop::num::f64::NORMAL, near_one in -1e3..1e3_f64) {
        for text in [format!("{value:e}"), format!("{value:.24e}"), format!("{near_one}")] {
            prop_assert!(check_float(&text), "{text} is undecided");
        }
    }

    #[test]
    fn any_digits_round_correctly(text in "[-+]?[0-9]{0,22}[.]?[0-9]{0,22}([eE][-+]?[0-3]?[0-9]{0,2})?") {
        check_float(&text);
        prop_assert_eq!(Numeral::scan(text.as_bytes(), b'.').is_some(), text.parse::<f64>().is_ok());
    }

    #[test]
    fn values_near_halfway_round_correctly(bits in 1_u64 << 53..1 << 54, fives in 0..5_u32, shift in 0..12_u32) {
        // An odd number of 54 bits lies halfway between two doubles, and one of 25 between two singles.
        for odd in [bits | 1, bits >> 29 | 1] {
            let halfway = (u128::from(odd) * 5_u128.pow(fives)) << shift;
            for mantissa in halfway - 1..=halfway + 1 {
                check_float(&format!("{mantissa}e-{fives}"));
            }
        }
    }

    #[test]
    fn decimals_are_exact(value in any::<i128>(), shift in 0..127_u32, scale in 0..=38_usize, zeros in 0..3_usize) {
        let value = value >> shift;
        let digits = format!("{:038}", value.unsigned_abs());
        let (whole, fraction) = digits.split_at(digits.len() - scale);
        let sign = if value < 0 { "-" } else { "" };
        let text = format!("{sign}{whole}.{fraction}{}", "0".repeat(zeros));
        let expected = Some(value).filter(|value| value.unsigned_abs() < 10_u128.pow(20));
        prop_assert_eq!(decimal(text.as_bytes(), b'.', 20, scale as i8), expected);
        prop_assert_eq!(decimal(format!("{text}1").as_bytes(), b'.', 38, scale as i8), None);
    }
}

#[test]
fn every_power_of_ten_rounds_correctly() {
    for power in -345..=310 {
        for mantissa in [1, 7, 123_456_789_012_345_678, 9_999_999_999_999_999_999_u64] {
            let text = format!("{mantissa}e{power}");
            let value: f64 = text.parse().unwrap();
            assert!(check_float(&text) || !value.is_normal(), "{text}");
        }
    }
}

#[test]
fn floats_at_the_edges() {
    let decided = ["-0", "5.", ".5", "1e23", "2.2250738585072014e-308", "1.7976931348623157e308", "0e999"];
    for text in decided.into_iter().chain(["NaN", "-nan", "+INF", "-Infinity", "9007199254740993"]) {
        assert!(check_float(text), "{text}");
    }
    for text in ["", ".", "-", "e5", "1e", "1e+", "1.2.3", "0x10", "1 ", "infinit", "1e309", "1e-999"] {
        assert!(!check_float(text), "{text}");
    }
    assert_eq!(float64(b"-1,25", b',', true), Some(-1.25));
}

#[test]
fn strict_parsers_refuse_codes_and_doubtful_integers() {
    for code in ["007", "-01", "+4"] {
        assert_eq!(integer(code.as_bytes(), true), None);
    }
    assert_eq!(integer(b"-0", true).and_then(|zero| zero.fit(8, false)), Some(0));
    assert_eq!(float64(b"+4", b'.', true), Some(4.0));
    for text in ["007", "01.5", "9007199254740993", "100000000000000000000000"] {
        assert_eq!(float64(text.as_bytes(), b'.', true), None);
    }
}

#[test]
fn decimals_take_exponents() {
    assert_eq!(decimal(b"1.5e2", b'.', 5, 2), Some(15_000));
    assert_eq!(decimal(b"1.5e3", b'.', 5, 2), None);
    assert_eq!(decimal(b"-1200", b'.', 2, -2), Some(-12));
    assert_eq!(decimal(b"0e99999999999999999999", b'.', 1, 0), Some(0));
}

#[test]
fn days_follow_each_other() {
    let mut next = -719_528;
    for year in 0..=9999 {
        let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        let lengths = [0, 31, 28 + u32::from(leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 0];
        for (month, length) in (0..).zip(lengths) {
            for day in 0..=32 {
                let exists = (1..=length).contains(&day);
                assert_eq!(civil_days(year, month, day), exists.then_some(next));
                next += i32::from(exists);
            }
        }
    }
    assert_eq!(date(b"1970-01-01"), Some(0));
}

#[test]
fn times_and_timestamps() {
    let time = Parser::Time { digits: 6 };
    let stamp = |digits, zoned| Parser::Timestamp { digits, zoned };
    for (parser, text, expected) in [
        (time, "08:30", Some(30_600_000_000)),
        (time, "23:59:59.25", Some(86_399_250_000)),
        (time, "24:00", None),
        (time, "23:59:60", None),
        (time, "08:30:05.", None),
        (time, "08:30Z", None),
        (stamp(6, false), "1970-01-02", Some(86_400_000_000)),
        (stamp(6, false), "1969-12-31 23:59:59.999999", Some(-1)),
        (stamp(6, false), "1970-01-01T00:00:00.0000010", None),
        (stamp(6, false), "1970-01-01T00:00Z", None),
        (stamp(6, true), "1970-01-01T00:00", None),
        (stamp(0, true), "1970-01-01T02:00:01+02:00", Some(1)),
        (stamp(3, true), "1970-01-01 00:00:00.5-01", Some(3_600_500)),
        (stamp(0, true), "10/Oct/2023:13:55:36 -0700", Some(1_696_971_336)),
        (stamp(9, false), "1677-09-21T00:12:43.145224192", Some(i64::MIN)),
        (stamp(9, false), "2262-04-11T23:47:16.854775808", None),
    ] {
        assert_eq!(parser.parse(text.as_bytes()), expected.map(i128::from), "{text}");
    }
}

#[test]
fn classes() {
    let wide = NUMBER | BEYOND_INT8 | BEYOND_INT16 | BEYOND_INT32;
    let prose: String = "1 March ".repeat(7);
    for (text, expected) in [
        ("-128", NUMBER | NEGATIVE),
        ("+128", NUMBER | PLUS | BEYOND_INT8),
        ("9007199254740993", wide | INEXACT),
        ("9223372036854775808", wide | BEYOND_INT64),
        ("18446744073709551616", OTHER),
        ("1.234", NUMBER | POINT_OR_GROUP | BEYOND_INT8),
        ("0.234", NUMBER | FRACTION | POINT),
        ("1e3", NUMBER | FRACTION),
        ("1e400", OTHER),
        ("-inf", NUMBER | FRACTION),
        ("FALSE", BOOL),
        ("9999-12-31", DATE | BEYOND_NANOS),
        ("08:30:00.1234560", TIME | NANO_DIGITS),
        ("2024-03-14T08:30:00.000000001Z", ZONED | NANO_DIGITS | NANO_VALUE),
        ("007", TEXT),
        ("seven", TEXT),
        (&prose, TEXT),
        ("12 Main St", TEXT),
        ("user_17", TEXT),
        ("Thu, 14th March 2024 at 1:05 p.m. GMT", OTHER),
        ("1,5", OTHER),
    ] {
        assert_eq!(classify(text.as_bytes()), expected, "{text}");
    }
}
