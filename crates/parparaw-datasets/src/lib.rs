//! Seeded generators of the inputs for benchmarks and tests. The same size always gives the same bytes.
//!
//! ```
//! let mut text = Vec::new();
//! let records = parparaw_datasets::Dataset::Taxi.write(10_000, &mut text)?;
//! assert!(text.len() >= 10_000 && records > 100);
//! # Ok::<(), std::io::Error>(())
//! ```

mod exports;
mod records;
mod style;
mod text;

use std::fmt;
use std::io::{self, Write};
use std::str::FromStr;

use records::Misfit;
pub use style::Style;
use text::Text;

/// The length of the long record in [`Dataset::Skewed`], given room for it.
const LONG_RECORD: u64 = 200_000_000;

/// A kind of input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dataset {
    /// Taxi trips: 17 short, unquoted columns of numbers and timestamps, about 88 bytes a record.
    Taxi,
    /// Reviews: 9 quoted columns, about 720 bytes a record, with commas, line breaks and quotes in the text.
    Reviews,
    /// 40 columns of doubles at full precision.
    Floats,
    /// Ids, dates, prices, booleans and short text quoted only where needed, with 10% nulls and CRLF.
    Mixed,
    /// Reviews, of which the middle one is 200 MB long, or two fifths of a smaller file.
    Skewed,
    /// A web server's log in the combined format.
    Log,
    /// Reviews, among `#` comment lines that hold unbalanced quotes.
    Comments,
    /// Taxi trips, with one `1.5` among the integers of a column, at 90% of the text.
    LateFloat,
    /// Taxi trips, with one word among the floats of a column, at 90% of the text.
    LateText,
    /// Bookings in windows-1252, with semicolons, `14.03.2023`, `14.03.2023 08:30` and `12,50`.
    European,
    /// Service requests with `3/14/2023` and `03/14/2023 08:30:05 PM`.
    American,
    /// 60 short columns, with a third of the answers `NA`, and labels in quotes.
    Survey,
    /// 5,000 columns of counts, 70% of them `0`.
    Wide,
    /// 12 columns of doubles as Python prints them, a fifth with an exponent.
    Doubles,
}

impl Dataset {
    /// Every dataset.
    pub const ALL: [Self; 14] = [
        Self::Taxi,
        Self::Reviews,
        Self::Floats,
        Self::Mixed,
        Self::Skewed,
        Self::Log,
        Self::Comments,
        Self::LateFloat,
        Self::LateText,
        Self::European,
        Self::American,
        Self::Survey,
        Self::Wide,
        Self::Doubles,
    ];

    /// The extension of its files.
    pub fn extension(self) -> &'static str {
        if self == Self::Log { "log" } else { "csv" }
    }

    /// The flags that `parparaw` needs to read it.
    pub fn flags(self) -> &'static [&'static str] {
        if self == Self::Comments { &["--comment", "#"] } else { &[] }
    }

    /// How it is written, unless it is a log.
    pub fn style(self) -> Style {
        match self {
            Self::Reviews | Self::Skewed | Self::Comments => Style { has_line_breaks: true, ..Style::PLAIN },
            Self::European => Style::EUROPEAN,
            Self::American => Style::AMERICAN,
            Self::Survey => Style { null: "NA", ..Style::PLAIN },
            _ => Style::PLAIN,
        }
    }

    fn misfit(self) -> Option<Misfit> {
        match self {
            Self::LateFloat => Some(Misfit::Fraction),
            Self::LateText => Some(Misfit::Word),
            _ => None,
        }
    }

    /// Each column's name, and its type in the words of `--type`.
    pub fn columns(self) -> Vec<(String, &'static str)> {
        let columns = match self {
            Self::Taxi | Self::LateFloat | Self::LateText => records::TAXI,
            Self::Reviews | Self::Skewed | Self::Comments => records::REVIEWS,
            Self::Floats => return (1..=records::FLOATS).map(|n| (format!("x{n}"), "float64")).collect(),
            Self::Mixed => records::MIXED,
            Self::Log => records::LOG,
            Self::European => exports::EUROPEAN,
            Self::American => exports::AMERICAN,
            Self::Survey => return exports::survey_columns(),
            Self::Wide => return exports::count_columns(),
            Self::Doubles => return exports::double_columns(),
        };
        let widened = self.misfit().map(Misfit::column);
        let columns =
            columns.iter().map(|&column| widened.filter(|(name, _)| *name == column.0).unwrap_or(column));
        columns.map(|(name, column_type)| (name.to_owned(), column_type)).collect()
    }

    /// Writes whole records until there are at least `bytes`, and returns their number.
    pub fn write(self, bytes: u64, mut out: impl Write) -> io::Result<u64> {
        let mut text = Text::new(self.style().is_latin);
        text.put(&self.header());
        let mut long_record = (self == Self::Skewed).then_some(LONG_RECORD.min(bytes / 5 * 2));
        let mut misfit = self.misfit();
        let (mut written, mut records) = (0, 0);
        while written + text.len() < bytes {
            let so_far = written + text.len();
            let long = long_record.take_if(|length| so_far >= (bytes - *length) / 2);
            self.record(&mut text, records, long, misfit.take_if(|_| so_far >= bytes / 10 * 9));
            records += 1;
            if text.len() >= 1 << 20 {
                written += text.drain_into(&mut out)?;
            }
        }
        text.drain_into(&mut out)?;
        Ok(records)
    }

    fn header(self) -> String {
        let names: Vec<String> = self.columns().into_iter().map(|(name, _)| name).collect();
        match self {
            Self::Reviews | Self::Skewed | Self::Comments | Self::Survey => {
                format!("\"{}\"\n", names.join("\",\""))
            }
            Self::Mixed | Self::European | Self::American => names.join(self.style().delimiter) + "\r\n",
            Self::Log => String::new(),
            _ => names.join(",") + "\n",
        }
    }

    fn record(self, text: &mut Text, index: u64, length: Option<u64>, misfit: Option<Misfit>) {
        if self == Self::Comments && text.chance(20) {
            records::comment(text);
        }
        match self {
            Self::Taxi | Self::LateFloat | Self::LateText => records::trip(text, index, misfit),
            Self::Reviews | Self::Skewed | Self::Comments => records::review(text, length),
            Self::Floats => records::floats(text),
            Self::Mixed => records::order(text, index),
            Self::Log => records::request(text, index),
            Self::European => exports::booking(text, index),
            Self::American => exports::service_request(text, index),
            Self::Survey => exports::response(text, index),
            Self::Wide => exports::counts(text),
            Self::Doubles => exports::doubles(text),
        }
    }
}

impl fmt::Display for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Dataset {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|dataset| dataset.to_string() == name);
        found.ok_or_else(|| format!("not one of {}", Self::ALL.map(|dataset| dataset.to_string()).join(", ")))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn records(dataset: Dataset) -> Vec<Vec<String>> {
        let mut text = Vec::new();
        let count = dataset.write(2_000_000, &mut text).unwrap();
        if dataset.style().is_latin {
            text = String::from_iter(text.into_iter().map(char::from)).into();
        }
        let delimiter = dataset.style().delimiter.as_bytes()[0];
        let reader =
            csv::ReaderBuilder::new().delimiter(delimiter).comment(Some(b'#')).from_reader(&text[..]);
        let records: Vec<Vec<String>> = reader.into_deserialize().map(Result::unwrap).collect();
        assert_eq!(records.len() as u64, count, "{dataset}");
        records
    }

    #[test]
    fn records_are_valid_and_do_not_repeat() {
        for dataset in Dataset::ALL.into_iter().filter(|&dataset| dataset != Dataset::Log) {
            let records = records(dataset);
            assert_eq!(records[0].len(), dataset.columns().len(), "{dataset}");
            assert_eq!(records.iter().collect::<HashSet<_>>().len(), records.len(), "{dataset}");
        }
    }

    #[test]
    fn values_have_the_documented_shares() {
        let percent = |dataset, test: fn(&str) -> bool| {
            let values = records(dataset).concat();
            100 * values.iter().filter(|value| test(value)).count() / values.len()
        };
        assert!((31..=35).contains(&percent(Dataset::Survey, |value| value == "NA")));
        assert!((68..=72).contains(&percent(Dataset::Wide, |value| value == "0")));
        assert!((17..=23).contains(&percent(Dataset::Doubles, |value| value.contains('e'))));
    }

    #[test]
    fn one_value_differs_from_the_trips_near_the_end() {
        let trips = records(Dataset::Taxi);
        for dataset in [Dataset::LateFloat, Dataset::LateText] {
            let pairs = trips.iter().zip(records(dataset)).enumerate();
            let differing: Vec<_> =
                pairs.filter(|(_, (trip, other))| *trip != other).map(|(at, _)| at).collect();
            assert!(
                matches!(differing[..], [at] if (89..=90).contains(&(100 * at / trips.len()))),
                "{differing:?}"
            );
        }
    }

    #[test]
    fn records_have_the_documented_lengths() {
        assert!((85..=91).contains(&(2_000_000 / records(Dataset::Taxi).len())));
        assert!((690..=750).contains(&(2_000_000 / records(Dataset::Reviews).len())));
        let longest = records(Dataset::Skewed).iter().flatten().map(String::len).max();
        assert!((790_000..810_000).contains(&longest.unwrap()));
    }
}
