//! Numbers with more around them than a sign: `$1,234.50`, `12.5%`, `(18.75)` and `18,75-`.

use super::class;

/// Each has its own class, so that a column can be held to one.
const CURRENCIES: [char; 10] = ['$', '€', '£', '¥', '₹', '₩', '₽', '₺', '₪', '₴'];
const _: () = assert!(CURRENCIES.len() == class::CURRENCIES.count_ones() as usize);

/// No number with its adornments is longer.
const MAX_LEN: usize = 128;

/// The number in `value` with its sign first, and the classes of what was around it. A bare number gives nothing.
pub(super) fn strip(value: &[u8]) -> Option<(String, u64)> {
    let mut text = str::from_utf8(value).ok().filter(|text| text.len() <= MAX_LEN)?;
    let (mut classes, mut sign) = (0, None);
    let unit = |symbol: char| match CURRENCIES.iter().position(|&currency| currency == symbol) {
        Some(number) => Some(class::FIRST_CURRENCY << number),
        None => (symbol == '%').then_some(class::PERCENT),
    };
    loop {
        text = text.trim();
        let (first, last) = (text.chars().next()?, text.chars().next_back()?);
        let has_unit = classes & class::UNITS != 0;
        let (front, back) = match (first, last) {
            ('(', ')') if sign.is_none() => {
                (sign, classes) = (Some("-"), classes | class::ACCOUNTING);
                (1, 1)
            }
            ('-' | '−' | '+', _) if sign.is_none() => {
                sign = Some(if first == '+' { "+" } else { "-" });
                (first.len_utf8(), 0)
            }
            (_, '-') if sign.is_none() => {
                (sign, classes) = (Some("-"), classes | class::ACCOUNTING);
                (0, 1)
            }
            _ if let Some(unit) = unit(first).filter(|_| !has_unit && first != '%') => {
                classes |= unit;
                (first.len_utf8(), 0)
            }
            _ if let Some(unit) = unit(last).filter(|_| !has_unit) => {
                classes |= unit;
                (0, last.len_utf8())
            }
            _ => break,
        };
        text = &text[front..text.len() - back];
    }
    let is_unsigned = !text.starts_with(['-', '−', '+']);
    (classes != 0 && is_unsigned)
        .then(|| (format!("{}{text}", sign.filter(|&sign| sign == "-").unwrap_or("")), classes))
}
