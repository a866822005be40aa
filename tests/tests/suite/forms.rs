//! Columns in local spellings, whose forms an engine reads by itself, against the general reader.

use parparaw::arrow_array::{ArrayRef, RecordBatch};
use parparaw::{ColumnType, DateOrder, Engine, OnError, Options, Source};
use parparaw_tests::Rng;

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

/// Each spelling as a pattern, in which `-` stands for no padding.
const SPELLINGS: [(&str, ColumnType); 22] = [
    ("%d.%m.%Y", ColumnType::Date),
    ("%-d.%-m.%Y", ColumnType::Date),
    ("%-m/%-d/%Y", ColumnType::Date),
    ("%m-%d-%Y", ColumnType::Date),
    ("%Y/%-m/%-d", ColumnType::Date),
    ("%Y.%m.%d", ColumnType::Date),
    ("%-d-%b-%Y", ColumnType::Date),
    ("%d%b%Y", ColumnType::Date),
    ("%B %-d, %Y", ColumnType::Date),
    ("%Y-%b-%d", ColumnType::Timestamp),
    ("%Y%m%d", ColumnType::Date),
    ("%d/%m/%y", ColumnType::Date),
    ("%-I:%M %p", ColumnType::Time),
    ("%-H:%M:%S%.f", ColumnType::Time),
    ("%d.%m.%Y %H:%M", ColumnType::Timestamp),
    ("%m/%d/%Y %I:%M:%S %p", ColumnType::Timestamp),
    ("%-m/%-d/%Y, %-I:%M:%S%.f%p", ColumnType::Timestamp),
    ("%Y-%m-%d %H:%M", ColumnType::Timestamp),
    ("%Y%m%d%H%M%S.%f", ColumnType::Timestamp),
    ("%d/%b/%Y:%H:%M:%S %z", ColumnType::TimestampTz),
    ("%Y-%m-%dT%H:%M:%S%.f%z", ColumnType::TimestampTz),
    ("%b %-d %Y %-I:%M %p %z", ColumnType::TimestampTz),
];

/// A number in a range, or now and then just outside it.
fn near(rng: &mut Rng, least: u32, most: u32) -> u32 {
    if rng.u8(..40) == 0 {
        rng.choice([least.saturating_sub(1), most + 1]).unwrap()
    } else {
        rng.u32(least..=most)
    }
}

fn digits(rng: &mut Rng, count: usize) -> String {
    (0..count).map(|_| rng.digit(10)).collect()
}

/// A value in a pattern. Its day may not exist.
fn moment(rng: &mut Rng, pattern: &str) -> String {
    let (mut pieces, mut text) = (pattern.split('%'), String::new());
    text += pieces.next().unwrap();
    for piece in pieces {
        let (width, piece) = piece.strip_prefix('-').map_or((2, piece), |rest| (1, rest));
        let (item, rest) = piece.split_at(if piece.starts_with(".f") { 2 } else { 1 });
        let (month, places) = (MONTHS[rng.usize(..12)], rng.usize(..=7));
        text += &match item {
            "Y" if rng.u8(..8) == 0 => {
                format!("{:04}", rng.choice([0, 1, 1899, 1900, 2100, 2199, 2200, 9999]).unwrap())
            }
            "Y" => rng.u32(1960..2040).to_string(),
            "y" => digits(rng, 2),
            "m" | "I" => format!("{:0width$}", near(rng, 1, 12)),
            "d" if rng.bool() => format!("{:0width$}", near(rng, 28, 31)),
            "d" => format!("{:0width$}", near(rng, 1, 31)),
            "H" => format!("{:0width$}", near(rng, 0, 23)),
            "M" | "S" => format!("{:02}", near(rng, 0, 59)),
            "b" | "B" if rng.u8(..8) == 0 => month[..month.len().min(rng.usize(3..6))].to_uppercase(),
            "b" => month[..3].into(),
            "B" => month.into(),
            "p" => rng.choice(["AM", "PM", "am", "pM"]).unwrap().into(),
            ".f" if places == 0 => String::new(),
            ".f" => format!(".{}", digits(rng, places)),
            "f" => digits(rng, places),
            _ => {
                let (sign, hours, minutes) =
                    (rng.choice(['+', '-']).unwrap(), near(rng, 0, 23), near(rng, 0, 59));
                let short = format!("{sign}{hours:02}");
                let spellings = [
                    format!("{short}{minutes:02}"),
                    format!("{short}:{minutes:02}"),
                    short,
                    "Z".into(),
                    "UTC".into(),
                ];
                rng.choice(spellings).unwrap()
            }
        };
        text += rest;
    }
    text
}

fn number(rng: &mut Rng, mark: char, point: Option<char>) -> String {
    let mut text = format!("{}{}", rng.choice(["", "", "-"]).unwrap(), rng.u32(..1000) >> rng.u32(..10));
    for _ in 0..rng.usize(..=5) {
        text += &format!("{mark}{}", digits(rng, 3));
    }
    let places = rng.usize(..5);
    point.filter(|_| places > 0).map_or(text.clone(), |point| format!("{text}{point}{}", digits(rng, places)))
}

/// A value that is one byte away from `value`, as one in five is.
fn stray(rng: &mut Rng, value: String) -> String {
    let (mut symbols, other): (Vec<char>, _) =
        (value.chars().collect(), rng.choice("019:/.,-+ aPTZé".chars().collect::<Vec<_>>()).unwrap());
    let at = rng.usize(..symbols.len());
    match rng.u8(..15) {
        0 => drop(symbols.remove(at)),
        1 => symbols.insert(at, other),
        2 => symbols[at] = other,
        _ => {}
    }
    symbols.into_iter().collect()
}

fn column(options: &Options, values: &[String], padding: &str) -> (Vec<ArrayRef>, u64) {
    let text: String = values.iter().map(|value| format!("{value}{padding}|\n")).collect();
    let table = options.read(Source::bytes(format!("v|w\n{text}"))).unwrap();
    let rows =
        |batch: &RecordBatch| (0..batch.num_rows()).map(|row| batch["v"].slice(row, 1)).collect::<Vec<_>>();
    (table.batches().iter().flat_map(rows).collect(), table.report().stats.nulled)
}

/// No form takes a blank after a value, so on the CPU such values go to the general reader.
fn assert_agree(options: Options, engine: Engine, values: &[String]) {
    let options = options.delimiter("|").header(true).skip_lines(0).on_error(OnError::Null);
    let (expected, nulled) = column(&options.clone().engine(Engine::Cpu), values, " ");
    let (actual, _) = column(&options.clone().engine(engine).partition_size(5000), values, "");
    assert_eq!(expected.len(), actual.len());
    for ((value, expected), actual) in values.iter().zip(&expected).zip(&actual) {
        assert_eq!(actual, expected, "`{value}` with {options:?}");
    }
    let count = values.len() as u64;
    assert!(nulled > 0 && nulled < count * 2 / 3, "{nulled} of {count} values like `{}` are bad", values[0]);
}

/// Holds an engine to the general reader on so many values of each spelling.
pub fn hold(engine: Engine, count: usize) {
    let rng = &mut Rng::with_seed(1);
    for (pattern, column_type) in SPELLINGS {
        let values: Vec<_> = (0..count).map(|_| moment(rng, pattern)).collect();
        let values: Vec<_> = values.into_iter().map(|value| stray(rng, value)).collect();
        let declared = Options::new().column_type("v", column_type);
        assert_agree(declared.clone().date_format("v", pattern), engine, &values);
        if !pattern.contains("%y") && !pattern.starts_with("%Y%m") {
            let order = if pattern.find('m') < pattern.find('d') { DateOrder::Mdy } else { DateOrder::Dmy };
            assert_agree(declared.date_order(order), engine, &values);
        }
    }
    for (mark, point) in [(',', '.'), ('.', ','), (' ', ','), ('\'', '.'), ('\u{a0}', ','), ('\u{202f}', ',')]
    {
        for (column_type, point_in_values) in
            [(ColumnType::Float64, Some(point)), (ColumnType::Int64, None), (ColumnType::UInt64, None)]
        {
            let values: Vec<_> = (0..count).map(|_| number(rng, mark, point_in_values)).collect();
            let values: Vec<_> = values.into_iter().map(|value| stray(rng, value)).collect();
            assert_agree(Options::new().column_type("v", column_type).decimal(point), engine, &values);
        }
    }
}
