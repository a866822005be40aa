//! The unit of a column of dates or times, and its order of day and month.

use parparaw_kernels::value::Shape;

use super::Inferred;
use crate::DateOrder;
use crate::types::calendar::Reading;
use crate::types::class::*;
use crate::types::converter::Spelling;
use crate::types::declare::type_of;
use crate::types::{Evidence, Spellings};

const NO_CENTURY: &str = "stays text, since the dates lack the century; --date-format reads them";
const TOO_FINE: &str = "stays text, since nanoseconds reach only from 1677 to 2262";
const AMBIGUOUS: &str = "stays text, since the day or the month may be first; pass --date-order dmy or mdy";
const MISFITS: &str = "stays text, since some dates do not fit --date-order";
const DISAGREE: &str = "stays text, since the order of day and month varies; --type and --date-order choose";
const BY_CUSTOM: &str = "is read with the day first; --date-order overrides this";

impl Spellings {
    pub(super) fn infer_moment(&self, column: Evidence, shape: Shape) -> Inferred {
        let (fine, far) = (column.has(NANO_DIGITS), column.has(BEYOND_NANOS));
        if column.has(SHORT_YEAR) {
            return Inferred::text().noting(NO_CENTURY);
        }
        if far && column.has(NANO_VALUE) {
            return Inferred::text().noting(TOO_FINE);
        }
        let can_be_dmy = !column.has(MONTH_FIRST) && self.date_order != Some(DateOrder::Mdy);
        let can_be_mdy = !column.has(DAY_FIRST) && self.date_order != Some(DateOrder::Dmy);
        let by_custom = can_be_dmy && can_be_mdy && column.has(DOTTED);
        let reading = match (can_be_dmy, can_be_mdy) {
            (true, false) => Reading::In(DateOrder::Dmy),
            (false, true) => Reading::In(DateOrder::Mdy),
            (true, true) if by_custom => Reading::In(DateOrder::Dmy),
            (true, true) if column.has(EITHER_ORDER) => return Inferred::text_for_now().noting(AMBIGUOUS),
            (true, true) => Reading::Refuse,
            (false, false) if self.date_order.is_some() => return Inferred::text().noting(MISFITS),
            (false, false) => return Inferred::text().noting(DISAGREE),
        };
        let spelling = Spelling::Calendar { reading, padded: fine && far };
        Inferred::typed(type_of(shape, fine && !far), spelling, by_custom).noting_if(by_custom, BY_CUSTOM)
    }
}
