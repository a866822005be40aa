//! The device's value parsers against the standard library and chrono.
#![no_main]

use chrono::{DateTime, NaiveDate};
use parparaw_kernels::value::{self, Parser, class};

fn check_numbers(bytes: &[u8], text: &str) {
    for (bytes_wide, signed, range) in [
        (1, true, i128::from(i8::MIN)..=i8::MAX.into()),
        (4, false, 0..=u32::MAX.into()),
        (8, true, i128::from(i64::MIN)..=i64::MAX.into()),
        (8, false, 0..=u64::MAX.into()),
    ] {
        let parsed = Parser::Integer { bytes: bytes_wide, signed, strict: false }.parse(bytes);
        assert_eq!(parsed, text.parse().ok().filter(|value| range.contains(value)));
    }
    if let Some(float) = value::float64(bytes, b'.', false) {
        assert_eq!(Ok(float.to_bits()), text.parse().map(f64::to_bits));
    }
    if let Some(float) = value::float32(bytes, b'.') {
        assert_eq!(Ok(float.to_bits()), text.parse().map(f32::to_bits));
    }
    if let Some(decimal) = value::decimal(bytes, b'.', 38, 10) {
        assert!(decimal.unsigned_abs() < 10_u128.pow(38));
        assert_eq!(format!("{decimal}e-10").parse::<f64>(), text.parse());
    }
    if value::classify(bytes) & class::NUMBER != 0 {
        assert!(text.parse::<f64>().is_ok());
    }
}

fn check_moments(bytes: &[u8], text: &str) {
    if let Some(days) = value::date(bytes) {
        let date = NaiveDate::parse_from_str(text, "%F");
        assert_eq!(Ok(days), date.map(|date| (date - NaiveDate::default()).num_days() as i32));
    }
    let expected =
        DateTime::parse_from_rfc3339(text).or_else(|_| DateTime::parse_from_str(text, "%d/%b/%Y:%T %z"));
    if let (Some(moment), Ok(expected)) = (value::moment(bytes), expected) {
        assert_eq!((moment.seconds, moment.nanos), (expected.timestamp(), expected.timestamp_subsec_nanos()));
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    check_numbers(bytes, &text);
    check_moments(bytes, &text);
});
