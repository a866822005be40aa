//! Seeded generators of the inputs for benchmarks and tests. The same size always gives the same bytes.
//!
//! ```
//! let mut text = Vec::new();
//! let records = parparaw_datasets::Dataset::Taxi.write(10_000, &mut text)?;
//! assert!(text.len() >= 10_000 && records > 100);
//! # Ok::<(), std::io::Error>(())
//! ```

mod records;
mod text;

use std::fmt;
use std::io::{self, Write};
use std::str::FromStr;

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
}

impl Dataset {
    /// Every dataset.
    pub const ALL: [Self; 7] =
        [Self::Taxi, Self::Reviews, Self::Floats, Self::Mixed, Self::Skewed, Self::Log, Self::Comments];

    /// The extension of its files.
    pub fn extension(self) -> &'static str {
        if self == Self::Log { "log" } else { "csv" }
    }

    /// The flags that `parparaw` needs to read it.
    pub fn flags(self) -> &'static [&'static str] {
        if self == Self::Comments { &["--comment", "#"] } else { &[] }
    }

    /// Each column's name, and its type in the words of `--type`.
    pub fn columns(self) -> Vec<(String, &'static str)> {
        let columns = match self {
            Self::Taxi => records::TAXI,
            Self::Reviews | Self::Skewed | Self::Comments => records::REVIEWS,
            Self::Floats => return (1..=records::FLOATS).map(|n| (format!("x{n}"), "float64")).collect(),
            Self::Mixed => records::MIXED,
            Self::Log => records::LOG,
        };
        columns.iter().map(|&(name, column_type)| (name.to_owned(), column_type)).collect()
    }

    /// Writes whole records until there are at least `bytes`, and returns their number.
    pub fn write(self, bytes: u64, mut out: impl Write) -> io::Result<u64> {
        let mut text = Text::new();
        text.put(&self.header());
        let mut long_record = (self == Self::Skewed).then_some(LONG_RECORD.min(bytes / 5 * 2));
        let (mut written, mut records) = (0, 0);
        while written + text.len() < bytes {
            let so_far = written + text.len();
            let long = long_record.take_if(|length| so_far >= (bytes - *length) / 2);
            self.record(&mut text, records, long);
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
            Self::Taxi | Self::Floats => names.join(",") + "\n",
            Self::Reviews | Self::Skewed | Self::Comments => format!("\"{}\"\n", names.join("\",\"")),
            Self::Mixed => names.join(",") + "\r\n",
            Self::Log => String::new(),
        }
    }

    fn record(self, text: &mut Text, index: u64, length: Option<u64>) {
        if self == Self::Comments && text.chance(20) {
            records::comment(text);
        }
        match self {
            Self::Taxi => records::trip(text, index),
            Self::Reviews | Self::Skewed | Self::Comments => records::review(text, length),
            Self::Floats => records::floats(text),
            Self::Mixed => records::order(text, index),
            Self::Log => records::request(text, index),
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
        let reader = csv::ReaderBuilder::new().comment(Some(b'#')).from_reader(&text[..]);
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
    fn records_have_the_documented_lengths() {
        assert!((85..=91).contains(&(2_000_000 / records(Dataset::Taxi).len())));
        assert!((690..=750).contains(&(2_000_000 / records(Dataset::Reviews).len())));
        let longest = records(Dataset::Skewed).iter().flatten().map(String::len).max();
        assert!((790_000..810_000).contains(&longest.unwrap()));
    }
}
