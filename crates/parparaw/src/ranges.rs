//! Sets of line or record numbers.

use std::ops::Range;
use std::str::FromStr;

use crate::error::quoted;
use crate::{Error, Result};

/// A set of line or record numbers, counted from 1. A range such as `90-` has no end.
///
/// ```
/// let parsed: parparaw::Numbers = "2,7-9".parse()?;
/// assert_eq!(parsed, [2, 7, 8, 9].into_iter().collect());
/// # Ok::<(), parparaw::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Numbers(pub(crate) Ranges);

impl FromIterator<u64> for Numbers {
    /// A 0 names nothing, and is left out.
    fn from_iter<I: IntoIterator<Item = u64>>(numbers: I) -> Self {
        Self(numbers.into_iter().map(|number| number.saturating_sub(1)..number).collect())
    }
}

impl FromStr for Numbers {
    type Err = Error;

    fn from_str(list: &str) -> Result<Self> {
        let range = |item: &str| {
            let (first, last) = item.split_once('-').unwrap_or((item, item));
            let first: u64 = first.trim().parse().ok()?;
            let last = if last.trim().is_empty() { u64::MAX } else { last.trim().parse().ok()? };
            (1..=last).contains(&first).then(|| first - 1..last)
        };
        let ranges = list.split(',').map(range).collect::<Option<_>>();
        ranges.map(Self).ok_or_else(|| {
            Error::usage(format!("{} is not a list of numbers from 1, such as 2,7-9,90-", quoted(list)))
        })
    }
}

/// A set of positions counted from 0, as sorted ranges that neither touch nor are empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Ranges(Vec<Range<u64>>);

impl FromIterator<Range<u64>> for Ranges {
    fn from_iter<I: IntoIterator<Item = Range<u64>>>(ranges: I) -> Self {
        let mut ranges: Vec<_> = ranges.into_iter().filter(|range| !range.is_empty()).collect();
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            if touches {
                kept.end = kept.end.max(next.end);
            }
            touches
        });
        Self(ranges)
    }
}

impl Ranges {
    pub fn as_slice(&self) -> &[Range<u64>] {
        &self.0
    }

    pub fn iter(&self) -> impl Iterator<Item = Range<u64>> {
        self.0.iter().cloned()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, position: u64) -> bool {
        let candidate = self.0.partition_point(|range| range.end <= position);
        self.0.get(candidate).is_some_and(|range| range.start <= position)
    }

    /// The positions from `first` on, counted from there.
    pub fn starting_at(&self, first: u64) -> Self {
        self.iter().map(|range| range.start.saturating_sub(first)..range.end.saturating_sub(first)).collect()
    }

    /// The position that is number `nth`, from 0, among those outside the set.
    pub fn nth_outside(&self, nth: u64) -> u64 {
        self.iter().fold(nth, |position, range| {
            if range.start <= position { position.saturating_add(range.end - range.start) } else { position }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ranges(list: &str) -> Ranges {
        list.parse::<Numbers>().unwrap().0
    }

    #[test]
    fn overlapping_and_touching_ranges_merge() {
        assert_eq!(ranges("7-9,2,8-12,3").as_slice(), [1..3, 6..12]);
        assert_eq!(ranges("2,9-,12").as_slice(), [1..2, 8..u64::MAX]);
    }

    #[test]
    fn bad_lists_are_refused() {
        for list in ["", "0", "3-2", "1,,2", "a", "-1", "-"] {
            assert!(list.parse::<Numbers>().is_err(), "{list}");
        }
    }

    #[test]
    fn positions_outside_skip_the_set() {
        let set = ranges("1,3-4");
        assert_eq!([0, 1, 2].map(|nth| set.nth_outside(nth)), [1, 4, 5]);
        assert_eq!([1, 2, 3, 4].map(|position| set.contains(position)), [false, true, true, false]);
        assert_eq!(set.starting_at(3), ranges("1"));
    }
}
