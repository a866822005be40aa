//! What a reader that detects nothing has to be told about a dataset.

/// How a dataset is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Style {
    /// What separates fields.
    pub delimiter: &'static str,
    /// What stands before a number's fraction.
    pub decimal: &'static str,
    /// The text is in windows-1252, of which it uses only what Latin-1 has too. Otherwise it is UTF-8.
    pub is_latin: bool,
    /// How a missing value is spelt.
    pub null: &'static str,
    /// The `strftime` pattern of dates.
    pub date: &'static str,
    /// The `strftime` pattern of timestamps.
    pub timestamp: &'static str,
    /// Some values hold line breaks.
    pub has_line_breaks: bool,
}

impl Style {
    pub(crate) const PLAIN: Self = Self {
        delimiter: ",",
        decimal: ".",
        is_latin: false,
        null: "",
        date: "%Y-%m-%d",
        timestamp: "%Y-%m-%d %H:%M:%S",
        has_line_breaks: false,
    };

    pub(crate) const EUROPEAN: Self = Self {
        delimiter: ";",
        decimal: ",",
        is_latin: true,
        date: "%d.%m.%Y",
        timestamp: "%d.%m.%Y %H:%M",
        ..Self::PLAIN
    };

    pub(crate) const AMERICAN: Self =
        Self { date: "%m/%d/%Y", timestamp: "%m/%d/%Y %I:%M:%S %p", ..Self::PLAIN };
}
