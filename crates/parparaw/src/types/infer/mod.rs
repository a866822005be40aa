//! From each column's evidence to the type that holds all its values.

mod declared;
mod moments;
mod numbers;

use arrow_schema::DataType;
use parparaw_kernels::value::Shape;

use self::numbers::Neighbours;
use super::class::*;
use super::converter::{Spelling, WORDS};
use super::declare::parser_for;
use super::{Converter, Evidence, Spellings};

/// The type inferred for one column.
#[derive(Clone, Debug)]
pub(crate) struct Inferred {
    pub converter: Converter,
    /// Values that the converter accepts could still change the type or the notes, so the column must be
    /// surveyed while it is converted.
    pub needs_survey: bool,
    /// No further value can change the type, so the column needs no survey.
    pub is_final: bool,
    /// What to tell the user, each to follow the column's name, and naming the flag that overrides it.
    pub notes: Vec<String>,
}

impl Inferred {
    fn text() -> Self {
        Self { converter: Converter::text(), needs_survey: false, is_final: true, notes: Vec::new() }
    }

    fn text_for_now() -> Self {
        Self { needs_survey: true, is_final: false, ..Self::text() }
    }

    fn typed(data_type: DataType, spelling: Spelling, needs_survey: bool) -> Self {
        let converter =
            Converter { parser: parser_for(&data_type, spelling.point(), true), data_type, spelling };
        Self { converter, needs_survey, is_final: false, notes: Vec::new() }
    }

    fn noting(self, note: &str) -> Self {
        self.noting_if(true, note)
    }

    fn noting_if(mut self, due: bool, note: &str) -> Self {
        self.notes.extend(due.then(|| note.to_owned()));
        self
    }
}

impl Spellings {
    /// The types of all inferred columns of a table, from each one's evidence.
    pub fn infer(&self, columns: &[Evidence]) -> Vec<Inferred> {
        let neighbours = self.neighbours(columns);
        columns.iter().map(|&column| self.infer_column(column, neighbours)).collect()
    }

    /// The converter of a column that stands alone.
    pub fn infer_alone(&self, column: Evidence) -> Converter {
        self.infer_column(column, self.neighbours(&[column])).converter
    }

    fn infer_column(&self, column: Evidence, neighbours: Neighbours) -> Inferred {
        match column.0 & KINDS {
            _ if self.all_strings => Inferred::text(),
            0 => Inferred::text_for_now(),
            BOOL if let Some((_, words)) = WORDS.into_iter().find(|&(classes, _)| column.has(classes)) => {
                let note =
                    format!("is read with `{}` and `{}` as booleans, as --tidy asks", words[1], words[0]);
                Inferred::typed(DataType::Boolean, Spelling::Words(words), false).noting(&note)
            }
            BOOL => Inferred::typed(DataType::Boolean, Spelling::Plain, false),
            NUMBER => self.infer_number(column, neighbours),
            TIME => self.infer_moment(column, Shape::Time),
            DATE => self.infer_moment(column, Shape::Date),
            ZONED => self.infer_moment(column, Shape::Zoned),
            kinds if kinds & !DATE == LOCAL => self.infer_moment(column, Shape::Local),
            kinds => Inferred::text().noting_if(
                kinds & !(DATE | LOCAL) == ZONED,
                "stays text, since some values have a time zone and some have none",
            ),
        }
    }
}
