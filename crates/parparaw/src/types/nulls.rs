//! What is no value: blanks, and the spellings of null.

/// The spellings of null. They hold whether or not the field is quoted.
#[derive(Clone, Debug)]
pub(crate) struct Nulls {
    pub spellings: Vec<Box<[u8]>>,
    /// They hold in text columns too.
    pub in_text: bool,
}

/// `text` without the spaces and tabs around it.
pub(crate) fn trim_blanks(text: &[u8]) -> &[u8] {
    let is_ink = |byte: &u8| !matches!(byte, b' ' | b'\t');
    let start = text.iter().position(is_ink).unwrap_or(text.len());
    &text[start..text.iter().rposition(is_ink).map_or(start, |last| last + 1)]
}

impl Nulls {
    pub const USUAL: [&str; 7] = ["NA", "N/A", "n/a", "#N/A", "NULL", "null", "\\N"];

    /// The user's spellings, or else the format's own, or else the usual ones.
    pub fn new(options: &crate::Options, of_format: Option<&[String]>) -> Self {
        /// Accounts have a dash for nothing.
        const DASHES: [&str; 6] = ["-", "$-", "$ -", "£-", "€ -", "- €"];
        let usual =
            || Self::USUAL.into_iter().chain(DASHES.into_iter().filter(|_| options.tidy)).collect::<Vec<_>>();
        let given = options.nulls.as_deref().or(of_format);
        let spellings = given.map_or_else(usual, |given| given.iter().map(String::as_str).collect());
        let spellings = spellings.into_iter().map(|text| text.as_bytes().into()).collect();
        Self { spellings, in_text: given.is_some() }
    }

    pub fn spell(&self, text: &[u8]) -> bool {
        self.spellings.iter().any(|spelling| **spelling == *text)
    }
}
