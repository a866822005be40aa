//! The spelling of a column whose type is declared.

use super::Inferred;
use crate::types::calendar::Reading;
use crate::types::class::*;
use crate::types::converter::Spelling;
use crate::types::declare::parser_for;
use crate::types::number::Groups;
use crate::types::{Converter, Evidence, Spellings};

/// What bears on the separators of a column of numbers.
const SEPARATORS: u64 = FRACTION | POINT | POINT_OR_GROUP | COMMA | COMMA_OR_GROUP | GROUPED | DOUBTFUL;
/// What bears on the order of day and month.
const ORDERS: u64 = DAY_FIRST | MONTH_FIRST | EITHER_ORDER | DOTTED;

impl Spellings {
    /// Takes a sample's evidence for each column, with its converter if its type is declared. Gives a new
    /// converter for each declared column whose separators or order of day and month the sample settles.
    /// A later value that is spelt otherwise does not fit.
    pub fn respell(&self, columns: &[(Evidence, Option<&Converter>)]) -> Vec<Option<Inferred>> {
        let relevant = |&(evidence, declared): &(Evidence, Option<&Converter>)| match declared
            .map(|declared| &declared.spelling)
        {
            Some(Spelling::Number(_)) => Evidence(evidence.0 & SEPARATORS | NUMBER),
            Some(Spelling::Calendar { .. }) => Evidence(evidence.0 & ORDERS | DATE),
            Some(_) => Evidence(TEXT),
            None => evidence,
        };
        let evidence: Vec<_> = columns.iter().map(relevant).collect();
        let respell = |(&(_, declared), inferred): (&(_, Option<&Converter>), Inferred)| {
            let data_type = declared?.data_type.clone();
            let spelling = match inferred.converter.spelling {
                Spelling::Number(marks) if marks.groups == Groups::Any => Spelling::declared(marks),
                Spelling::Number(_) => declared?.spelling.clone(),
                Spelling::Calendar { reading: reading @ Reading::In(_), .. } => {
                    Spelling::Calendar { reading, padded: true }
                }
                _ => return None,
            };
            let parser = parser_for(&data_type, spelling.point(), false);
            Some(Inferred { converter: Converter { data_type, parser, spelling }, ..inferred })
        };
        let inferring = Self { all_strings: false, ..self.clone() };
        columns.iter().zip(inferring.infer(&evidence)).map(respell).collect()
    }
}
