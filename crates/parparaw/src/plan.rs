//! What an engine is asked to do, as plain data, and what one field means under it.

use crate::OnError;
use crate::format::Machine;
use crate::options::MAX_RECORD_SIZE;
use crate::ranges::Ranges;
use crate::types::{Converter, Evidence, Spellings};

/// One pass over one input.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub machine: Machine,
    /// The number of fields that each record must have. With `None` any will do, and missing fields are
    /// empty and unquoted.
    pub fields: Option<usize>,
    /// A record with more fields than this is bad even so. Engines need not look at this.
    pub max_fields: usize,
    /// Blanks around unquoted text are dropped.
    pub trim: bool,
    pub nulls: Nulls,
    pub spellings: Spellings,
    /// The columns wanted, in order, no two of one field. Other fields are not looked at.
    pub columns: Vec<Column>,
    /// Whether the arrays are wanted, or only what was learnt on the way.
    pub build: bool,
    /// The arrays stay in memory, so their buffers will not come back for reuse.
    pub kept: bool,
    /// Records without a data symbol are left out, whatever their number of fields.
    pub skip_empty: bool,
    /// The records to leave out unchecked.
    pub dropped: Ranges,
    /// The pass ends with this many rows.
    pub limit: Option<u64>,
    pub on_error: OnError,
    /// Every fault is described, and not only each partition's first.
    pub all_faults: bool,
    pub max_record_size: usize,
}

/// The spellings of null. They hold whether or not the field is quoted.
#[derive(Clone, Debug)]
pub(crate) struct Nulls {
    pub spellings: Vec<Box<[u8]>>,
    /// They hold in text columns too.
    pub in_text: bool,
}

/// One column of the result.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    /// The field's position in its record. With `None` the input lacks it, and it is empty and unquoted.
    pub field: Option<usize>,
    pub converter: Converter,
    /// The type is final, so a value that does not fit is a bad value. Otherwise it is a misfit, which
    /// shows that the guess was wrong.
    pub fixed: bool,
    /// Every value is classified as well, for [`Facts::evidence`].
    pub survey: bool,
    /// What an empty field stands for.
    pub default: Option<Box<[u8]>>,
}

/// What a partition's rows show about a column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Facts {
    /// What converting noticed, and in a surveyed column the classes of all values.
    pub evidence: Evidence,
    /// The values that were classified.
    pub surveyed: u64,
    pub misfits: u64,
    /// The record of the first misfit, counted from the start of the partition.
    pub first_misfit: Option<u32>,
}

/// What a field becomes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cell<'a> {
    Null,
    /// Bytes for a text or binary column. Those for text must still be checked: if they are not UTF-8,
    /// the cell is [`Cell::Bad`].
    Text(&'a [u8]),
    /// A value for another column, in the low bytes.
    Value(i128),
    /// A null, whose record and column are reported.
    Bad,
}

/// `text` without the spaces and tabs around it.
pub(crate) fn trim_blanks(text: &[u8]) -> &[u8] {
    let is_ink = |byte: &u8| !matches!(byte, b' ' | b'\t');
    let start = text.iter().position(is_ink).unwrap_or(text.len());
    &text[start..text.iter().rposition(is_ink).map_or(start, |last| last + 1)]
}

impl Nulls {
    /// The user's spellings, or else the format's own, or else the usual ones.
    pub fn new(options: &crate::Options, of_format: Option<&[String]>) -> Self {
        const USUAL: [&str; 7] = ["NA", "N/A", "n/a", "#N/A", "NULL", "null", "\\N"];
        let given = options.nulls.as_deref().or(of_format);
        let spellings = given.map_or(USUAL.to_vec(), |given| given.iter().map(String::as_str).collect());
        let spellings = spellings.into_iter().map(|text| text.as_bytes().into()).collect();
        Self { spellings, in_text: given.is_some() }
    }

    pub fn spell(&self, text: &[u8]) -> bool {
        self.spellings.iter().any(|spelling| **spelling == *text)
    }
}

impl Plan {
    /// The most bytes that an engine may take at a time, beside the carry-over.
    ///
    /// Together they stay below the 2 GiB that text offsets can reach. Fields that are not in the text,
    /// and are filled with nulls or defaults, take a bounded amount of memory too.
    pub fn max_partition_size(&self) -> usize {
        const FILLED: usize = (i32::MAX as usize - MAX_RECORD_SIZE) / 2;
        let filled_a_record = self.columns.iter().map(|column| {
            let can_be_missing = self.fields.is_none() || column.field.is_none();
            column.default.as_ref().map_or(0, |default| default.len()) + if can_be_missing { 8 } else { 0 }
        });
        (FILLED / filled_a_record.sum::<usize>().max(1)).max(1)
    }

    /// Whether every part stays in memory, so that one costs no more for being early.
    pub fn keeps_all(&self) -> bool {
        self.kept && self.limit.is_none()
    }

    /// The meaning of the data symbols of a field in `record`. Every faster path is a shortcut to this.
    pub fn cell<'a>(
        &self,
        column: &'a Column,
        (field, quoted): (&'a [u8], bool),
        record: u32,
        facts: &mut Facts,
    ) -> Cell<'a> {
        let default = column.default.as_deref();
        let value = Some(trim_blanks(field)).filter(|value| !value.is_empty()).or(default.map(trim_blanks));
        let value = value.filter(|value| !value.is_empty() && !self.nulls.spell(value));
        let is_utf8 = |value| simdutf8::basic::from_utf8(value).is_ok();
        if let Some(value) = value.filter(|value| column.survey && is_utf8(value)) {
            facts.evidence |= self.spellings.classify(value);
            facts.surveyed += 1;
        }
        if column.converter.is_text() {
            let text = if self.trim && !quoted { trim_blanks(field) } else { field };
            return match text {
                [] if !quoted => default.map_or(Cell::Null, Cell::Text),
                _ if self.nulls.in_text && self.nulls.spell(text) => Cell::Null,
                _ => Cell::Text(text),
            };
        }
        let Some(value) = value else { return Cell::Null };
        match column.converter.parse(value, &mut facts.evidence) {
            Some(bits) => Cell::Value(bits),
            None if column.fixed || !is_utf8(value) => Cell::Bad,
            None => {
                facts.misfits += 1;
                facts.first_misfit = Some(facts.first_misfit.map_or(record, |first| first.min(record)));
                Cell::Null
            }
        }
    }
}
