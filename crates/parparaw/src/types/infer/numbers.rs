//! The type of a column of numbers, and the separators with which it is read.

use arrow_schema::DataType;

use super::Inferred;
use crate::types::class::*;
use crate::types::converter::Spelling;
use crate::types::number::{Groups, Marks};
use crate::types::{Evidence, Spellings};

const MISFITS: &str = "stays text, since some numbers do not fit --decimal or --thousands";
const DISAGREE: &str = "stays text, since the decimal separator varies; --type and --decimal choose one";
const AMBIGUOUS: &str = "stays text, since 1,234 has two readings; pass `--decimal ,` or `--thousands ,`";
const LOOKALIKES: &str = "stays text, since these groups of digits may be codes; --thousands reads numbers";
const TOO_LARGE: &str =
    "stays text, since no 64-bit type holds the integers; --type can make them a decimal(38,0)";
const HAS_COMMA: &str = "is read with a decimal comma; --decimal overrides this";
const HAS_GROUPS: &str = "is read with thousands separators; --thousands and --decimal override this";
const POINT_IS_GROUP: &str =
    "is read so that 1.234 means 1234, since another column has a decimal comma; --decimal overrides this";
const COMMA_IS_GROUP: &str =
    "is read so that 1,234 means 1234, since another column has a decimal point; --decimal overrides this";
const ASSUMES_POINT: &str = "is read with a decimal point; if 1.234 means 1234, pass `--thousands .`";
const ROUNDED: &str = "has an integer that float64 rounds; --type with a decimal or string keeps every digit";
const OVERFLOWED: &str = "has a number that float64 makes infinite or zero; --type with string keeps it";

const UNITS_VARY: &str = "stays text, since its currency or unit varies";
/// What `--tidy` reads, by the classes that show it.
const TIDIED: [(u64, &str); 4] = [
    (CURRENCIES, "is read without its currency sign, as --tidy asks"),
    (PERCENT, "is read without its percent sign, so 12.5% is 12.5, as --tidy asks"),
    (ACCOUNTING, "is read so that (5) and 5- are negative, as --tidy asks"),
    (PLUS, "is read so that +5 is a number, as --tidy asks"),
];
const TIDY_GROUP: &str = "is read so that 1,234 means 1234, as --tidy asks; --decimal overrides this";

/// What a table's columns of numbers show about its decimal separator.
#[derive(Clone, Copy, Default)]
pub(super) struct Neighbours {
    point: bool,
    comma: bool,
    /// Some column has a comma in a number, so it matters whether another settles the point.
    asking: bool,
}

/// A column's decimal separator, and how it is known.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Separator {
    /// By the column's values or a flag.
    Settled(u8),
    /// From other columns.
    FromNeighbours(u8),
    /// A point, since `--tidy` takes a comma before three digits for thousands.
    Tidied,
    /// Nothing speaks against a point.
    Assumed,
}

impl Spellings {
    pub(super) fn neighbours(&self, columns: &[Evidence]) -> Neighbours {
        let mut neighbours = Neighbours::default();
        for &column in columns.iter().filter(|column| column.0 & KINDS == NUMBER) {
            let is_number = !self.infer_number(column, Neighbours::default()).converter.is_text();
            neighbours.point |= is_number && self.under_flags(column).has(POINT);
            neighbours.comma |= is_number && column.has(COMMA);
            neighbours.asking |= column.has(COMMA | COMMA_OR_GROUP);
        }
        neighbours
    }

    pub(super) fn infer_number(&self, column: Evidence, neighbours: Neighbours) -> Inferred {
        self.number(self.under_flags(column), neighbours).unwrap_or_else(|text| text)
    }

    /// The device knows no options, and so cannot tell that `1.234` is a fraction when thousands have
    /// another separator.
    fn under_flags(&self, column: Evidence) -> Evidence {
        let is_fraction = column.has(POINT_OR_GROUP) && self.thousands.is_some_and(|mark| mark != '.');
        Evidence(column.0 | if is_fraction { POINT | FRACTION } else { 0 })
    }

    /// The column as numbers, or else as text with the reason.
    fn number(&self, column: Evidence, neighbours: Neighbours) -> Result<Inferred, Inferred> {
        if (column.0 & UNITS).count_ones() > 1 {
            return Err(Inferred::text().noting(UNITS_VARY));
        }
        let separator = self.separator(column, neighbours)?;
        let (point, assumed) = match separator {
            Separator::Settled(point) | Separator::FromNeighbours(point) => (point, false),
            Separator::Tidied => (b'.', false),
            Separator::Assumed => (b'.', true),
        };
        let (as_fraction, as_groups) =
            if point == b'.' { (POINT_OR_GROUP, COMMA_OR_GROUP) } else { (COMMA_OR_GROUP, POINT_OR_GROUP) };
        let is_float = column.has(FRACTION | as_fraction);
        let is_grouped = column.has(GROUPED | DOUBTFUL | as_groups);
        let has_comma = is_float && point != b'.';

        let by_flag = self.thousands.is_some() || (self.decimal.is_some() && column.has(as_groups));
        if column.has(DOUBTFUL) && !(is_float || column.has(GROUPED | UNITS) || by_flag) {
            // With dots or a plus, they are nearly always addresses and phone numbers.
            return Err(Inferred::text_for_now().noting_if(!column.has(COMMA | PLUS), LOOKALIKES));
        }
        let data_type = if is_float { DataType::Float64 } else { self.integer_type(column)? };
        let groups = match is_grouped || has_comma {
            true if assumed => Groups::Neutral,
            true => Groups::Any,
            false => Groups::None,
        };
        // A later `1.5` fits, but settles the point, which may bear on this column or another.
        let may_settle = assumed && is_float && (is_grouped || self.semicolons || neighbours.asking);
        let needs_survey =
            may_settle || matches!(separator, Separator::FromNeighbours(_) | Separator::Tidied);
        let comma_is_likely = neighbours.comma || (self.semicolons && !neighbours.point);
        let groups_note = match separator {
            Separator::FromNeighbours(b'.') => COMMA_IS_GROUP,
            Separator::FromNeighbours(_) => POINT_IS_GROUP,
            Separator::Tidied => TIDY_GROUP,
            _ => HAS_GROUPS,
        };
        let adornments = column.0 & (ADORNMENTS | if is_float { 0 } else { PLUS });
        let typed = Inferred::typed(
            data_type,
            Spelling::Number(Marks { adornments, ..self.marks(point, groups) }),
            needs_survey,
        );
        let tidied = TIDIED
            .iter()
            .fold(typed, |typed, (classes, note)| typed.noting_if(adornments & classes != 0, note));
        Ok(tidied
            .noting_if(has_comma && self.decimal.is_none(), HAS_COMMA)
            .noting_if(is_grouped && !has_comma && self.thousands.is_none(), groups_note)
            .noting_if(assumed && column.has(POINT_OR_GROUP) && comma_is_likely, ASSUMES_POINT)
            .noting_if(is_float && column.has(INEXACT), ROUNDED)
            .noting_if(is_float && column.has(OUT_OF_RANGE), OVERFLOWED))
    }

    fn separator(&self, column: Evidence, neighbours: Neighbours) -> Result<Separator, Inferred> {
        let comma = self.comma();
        let can_be_point = !column.has(COMMA) && self.decimal != Some(comma);
        let can_be_comma = !column.has(POINT) && self.decimal != Some(b'.');
        let has_lone_comma = column.has(COMMA_OR_GROUP);
        match (can_be_point, can_be_comma) {
            (true, false) => Ok(Separator::Settled(b'.')),
            (false, true) => Ok(Separator::Settled(comma)),
            (false, false) => {
                let note = if self.decimal.is_some() { MISFITS } else { DISAGREE };
                Err(Inferred::text().noting_if(!column.has(DOUBTFUL), note))
            }
            (true, true) => match (neighbours.point, neighbours.comma) {
                (false, true) if has_lone_comma || column.has(POINT_OR_GROUP) => {
                    Ok(Separator::FromNeighbours(comma))
                }
                (true, false) if has_lone_comma && !self.semicolons => Ok(Separator::FromNeighbours(b'.')),
                (false, false) if has_lone_comma && self.tidy && !self.semicolons => Ok(Separator::Tidied),
                _ if has_lone_comma => Err(Inferred::text_for_now().noting(AMBIGUOUS)),
                _ => Ok(Separator::Assumed),
            },
        }
    }

    /// The type of a column without fractions, which may be text until one comes.
    fn integer_type(&self, column: Evidence) -> Result<DataType, Inferred> {
        let too_large = column.has(HUGE) || (column.has(BEYOND_INT64) && column.has(NEGATIVE));
        match column {
            // Without a negative number beside them, they are as likely phone numbers.
            _ if column.has(PLUS) && !(self.tidy && column.has(NEGATIVE)) => Err(Inferred::text_for_now()),
            _ if too_large => Err(Inferred::text_for_now().noting(TOO_LARGE)),
            _ if column.has(BEYOND_INT64) => Ok(DataType::UInt64),
            _ if column.has(BEYOND_INT32) || !self.narrow => Ok(DataType::Int64),
            _ if column.has(BEYOND_INT16) => Ok(DataType::Int32),
            _ if column.has(BEYOND_INT8) => Ok(DataType::Int16),
            _ => Ok(DataType::Int8),
        }
    }
}
