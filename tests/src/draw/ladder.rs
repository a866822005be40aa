//! Draws columns whose type widens, in one step or in several.

use super::values::Kind::{self, *};
use super::{one_in, pick};
use crate::Rng;

const POSITIVE: Kind = OneOf(&["0", "7", "120", "4000000000"]);
const UNSIGNED: Kind = OneOf(&["9223372036854775808", "18446744073709551615"]);
/// Dates that nanoseconds reach.
const NEAR_DATE: Kind = OneOf(&["1969-12-31", "2024-02-29", "1700-01-01", "2199-12-28"]);

/// The kinds that a column's values have at first, and then also. A default suits the first of each.
const LADDERS: &[&[Kind]] = &[
    &[Integer(4), Price],
    &[Integer(8), Float],
    // A cast would lose the sign of the zero.
    &[Integer(2), OneOf(&["-0"]), Price],
    &[Integer(2), OneOf(&["9007199254740993", "-9223372036854775807"]), Price],
    &[Integer(18), Price],
    &[POSITIVE, UNSIGNED],
    &[POSITIVE, UNSIGNED, Price],
    &[POSITIVE, UNSIGNED, OneOf(&["-1"])],
    &[Integer(2), Integer(4), Integer(9), Integer(18)],
    &[Integer(1), Limit],
    &[Integer(2), OneOf(&["+4"]), Price],
    &[Price, OneOf(&["1e3", "2.50", "inf"])],
    &[Date, Local(6)],
    &[NEAR_DATE, Local(0), Local(9)],
    &[Local(6), Local(9)],
    &[Time(3), Time(9)],
    &[Zoned(3), Zoned(9)],
    &[Local(0), Zoned(0)],
    &[Bool, Integer(1)],
    &[Bool],
];

/// The values of one column, through all inputs.
pub(super) struct Ladder {
    /// Each kind, with the number of the record that first has it.
    steps: Vec<(usize, Kind)>,
    /// A later kind has only that one value, so that no sample is likely to hold it.
    is_rare: bool,
    /// One value in so many is null.
    nulls: usize,
}

impl Ladder {
    /// The steps after the first come at some of these records.
    pub fn draw(rng: &mut Rng, late: std::ops::Range<usize>) -> Self {
        let mut kinds = pick(rng, LADDERS).to_vec();
        if one_in(rng, 4) {
            kinds.insert(0, Empty);
        }
        if one_in(rng, 4) {
            kinds.push(OneOf(&["kiwi", "x", "007"]));
        }
        let mut starts: Vec<usize> = kinds.iter().skip(1).map(|_| rng.usize(late.clone())).collect();
        starts.sort_unstable();
        let steps = [0].into_iter().chain(starts).zip(kinds).collect();
        Self { steps, is_rare: rng.bool(), nulls: pick(rng, &[4, 30, usize::MAX]) }
    }

    /// The kind of its first values that are not null.
    pub fn kind(&self) -> Kind {
        match self.steps.iter().map(|&(_, kind)| kind).find(|&kind| kind != Empty) {
            Some(POSITIVE) => Integer(9),
            Some(NEAR_DATE) => Date,
            kind => kind.unwrap_or(Empty),
        }
    }

    pub fn value(&self, rng: &mut Rng, record: usize) -> String {
        let reached = &self.steps[..self.steps.partition_point(|&(start, _)| start <= record)];
        let kind = match reached[reached.len() - 1] {
            (start, kind) if start == record => kind,
            _ if one_in(rng, self.nulls) => OneOf(&["", "", "NA"]),
            _ if self.is_rare => reached[0].1,
            _ => pick(rng, reached).1,
        };
        kind.value(rng, 0, &[])
    }
}
