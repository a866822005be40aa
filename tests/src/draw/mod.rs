//! Draws random cases.

mod database;
mod export;
mod ladder;
mod machine;
mod options;
mod packing;
mod text;
mod unlike;
mod values;

use parparaw::OnError;

pub(crate) use self::packing::compress;
use self::text::Shape;
use crate::{Bytes, Case, Rng, Syntax};

/// The bytes from which the product guesses types.
const SAMPLE: usize = 64 << 10;

/// A kind of case. All but [`Family::WellFormed`] and [`Family::Widening`] come with random options.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// A short table in any dialect, with inferred types.
    WellFormed,
    /// A short table, well formed too.
    WithOptions,
    /// A short table with ragged records and bytes added, lost or cut off.
    Damaged,
    /// A dialect's symbols in any order.
    Noise,
    /// Two or three short tables that share some columns.
    SeveralInputs,
    /// About 300 columns.
    Wide,
    /// Fields of up to 200 kB.
    LongFields,
    /// 70 to 400 kB, which is more than the sample that types are guessed from, and up to four strips.
    Long,
    /// A machine of up to 32 states, and up to a few kB of its symbols.
    Machines,
    /// An export or a log with local spellings, for detection to make sense of. In place of the oracle, it
    /// is held to what one thread gives for the input in one piece.
    Detected,
    /// A well-formed table whose columns take other values only after the sample.
    Widening,
    /// From two to some dozens of tiny inputs, each with its own delimiter, encoding and compression. Columns
    /// appear and widen from one to the next.
    UnlikeInputs,
    /// Up to three such inputs, one of them long. Its types, width and encoding change only after the sample.
    LateChanges,
    /// A database's dump, or delimited text with its nulls.
    Dumps,
    /// A table with a footer, short or long, and perhaps cut.
    Footers,
}

pub(crate) fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn one_in(rng: &mut Rng, chances: usize) -> bool {
    rng.usize(..chances) == 0
}

/// A number up to `most`, of any magnitude alike.
pub(crate) fn small(rng: &mut Rng, most: usize) -> usize {
    let magnitude = rng.u32(..=(most + 1).ilog2());
    rng.usize(..=most.min(2 << magnitude))
}

impl Family {
    /// Draws a case. The oracle may have no opinion on it.
    pub fn draw(self, rng: &mut Rng) -> Case {
        let short = Shape {
            columns: 1 + small(rng, 6),
            bytes: 30 + small(rng, 600),
            longest_field: 12,
            damaged: false,
        };
        let sometimes_damaged = Shape { damaged: one_in(rng, 3), ..short };
        let shape = match self {
            Self::Machines => return machine::case(rng),
            Self::Dumps => return database::dump(rng, sometimes_damaged),
            Self::Footers => return database::report(rng, sometimes_damaged),
            Self::Detected => return export::case(rng, sometimes_damaged),
            Self::UnlikeInputs | Self::LateChanges => return unlike::case(rng, self == Self::LateChanges),
            Self::WellFormed | Self::WithOptions | Self::Noise => short,
            Self::Widening => Shape { columns: 5, bytes: SAMPLE + 4000, longest_field: 2000, damaged: false },
            Self::Damaged => Shape { damaged: true, ..short },
            Self::SeveralInputs => sometimes_damaged,
            Self::Wide => {
                Shape { columns: rng.usize(257..=320), bytes: rng.usize(4000..20_000), ..sometimes_damaged }
            }
            Self::LongFields => Shape { bytes: 200_000, longest_field: 200_000, ..sometimes_damaged },
            Self::Long => {
                Shape { bytes: rng.usize(70_000..400_000), longest_field: 200, ..sometimes_damaged }
            }
        };
        let (dialect, header) = (text::dialect(rng), !one_in(rng, 4));
        let mut columns = text::columns(rng, shape, header);
        if self == Self::Widening {
            columns.iter_mut().for_each(|column| column.late = Some((SAMPLE, column.kind.wider(rng))));
        }
        let mut inputs = vec![match self {
            Self::Noise => text::noise(rng, &dialect, &columns, header),
            _ => text::table(rng, &dialect, &columns, header, shape),
        }];
        for _ in 0..if self == Self::SeveralInputs { rng.u8(1..=2) } else { 0 } {
            let mut columns = columns.clone();
            if header && rng.bool() {
                rng.shuffle(&mut columns);
                columns.truncate(rng.usize(1..=columns.len()));
            }
            inputs.insert(rng.usize(..=inputs.len()), text::table(rng, &dialect, &columns, header, shape));
        }
        let inputs = inputs.into_iter().map(Bytes).collect();
        let mut case = Case { inputs, syntax: Syntax::Dialect(dialect), header, ..Case::default() };
        if self == Self::Widening {
            case.narrow = rng.bool();
        } else if self != Self::WellFormed {
            options::for_records(rng, &mut case, shape.damaged || self == Self::Noise);
            options::for_columns(rng, &mut case, &columns);
        }
        if self == Self::Wide && !one_in(rng, 4) {
            // Among so many columns, nearly every record has a value that does not fit a fixed type.
            case.on_error = OnError::Null;
        }
        case
    }
}
