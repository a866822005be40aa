//! What values show about their column.

/// What values have shown about their column, as bits that combine by OR. The default is no values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Evidence(pub u64);

/// The kinds of value that can share a typed column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Number,
    Bool,
    Time,
    /// A date, with or without a time.
    Date,
}

impl Evidence {
    /// The family of a single value, unless it is text.
    pub fn family(self) -> Option<Family> {
        let families = [
            (class::NUMBER, Family::Number),
            (class::BOOL, Family::Bool),
            (class::TIME, Family::Time),
            (class::DATE | class::LOCAL | class::ZONED, Family::Date),
        ];
        families.into_iter().find_map(|(classes, family)| self.has(classes).then_some(family))
    }

    /// Whether it is of numbers, one of which needs a decimal point.
    pub fn has_decimal_point(self) -> bool {
        self.0 & class::KINDS == class::NUMBER && self.has(class::POINT)
    }

    /// Whether `other` shows nothing more.
    pub fn covers(self, other: Self) -> bool {
        other.0 & !self.0 == 0
    }

    /// Whether any value has shown any of `classes`.
    pub(super) fn has(self, classes: u64) -> bool {
        self.0 & classes != 0
    }
}

impl std::ops::BitOrAssign for Evidence {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// The device's classes, and those that only the host finds.
pub(super) mod class {
    pub use parparaw_kernels::value::class::*;

    /// A number that makes sense only with a decimal comma, or with the user's own decimal separator.
    pub const COMMA: u64 = 1 << HOST_BITS;
    /// `1,234`. It has the bits of the integer 1234 too.
    pub const COMMA_OR_GROUP: u64 = 1 << (HOST_BITS + 1);
    /// A number whose digits are clearly in groups.
    pub const GROUPED: u64 = 1 << (HOST_BITS + 2);
    /// Groups of digits that might as well be an address, a phone number or a list.
    pub const DOUBTFUL: u64 = 1 << (HOST_BITS + 3);
    /// An integer whose magnitude needs more than 64 bits.
    pub const HUGE: u64 = 1 << (HOST_BITS + 4);
    /// A number that `float64` makes infinite or zero.
    pub const OUT_OF_RANGE: u64 = 1 << (HOST_BITS + 5);

    /// A date that exists only with the day first.
    pub const DAY_FIRST: u64 = 1 << (HOST_BITS + 6);
    /// A date that exists only with the month first.
    pub const MONTH_FIRST: u64 = 1 << (HOST_BITS + 7);
    /// A date that exists in both orders.
    pub const EITHER_ORDER: u64 = 1 << (HOST_BITS + 8);
    /// A date written with dots, which by custom has the day first.
    pub const DOTTED: u64 = 1 << (HOST_BITS + 9);
    /// A date without its century.
    pub const SHORT_YEAR: u64 = 1 << (HOST_BITS + 10);

    /// `-0` was converted to an integer, which lacks the sign that a float would have.
    pub const MINUS_ZERO: u64 = 1 << (HOST_BITS + 11);

    /// A number in parentheses, or with its minus last.
    pub const ACCOUNTING: u64 = 1 << (HOST_BITS + 12);
    /// A number with a percent sign.
    pub const PERCENT: u64 = 1 << (HOST_BITS + 13);
    /// The column's first values are `t` and `f`, or `yes` and `no`. No single value shows this.
    pub const T_OR_F: u64 = 1 << (HOST_BITS + 14);
    pub const YES_OR_NO: u64 = 1 << (HOST_BITS + 15);
    /// A number with a currency sign, each of which has a bit.
    pub const FIRST_CURRENCY: u64 = 1 << (HOST_BITS + 16);
    pub const CURRENCIES: u64 = FIRST_CURRENCY * 0x3ff;
    pub const UNITS: u64 = PERCENT | CURRENCIES;
    pub const ADORNMENTS: u64 = ACCOUNTING | UNITS;

    /// Every value has exactly one of these.
    pub const KINDS: u64 = TEXT | BOOL | NUMBER | DATE | TIME | LOCAL | ZONED;
}
