//! Inference and conversion, from values to what a user sees.

use arrow_schema::{DataType, TimeUnit};
use chrono::DateTime;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::ColumnType;

fn spellings(options: &Options) -> Spellings {
    Spellings::new(options).unwrap()
}

fn evidence(spellings: &Spellings, values: impl IntoIterator<Item: AsRef<[u8]>>) -> Evidence {
    Evidence(values.into_iter().fold(0, |classes, value| classes | spellings.classify(value.as_ref()).0))
}

/// The type and the values in their plain spelling, with `?` for one that does not fit.
fn show(converter: &Converter, values: &str) -> String {
    let show_value = |value: &str| {
        let Some(bits) = converter.parse(value.as_bytes(), &mut Evidence::default()) else {
            return "?".into();
        };
        let micros = |micros| DateTime::from_timestamp_micros(micros as i64).unwrap().naive_utc();
        match converter.data_type() {
            DataType::Float64 => format!("{:?}", f64::from_bits(bits as u64)),
            DataType::Float32 => format!("{:?}", f32::from_bits(bits as u32)),
            DataType::Date32 => micros(bits * 86_400_000_000).date().to_string(),
            DataType::Time64(TimeUnit::Microsecond) => micros(bits).time().to_string(),
            DataType::Timestamp(TimeUnit::Microsecond, _) => micros(bits).to_string(),
            _ => bits.to_string(),
        }
    };
    if converter.is_text() {
        return converter.name();
    }
    format!("{} {}", converter.name(), values.split('|').map(show_value).collect::<Vec<_>>().join("|"))
}

/// Checks the first column of each table, whose columns are joined by ` & ` and values by `|`. Its notes
/// must hold the last text, or be none if that is empty.
fn check(spellings: &Spellings, cases: &[(&str, &str, &str)]) {
    for &(table, expected, note) in cases {
        let columns: Vec<_> = table.split(" & ").collect();
        let evidence: Vec<_> = columns.iter().map(|column| evidence(spellings, column.split('|'))).collect();
        let inferred = spellings.infer(&evidence).swap_remove(0);
        assert_eq!(show(&inferred.converter, columns[0]), expected, "{table}");
        let notes = inferred.notes.join("\n");
        assert!(notes.contains(note) && notes.is_empty() == note.is_empty(), "{table}: {notes:?}");
    }
}

#[test]
fn local_spellings_have_forms_that_give_their_values() {
    let spellings = Spellings::default();
    for (values, has_form) in [
        ("14.03.2023|1.2.2023", true),
        ("3/14/2023 8:30:05 PM|03/04/2023 12:00:05.25 am", true),
        ("14/Mar/2031:08:00:01 +0000|04/Dec/2031:23:00:01 -0730", true),
        ("March 14, 2024|Sep 1, 2024", true),
        ("2024-03-14T08:30:05+02:00|2024-03-14T08:30:05.5Z", true),
        ("2024-03-14 08:30|2024-03-14 23:59", true),
        ("1.234,50|-12.345.678", true),
        ("1\u{202f}234|12\u{202f}345\u{202f}678", true),
        ("2024-03-14 08:30:05|2024-03-14T08:30:05.25", false),
        ("2024-03-14T08:30:05Z", false),
        ("March 14th, 2024", false),
        ("12,50", false),
    ] {
        let converter = spellings.infer_alone(evidence(&spellings, values.split('|')));
        let form = converter.form_of(values.split('|').next().unwrap().as_bytes());
        assert_eq!((converter.is_text(), form.is_some()), (false, has_form), "{values}");
        for (value, form) in values.split('|').map(str::as_bytes).zip(form.iter().cycle()) {
            let general = converter.parse(value, &mut Evidence::default());
            assert_eq!(
                form.parse(converter.parser.unwrap(), value).map(|bits| bits as u64),
                general.map(|bits| bits as u64)
            );
        }
    }
}

#[test]
fn plain_numbers() {
    check(
        &Spellings::default(),
        &[
            ("-12|0|-0|−3", "int64 -12|0|0|-3", ""),
            ("18446744073709551615|-0", "uint64 18446744073709551615|0", ""),
            ("18446744073709551615|-1", "string", "64-bit"),
            ("18446744073709551616", "string", "64-bit"),
            ("007|1.5", "string", ""),
            ("+4420|7", "string", ""),
            ("+2|.5|1e-3|-inf|1.234", "float64 2.0|0.5|0.001|-inf|1.234", ""),
            ("9007199254740993|0.5", "float64 9007199254740992.0|0.5", "rounds"),
            ("1180591620717411303424|0.5", "float64 1.1805916207174113e21|0.5", ""),
            ("4503599627370497.5", "float64 4503599627370498.0", ""),
            ("1e999|1e-999", "float64 inf|0.0", "infinite"),
            ("true|FALSE", "bool 1|0", ""),
            ("true|1", "string", ""),
        ],
    );
}

#[test]
fn separators() {
    check(
        &Spellings::default(),
        &[
            ("8.045,25|0,5|1.234|1,234|1,5E+03", "float64 8045.25|0.5|1234.0|1.234|1500.0", "--decimal"),
            ("1,234.5|7.25|1,234", "float64 1234.5|7.25|1234.0", "--thousands"),
            ("1,234,567|123,456,789|12,34,567", "int64 1234567|123456789|1234567", "--thousands"),
            ("3.645.000|126.329", "int64 3645000|126329", "--thousands"),
            ("1 234|-12\u{a0}345|123’456", "int64 1234|-12345|123456", "--thousands"),
            ("1'234.5", "float64 1234.5", "--thousands"),
            ("1,234|12", "string", "--decimal"),
            ("1,5|1.5", "string", "varies"),
            ("1.234 & 0,5", "int64 1234", "1.234 means 1234"),
            ("1,234 & 0,5", "float64 1.234", "--decimal"),
            ("1,234 & 0.5", "int64 1234", "1,234 means 1234"),
            ("1.234 & 0,5 & 0.5", "float64 1.234", "--thousands"),
            ("1.234 & 0,5|x", "float64 1.234", ""),
        ],
    );
    check(
        &Spellings::default().with_semicolons(true),
        &[("1.234", "float64 1.234", "--thousands"), ("1.234 & 0.5", "float64 1.234", "")],
    );
}

#[test]
fn lookalikes_stay_text() {
    check(
        &Spellings::default(),
        &[
            ("192.168.100.200|10.100.200.150 & 0,5", "string", ""),
            ("1.234 & 192.168.100.200", "float64 1.234", ""),
            ("+34 612 345 678", "string", ""),
            ("612 345 678", "string", "--thousands"),
            ("101,102,103", "string", "--thousands"),
            ("1,2,3", "string", ""),
            ("1,|2,", "string", ""),
            ("1.2.3|10.1.12", "string", ""),
            ("2024.1.2", "string", ""),
            ("6.1.7601", "string", ""),
            ("24:00", "string", ""),
            ("2016-12-31 23:59:60", "string", ""),
            ("2023-02-29", "string", ""),
            ("13:05 PM", "string", ""),
            ("Fri, 14 Mar 2024", "string", ""),
            ("2024-03-14 08:30 CST", "string", ""),
        ],
    );
}

#[test]
fn dates_and_times() {
    let five_dates = "date 2024-03-14|2024-03-14|2024-03-14|2024-03-14|2024-03-14";
    check(
        &Spellings::default(),
        &[
            ("2024/03/14|14.03.2024|14 Mar 2024|March 14th, 2024|2024.03.14", five_dates, ""),
            ("14-MAR-2024|14MAR2024|2024-Mar-14|Thursday, Mar. 14 2024|14. March 2024", five_dates, ""),
            ("02/06/2031|25/06/2031", "date 2031-06-02|2031-06-25", ""),
            ("2.6.2031", "date 2031-06-02", "--date-order"),
            ("02/06/2031 & 25/06/2031", "string", "--date-order"),
            ("25/06/2031|06/25/2031", "string", "--date-order"),
            ("14-Mar-24", "string", "--date-format"),
            ("8:30|12:05 am|1:05:09,5\u{202f}PM", "time 08:30:00|00:05:00|13:05:09.500", ""),
            ("00:00:01.000000007", "time 1000000007", ""),
            ("6/2/2031 1:05 PM|6/25/2031", "timestamp 2031-06-02 13:05:00|2031-06-25 00:00:00", ""),
            ("Thu, 14 Mar 2024 08:30:05 GMT", "timestamptz 2024-03-14 08:30:05", ""),
            ("2024/03/14 08:30 UTC+02:00", "timestamptz 2024-03-14 06:30:00", ""),
            ("2024-03-14T08:30Z|2024-03-14T08:30", "string", "zone"),
            ("1970-01-01T00:00:01.0000000", "timestamp 1000000000", ""),
            ("0001-01-01T00:00:01.0000000", "timestamp 0001-01-01 00:00:01", ""),
            ("9999-12-31T23:59:59.9999999", "string", "2262"),
            ("1970-01-01T00:00:00.0000000001", "string", ""),
        ],
    );
}

#[test]
fn flags_beat_guesses() {
    let with = |options: Options, cases| check(&spellings(&options), cases);
    with(Options::new().decimal(','), &[("1,234", "float64 1.234", ""), ("1.5", "string", "--decimal")]);
    with(Options::new().thousands('.'), &[("1.234|192.168.100.200", "int64 1234|192168100200", "")]);
    with(Options::new().thousands(' '), &[("123\u{202f}456|1.234", "float64 123456.0|1.234", "")]);
    with(Options::new().thousands('_'), &[("1_000", "int64 1000", "")]);
    with(
        Options::new().date_order(DateOrder::Mdy),
        &[("02.06.2031", "date 2031-02-06", ""), ("25/06/2031", "string", "--date-order")],
    );
    with(Options::new().narrow(true), &[("-128", "int8 -128", ""), ("32768", "int32 32768", "")]);
    with(Options::new().all_strings(true), &[("1,234", "string", "")]);
    for options in [Options::new().decimal('e'), Options::new().decimal(',').thousands(',')] {
        assert!(Spellings::new(&options).is_err());
    }
}

#[test]
fn declared_types_lose_nothing() {
    for (values, expected) in [
        ("007|+4|256|1.0|-1", "uint8 7|4|?|?|?"),
        ("12.30|1.230|1.234|10000|1 234", "decimal(6,2) 1230|123|?|?|123400"),
        ("1.1|1e39|16777217.0|1,234", "float32 1.1|?|16777216.0|?"),
        ("007|1e999|1e-999", "float64 7.0|?|0.0"),
        ("Yes|0|F|2", "bool 1|0|0|?"),
        ("2024-03-14 00:00|2024-03-14 00:01|3/14/2024|3/4/2024", "date 2024-03-14|?|2024-03-14|?"),
        ("08:30:00.0000010|08:30:00.0000001", "time 08:30:00.000001|?"),
        ("2024-03-14 08:30", "timestamptz ?"),
    ] {
        let column_type = expected.split(' ').next().unwrap().parse().unwrap();
        assert_eq!(show(&Spellings::default().declared(column_type, None).unwrap(), values), expected);
    }
    for word in ["decimal(39,0)", "decimal(2,3)", "decimal", "int128"] {
        assert!(word.parse::<ColumnType>().is_err(), "{word}");
    }
}

#[test]
fn declared_types_take_their_spelling_from_a_sample() {
    let spellings = Spellings::default();
    for (values, neighbour, expected) in [
        ("8.045,25|1.234|oops", "x", "decimal(6,2) 804525|123400|?"),
        ("1.234", "0,5", "int16 1234"),
        ("1,234|007", "x", "float32 ?|7.0"),
        ("02/06/2031|25/06/2031 00:00", "x", "date 2031-06-02|2031-06-25"),
        ("02/06/2031", "25/06/2031", "date ?"),
    ] {
        let declared =
            spellings.declared(expected.split(' ').next().unwrap().parse().unwrap(), None).unwrap();
        let columns = [
            (evidence(&spellings, values.split('|')), Some(&declared)),
            (evidence(&spellings, [neighbour]), None),
        ];
        let respelt = spellings.respell(&columns).swap_remove(0).map(|respelt| respelt.converter);
        assert_eq!(show(&respelt.unwrap_or(declared), values), expected);
    }
}

#[test]
fn patterns() {
    let spellings = Spellings::default();
    for (pattern, values, expected) in [
        ("%Y%m%d", "20310602|20310631|2031-06-02", "date 2031-06-02|?|?"),
        ("%d/%m/%Y", "2/6/2031|02/06/31", "date 2031-06-02|?"),
        ("%b %y", "Mar 24", "date 2024-03-01"),
        ("%Hh", "08h|24h", "time 08:00:00|?"),
        ("%H.%M.%S,%f", "08.30.05,5|23.59.60,0|08.30.05,0000001", "time 08:30:05.500|?|?"),
        ("%F %R %Z", "2024-03-14 08:30 UTC|2024-03-14 08:30 EST", "timestamptz 2024-03-14 08:30:00|?"),
        ("%s", "86400", "timestamptz 1970-01-02 00:00:00"),
    ] {
        assert_eq!(show(&spellings.for_pattern(pattern).unwrap(), values), expected);
    }
    for pattern in ["%Q", "YYYY-MM-DD", "%d/%m", "%F %I:%M", "%d %H:%M"] {
        assert!(spellings.for_pattern(pattern).is_err(), "{pattern}");
    }
    assert!(spellings.declared(ColumnType::Int64, Some("%Y")).is_err());
}

const NUMBERS: &str = "[-+−]?([0-9]{1,3}|1[0-9]{18,20}|[1-9][0-9]{0,2}([.,][0-9]{3}|( [0-9]{3}|'000){1,2}|(\\.100){2,3}|(,100){2})|[0-9])\
                       ([.,]([0-9]{0,2}|123)|e3|e400)?|NaN";
const MOMENTS: &str = "((2024|9999)[-/]03[-/]04|(03|14)/(03|14)/2024|(03|14)\\.(04|14)\\.2024|(4|11)/(4|11)/2262|4 Mar 2024)\
                       ( 0?8:30(:05(\\.[05]|\\.000000[01])?)?Z?)?";

fn any_spellings() -> impl Strategy<Value = Spellings> {
    let rarely = |marks: &'static [char]| prop::option::weighted(0.2, prop::sample::select(marks));
    let order = prop::option::weighted(0.2, prop::sample::select(&[DateOrder::Dmy, DateOrder::Mdy][..]));
    (rarely(&['.', ',']), rarely(&['.', ',', ' ']), order, any::<[bool; 2]>()).prop_filter_map(
        "the marks must differ",
        |(decimal, thousands, date_order, [narrow, semicolons])| {
            let options = Options { decimal, thousands, date_order, narrow, ..Options::new() };
            Some(Spellings::new(&options).ok()?.with_semicolons(semicolons))
        },
    )
}

/// A table's columns, and more values for the first of them.
fn any_table() -> impl Strategy<Value = (Vec<Vec<String>>, Vec<String>)> {
    use prop::collection::vec;
    let table = |values| {
        let values = prop::string::string_regex(values).unwrap().boxed();
        (vec(vec(values.clone(), 0..3), 1..3), vec(values, 8))
    };
    prop_oneof![2 => table(NUMBERS), 1 => table(MOMENTS)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_guess_that_fits_is_final(spellings in any_spellings(), (table, more) in any_table()) {
        let before: Vec<_> = table.iter().map(|column| evidence(&spellings, column)).collect();
        let guesses = spellings.infer(&before);
        let Inferred { converter, needs_survey, notes, .. } = &guesses[0];
        let accepts = |value: &String, noticed: &mut _| {
            converter.is_text() || converter.parse(value.as_bytes(), noticed).is_some()
        };
        prop_assert!(table[0].iter().all(|value| accepts(value, &mut Evidence::default())), "{notes:?}");
        for value in more.iter().filter(|_| !needs_survey) {
            let (mut converted, mut surveyed) = (before.clone(), before.clone());
            surveyed[0] |= spellings.classify(value.as_bytes());
            if accepts(value, &mut converted[0]) {
                for (guess, truth) in spellings.infer(&converted).iter().zip(spellings.infer(&surveyed)) {
                    prop_assert_eq!(&guess.converter, &truth.converter, "after {}", value);
                    prop_assert!(guess.is_final || guess.notes == truth.notes, "after {}", value);
                }
            }
        }
    }
}
