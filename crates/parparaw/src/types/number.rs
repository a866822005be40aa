//! Numbers as people spell them: a decimal comma, digits in groups, a typographic minus.

use parparaw_kernels::value::{self, Numeral};

use super::{Spellings, class};

/// The thousands separators that are no decimal separator anywhere: spaces and apostrophes.
const NEUTRAL: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// What may stand between groups of digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Groups {
    None,
    Neutral,
    /// A neutral separator, or whichever of point and comma is not the decimal separator.
    Any,
    Only(char),
}

/// One convention for writing numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Marks {
    pub point: u8,
    pub groups: Groups,
    /// The classes of the adornments that are taken, and [`class::PLUS`] if an inferred integer may have one.
    pub adornments: u64,
}

impl Spellings {
    /// The marks of a column with this decimal separator. The user's thousands separator beats `groups`.
    pub(super) fn marks(&self, point: u8, groups: Groups) -> Marks {
        Marks { point, groups: self.thousands.map_or(groups, Groups::Only), adornments: 0 }
    }

    /// The decimal separator that [`class::COMMA`] stands for.
    pub(super) fn comma(&self) -> u8 {
        self.decimal.filter(|&mark| mark != b'.').unwrap_or(b',')
    }
}

impl Marks {
    pub fn separates(self, mark: char) -> bool {
        mark != char::from(self.point)
            && match self.groups {
                Groups::None => false,
                Groups::Neutral => NEUTRAL.contains(&mark),
                Groups::Any => NEUTRAL.contains(&mark) || matches!(mark, '.' | ','),
                // Few users could tell which kind of space or apostrophe their file has.
                Groups::Only(' ') => NEUTRAL[..4].contains(&mark),
                Groups::Only('\'') => NEUTRAL[4..].contains(&mark),
                Groups::Only(only) => mark == only,
            }
    }

    /// If `value` is a number under these marks, calls `read` with its plain spelling and the class of its
    /// groups, which is 0 where it has none.
    pub fn respell<T>(self, value: &[u8], read: impl FnOnce(&[u8], u64) -> Option<T>) -> Option<T> {
        let text = str::from_utf8(value).ok()?;
        let (sign, unsigned) = match text.strip_prefix('−') {
            Some(unsigned) => ("-", unsigned),
            None => text.split_at(usize::from(text.starts_with(['+', '-']))),
        };
        let mark = unsigned.chars().find(|mark| !mark.is_ascii_digit()).filter(|&mark| self.separates(mark));
        let end = unsigned.find(|symbol: char| !symbol.is_ascii_digit() && Some(symbol) != mark);
        let (whole, rest) = unsigned.split_at(end.unwrap_or(unsigned.len()));
        let grouping = match mark {
            Some(_) if rest.contains(['e', 'E']) => return None,
            Some(mark) => grouping(whole, mark)?,
            None => 0,
        };

        let (mut short, mut long) = ([0; 64], Vec::new());
        // A giant text is not copied only to find that it is no number.
        let is_numeric =
            |symbol: u8| symbol.is_ascii_digit() || symbol == self.point || b"eE+-".contains(&symbol);
        if value.len() > short.len() && !rest.bytes().all(is_numeric) {
            return None;
        }
        let plain = short.get_mut(..value.len()).unwrap_or_else(|| {
            long.resize(value.len(), 0);
            &mut long
        });
        let symbols = sign.bytes().chain(whole.bytes().filter(u8::is_ascii_digit)).chain(rest.bytes());
        let length = plain.iter_mut().zip(symbols).map(|(slot, symbol)| *slot = symbol).count();
        let plain = &mut plain[..length];
        if Numeral::scan(plain, self.point)?.has_point() {
            plain[length - rest.len()] = b'.';
        }
        read(plain, grouping)
    }
}

/// Whether the digits that `mark` separates in `whole` are clearly or only perhaps a number.
fn grouping(whole: &str, mark: char) -> Option<u64> {
    let (first, others) = whole.split_once(mark)?;
    if !(1..=3).contains(&first.len()) || first.starts_with('0') {
        return None;
    }
    if !others.split(mark).all(|group| group.len() == 3) {
        // In India, all groups but the last have two digits: 12,34,567.
        let (middle, last) = others.rsplit_once(',')?;
        let is_indian = first.len() < 3 && last.len() == 3 && middle.split(',').all(|group| group.len() == 2);
        return is_indian.then_some(class::DOUBTFUL);
    }
    let is_list = first.len() == 3 && matches!(mark, ' ' | '.' | ',');
    let is_address = mark == '.'
        && whole.split('.').count() == 4
        && whole.split('.').all(|group| group.parse::<u8>().is_ok());
    Some(if is_list || is_address { class::DOUBTFUL } else { class::GROUPED })
}

/// The nearest double to a plainly spelt number, and the classes that tell what rounding lost.
pub(super) fn float64(plain: &[u8]) -> Option<(f64, u64)> {
    let numeral = Numeral::scan(plain, b'.')?;
    let float: f64 = str::from_utf8(plain).ok()?.parse().ok()?;
    let vanishes = float == 0.0 && numeral.digits.iter().any(|symbol| matches!(symbol, b'1'..=b'9'));
    let lost = if float.is_infinite() || vanishes {
        class::OUT_OF_RANGE
    } else if numeral.is_integer() && float.abs() >= 2_f64.powi(53) && !is_exactly(float, numeral.digits) {
        class::INEXACT
    } else {
        0
    };
    Some((float, lost))
}

fn is_exactly(float: f64, digits: &[u8]) -> bool {
    format!("{:.0}", float.abs()).as_bytes() == digits
}

/// The classes of a plain spelling, without those that concern the decimal separator.
fn classify_plain(plain: &[u8], grouping: u64) -> Option<u64> {
    let classes = match value::classify(plain) {
        class::TEXT => return None,
        class::OTHER => {
            let numeral = Numeral::scan(plain, b'.')?;
            class::NUMBER
                | float64(plain)?.1
                | if numeral.is_integer() { class::HUGE } else { class::FRACTION }
        }
        classes if classes & class::POINT_OR_GROUP != 0 => class::NUMBER | class::FRACTION,
        classes => classes & !class::POINT,
    };
    Some(classes | grouping)
}

/// The classes of a number that the device does not know, by which conventions can read it.
pub(super) fn classify(value: &[u8], spellings: &Spellings) -> Option<u64> {
    let read = |point| spellings.marks(point, Groups::Any).respell(value, classify_plain);
    let ungrouped = |classes: u64| classes & !(class::GROUPED | class::DOUBTFUL);
    Some(match (read(b'.'), read(spellings.comma())) {
        (None, None) => return None,
        (Some(point), None) => point | class::POINT,
        (None, Some(comma)) => comma | class::COMMA,
        (Some(point), Some(comma)) if point == comma => point,
        (Some(point), Some(_)) if point & class::FRACTION == 0 => ungrouped(point) | class::COMMA_OR_GROUP,
        (Some(_), Some(comma)) => ungrouped(comma) | class::POINT_OR_GROUP,
    })
}
