//! What one field means under a plan.

use super::{Column, Plan};
use crate::types::{Evidence, Poll, trim_blanks};

/// What a partition's rows show about a column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Facts {
    /// What converting noticed, the classes of the misfits, and in a surveyed column those of all values.
    pub evidence: Evidence,
    /// The values that were surveyed.
    pub surveyed: u64,
    pub misfits: u64,
    /// The classes of the misfits alone.
    misfit_classes: Evidence,
    /// The record of the misfit that makes the column text, counted from the start of the partition.
    pub turns_to_text: Option<u32>,
    /// The forms of the values that no faster path took.
    pub poll: Poll,
}

impl Facts {
    /// These facts with those of the rows that follow. `None` if that depends on the order of the misfits, so that
    /// those rows have to be looked at again, starting from these facts.
    #[cfg(feature = "cuda")]
    pub fn followed_by(&self, later: &Self) -> Option<Self> {
        let is_settled = self.turns_to_text.is_some();
        (is_settled || self.misfits == 0 || self.misfit_classes.covers(later.misfit_classes)).then(|| Self {
            evidence: Evidence(self.evidence.0 | later.evidence.0),
            surveyed: self.surveyed + later.surveyed,
            misfits: self.misfits + later.misfits,
            misfit_classes: Evidence(self.misfit_classes.0 | later.misfit_classes.0),
            turns_to_text: self.turns_to_text.or(later.turns_to_text),
            poll: self.poll.followed_by(later.poll),
        })
    }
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

impl Plan {
    /// The meaning of the data symbols of a field in `record`. Every faster path is a shortcut to this.
    /// A column's fields must come in the order of their records.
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
        if let Some(value) =
            value.filter(|value| column.survey && is_utf8(value) && !column.converter.has_word(value))
        {
            facts.evidence |= self.schema.spellings.classify(value);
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
            Some(bits) => {
                facts.poll.show(&column.converter, value);
                Cell::Value(bits)
            }
            None if column.fixed || !is_utf8(value) => Cell::Bad,
            None => {
                self.note_misfit(column, value, record, facts);
                Cell::Null
            }
        }
    }

    #[cold]
    fn note_misfit(&self, column: &Column, value: &[u8], record: u32, facts: &mut Facts) {
        let spellings = &self.schema.spellings;
        let classes = spellings.classify(value);
        facts.misfits += 1;
        facts.evidence |= classes;
        if facts.turns_to_text.is_none() && !facts.misfit_classes.covers(classes) {
            facts.misfit_classes |= classes;
            let evidence = Evidence(column.evidence.0 | facts.misfit_classes.0);
            facts.turns_to_text = spellings.infer_alone(evidence).is_text().then_some(record);
        }
    }
}
