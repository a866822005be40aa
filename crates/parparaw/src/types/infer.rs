//! From each column's evidence to the type that holds all its values.

use arrow_schema::DataType;
use parparaw_kernels::value::Shape;

use super::calendar::Reading;
use super::class::*;
use super::converter::Spelling;
use super::declare::{parser_for, type_of};
use super::number::Groups;
use super::{Converter, Evidence, Spellings};
use crate::DateOrder;

/// The type inferred for one column.
#[derive(Clone, Debug)]
pub(crate) struct Inferred {
    pub converter: Converter,
    /// Values that the converter accepts could still change the type or the notes, so the column must be
    /// surveyed while it is converted.
    pub open: bool,
    /// No further value can change the type, so the column needs no survey.
    pub closed: bool,
    /// What to tell the user, each to follow the column's name, and naming the flag that overrides it.
    pub notes: Vec<String>,
}

impl Inferred {
    fn text() -> Self {
        Self { converter: Converter::text(), open: false, closed: true, notes: Vec::new() }
    }

    fn text_for_now() -> Self {
        Self { open: true, closed: false, ..Self::text() }
    }

    fn typed(data_type: DataType, spelling: Spelling, open: bool) -> Self {
        let point = if let Spelling::Number(marks) = spelling { marks.point } else { b'.' };
        let converter = Converter { parser: parser_for(&data_type, point, true), data_type, spelling };
        Self { converter, open, closed: false, notes: Vec::new() }
    }

    fn noting(self, note: &str) -> Self {
        self.noting_if(true, note)
    }

    fn noting_if(mut self, due: bool, note: &str) -> Self {
        self.notes.extend(due.then(|| note.to_owned()));
        self
    }
}

/// What a table's columns of numbers show about its decimal separator.
#[derive(Clone, Copy, Default)]
struct Neighbours {
    point: bool,
    comma: bool,
    /// Some column has a comma in a number, so it matters whether another settles the point.
    asking: bool,
}

impl Spellings {
    /// The types of all inferred columns of a table, from each one's evidence.
    pub fn infer(&self, columns: &[Evidence]) -> Vec<Inferred> {
        let mut neighbours = Neighbours::default();
        for &column in columns.iter().filter(|column| column.0 & KINDS == NUMBER) {
            let column = self.under_flags(column);
            let is_number = !self.infer_number(column, Neighbours::default()).converter.is_text();
            neighbours.point |= is_number && column.has(POINT);
            neighbours.comma |= is_number && column.has(COMMA);
            neighbours.asking |= column.has(COMMA | COMMA_OR_GROUP);
        }
        columns.iter().map(|&column| self.infer_column(column, neighbours)).collect()
    }

    fn infer_column(&self, column: Evidence, neighbours: Neighbours) -> Inferred {
        match column.0 & KINDS {
            _ if self.all_strings => Inferred::text(),
            0 => Inferred::text_for_now(),
            BOOL => Inferred::typed(DataType::Boolean, Spelling::Plain, false),
            NUMBER => self.infer_number(self.under_flags(column), neighbours),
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

    /// The device knows no options, and so cannot tell that `1.234` is a fraction when thousands have
    /// another separator.
    fn under_flags(&self, column: Evidence) -> Evidence {
        let is_fraction = column.has(POINT_OR_GROUP) && self.thousands.is_some_and(|mark| mark != '.');
        Evidence(column.0 | if is_fraction { POINT | FRACTION } else { 0 })
    }

    fn infer_number(&self, column: Evidence, neighbours: Neighbours) -> Inferred {
        let comma = self.comma();
        let can_be_point = !column.has(COMMA) && self.decimal != Some(comma);
        let can_be_comma = !column.has(POINT) && self.decimal != Some(b'.');
        let settled = match (can_be_point, can_be_comma) {
            (true, true) => None,
            (true, false) => Some(b'.'),
            (false, true) => Some(comma),
            (false, false) if self.decimal.is_some() => {
                return Inferred::text().noting("stays text, since it has numbers that do not fit --decimal");
            }
            (false, false) => {
                let note = "stays text, since its numbers disagree on the decimal separator; --type and --decimal choose one";
                return Inferred::text().noting_if(!column.has(DOUBTFUL), note);
            }
        };
        let carried = match neighbours {
            _ if settled.is_some() => None,
            Neighbours { comma: true, point: false, .. } if column.has(POINT_OR_GROUP | COMMA_OR_GROUP) => {
                Some(comma)
            }
            Neighbours { point: true, comma: false, .. }
                if column.has(COMMA_OR_GROUP) && !self.semicolons =>
            {
                Some(b'.')
            }
            _ => None,
        };
        let known = settled.or(carried);
        if known.is_none() && column.has(COMMA_OR_GROUP) {
            return Inferred::text_for_now()
                .noting("stays text, since a number such as 1,234 has two readings; pass --decimal , or --thousands ,");
        }

        let point = known.unwrap_or(b'.');
        let (as_fraction, as_groups) =
            if point == b'.' { (POINT_OR_GROUP, COMMA_OR_GROUP) } else { (COMMA_OR_GROUP, POINT_OR_GROUP) };
        let is_float = column.has(FRACTION | as_fraction);
        let is_grouped = column.has(GROUPED | DOUBTFUL | as_groups);
        let is_vouched_for = is_float
            || column.has(GROUPED)
            || self.thousands.is_some()
            || (self.decimal.is_some() && column.has(as_groups));
        if column.has(DOUBTFUL) && !is_vouched_for {
            // With dots or a plus, they are far more often addresses and phone numbers.
            let note =
                "stays text, though it may be numbers with thousands separators; --thousands reads them so";
            return Inferred::text_for_now().noting_if(!column.has(COMMA | PLUS), note);
        }
        let data_type = match is_float {
            true => DataType::Float64,
            false => match self.integer_type(column) {
                Ok(data_type) => data_type,
                Err(text) => return text,
            },
        };

        let has_comma = is_float && point != b'.';
        let groups = match known {
            _ if !is_grouped && !has_comma => Groups::None,
            Some(_) => Groups::Any,
            None => Groups::Neutral,
        };
        let in_doubt = self.semicolons || neighbours.asking;
        let open = carried.is_some() || (known.is_none() && is_float && (is_grouped || in_doubt));
        let assumes_point = known.is_none()
            && column.has(POINT_OR_GROUP)
            && (neighbours.comma || (self.semicolons && !neighbours.point));
        Inferred::typed(data_type, Spelling::Number(self.marks(point, groups)), open)
            .noting_if(
                has_comma && self.decimal.is_none(),
                "is read with a decimal comma; --decimal overrides this",
            )
            .noting_if(
                is_grouped && !has_comma && self.thousands.is_none(),
                "is read with thousands separators; --thousands and --decimal override this",
            )
            .noting_if(assumes_point, "is read with a decimal point; if 1.234 means 1234, pass --thousands .")
            .noting_if(
                is_float && column.has(INEXACT),
                "has an integer that float64 rounds; --type with decimal(P,S) or string keeps every digit",
            )
            .noting_if(
                is_float && column.has(OUT_OF_RANGE),
                "has a number that float64 turns into infinity or zero; --type with string keeps it",
            )
    }

    /// The type of a column without fractions, or why it is text until one comes.
    fn integer_type(&self, column: Evidence) -> Result<DataType, Inferred> {
        Ok(match column {
            _ if column.has(PLUS) => return Err(Inferred::text_for_now()),
            _ if column.has(HUGE) || (column.has(BEYOND_INT64) && column.has(NEGATIVE)) => {
                let note = "stays text, since no 64-bit type holds its integers; --type with decimal(38,0) holds more";
                return Err(Inferred::text_for_now().noting(note));
            }
            _ if column.has(BEYOND_INT64) => DataType::UInt64,
            _ if column.has(BEYOND_INT32) || !self.narrow => DataType::Int64,
            _ if column.has(BEYOND_INT16) => DataType::Int32,
            _ if column.has(BEYOND_INT8) => DataType::Int16,
            _ => DataType::Int8,
        })
    }

    fn infer_moment(&self, column: Evidence, shape: Shape) -> Inferred {
        if column.has(SHORT_YEAR) {
            return Inferred::text()
                .noting("stays text, since its dates lack the century; --date-format reads them");
        }
        let beyond_nanos = column.has(BEYOND_NANOS);
        if beyond_nanos && column.has(NANO_VALUE) {
            return Inferred::text().noting("stays text, since nanoseconds reach only from 1677 to 2262");
        }
        let can_be_dmy = !column.has(MONTH_FIRST) && self.date_order != Some(DateOrder::Mdy);
        let can_be_mdy = !column.has(DAY_FIRST) && self.date_order != Some(DateOrder::Dmy);
        let by_custom = can_be_dmy && can_be_mdy && column.has(DOTTED);
        let reading = match (can_be_dmy, can_be_mdy) {
            (true, false) => Reading::In(DateOrder::Dmy),
            (false, true) => Reading::In(DateOrder::Mdy),
            (true, true) if by_custom => Reading::In(DateOrder::Dmy),
            (true, true) if column.has(EITHER_ORDER) => {
                return Inferred::text_for_now()
                    .noting("stays text, since its dates could have the day or the month first; pass --date-order dmy or mdy");
            }
            (true, true) => Reading::Refuse,
            (false, false) if self.date_order.is_some() => {
                return Inferred::text()
                    .noting("stays text, since it has dates that do not fit --date-order");
            }
            (false, false) => {
                return Inferred::text()
                    .noting("stays text, since some dates have the day first and some the month; --type and --date-order choose one");
            }
        };
        let fine = column.has(NANO_DIGITS);
        let spelling = Spelling::Calendar { reading, padded: fine && beyond_nanos };
        Inferred::typed(type_of(shape, fine && !beyond_nanos), spelling, by_custom)
            .noting_if(by_custom, "is read with the day first; --date-order overrides this")
    }
}
